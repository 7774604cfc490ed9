// "Unchanged" means the same stored value. Where a value can be spelt in several ways, only PostgreSQL knows that.

import type { Column } from '../../model/model.js';
import { arrayText, type ValueType } from '../../model/values/value-type.js';
import { spelling } from '../../sql/operators.js';
import { groupBy } from '../../util/collections.js';
import type { RowDraft } from './draft.js';
import type { Drafts } from './drafts.js';

interface Doubt {
  draft: RowDraft;
  column: Column;
  given: string;
  stored: string;
}

/** Whether a text that differs from the stored one might be stored as that all the same. */
function mayBeStoredAs(type: ValueType, given: string, stored: string): boolean {
  const { scalar, element, isNonCanonical, exact, sql } = type;
  if (scalar.endsWith('DateTime')) {
    const digits = Number(/\((\d)\)/.exec(exact ?? '')?.[1] ?? 6);
    return new RegExp(`\\.\\d{${digits + 1}}`).test(given);
  }
  if (!isNonCanonical) return false;
  if (sql === 'float4') return Math.fround(Number(given)) === Math.fround(Number(stored));
  const isOpaque = scalar === 'String' ? !type.isText : element !== undefined;
  return isOpaque || type.canonical(given) === type.canonical(stored);
}

/** Gives each value that would be stored as its row has it already that very text, so that it counts as unchanged. */
export async function respell({ all, unit }: Drafts): Promise<void> {
  const doubts = all.flatMap((draft) =>
    [...(draft.stored ? draft.values : [])].flatMap(([column, given]): Doubt[] => {
      const stored = draft.stored?.get(column) ?? null;
      if (given === null || stored === null || given === stored || draft.conceals(column)) return [];
      return mayBeStoredAs(column.type.stored ?? column.type, given, stored) ? [{ draft, column, given, stored }] : [];
    }),
  );
  const asked = [...groupBy(doubts, ({ column }) => column)].map(async ([{ type }, some]) => {
    const [given, stored] = ['given', 'stored'].map((name) => spelling(type, `${name}::${type.sql}`));
    const { rows } = await unit.session.query({
      text: `select ${given} = ${stored} from unnest($1::text[], $2::text[]) with ordinality v(given, stored, n) order by n`,
      params: [arrayText(some.map((it) => it.given)), arrayText(some.map((it) => it.stored))],
    });
    for (const [index, { draft, column, stored }] of some.entries())
      if (rows[index]?.[0] === 't') draft.values.set(column, stored);
  });
  await Promise.all(asked).catch((error: unknown) => {
    // So that a value which PostgreSQL cannot read finds its place in the input.
    for (const { draft } of doubts) unit.attempted.push(draft);
    throw error;
  });
}

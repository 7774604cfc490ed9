// An increment becomes a plain value, from the row as it is locked, and so passes every check that a value does.

import { atPath, badInput, type InputPath } from '../../model/errors.js';
import { sumOf } from '../../model/increments.js';
import type { Embedded, Field } from '../../model/model.js';
import { decimalParts } from '../../model/values/decimal.js';
import { isRecord } from '../../util/collections.js';
import type { Increment, RowDraft } from './draft.js';
import { draftValue } from './draft-value.js';
import type { Drafts, Input } from './drafts.js';
import type { Purpose } from './row-loads.js';

/** The `input` and `increment` of an update, which needs at least one of them. */
export function purposeOf({ input, increment }: Input, path: InputPath): Required<Pick<Purpose, 'input'>> {
  if (!input && !increment) throw badInput('Give "input", "increment" or both.', [...path, 'input']);
  return { input: { ...(increment as Input), ...(input as Input) } };
}

export function draftIncrements(drafts: Drafts, draft: RowDraft, increment: Input, path: InputPath): void {
  for (const [name, value] of Object.entries(increment)) {
    const holder = draft.entity.members.get(name) as Field | Embedded;
    collect(drafts, draft, holder, holder, value, [...path, name]);
  }
}

function collect(
  drafts: Drafts,
  draft: RowDraft,
  holder: Field | Embedded,
  member: Field | Embedded,
  value: unknown,
  path: InputPath,
): void {
  if (value === undefined) return;
  if (value === null) drafts.fault(badInput(`Give a number to add to "${member.name}", or leave it out.`, path));
  else if (member.kind === 'embedded') {
    for (const [name, inner] of Object.entries(isRecord(value) ? value : {}))
      collect(drafts, draft, holder, member.members.get(name) as Field | Embedded, inner, [...path, name]);
  } else {
    const amount = drafts.attempt(() => atPath(path, () => member.column.type.toText(value)));
    if (amount === undefined) return;
    const parts = decimalParts(amount);
    if (!parts) drafts.fault(badInput(`Only a finite number can be added to "${member.name}".`, path));
    else if (parts.digits !== '') draft.increments.push({ holder, field: member, amount, path });
  }
}

export async function applyIncrements(drafts: Drafts, draft: RowDraft): Promise<void> {
  const sums = new Map<Field, [sum: string | null, last: Increment]>();
  for (const increment of draft.increments) {
    const { holder, field, amount, path } = increment;
    const { column, name } = field;
    if (draft.concealed?.includes(holder)) drafts.fault(drafts.unit.policy.denial(`add to "${name}"`, path));
    else if (draft.given.has(column)) drafts.fault(badInput(`"${name}" is both set and added to; do one.`, path));
    else {
      const value = sums.has(field) ? sums.get(field)?.[0] : draft.stored?.get(column);
      const sum = value ? sumOf(column.type, value, amount) : null;
      if (sum?.endsWith('Infinity') && sum !== value) drafts.fault(badInput(`"${name}" would be out of range.`, path));
      else sums.set(field, [sum, increment]);
    }
  }
  await Promise.all(
    [...sums].map(([field, [sum, { path }]]) =>
      sum === null ? undefined : draftValue(drafts, draft, field, field.column.type.fromText(sum), path),
    ),
  );
}

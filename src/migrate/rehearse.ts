// Proves a migration on a scratch database: applies it and compares with the entities, undoes it and compares again.

import { withClient } from '../database/driver/with-client.js';
import { type Inspection, inspectOther, nextSnapshot } from './entity-changes.js';
import { plan } from './plan/plan.js';
import { type MigrationStep, sentencesOf, without } from './plan/step.js';
import { fileOf, type MigrationDraft } from './print-migration.js';
import { codeOf } from './run-migration.js';
import type { ActualSchema } from './schema/read-actual.js';
import { sqlName } from './schema/schema.js';
import type { ScratchDatabase } from './scratch.js';

export interface Rehearsal {
  draft: MigrationDraft;
  steps: readonly MigrationStep[];
  /** The differences that the migration is not meant to mend. */
  left: readonly MigrationStep[];
}

export interface Fault {
  /** Follows "The migration". */
  text: string;
  /** The migration names a type, a function or a table that this scratch database does not have. */
  lacksObject?: boolean;
  isInUndoing?: boolean;
}

const UNDEFINED_OBJECT = /^(42704|42883|42P01|3F000)$/;

/** What tells two catalogues apart. Expressions are left out, since PostgreSQL respells one when it reads it back. */
export function factsOf({ tables, enums }: ActualSchema): string[] {
  return [
    ...enums.map((type) => `the type ${sqlName(type)} (${type.labels.join(', ')})`),
    ...tables.flatMap((table) => [
      ...table.columns.map((it) => {
        const traits = [
          it.type,
          it.collation,
          it.nullable || 'not null',
          it.default && 'default',
          it.numbering,
          it.sequence?.type,
          it.generated && 'generated',
          it.hasDependants && 'in use',
        ];
        return `the column ${sqlName(table)}.${it.name} (${traits.filter((trait) => typeof trait === 'string').join(', ')})`;
      }),
      ...table.parts.map(
        (it) =>
          `${it.name} of ${sqlName(table)} (${[it.kind, ...it.columns.toSorted(), it.onDelete].filter(Boolean).join(', ')})`,
      ),
    ]),
  ].sort();
}

export async function rehearse(
  trial: ScratchDatabase,
  database: Inspection,
  { draft, steps, left }: Rehearsal,
): Promise<Fault | undefined> {
  const file = fileOf({ ...draft, baseline: undefined });
  const look = (): Promise<string[]> => inspectOther(database, trial.url, ({ actual }) => factsOf(actual));
  const before = await look();

  const failure = await trial.attempt(file, 'up');
  if (failure) return { text: `fails: ${failure.message}`, lacksObject: UNDEFINED_OBJECT.test(codeOf(failure.cause)) };
  const { actual, remaining } = await inspectOther(database, trial.url, async (it) => ({
    actual: it.actual,
    remaining: await plan({ ...it, previous: nextSnapshot(database) }),
  }));
  const drift = without(remaining, left);
  if (drift.length > 0) return { text: `leaves the database unlike the entities. ${sentencesOf(drift)}.` };
  if (draft.down.length === 0) return undefined;

  const tables = actual.tables.filter(({ isTable }) => isTable).map(sqlName);
  // A migration that loses data has its `down` tried on empty tables.
  const isLossy = steps.some(({ hazards }) => hazards?.some(({ kind }) => kind === 'loss'));
  if (isLossy && tables.length > 0)
    await withClient(trial.url, (client) =>
      client.query(`set session_replication_role = replica; truncate ${tables.join(', ')}`),
    );
  const undoing = await trial.attempt(file, 'down');
  if (undoing) return { text: `cannot be undone: ${undoing.message}`, isInUndoing: true };
  const after = steps.some(({ isUndoneRoughly }) => isUndoneRoughly) ? before : await look();
  // `down` may have to leave a new label in its enum.
  const addsLabels = steps.some(({ phase }) => phase === 'add label');
  const changed = [
    ...before.filter((it) => !after.includes(it)).map((it) => `it lacks ${it}`),
    ...after.filter((it) => !before.includes(it)).map((it) => `it has ${it}`),
  ].filter((it) => !(addsLabels && /^it \w+ the type /.test(it)));
  return changed.length > 0
    ? { text: `does not leave the database as it was when it is undone: ${changed.join('; ')}.`, isInUndoing: true }
    : undefined;
}

// Proves a migration on a scratch database: applies it and compares with the entities, undoes it and compares again.
import { withClient } from '../database/driver/with-client.js';
import { type Inspection, inspectOther } from './entity-changes.js';
import type { Migrations } from './migrations.js';
import { plan } from './plan/plan.js';
import type { MigrationStep } from './plan/step.js';
import { fileOf, type MigrationDraft } from './print-migration.js';
import { codeOf } from './run-migration.js';
import type { ActualSchema } from './schema/read-actual.js';
import { sqlName } from './schema/schema.js';
import type { ScratchDatabase } from './scratch.js';

export interface Rehearsal {
  draft: MigrationDraft;
  /** The differences that the migration is not meant to mend. */
  left: readonly MigrationStep[];
  /** The migration loses data, so `down` is tried on empty tables. */
  isLossy: boolean;
  /** `down` may have to leave a new label in its enum. */
  addsLabels: boolean;
  /** `down` must leave the catalogue just as it was. */
  isReversible: boolean;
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
  migrations: Migrations,
  { draft, left, isLossy, isReversible, addsLabels }: Rehearsal,
): Promise<Fault | undefined> {
  const file = fileOf({ ...draft, baseline: undefined });
  const look = <T>(work: (it: Inspection) => T | Promise<T>): Promise<T> =>
    inspectOther(database, trial.url, migrations, async (it) => work(it));
  const before = await look(({ actual }) => factsOf(actual));

  const failure = await trial.attempt(file, 'up');
  if (failure) return { text: `fails: ${failure.message}`, lacksObject: UNDEFINED_OBJECT.test(codeOf(failure.cause)) };
  const previous = { ...database.desired, acceptedDrift: database.previous.acceptedDrift };
  const { actual, steps } = await look(async (it) => ({
    actual: it.actual,
    steps: await plan({ ...it, previous }, it.normalizer),
  }));
  const drift = steps.filter(({ subject }) => !left.some((step) => step.subject === subject));
  if (drift.length > 0)
    return {
      text: `leaves the database unlike the entities. ${[...new Set(drift.map(({ says }) => says))].join('. ')}.`,
    };
  if (draft.down.length === 0) return undefined;

  const tables = actual.tables.filter(({ isTable }) => isTable).map(sqlName);
  if (isLossy && tables.length > 0)
    await withClient(trial.url, (client) =>
      client.query(`set session_replication_role = replica; truncate ${tables.join(', ')}`),
    );
  const undoing = await trial.attempt(file, 'down');
  if (undoing) return { text: `cannot be undone: ${undoing.message}`, isInUndoing: true };
  const after = isReversible ? await look((it) => factsOf(it.actual)) : before;
  const changed = [
    ...before.filter((it) => !after.includes(it)).map((it) => `it lacks ${it}`),
    ...after.filter((it) => !before.includes(it)).map((it) => `it has ${it}`),
  ].filter((it) => !(addsLabels && /^it \w+ the type /.test(it)));
  return changed.length > 0
    ? { text: `does not leave the database as it was when it is undone: ${changed.join('; ')}.`, isInUndoing: true }
    : undefined;
}

// What `pull` leaves in migrations/: a snapshot of the entities, and a baseline that builds their database.

import { withClient } from '../../database/driver/with-client.js';
import { hasChanged, type Inspection, inspect, type MigrationTarget } from '../entity-changes.js';
import type { Migrations } from '../migrations.js';
import { Normalizer } from '../plan/normalizer.js';
import { plan } from '../plan/plan.js';
import { scriptOf } from '../plan/script.js';
import { fileOf, type MigrationDraft, writeMigration } from '../print-migration.js';
import { createAll } from '../schema/ddl.js';
import { find, type Named, named, type Schema, sqlName } from '../schema/schema.js';
import { PULLED, Snapshots } from '../schema/snapshots.js';
import { BuildFailure, ScratchServer, type StartServer } from '../scratch.js';
import { catchUp, needsNoTable } from './catch-up.js';
import { type Dump, type DumpedObject, dump, PREAMBLE, schemasInUse } from './dump.js';

export interface Recorded {
  /** The paths of the baselines. */
  written: string[];
  notes: string[];
}

export const firstBaseline = (name: string, { objects, actual }: Dump): MigrationDraft => ({
  name,
  ...scriptOf([PREAMBLE, ...objects.map(({ create }) => create)]),
  baseline: actual.tables.map(sqlName),
});

/** `kept` are the tables whose files had been edited, and so were not written. */
export function recordPull(
  target: MigrationTarget,
  migrations: Migrations,
  kept: readonly Named[],
  startServer?: StartServer,
): Promise<Recorded> {
  return inspect(target, migrations, async (database) => {
    const snapshots = new Snapshots(migrations);
    const stamp = snapshots.nextName();
    const source = await dump(database.client, target.options.dbSchemas ?? ['public'], migrations.table);
    const recorded = await ScratchServer.use(database, startServer, (scratch) =>
      writeBaselines(scratch, database, source, `${stamp}_baseline`),
    );
    await storeSnapshot(snapshots, stamp + PULLED, database, kept);
    return recorded;
  });
}

async function storeSnapshot(
  snapshots: Snapshots,
  name: string,
  database: Inspection,
  kept: readonly Named[],
): Promise<void> {
  const { desired, home } = database;
  const before = snapshots.previous(home);
  const keptNames = kept.map((table) => named(table.schema, table.name, home));
  // A table whose file was kept stays as it was, or the columns that the file lacks would look removed.
  const tables = desired.tables.flatMap((table) =>
    find(keptNames, table) ? (find(before?.tables, table) ?? []) : table,
  );
  const previous = { tables, enums: desired.enums, extras: before?.extras ?? [] };
  const pulled = { ...desired, extras: [] };
  const acceptedDrift = (await plan({ ...database, desired: pulled, previous: pulled })).map(({ subject }) => subject);
  const isAsBefore =
    before &&
    !hasChanged(before, previous) &&
    String(before.acceptedDrift) === String(acceptedDrift) &&
    snapshots.isPulled;
  if (!isAsBefore) snapshots.store(name, { ...previous, acceptedDrift });
}

async function writeBaselines(
  scratch: ScratchServer,
  { client: connection, migrations }: Inspection,
  source: Dump,
  name: string,
): Promise<Recorded> {
  const { folder, files } = migrations;
  const own = files.filter(({ impliedBy }) => !impliedBy);
  const leftOut = `The baseline carries no rows, owners or privileges${source.leftOut.length > 0 ? `, and leaves out ${source.leftOut.join('; ')}` : ''}.`;
  const whole = firstBaseline(name, source);
  const copy = await scratch.build([fileOf(whole)]);
  if (own.length === 0) {
    const failure =
      copy instanceof BuildFailure ? [`Warning: the baseline could not be rehearsed: ${copy.reason}`] : [];
    return { written: [writeMigration(folder, whole)], notes: [leftOut, ...failure] };
  }

  const texts = own.map((file) => String(file.class)).join();
  const drafts = files.flatMap((file) =>
    file.impliedBy ? explicitBaseline(file.name, file.impliedBy, source, texts) : [],
  );
  const applied = await migrations.applied();
  const replay = await scratch.build([...drafts.map(fileOf), ...own.filter((file) => applied.includes(file.name))]);
  const unchanged = (reason: string): Recorded => ({
    written: [],
    notes: [
      `Warning: the baseline was not brought up to date, so an empty database may lack what has changed: ${reason}`,
    ],
  });
  if (replay instanceof BuildFailure) return unchanged(replay.reason);
  if (copy instanceof BuildFailure) return unchanged(copy.reason);
  const schemas = schemasInUse(source.objects);
  const copied = await withClient(copy.url, (client) => dump(client, schemas, migrations.table));
  const up = await withClient(replay.url, async (client) =>
    catchUp(await dump(client, schemas, migrations.table), source, copied, new Normalizer(client, undefined)),
  );
  const isPulledFrom = await migrations.isPulledFrom(connection);
  if (up.length > 0) {
    const draft = { name, up, down: [], baseline: isPulledFrom ? [] : undefined };
    const failure = await replay.attempt(fileOf(draft), 'up');
    if (failure) return unchanged(failure.message);
    drafts.push(draft);
  }
  const written = drafts.map((draft) => writeMigration(folder, draft));
  if (up.length > 0 && !isPulledFrom) await migrations.markApplied(connection, name);
  const losses = up.filter(({ comments }) => comments?.some((it) => it.startsWith('Destructive')));
  return {
    written,
    notes: [
      ...(written.length > 0 ? [leftOut] : []),
      ...losses.map(
        ({ sql }) => `Warning, a destructive step for databases that are built from the migrations: ${sql}`,
      ),
    ],
  };
}

/** The snapshot that stood in for a baseline, after the extensions, types and functions that no migration makes. */
function explicitBaseline(name: string, schema: Schema, source: Dump, migrationTexts: string): MigrationDraft {
  const serials = source.actual.tables.flatMap(({ columns }) =>
    columns.flatMap(({ sequence }) => (sequence?.isOwned ? sequence.name : [])),
  );
  const defaults = schema.tables.flatMap(({ columns }) => columns.map((column) => column.default)).join();
  const isPrerequisite = ({ type, identity }: DumpedObject): boolean => {
    const bare = identity.replace(/\(.*/s, '').replace(/^.*\./, '').replaceAll('"', '');
    if (type === 'sequence' && serials.includes(bare)) return defaults.includes(bare);
    const creation = new RegExp(`create (or replace )?(${type}|domain) [^ (]*${bare.replace(/\W/g, '.')}\\b`, 'i');
    return !creation.test(migrationTexts) && !schema.enums.some((it) => it.name === bare);
  };
  const needed = source.objects.filter((object) => needsNoTable(object) && isPrerequisite(object));
  return {
    name,
    ...scriptOf([PREAMBLE, ...needed.map(({ create }) => create), ...createAll(schema)]),
    baseline: schema.tables.map(sqlName),
  };
}

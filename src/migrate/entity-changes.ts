// The one comparison behind `check` and `migrate create`, so that the two cannot disagree.

import type { MikroORM } from '@mikro-orm/core';
import type pg from 'pg';
import { inSnapshot } from '../catalog/queries/query.js';
import { withClient } from '../database/driver/with-client.js';
import { quote } from '../model/quote.js';
import type { OrmModel } from '../orm/to-model/build-model.js';
import { type AdditionOptions, additionsOf } from './additions.js';
import type { Migrations } from './migrations.js';
import { Normalizer } from './plan/normalizer.js';
import { plan } from './plan/plan.js';
import type { MigrationStep, Schemas } from './plan/step.js';
import { desiredSchema } from './schema/desired.js';
import { inferPrevious } from './schema/infer-previous.js';
import { type ActualSchema, findHome, readActual } from './schema/read-actual.js';
import { find, isRequired, isSame, named, type PreviousSchema, type Schema, sqlName } from './schema/schema.js';
import { Snapshots } from './schema/snapshots.js';

/** An application, and the database that it runs on. */
export interface MigrationTarget {
  application: { orm: MikroORM; model: OrmModel };
  options: AdditionOptions & { databaseUrl: string; directUrl?: string; dbSchemas?: readonly string[] };
  isEmbedded: boolean;
}

/** The three schemas for one database, a connection to it, and the project that they came from. */
export interface Inspection extends Schemas {
  client: pg.Client;
  orm: MikroORM;
  migrations: Migrations;
  /** The names of the schemas that the entities are in. */
  schemas: string[];
  /** Whether `previous` was read from a snapshot, and not inferred. */
  hasSnapshot: boolean;
}

/** Reads the application's database. It writes nothing there. */
export function inspect<T>(
  target: MigrationTarget,
  migrations: Migrations,
  work: (database: Inspection) => Promise<T>,
): Promise<T> {
  const { application, options } = target;
  return withClient(options.directUrl ?? options.databaseUrl, async (client) => {
    const tables = application.model.entities.flatMap((entity) => entity.tables);
    const home = await findHome(
      client,
      tables.filter(({ schema }) => schema === undefined).map(({ name }) => name),
    );
    const desired = desiredSchema(application.orm, additionsOf(application.model, options), home);
    const snapshot = new Snapshots(migrations).previous(home);
    const actual = await actualOn(client, home, migrations);
    const previous = snapshot ?? inferPrevious(actual, desired, migrations.files);
    return work({
      client,
      orm: application.orm,
      migrations,
      home,
      desired,
      actual,
      previous: withoutExempt(previous, desired, application.orm),
      normalizer: new Normalizer(client, home),
      schemas: [...new Set([...desired.tables, ...previous.tables].map(({ schema }) => schema ?? home))],
      hasSnapshot: snapshot !== undefined,
    });
  });
}

/** The same entities against another database. With `isAhead`, that one has had migrations that the first has not. */
export function inspectOther<T>(
  first: Inspection,
  url: string,
  work: (database: Inspection) => T | Promise<T>,
  isAhead = false,
): Promise<T> {
  const { home, desired, migrations } = first;
  return withClient(url, async (client) => {
    const actual = await actualOn(client, home, migrations);
    const previous = isAhead && !first.hasSnapshot ? inferPrevious(actual, desired, migrations.files) : first.previous;
    return work({ ...first, client, actual, previous, normalizer: new Normalizer(client, home) });
  });
}

async function actualOn(client: pg.Client, home: string, { table }: Migrations): Promise<ActualSchema> {
  const actual = await inSnapshot(client, () => readActual(client, home));
  return { ...actual, tables: actual.tables.filter((it) => !isSame(it, named(table.schema, table.name, home))) };
}

/** What the ORM's options keep a migration from dropping counts as never described. */
function withoutExempt(previous: PreviousSchema, desired: Schema, { config }: MikroORM): PreviousSchema {
  const { safe, dropTables } = config.get('migrations');
  const { skipTables = [], skipColumns = {} } = config.get('schemaGenerator');
  const matches = (patterns: readonly (string | RegExp)[] = [], ...names: string[]): boolean =>
    patterns.some((it) =>
      names.some((name) => (typeof it === 'string' ? it.toLowerCase() === name.toLowerCase() : it.test(name))),
    );
  const tables = previous.tables.flatMap((table) => {
    const [now, qualified] = [find(desired.tables, table), `${table.schema ?? 'public'}.${table.name}`];
    if (!now && (safe || dropTables === false || matches(skipTables, table.name, qualified))) return [];
    const skipped = new Map(Object.entries(skipColumns));
    const isExempt = (name: string): boolean =>
      !now?.columns.some((it) => it.name === name) &&
      (Boolean(safe) || matches(skipped.get(table.name) ?? skipped.get(qualified), name));
    return { ...table, columns: table.columns.filter(({ name }) => !isExempt(name)) };
  });
  return { ...previous, tables };
}

/** Whether the entities describe another database than they did, whatever this one has. */
export function hasChanged(previous: Schema, desired: Schema): boolean {
  const facts = ({ tables, enums, extras }: Schema): string =>
    [
      ...tables.flatMap((table) =>
        [...table.columns, ...table.parts].map((it) =>
          JSON.stringify([sqlName(table), { ...it, property: undefined }]),
        ),
      ),
      ...[...enums, ...extras].map((it) => JSON.stringify(it)),
    ]
      .sort()
      .join();
  return facts(previous) !== facts(desired);
}

/** The snapshot that a migration leaves: the entities as they are now. */
export function nextSnapshot({ desired, previous }: Inspection): PreviousSchema {
  return { ...desired, acceptedDrift: previous.acceptedDrift };
}

export interface Differences {
  /** What `migrate create` would write a migration for. */
  steps: MigrationStep[];
  /** The columns of the entities' tables that no entity has ever described, each as a sentence. */
  strays: string[];
}

export function findDifferences(target: MigrationTarget, migrations: Migrations): Promise<Differences> {
  return inspect(target, migrations, async (database) => ({ steps: await plan(database), strays: straysOf(database) }));
}

function straysOf({ desired, previous, actual }: Inspection): string[] {
  return desired.tables.flatMap((table) => {
    const described = [...table.columns, ...(find(previous.tables, table)?.columns ?? [])].map(({ name }) => name);
    const current = find(actual.tables, table);
    return (current?.isTable ? current.columns : [])
      .filter(({ name }) => !described.includes(name))
      .map((column) => {
        const blocks = isRequired(column) ? ', and is required, so a create may fail' : '';
        return `The column ${sqlName(table)}.${quote(column.name)} is in no entity${blocks}; migrations leave it alone. To serve it, give it a property.`;
      });
  });
}

/** Whether `migrate create` has something to write. False while migrations are pending. */
export async function needsMigration(target: MigrationTarget, migrations: Migrations): Promise<boolean> {
  return (await migrations.pending()).length === 0 && (await findDifferences(target, migrations)).steps.length > 0;
}

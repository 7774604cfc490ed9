// The one comparison behind `check` and `migrate create`, so that the two cannot disagree.

import type { MikroORM } from '@mikro-orm/core';
import type pg from 'pg';
import { inSnapshot } from '../catalog/queries/query.js';
import { withClient } from '../database/driver/with-client.js';
import { quote } from '../model/quote.js';
import type { OrmModel } from '../orm/to-model/build-model.js';
import { type AdditionOptions, additionsOf } from './additions.js';
import type { Migrations } from './migrations.js';
import { plan, type Schemas } from './plan/plan.js';
import { Spelling } from './plan/spelling.js';
import type { Step } from './plan/step.js';
import { inferKnown } from './schema/infer-known.js';
import { findHome, readStored, type StoredSchema } from './schema/read-stored.js';
import { find, isRequired, isSame, type KnownSchema, named, type Schema, sqlName } from './schema/schema.js';
import { Snapshots } from './schema/snapshots.js';
import { wantedSchema } from './schema/wanted.js';

/** An application, and the database that it runs on. */
export interface MigrationTarget {
  application: { orm: MikroORM; model: OrmModel };
  options: AdditionOptions & { databaseUrl: string; directUrl?: string; dbSchemas?: readonly string[] };
  isEmbedded: boolean;
}

/** The three schemas for one database, and a connection to it. */
export interface Inspection extends Schemas {
  client: pg.Client;
  spelling: Spelling;
  /** The names of the schemas that the entities are in. */
  schemas: string[];
  /** Whether `known` was read from a snapshot, and not inferred. */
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
    const wanted = wantedSchema(application.orm, additionsOf(application.model, options), home);
    const snapshot = new Snapshots(migrations).known(home);
    const stored = await storedOn(client, home, migrations);
    const known = snapshot ?? inferredFrom(stored, wanted, migrations);
    return work({
      client,
      home,
      wanted,
      stored,
      known: withoutExempt(known, wanted, application.orm),
      spelling: new Spelling(client, home),
      schemas: [...new Set([...wanted.tables, ...known.tables].map(({ schema }) => schema ?? home))],
      hasSnapshot: snapshot !== undefined,
    });
  });
}

/** The same entities against another database. With `isAhead`, that one has had migrations that the first has not. */
export function inspectOther<T>(
  first: Inspection,
  url: string,
  migrations: Migrations,
  work: (database: Inspection) => Promise<T>,
  isAhead = false,
): Promise<T> {
  return withClient(url, async (client) => {
    const stored = await storedOn(client, first.home, migrations);
    const known = isAhead && !first.hasSnapshot ? inferredFrom(stored, first.wanted, migrations) : first.known;
    return work({ ...first, client, stored, known, spelling: new Spelling(client, first.home) });
  });
}

async function storedOn(client: pg.Client, home: string, { table }: Migrations): Promise<StoredSchema> {
  const stored = await inSnapshot(client, () => readStored(client, home));
  return { ...stored, tables: stored.tables.filter((it) => !isSame(it, named(table.schema, table.name, home))) };
}

const inferredFrom = (stored: StoredSchema, wanted: Schema, { files }: Migrations): KnownSchema =>
  inferKnown(
    stored,
    wanted,
    files.map((file) => String(file.class)),
  );

/** What the ORM's options keep a migration from dropping counts as never described. */
function withoutExempt(known: KnownSchema, wanted: Schema, { config }: MikroORM): KnownSchema {
  const { safe, dropTables } = config.get('migrations');
  const { skipTables = [], skipColumns = {} } = config.get('schemaGenerator');
  const matches = (patterns: readonly (string | RegExp)[] = [], ...names: string[]): boolean =>
    patterns.some((it) =>
      names.some((name) => (typeof it === 'string' ? it.toLowerCase() === name.toLowerCase() : it.test(name))),
    );
  const tables = known.tables.flatMap((table) => {
    const [now, qualified] = [find(wanted.tables, table), `${table.schema ?? 'public'}.${table.name}`];
    if (!now && (safe || dropTables === false || matches(skipTables, table.name, qualified))) return [];
    const skipped = new Map(Object.entries(skipColumns));
    const isExempt = (name: string): boolean =>
      !now?.columns.some((it) => it.name === name) &&
      (Boolean(safe) || matches(skipped.get(table.name) ?? skipped.get(qualified), name));
    return { ...table, columns: table.columns.filter(({ name }) => !isExempt(name)) };
  });
  return { ...known, tables };
}

/** Whether the entities describe another database than they did, whatever this one has. */
export function hasChanged(known: Schema, wanted: Schema): boolean {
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
  return facts(known) !== facts(wanted);
}

export interface Differences {
  /** What `migrate create` would write a migration for. */
  steps: Step[];
  /** The columns of the entities' tables that no entity has ever described, each as a sentence. */
  strays: string[];
}

export function findDifferences(target: MigrationTarget, migrations: Migrations): Promise<Differences> {
  return inspect(target, migrations, async (database) => ({
    steps: await plan(database, database.spelling),
    strays: straysOf(database),
  }));
}

function straysOf({ wanted, known, stored }: Inspection): string[] {
  return wanted.tables.flatMap((table) => {
    const described = [...table.columns, ...(find(known.tables, table)?.columns ?? [])].map(({ name }) => name);
    const current = find(stored.tables, table);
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

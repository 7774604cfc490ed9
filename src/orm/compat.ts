// Everything that differs between MikroORM 6 and 7.
import { createRequire } from 'node:module';
import { type EntityMetadata, type EntityProperty, EntitySchema, type MikroORM, Utils } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { Client } from '../database/driver/client.js';

const require = createRequire(import.meta.url);

export const ORM_MAJOR = Number.parseInt(Utils.getORMVersion(), 10);

/** MikroORM 6 connects during init unless told not to; 7 waits for the first query. */
export const LAZY_CONNECT = ORM_MAJOR < 7 ? { connect: false } : {};

/** Makes the ORM's own pool connect as ownside's does. */
export function driverOptions(connectionString: string): Record<string, unknown> {
  if (ORM_MAJOR >= 7) return { connectionString, Client };
  const { PostgreSqlKnexDialect } = require('@mikro-orm/postgresql') as { PostgreSqlKnexDialect: new () => object };
  class Dialect extends PostgreSqlKnexDialect {
    _driver(): object {
      return { Client };
    }
  }
  return { connection: { connectionString }, client: Dialect };
}

export function allMetadata(orm: MikroORM): EntityMetadata[] {
  const all: unknown = orm.getMetadata().getAll();
  return all instanceof Map ? [...all.values()] : Object.values(all as Record<string, EntityMetadata>);
}

export function hasTablePerType(meta: EntityMetadata): boolean {
  return (meta.root as { inheritanceType?: string }).inheritanceType === 'tpt';
}

/** By name, since 6 discovers a `pivotEntity` twice and makes one copy the root of the other. */
export function isRoot(meta: EntityMetadata): boolean {
  return meta.root.className === meta.className;
}

/** The class name in `extends` or `pivotEntity`: a string in 6, a class or a schema in 7. */
export function classNameOf(reference: unknown): string | undefined {
  return typeof reference === 'string' ? reference : (reference as { name?: string } | undefined)?.name;
}

/** The foreign key's rule when the property names none. MikroORM 7 writes its defaults into the metadata. */
export function defaultDeleteRule(prop: EntityProperty): 'cascade' | 'set null' | 'no action' {
  if (ORM_MAJOR >= 7) return 'no action';
  if (prop.cascade?.some((cascade) => cascade === 'remove' || cascade === 'all')) return 'cascade';
  return prop.nullable ? 'set null' : 'no action';
}

export function formulaSql(orm: MikroORM, meta: EntityMetadata, prop: EntityProperty, alias: string): string {
  const formula = prop.formula as (first: unknown, second: unknown) => string | { sql: string; params: unknown[] };
  const table = {
    alias,
    name: meta.tableName,
    schema: meta.schema,
    qualifiedName: meta.tableName,
    toString: () => alias,
  };
  const columns = (meta.createColumnMappingObject as (alias: string) => unknown)(alias);
  const sql = ORM_MAJOR < 7 ? formula(table, columns) : formula(columns, table);
  return typeof sql === 'string' ? sql : orm.em.getPlatform().formatQuery(sql.sql, sql.params);
}

/** Runs one of the ORM's statements. */
export type RunStatement = (text: string, values: readonly string[]) => Promise<unknown>;

/** The ORM's transaction context (Knex's in 6, Kysely's in 7) over a connection that it does not own. */
export async function transactionContext(em: EntityManager, run: RunStatement): Promise<unknown> {
  // The transaction is open already, so the BEGIN that opens the context is not sent.
  const query: RunStatement = async (text, values) => (/^begin;?$/i.test(text) ? { rows: [] } : run(text, values));
  if (ORM_MAJOR < 7) {
    const connection = {
      query(config: { text: string; values: string[] }, done: (error: unknown, result?: unknown) => void): void {
        query(config.text, config.values).then((result) => done(null, result), done);
      },
    };
    const knex = (em.getConnection() as unknown as KnexConnection).getKnex();
    const transaction = await knex.transaction(undefined, { connection });
    // Knex transactions are not thenable themselves, but their promise rejects if one is ever rolled back.
    transaction.executionPromise.catch(() => {});
    return transaction;
  }
  const pool = { connect: async () => ({ query, release() {} }), async end() {} };
  const { Kysely, PostgresDialect } = kysely();
  return new Kysely({ dialect: new PostgresDialect({ pool }) }).startTransaction().execute();
}

interface KnexConnection {
  getKnex(): { transaction(scope: undefined, config: object): Promise<{ executionPromise: Promise<unknown> }> };
}

interface KyselyModule {
  Kysely: new (config: object) => { startTransaction(): { execute(): Promise<unknown> } };
  PostgresDialect: new (config: object) => object;
}

let kyselyModule: KyselyModule | undefined;

function kysely(): KyselyModule {
  kyselyModule ??= createRequire(require.resolve('@mikro-orm/postgresql'))('kysely') as KyselyModule;
  return kyselyModule;
}

/** MikroORM 6 knows an entity by its name, and 7 by its identity. This makes 7 take another copy of a definition too. */
export function findEntitiesByName(orm: MikroORM): void {
  if (ORM_MAJOR < 7) return;
  const metadata = orm.getMetadata();
  const find = metadata.find.bind(metadata) as (entity: unknown) => unknown;
  const byName = (entity: unknown): unknown => entity instanceof EntitySchema && find(entity.meta.className);
  Object.assign(metadata, { find: (entity: unknown) => byName(entity) || find(entity) });
}

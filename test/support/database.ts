import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { inject } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { afterFile } from './clean-up.js';

const poolOn = (connectionString, options) =>
  new pg.Pool({ connectionString, allowExitOnIdle: true, ...options }).on('error', () => {});

/** A connection costs as much as creating a database, so one is kept. */
const admin = poolOn(inject('serverUrl'), { max: 1, idleTimeoutMillis: 0 });
const created = new Set();

/** A new database. Its defaults are far from UTC and ISO, on which nothing may depend. */
export async function createDatabase(ddl = '', serverUrl = inject('serverUrl'), clauses = '') {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  const create = async (client) => {
    await client.query(`create database ${name} strategy file_copy ${clauses}`);
    await client.query(
      `alter database ${name} set timezone = 'Pacific/Chatham'; alter database ${name} set datestyle = 'SQL, DMY'`,
    );
  };
  await (serverUrl === inject('serverUrl') ? create(admin) : withClient(serverUrl, create));
  created.add(name);
  const url = Object.assign(new URL(serverUrl), { pathname: name }).href;
  const pool = poolOn(url, { max: 3, options: '-c timezone=UTC -c datestyle=ISO', idleTimeoutMillis: 1000 });
  // Not awaited, since a failed test may have left a statement waiting for a lock.
  afterFile(() => void pool.end());
  if (ddl) await pool.query(ddl);
  /** Rows as arrays. */
  const sql = async (text, values?) => (await pool.query({ text, values, rowMode: 'array' })).rows ?? [];
  const column = async (text, values?) => (await sql(text, values)).map(([first]) => first);
  return { name, url, sql, column, value: async (text, values?) => (await column(text, values))[0] };
}

/** Drops those that nothing is connected to. A whole run would otherwise write gigabytes. */
export async function dropDatabases() {
  if (created.size === 0) return;
  const { rows } = await admin.query(
    'select datname from pg_database d where datname = any($1) and not exists (select from pg_stat_activity where datid = d.oid)',
    [[...created]],
  );
  for (const { datname } of rows) await admin.query(`drop database ${datname} with (force)`);
}

/** Everything in the database, to show that a failed operation changed nothing. */
export async function dump({ sql, column }) {
  const tables = await column(
    "select oid::regclass::text from pg_class where relkind = 'r' and relnamespace = 'public'::regnamespace order by 1",
  );
  return Promise.all(tables.map((table) => sql(`select t::text from ${table} t order by 1`)));
}

let recording: string[] | undefined;
const { query } = pg.Client.prototype;
pg.Client.prototype.query = function (config, ...rest) {
  if (this.pipeline) recording?.push(config.text ?? config);
  return query.call(this, config, ...rest);
};

/** What the driver sent on ownside's own connections while `work` ran. */
export async function recordSql(work) {
  const all: string[] = [];
  recording = all;
  try {
    const result = await work();
    const statements = all.filter((text) => !/^(begin|commit|rollback|set |select pg_current_wal)/.test(text));
    const ofKind = (kind) => statements.filter((text) => new RegExp(`^(with changed as \\()?${kind}`).test(text));
    const writes = statements.filter((text) => !text.startsWith('select'));
    return {
      result,
      all,
      statements,
      writes,
      selects: ofKind('select'),
      inserts: ofKind('insert'),
      updates: ofKind('update'),
      deletes: ofKind('delete'),
    };
  } finally {
    recording = undefined;
  }
}

// What the migrate commands do, in this process: the entities are values, and the migrations are real files.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect } from 'vitest';
import { recordPull } from '../../src/migrate/baseline/record-pull.js';
import { createMigration, migrationName } from '../../src/migrate/create-migration.js';
import { findDifferences } from '../../src/migrate/entity-changes.js';
import { scriptOf } from '../../src/migrate/plan/script.js';
import { writeMigration } from '../../src/migrate/print-migration.js';
import { Snapshots } from '../../src/migrate/schema/snapshots.js';
import { Project } from '../../src/project/project.js';
import { loadApplication } from '../../src/server/application.js';
import { afterFile } from './app.js';
import { scratch } from './command.js';
import { createDatabase } from './database.js';
import { startPostgres } from './postgres.js';
import { SHORT_LIVED } from './run-postgres.js';

let shared;

/** One scratch server for a whole test file, emptied after each rehearsal. */
async function startServer() {
  shared ??= startShared();
  const { url, admin } = await shared;
  const stop = async () => {
    const { rows } = await admin.query("select datname from pg_database where datname like 'rehearsal%'");
    for (const { datname } of rows) await admin.query(`drop database ${datname} with (force)`);
  };
  return { url, stop };
}

async function startShared() {
  afterFile(() => (shared = undefined));
  const { url } = await startPostgres(undefined, SHORT_LIVED);
  const admin = new pg.Client(url);
  await admin.connect();
  afterFile(() => admin.end());
  return { url, admin };
}

/** The lines of a migration's `up` that are SQL. */
export const statementsIn = (text) =>
  [...text.split('async down')[0].matchAll(/addSql\(`(.*?)`\);\n/gs)].map(([, sql]) => sql);

export const migrationFiles = (app) =>
  existsSync(join(app.path, 'migrations'))
    ? readdirSync(join(app.path, 'migrations'))
        .filter((name) => name.endsWith('.ts'))
        .sort()
    : [];

export const newest = (app) => app.read(`migrations/${migrationFiles(app).at(-1)}`);

/** A project on a database. Until `define` gives it entities, they are the database's own, as for `pull`. */
export async function migrating(ddl = '', options = {}, clauses = '') {
  const [db, app] = [await createDatabase(ddl, undefined, clauses), scratch()];
  const project = new Project(app.path);
  let entities;
  const on = (database, isSource = false) => {
    const use = async (work) => {
      const all = {
        ...options,
        entities: entities?.(),
        databaseUrl: (isSource ? database : db).url,
        directUrl: database.url,
      };
      const opened = { application: await loadApplication(all), options: all, isEmbedded: false };
      try {
        return await work(opened, await project.migrations(opened));
      } finally {
        await opened.application.orm.close();
      }
    };
    return {
      ...database,
      use,
      up: (to?) => use((_, migrations) => migrations.run('up', { to })),
      down: (to?) => use((_, migrations) => migrations.run('down', { to })),
      pending: () => use((_, migrations) => migrations.pending()),
      pull: () => use((opened, migrations) => recordPull(opened, migrations, [], startServer)),
      drift: async () => (await use(findDifferences)).steps.map(({ says }) => says),
    };
  };
  const own = on(db);
  const create = async (more = {}) => {
    const created = await own.use((opened, migrations) =>
      createMigration(opened, migrations, { startServer, ...more }),
    );
    expect(created.lines.join()).not.toContain('edit its down()');
    return { ...created, said: created.lines.join('\n'), sql: created.path ? statementsIn(newest(app)) : [] };
  };
  return {
    ...own,
    app,
    create,
    define(make) {
      entities = make;
    },
    /** Defines the entities, and creates and applies their migration. */
    async change(make, more = {}) {
      entities = make;
      const created = await create(more);
      await own.up();
      return created;
    },
    blank: (...statements) =>
      own.use((_, migrations) =>
        writeMigration(migrations.folder, {
          name: migrationName(new Snapshots(migrations).nextName(), 'by_hand'),
          ...scriptOf(statements),
        }),
      ),
    as: (username, password) => on({ ...db, url: Object.assign(new URL(db.url), { username, password }).href }, true),
    /** The same project on a new database, built by its migrations. */
    async rebuilt() {
      const other = on(await createDatabase());
      await other.up();
      return other;
    },
  };
}

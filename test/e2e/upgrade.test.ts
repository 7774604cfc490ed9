// What users made with the first release works after they upgrade the package.
import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSchema, findBreakingChanges } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { pluck } from '../support/app.js';
import { CHINOOK, NO_CHINOOK } from '../support/chinook.js';
import { ROOT, scratch } from '../support/command.js';
import { createDatabase, dump } from '../support/database.js';
import { INSTALL, pack, packWorkTree } from '../support/packing.js';
import { overSse } from '../support/subscribe.js';

const RELEASE = '9b97af4';
const TIMEOUT = 600_000;
const hasRelease = spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0;
if (!hasRelease) console.warn(`The upgrade tests are skipped: this clone does not have the commit ${RELEASE}.`);

const SCHEMAS = '--db-schema public --db-schema billing';

describe.skipIf(!hasRelease)(`after an upgrade from ${RELEASE}`, { timeout: TIMEOUT }, () => {
  const [release, installation] = [scratch(), scratch({ 'package.json': '{ "type": "module" }' })];
  const before = {};

  /** A folder that uses the installed package, whichever version that is. */
  function project(files = {}) {
    const modules = join(installation.path, 'node_modules');
    const app = scratch(files, [process.execPath, join(modules, 'ownside/bin/ownside.js')]);
    symlinkSync(modules, join(app.path, 'node_modules'));
    return app;
  }
  /** The release's own command, which outlasts the upgrade. */
  const released = () => scratch({}, [process.execPath, join(release.path, 'bin/ownside.js')]);
  async function served(app, work, flags?) {
    const server = await app.serve(flags);
    return work(server).finally(server.stop);
  }

  const BOOKS = (after = null) =>
    `{ books(first: 2, after: ${JSON.stringify(after)}, orderBy: { title: DESC }) { nodes { id title editor { name } } pageInfo { endCursor } } }`;
  const PROJECTS = (after = null) =>
    `{ projects(first: 1, after: ${JSON.stringify(after)}) { nodes { id title note } pageInfo { endCursor } } }`;
  const twoPages = async ({ data }, query) => {
    const [first] = Object.values(await data(query()));
    return [first, ...Object.values(await data(query(first.pageInfo.endCursor)))];
  };

  async function makeStarter() {
    const app = project();
    await app.ownside('init');
    app.edit('schema/book.ts', 'year:', 'editor: () => p.manyToOne(Author).nullable(),\n    year:');
    await app.ownside('migrate create editor');
    const pages = await served(app, async (server) => {
      await server.data(`mutation { createBook(input: { title: "Zzz", year: 1,
        editor: { create: { name: "Ed" } } }) { __typename } }`);
      return twoPages(server, BOOKS);
    });
    before.starter = { app, pages };
  }

  async function makePulled() {
    const db = await createDatabase(readFileSync(join(release.path, 'test/support/hard-schema.sql'), 'utf8'));
    await db.sql(
      "insert into tenants overriding system value values (900, 'new'); insert into projects values (900, 1, 'a'), (900, 2, 'b')",
    );
    const app = project({ '.env': `DATABASE_URL=${db.url}` });
    await app.ownside(`pull ${SCHEMAS}`);
    app.edit('schema/project.ts', '  properties: {\n', '  properties: {\n    note: p.text().nullable(),\n');
    for (const command of ['migrate create note', 'migrate create --live-triggers', 'migrate up'])
      await app.ownside(command);
    before.pulled = { app, db, pages: await served(app, (server) => twoPages(server, PROJECTS)), rows: await dump(db) };
  }

  beforeAll(async () => {
    await release.exec(['git', '-C', ROOT, 'archive', '-o', join(release.path, 'release.tar'), RELEASE]);
    await release.exec(['tar', '-xf', 'release.tar']);
    await installation.exec([...INSTALL, await pack(release), 'zod', '@types/node@20']);
    await Promise.all([makeStarter(), makePulled()]);
    await installation.exec([...INSTALL, (await packWorkTree()).tarball]);
    expect(await project().ownside('--help')).toMatch(/^ {2}dev /m);
  }, TIMEOUT);

  test("init's project opens its embedded database, takes its cursors, and goes on migrating", async () => {
    const { app, pages } = before.starter;
    expect(await app.ownside('migrate create')).toContain('no migration was written');
    app.edit('schema/book.ts', 'year:', 'isbn: p.string().nullable(),\n    year:');
    await app.ownside('migrate create isbn');
    expect(await served(app, (server) => twoPages(server, BOOKS))).toEqual(pages);
    expect(pages[0].nodes[0]).toMatchObject({ title: 'Zzz', editor: { name: 'Ed' } });
    expect(await app.ownside('migrate status')).toMatch(/applied \S+_editor\napplied \S+_isbn/);
  });

  test('a pulled project keeps its rows, ids, cursors and live triggers, and goes on migrating', async () => {
    const { app, db, pages, rows } = before.pulled;
    expect(await app.ownside('migrate create')).toContain('no migration was written');
    expect(await dump(db)).toEqual(rows);
    const work = async (server) => {
      expect(await twoPages(server, PROJECTS)).toEqual(pages);
      const watcher = overSse(server.url, `subscription { project(id: "${pages[1].nodes[0].id}") { note } }`);
      await watcher.shows({ project: { note: null } });
      await db.sql("update projects set note = 'outside'");
      await watcher.shows({ project: { note: 'outside' } });
    };
    await served(app, work, '--live');
    app.edit('schema/project.ts', '  properties: {\n', '  properties: {\n    rank: p.integer().nullable(),\n');
    for (const command of ['migrate create rank', 'migrate create --live-triggers', 'migrate up'])
      await app.ownside(command);
    expect(await db.column('select distinct note || coalesce(rank, 0) from projects')).toEqual(['outside0']);
    expect(await db.column("select tgname from pg_trigger where tgname = 'ownside_announce'")).toEqual([]);
  });

  test("the release's bookshop compiles and runs unchanged", async () => {
    const app = project({ 'tsconfig.json': release.read('template/tsconfig.template.json') });
    for (const name of ['schema', 'resolvers', 'migrations', 'ownside.config.ts'])
      cpSync(join(release.path, name), join(app.path, name), { recursive: true });
    await app.exec([join(ROOT, 'node_modules/.bin/tsc'), '-p', '.']);
    const sdl = await app.ownside('schema --live');
    expect(findBreakingChanges(buildSchema(release.read('schema/schema.graphql')), buildSchema(sdl))).toEqual([]);
    await served(app, async (server) => {
      const token = await app.exec([process.execPath, join(release.path, 'scripts/token.js'), 'staff']);
      const staff = server.withHeaders({ authorization: `Bearer ${token.trim()}` });
      const pay = (amount) =>
        `mutation { createPayment(input: { amount: "${amount}", invoice: { connect: { id: 1 } } }) { __typename } }`;
      expect([await staff.faults(pay('7.76')), await staff.faults(pay('7.75'))]).toEqual([['RULE_VIOLATED'], []]);
      expect(pluck((await staff.data('{ invoices { nodes { balance } } }')).invoices, 'balance')).toEqual([
        '0.00',
        '6.50',
      ]);
    });
  });

  test.for([
    ['the hard schema', () => release.read('test/support/hard-schema.sql'), ` ${SCHEMAS}`],
    ['Chinook', CHINOOK && (() => readFileSync(CHINOOK, 'utf8')), ''],
  ])('the SDL of %s has no breaking change', async ([, ddl, flags], { skip }) => {
    skip(!ddl, NO_CHINOOK);
    const { url } = await createDatabase(ddl());
    const [old, current] = await Promise.all(
      [released(), project()].map(async (app) =>
        buildSchema(await app.ownside(`schema --live --database-url ${url}${flags}`)),
      ),
    );
    expect(findBreakingChanges(old, current)).toEqual([]);
  });

  test('servers of both releases hear each other, and both hear the new live triggers', async () => {
    const { url, sql } = await createDatabase(
      'create table item (id int primary key, n int); insert into item values (1, 0)',
    );
    const servers = await Promise.all([released(), project()].map((app) => app.serve(`--live --database-url ${url}`)));
    const watchers = servers.map((server) => overSse(server.url, 'subscription { item(id: 1) { n } }'));
    const bothShow = (n) => Promise.all(watchers.map((watcher) => watcher.shows({ item: { n } })));
    await bothShow(0);
    for (const [index, server] of servers.entries()) {
      await server.data(`mutation { updateItem(id: 1, input: { n: ${index + 1} }) { __typename } }`);
      await bothShow(index + 1);
    }
    await sql(await project().ownside(`migrate create --live-triggers --database-url ${url}`));
    await sql('update item set n = 3');
    await bothShow(3);
  });
});

import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test, vi } from 'vitest';
import { init } from '../../src/cli/commands/init.js';
import { withClient } from '../../src/database/driver/with-client.js';
import { isAlive } from '../../src/database/embedded/users.js';
import { loadOwnside } from '../../src/index.js';
import { startTestApp } from '../../src/testing.js';
import { afterFile, entity, p } from '../support/app.js';
import { ROOT, scratch, typeCheck } from '../support/command.js';
import { createDatabase, dump } from '../support/database.js';

vi.spyOn(console, 'log').mockImplementation(() => {});
const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
const COUNT = '{ authors { totalCount } }';
const ADD = 'mutation { createAuthor(input: { name: "New" }) { author { id } } }';

function starter(files = {}) {
  const app = scratch(files);
  init(app.path);
  return app;
}

describe('startTestApp', () => {
  test('never touches the configured database, and resets its own to what the migrations left', async () => {
    const outside = await createDatabase();
    const folder = starter({
      'ownside.config.ts': `export default { databaseUrl: '${outside.url}', directUrl: '${outside.url}', replicaUrls: ['${outside.url}'] };`,
    });
    folder.write(
      'migrations/Migration20990101000000.ts',
      `import { Migration } from '@mikro-orm/migrations';
      export class Odd extends Migration { async up() { this.addSql(\`
        create table "Odd one" (id int generated always as identity, saved text, twice int generated always as (id * 2) stored, list int[]);
        insert into "Odd one" (saved, list) values ('it''s, "x"', '{1,NULL}'), (null, null);
        create function refuse() returns trigger language plpgsql as 'begin raise exception ''kept''; end';
        create trigger kept before delete on "Odd one" for each row execute function refuse()\`); } }`,
    );
    const app = await startTestApp({ root: folder.path });
    afterFile(app.close);
    const sql = async (text) =>
      (await withClient(app.databaseUrl, (client) => client.query({ text, rowMode: 'array' }))).rows;
    const db = { sql, column: async (text) => (await sql(text)).flat() };
    const migrated = await dump(db);
    for (let round = 0; round < 2; round++) {
      expect(await app.execute(ADD)).toStrictEqual({ data: { createAuthor: { author: { id: '4' } } } });
      await app.execute('mutation { deleteBooks(all: true) { count } }');
      expect(await sql('insert into "Odd one" default values returning id')).toEqual([[3]]);
      // Another test runner gives a test its own copy of each entity.
      const copy = entity('Author', { name: p.string() });
      await app.unitOfWork(({ em }) => em.create(copy, { name: 'Copy' }));
      expect(await app.unitOfWork((ctx) => ctx.find(copy, { where: { name: { eq: 'Copy' } } }))).toHaveLength(1);
      await app.reset();
      expect(await dump(db)).toEqual(migrated);
    }
    expect([await dump(outside), existsSync(join(folder.path, '.ownside'))]).toEqual([[], false]);
    const [[cluster]] = await sql("select pg_read_file('postmaster.pid')");
    await app.close();
    expect(isAlive(Number.parseInt(cluster, 10))).toBe(false);
  });

  test('needs no secret, and still denies what no rule allows', async () => {
    const folder = starter({
      'ownside.config.ts':
        "export default { auth: { secret: process.env.NO_SUCH_SECRET, issuer: 'i', audience: 'a' } };",
    });
    const app = await startTestApp({ root: folder.path });
    afterFile(app.close);
    expect(await app.execute(COUNT, { viewer: { sub: '1' } })).toEqual({ data: { authors: { totalCount: 0 } } });
  });

  test('names a wrong folder, and refuses a database', async () => {
    await expect(startTestApp({ root: scratch().path })).rejects.toThrow('has no schema/');
    await expect(startTestApp({ root: join(ROOT, 'nowhere') })).rejects.toThrow('is not a folder');
    await expect(startTestApp({ databaseUrl: 'postgres://127.0.0.1/db' })).rejects.toThrow('makes its own database');
  });
});

describe('loadOwnside', () => {
  test('shares the embedded database until the last application closes, and lets options win', async () => {
    const folder = starter({ 'ownside.config.ts': 'export default { readOnly: true };' });
    const [reader, writer] = await Promise.all([
      loadOwnside({ root: pathToFileURL(folder.path) }),
      loadOwnside({ root: folder.path, readOnly: false }),
    ]);
    afterFile(() => Promise.all([reader.close(), writer.close()]));
    expect(reader.schema.getMutationType()).toBeUndefined();
    await writer.execute(ADD);
    await writer.close();
    expect(await reader.execute(COUNT)).toEqual({ data: { authors: { totalCount: 4 } } });
    await reader.close();
    expect(existsSync(join(folder.path, '.ownside/postgres/data/postmaster.pid'))).toBe(false);
  });

  test('refuses a database that is behind, and a misspelt option', async () => {
    const root = starter().path;
    const { url } = await createDatabase();
    await expect(loadOwnside({ root, databaseUrl: url })).rejects.toThrow('ownside migrate up');
    await expect(loadOwnside({ root, databaseURL: url })).rejects.toThrow('Did you mean "databaseUrl"?');
  });

  test('says so when it serves a bare database', async () => {
    const { url } = await createDatabase('create table account (id int primary key, password_hash text)');
    await (await loadOwnside({ root: scratch({ 'dist/schema/a.js': '' }).path, databaseUrl: url })).close();
    expect(stderr).toHaveBeenLastCalledWith(expect.stringMatching(/No access rule applies.*run ownside in dist/));
  });
});

test('serve in a build that has lost its schema/ says what it serves, and that no rule applies', async () => {
  const { url } = await createDatabase('create table account (id int primary key, password_hash text)');
  const { stderr } = await (await scratch({ 'migrations/a.js': '' }).serve(`--database-url ${url}`)).stop();
  expect(stderr).toMatch(
    /Warning: .*served as it is: 1 table or view of public\. No access rule applies.*schema\/ is missing/,
  );
});

test('a compiled build migrates and runs without its sources', async () => {
  const sources = starter();
  await typeCheck(sources);
  await sources.exec([
    'node_modules/.bin/tsc',
    '--noEmit',
    'false',
    '--declaration',
    '--sourceMap',
    '--outDir',
    'dist',
  ]);
  const build = scratch({ 'package.json': '{ "type": "module" }' });
  cpSync(join(sources.path, 'dist'), build.path, { recursive: true });
  mkdirSync(join(build.path, 'node_modules'));
  symlinkSync(ROOT, join(build.path, 'node_modules/ownside'));
  symlinkSync(join(ROOT, 'node_modules/@mikro-orm'), join(build.path, 'node_modules/@mikro-orm'));
  const env = { DATABASE_URL: (await createDatabase()).url };
  expect(await build.ownside('migrate up', { env })).toContain('Applied Migration20261218212305_sample_rows');
  build.write(
    'job.js',
    `import { loadOwnside } from 'ownside';
    const app = await loadOwnside({ root: new URL('.', import.meta.url) });
    console.log(JSON.stringify(await app.execute('{ author(id: 1) { bookCount } }')));
    await app.close();`,
  );
  expect(JSON.parse(await build.exec([process.execPath, 'job.js'], { env }))).toEqual({
    data: { author: { bookCount: 2 } },
  });
  expect(readdirSync(build.path)).not.toContain('.ownside');
});

test('init adds the scripts that a package.json lacks, and its test passes until it is made wrong', async () => {
  const scripts = { start: 'mine', test: 'echo "Error: no test specified" && exit 1' };
  const app = starter({ 'package.json': JSON.stringify({ name: 'mine', scripts }) });
  expect(JSON.parse(app.read('package.json'))).toEqual({
    name: 'mine',
    type: 'module',
    scripts: { start: 'mine', dev: 'ownside dev', test: 'ownside test' },
  });
  expect(await app.ownside('test --test-reporter=tap')).toContain('# pass 1');
  app.write('test/deep/wrong.test.ts', "import { test } from 'node:test'; test('wrong', (): void => { throw 1; });");
  expect(await app.attempt('test test/deep/wrong.test.ts')).toMatchObject({ code: 1 });
});

test("a MikroORM project keeps its tsconfig's paths and its migrations' folder, and check names its getters", async () => {
  const { url, column } = await createDatabase();
  const app = scratch({
    '.env': `DATABASE_URL=${url}`,
    'tsconfig.json': JSON.stringify({ compilerOptions: { baseUrl: '.', paths: { '@app/*': ['src/*'] } } }),
    'ownside.config.ts': "export default { orm: { migrations: { pathTs: 'src/history' } } };",
    'schema/index.ts': "export * from '@app/note.js';",
    'src/note.ts': `import { defineEntity } from '@mikro-orm/core'; const p = defineEntity.properties;
      export const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary(), loud: p.string().persist(false) } });`,
    'src/history/Migration1.ts': `import { Migration } from '@mikro-orm/migrations';
      export class Migration1 extends Migration { up() { this.addSql('create table note (id serial primary key)'); } }`,
  });
  await app.ownside('migrate up');
  expect(await column('select name from mikro_orm_migrations')).toEqual(['Migration1']);
  expect(await app.ownside('check')).toContain('Note.loud is not stored');
});

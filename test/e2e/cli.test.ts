import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { isAlive } from '../../src/database/embedded/users.js';
import { listen, pluck } from '../support/app.js';
import { scratch, WITH_INITDB } from '../support/command.js';
import { createDatabase } from '../support/database.js';

const AUTHORS = '{ authors { nodes { name books { nodes { title } } } } }';
const ADD = 'mutation { createAuthor(input: { name: "Kept" }) { __typename } }';
const names = async (server) => pluck((await server.data(AUTHORS)).authors, 'name');

async function initialised() {
  const app = scratch({}, WITH_INITDB);
  await app.ownside('init');
  return app;
}
const postmasterOf = (app) => Number.parseInt(app.read('.ownside/postgres/data/postmaster.pid'), 10);

describe('the embedded database', () => {
  test('keeps its data, stops with the server, and recovers from kill -9', async () => {
    const app = await initialised();
    const first = await app.serve();
    await first.data(ADD);
    const postmaster = postmasterOf(app);
    expect(app.read('.ownside/postgres/data/postmaster.pid')).toContain('127.0.0.1');
    expect(await first.stop('SIGINT')).toMatchObject({ code: 0 });
    expect([isAlive(postmaster), statSync(app.path).mode & 0o777]).toEqual([false, 0o700]);

    // Killed alone, the server leaves PostgreSQL running; the next one takes it over.
    await (await app.serve()).stop('SIGKILL');
    const third = await app.serve();
    await third.data(ADD);
    const killed = postmasterOf(app);
    await third.stop('SIGKILL');
    process.kill(killed, 'SIGKILL');
    await vi.waitFor(() => expect(isAlive(killed)).toBe(false));
    const last = await app.serve();
    expect((await names(last)).filter((name) => name === 'Kept')).toHaveLength(2);
    const { stdout, stderr } = await last.stop();
    expect(stdout + stderr).not.toContain(JSON.parse(app.read('.ownside/ownside.json')).password);
  }, 120_000);

  test.each([
    ['another PostgreSQL major', 17, 1, 'pg_dump'],
    ['a later format', 18, 2, 'upgrade ownside'],
  ])('of %s is refused, untouched', async (_name, major, format, advice) => {
    const app = await initialised();
    app.write('.ownside/ownside.json', JSON.stringify({ format, password: 'x' }));
    app.write('.ownside/postgres/data/PG_VERSION', `${major}\n`);
    const files = () => readdirSync(join(app.path, '.ownside'), { recursive: true });
    const before = files();
    expect(await app.attempt('serve --port 0')).toMatchObject({ code: 1, stderr: expect.stringContaining(advice) });
    expect(files()).toEqual(before);
  });
});

test('init overwrites nothing', async () => {
  const app = scratch({ 'codegen.yml': 'mine' });
  expect(await app.ownside('init')).toContain('kept    codegen.yml');
  expect(app.read('codegen.yml')).toBe('mine');
});

test('schema prints the SDL or a diagram, with no database', async () => {
  const app = await initialised();
  expect(await app.ownside('schema')).toContain('type Author implements Entity');
  expect(await app.ownside('schema --diagram')).toContain('"Author" ||--o{ "BookAuthor" : "author / bookAuthors"');
  expect(existsSync(join(app.path, '.ownside'))).toBe(false);
});

test.each([
  ['serve', {}, 'ownside init'],
  ['migrate up', { '.env': 'DATABASE_URL=postgres://me:hush@127.0.0.1/db' }, 'nothing to migrate'],
  ['serve --prot 1', {}, 'Did you mean --port?'],
  ['serve --port http', {}, 'The port "http" is not valid'],
  ['serve --host 0.0.0.0', {}, '--data-is-public'],
  ['serve --database-url mysql://me:hush@127.0.0.1/db', {}, 'postgres://user'],
  ['serve', { 'ownside.config.ts': 'export default { readonly: true };' }, 'Did you mean "readOnly"?'],
  ['serve', { 'ownside.config.ts': 'export default { limits: { maxPagesize: 5 } };' }, 'Did you mean "maxPageSize"?'],
  ['schema', { 'schema/broken.ts': 'export const = 1;' }, 'schema/broken.ts cannot be loaded'],
  ['serve', { '.env': 'set DATABASE_URL postgres://me:hush@127.0.0.1/db' }, 'DATABASE_URL=postgres'],
])('"%s" fails with one clear message (%#)', async (line, files, message) => {
  const { code, stderr } = await scratch(files).attempt(line);
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/hush|\n +at /);
});

test('a wrong password and a port in use are named, and the password is not', async () => {
  const { url } = await createDatabase('create table t (id int primary key)');
  const wrong = await scratch().attempt(`serve --database-url ${Object.assign(new URL(url), { password: 'hush' })}`);
  expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('password authentication failed') });
  expect(wrong.stderr).not.toContain('hush');
  const { port } = new URL((await listen(() => {})).url);
  expect(await scratch().attempt(`serve --port ${port} --database-url ${url}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Port ${port} is in use`),
  });
});

test.each([
  ['a byte-order mark, CRLF and quotes', (url) => `\ufeffDATABASE_URL="${url}"\r\nPORT=0\r\n`],
  ['UTF-16 and export', (url) => Buffer.from(`\ufeffexport DATABASE_URL='${url}' # mine\r\n`, 'utf16le')],
])('.env may have %s', async (_name, text) => {
  const { url } = await createDatabase('create table things (id int primary key)');
  expect(await scratch({ '.env': text(url) }).ownside('schema')).toContain('type Thing implements');
});

test.each([
  [
    'schema/more.ts',
    "import { expose } from 'ownside'; import { Book } from './book.js'; expose(Book, {});",
    /more.ts .*expose\(\).*export it/,
  ],
  [
    'resolvers/more.ts',
    "import { defineResolvers } from 'ownside'; defineResolvers(() => {});",
    /more.ts .*defineResolvers\(\).*export it/,
  ],
  [
    'schema/more.ts',
    "import { defineEntity } from '@mikro-orm/core'; defineEntity({ name: 'A', properties: {} });",
    /more.ts defines an entity but exports nothing/,
  ],
  [
    'schema/more.ts',
    "import { defineEntity } from '@mikro-orm/core'; const p = defineEntity.properties; export const A = defineEntity({ name: 'A', properties: { b: p.manyToOne(undefined) } });",
    /A.b is not defined yet/,
  ],
])('a slip in %s is named: %#', async (file, text, message) => {
  const app = scratch();
  await app.ownside('init');
  app.write(file, text);
  expect(await app.attempt('schema')).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test('entities that authentication closes are named', async () => {
  const app = scratch({ 'ownside.config.ts': 'export default { auth: () => null };' });
  await app.ownside('init');
  expect((await app.serve()).output.stderr).toContain('nobody can read Author, Book, BookAuthor');
  expect(await app.ownside('check')).toContain('Author has no access rule');
});

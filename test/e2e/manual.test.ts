// The manual's examples: GraphQL is run, and TypeScript is type-checked and loaded.
import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { serveBookshop } from '../support/bookshop.js';
import { ROOT, scratch, typeCheck } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { blocksOf, PAGES } from '../support/manual.js';
import { overSse } from '../support/subscribe.js';

const fileOf = (block) => /^\/\/ ([\w/.]+)/.exec(block)[1];

async function starterWith(blocks) {
  const app = scratch();
  await app.ownside('init');
  // A page's own configuration must be the one that loads.
  if (blocks.some((block) => fileOf(block) === 'ownside.config.ts')) rmSync(join(app.path, 'ownside.config.ts'));
  for (const [index, block] of blocks.entries()) {
    const isTaken = existsSync(join(app.path, fileOf(block)));
    app.write((isTaken ? `${index}-` : '') + fileOf(block).replace('.mjs', '.ts'), block);
  }
  return app;
}

const shop = await serveBookshop();
const staff = await shop.signedIn('staff');

/** The pages that have blocks in a language, but for one that a test below tries in its own way. */
const pagesWith = (language, except) => PAGES.filter((page) => page !== except && blocksOf(page, language).length > 0);

describe.each(pagesWith('graphql', 'README.md'))('%s', (page) => {
  test.each(blocksOf(page, 'graphql'))('runs on the bookshop: %#', async (operation) => {
    const [expected] = blocksOf(page, 'json');
    if (expected) return expect(await staff.run(operation)).toMatchObject(JSON.parse(expected));
    if (!operation.startsWith('subscription')) return staff.data(operation);
    const { results } = overSse(shop.url, operation);
    await vi.waitFor(() => expect(results).toEqual([{ data: expect.anything() }]), 10_000);
  });
});

describe("a page's modules, in the starter application,", () => {
  const pages = pagesWith('ts', 'docs/existing-databases.md');
  const apps = {};
  beforeAll(async () => {
    for (const page of pages) apps[page] = await starterWith(blocksOf(page, 'ts'));
  });

  test('type-check', () => typeCheck(...Object.values(apps)));

  test.each(pages)('load: %s', async (page) => {
    expect(await apps[page].ownside('schema', { env: { JWT_SECRET: 'x'.repeat(32) } })).toContain('type Query');
  });
});

test("the README's steps work as written", async () => {
  const app = await starterWith(blocksOf('README.md', 'ts'));
  await app.ownside('migrate create');
  const server = await app.serve();
  const [query, mutation] = blocksOf('README.md', 'graphql');
  expect(await server.data(mutation)).toEqual({ updateBook: { book: { reviews: { totalCount: 1 } } } });
  expect((await server.data(query)).books.nodes[0].reviews).toEqual({ totalCount: 1 });

  const url = await app.exec(['sh', '-c', blocksOf('docs/migrations.md', 'sh').find((it) => it.includes('.ownside'))]);
  const { rows } = await withClient(url.trim(), (client) => client.query('select rating from review'));
  expect(rows).toEqual([{ rating: 5 }]);
});

test("the script's token passes the configuration beside it", async () => {
  const [config, script] = blocksOf('docs/security.md', 'ts');
  const { url } = await createDatabase('create table item (id int primary key)');
  const env = `DATABASE_URL=${url}\nJWT_SECRET=${'x'.repeat(32)}`;
  const app = scratch({ '.env': env, [fileOf(config)]: config, [fileOf(script)]: script });
  symlinkSync(join(ROOT, 'node_modules'), join(app.path, 'node_modules'));
  const token = await app.exec([process.execPath, '--env-file=.env', fileOf(script)]);
  const { post } = await app.serve();
  const statusWith = async (it) => (await post('{ __typename }', {}, { authorization: `Bearer ${it}` })).status;
  expect([await statusWith(token.trim()), await statusWith('other')]).toEqual([200, 401]);
});

test('an inverse list is renamed as the page on existing databases says, before a pull and after', async () => {
  const [config, addition] = blocksOf('docs/existing-databases.md', 'ts');
  const { url } = await createDatabase(`
    create table artist (artist_id int primary key);
    create table album (album_id int primary key, artist_id int references artist);
    create table audit_log (line text);
    create view album_sales as select album_id, 1 as copies from album`);
  const configured = scratch({ '.env': `DATABASE_URL=${url}`, [fileOf(config)]: config });
  const sdl = await configured.ownside('schema');
  expect(['records(', 'albumSale:', 'AuditLog'].map((it) => sdl.includes(it))).toEqual([true, true, false]);
  await configured.ownside('pull');
  await typeCheck(configured);

  const pulled = scratch({ '.env': `DATABASE_URL=${url}` });
  await pulled.ownside('pull');
  pulled.write(fileOf(addition), pulled.read(fileOf(addition)) + addition);
  await typeCheck(pulled);
  expect(await pulled.ownside('schema')).toContain('records(');
});

test('the seed script runs', async () => {
  const app = await starterWith(blocksOf('docs/developing.md', 'ts'));
  const count = async () => JSON.parse(await app.ownside('run seed.ts')).data.authors.totalCount;
  expect((await count()) + 1).toBe(await count());
});

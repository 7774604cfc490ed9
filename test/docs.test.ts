// The manual's examples: GraphQL is run, and TypeScript is type-checked and loaded.
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { withClient } from '../src/database/driver/with-client.js';
import { DEFAULT_LIMITS } from '../src/model/limits.js';
import { serveBookshop } from './support/bookshop.js';
import { ROOT, scratch, typeCheck } from './support/command.js';
import { createDatabase } from './support/database.js';
import { overSse } from './support/subscribe.js';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((it) =>
  it.endsWith('.md'),
);
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, language) =>
  [...read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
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

describe.each(PAGES)('%s', (page) => {
  const [modules, operations] = [blocksOf(page, 'ts'), blocksOf(page, 'graphql')];

  test('has no broken link', () => {
    const isBroken = (link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(join(ROOT, target))) return true;
      const headings = anchor && read(target).match(/(?<=^#+ ).*/gm);
      return (
        anchor &&
        !headings.some(
          (it) =>
            it
              .toLowerCase()
              .replace(/[^\w -]/g, '')
              .replaceAll(' ', '-') === anchor,
        )
      );
    };
    expect(
      read(page)
        .match(/(?<=\]\()(?!https:)[^)]+/g)
        ?.filter(isBroken) ?? [],
    ).toEqual([]);
  });

  if (page !== 'README.md' && operations.length > 0) {
    test.each(operations)('runs on the bookshop: %#', async (operation) => {
      const [expected] = blocksOf(page, 'json');
      if (expected) return expect(await staff.run(operation)).toMatchObject(JSON.parse(expected));
      if (!operation.startsWith('subscription')) return staff.data(operation);
      const { results } = overSse(shop.url, operation);
      await vi.waitFor(() => expect(results).toEqual([{ data: expect.anything() }]), 10_000);
    });
  }

  if (page !== 'docs/existing-databases.md' && modules.length > 0) {
    test('type-checks and loads in the starter application', async () => {
      const app = await starterWith(modules);
      await typeCheck(app);
      expect(await app.ownside('schema', { env: { JWT_SECRET: 'x'.repeat(32) } })).toContain('type Query');
    });
  }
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

test('the manual names every flag, option and error code, and gives each limit its default', () => {
  const manual = PAGES.map(read).join('');
  const types = read('test/surface/types.txt');
  const declared = (pattern, name) => [...types.matchAll(pattern)].flatMap(([text]) => text.match(name) ?? []);
  const options = declared(
    /^interface (\w*Options|OwnsideConfig)\b.*?^\}/gms,
    /(?<=^ {4}(readonly )?)\w+(?=\??[:(])/gm,
  );
  const codes = declared(/^type ErrorCode.*/gm, /[A-Z_]{5,}/g);
  const flags = read('test/surface/commands.txt').match(/--[\w-]+/g);
  expect(Math.min(options.length, codes.length, flags.length)).toBeGreaterThan(10);
  const quoted = new Set(manual.match(/```.*?```|`[^`]+`/gs).flatMap((code) => code.match(/[\w-]+/g) ?? []));
  expect([...options, ...codes, ...flags].filter((name) => !quoted.has(name))).toEqual([]);

  const rows = read('docs/errors-and-limits.md').matchAll(/^\| (`[a-z].*?) \| (.*?) \|/gm);
  const numberOf = (text) => Number.parseInt(text.replaceAll(',', ''), 10) * (text.endsWith('MB') ? 2 ** 20 : 1);
  const defaults = [...rows].flatMap(([, names, values]) =>
    names.match(/\w+/g).map((name, index) => [name, numberOf(values.split(', ')[index])]),
  );
  expect(Object.fromEntries(defaults)).toEqual(DEFAULT_LIMITS);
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

import { readdirSync, readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { range } from '../support/app.js';
import { CHINOOK, NO_CHINOOK } from '../support/chinook.js';
import { scratch } from '../support/command.js';
import { createDatabase, dump } from '../support/database.js';
import { newest } from '../support/migrating.js';

// Each rehearsal builds databases of its own, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

test('on an outside database: pending migrations stop serve, and processes that race migrate once', async () => {
  const db = await createDatabase();
  const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
  await app.ownside('init');
  expect(await app.attempt('serve --port 0')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ownside migrate up'),
  });
  const outputs = await Promise.all(range(3).map(() => app.ownside('migrate up')));
  expect(outputs.filter((it) => it.includes('Applied'))).toHaveLength(1);
  expect(await app.ownside('migrate status')).toMatch(/^applied .*\napplied .*\n$/);
  expect(await app.ownside('check')).toBe('No problems found.\n');
  expect(await app.ownside('migrate create')).toContain('no migration was written');

  app.edit('schema/book.ts', 'year: p.integer().nullable(),', 'editor: () => p.manyToOne(Author).nullable(),');
  expect(await app.attempt('check')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/"editor_id" does not exist; run "ownside migrate create"/),
  });
  expect(await app.ownside('migrate create editor')).toMatch(/destructive step: .*drop column "year"/);
  expect(newest(app)).toMatch(/create index .* on "book" \("editor_id", "id"\)/);
  await app.ownside('migrate up');
  await app.ownside('migrate create --live-triggers');
  await app.ownside('migrate up');
  expect(await db.value("select count(*)::int from pg_trigger where tgname = 'ownside_announce_update'")).toBe(3);
  app.edit('schema/author.ts', "name: 'Author'", "name: 'Writer'");
  const renamed = await app.ownside('migrate create --rename Author=Writer');
  expect(renamed).toMatch(/naming author; follow it with "ownside migrate create --live-triggers"/);
  expect(newest(app)).not.toContain('ownside_');
});

test('for a database that is served as it is, the live triggers are printed', async () => {
  const [db, app] = [await createDatabase('create table things (id int primary key)'), scratch()];
  await db.sql(await app.ownside(`migrate create --live-triggers --database-url ${db.url}`));
  expect(
    await db.value("select tgrelid::regclass::text from pg_trigger where tgname = 'ownside_announce_update'"),
  ).toBe('things');
  expect(readdirSync(app.path)).toEqual([]);
});

test('two servers that start together on the embedded database migrate once', async () => {
  const app = scratch();
  await app.ownside('init');
  const servers = await Promise.all([app.serve(), app.serve()]);
  expect(
    servers
      .map(({ output }) => output.stderr)
      .join('')
      .match(/Applied/g),
  ).toHaveLength(2);
  await servers[0].stop();
  expect((await servers[1].data('{ authors { totalCount } }')).authors.totalCount).toBeGreaterThan(0);
});

test.for([
  [
    'a hard schema',
    new URL('../support/hard-schema.sql', import.meta.url),
    ' --db-schema public --db-schema billing',
    'query.ts',
  ],
  ['Chinook', CHINOOK, '', 'artist.ts'],
])(
  'pulled from %s, the files give the same SDL, and a migration drops nothing',
  async ([, file, flags, edited], { skip }) => {
    skip(!file, NO_CHINOOK);
    const db = await createDatabase(readFileSync(file, 'utf8'));
    const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
    const served = await app.ownside(`schema${flags}`);
    expect(await app.ownside(`check${flags}`)).toMatch(
      flags
        ? /Skipped or renamed:.*Foreign keys without an index:.*Name clashes:/s
        : /^Without strict, clients can choose these keys that the database draws:\n( {2}.*\n)+\n?$/,
    );
    await app.ownside(`pull${flags}`);
    expect(await app.ownside('schema')).toBe(served);
    expect(await app.ownside('check')).not.toContain('Drift');
    expect(await app.ownside('migrate create')).toContain('no migration was written');

    const before = await dump(db);
    app.edit(`schema/${edited}`, '  properties: {\n', '  properties: {\n    note: p.text().nullable(),\n');
    expect(await app.ownside(`pull${flags}`)).toContain(`kept    schema/${edited}`);
    await app.ownside('migrate create');
    expect(
      newest(app)
        .split('async down')[0]
        .match(/addSql.*/g),
    ).toEqual([expect.stringMatching(/add (column )?"note" text/)]);
    await app.ownside('migrate up');
    await app.ownside('migrate down');
    await db.sql('drop table mikro_orm_migrations');
    expect(await dump(db)).toEqual(before);
    expect(await app.ownside(`pull --force${flags}`)).toContain(`wrote   schema/${edited}`);
  },
);

test('check sees a changed default, and create writes nothing that the sample rows would break', async () => {
  const db = await createDatabase();
  const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
  await app.ownside('init');
  await app.ownside('migrate up');
  app.edit('schema/book.ts', 'p.integer().nullable()', 'p.integer().nullable().default(2000)');
  expect(await app.attempt('check')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/Drift:\n.*"year".*default 2000/),
  });
  app.edit('schema/book.ts', 'year:', 'pages: p.integer(),\n    year:');
  app.edit('schema/author.ts', "name: 'Author'", "name: 'Writer'");
  expect(await app.attempt('migrate create')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /Nothing was written.*--rename Author=Writer.*drop table .*set its tableName.*"pages".*fails if the table has rows/s,
    ),
  });
  expect(await app.ownside('migrate create --rename Author=Writer --fill Book.pages=100')).not.toContain('Warning');
  await app.ownside('migrate up');
  expect(
    await db.sql(
      'select name, pages from writer join book_author on author_id = writer.id join book on book.id = book_id where book.id = 1',
    ),
  ).toEqual([['Jane Austen', 100]]);
});

test('a pulled application follows changes made by other means, and drops none of them', async () => {
  const db = await createDatabase(`create schema shop;
    create table shop.album (id int primary key, title text, balance decimal(65, 30) not null default 0, words tsvector not null);
    create table shop.line (order_no int, line_id serial, primary key (order_no, line_id));
    create type shop."Role" as enum ('A', 'B'); create table shop.roles (id int primary key, a shop."Role", b shop."Role")`);
  const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
  const served = await app.ownside('schema --db-schema shop');
  expect(served).toMatch(/input AlbumCreateInput [^}]*words: String\n/);
  await app.ownside('pull --db-schema shop');
  expect(await app.ownside('schema')).toBe(served);
  const expectNoMigration = async () =>
    expect(await app.ownside('migrate create')).toContain('no migration was written');
  await expectNoMigration();

  app.edit('schema/album.ts', 'const p', '// Edited.\nconst p');
  await db.sql('alter table shop.album add year int');
  expect(await app.ownside('pull')).toContain('kept    schema/album.ts');
  await expectNoMigration();
  app.edit('schema/album.ts', '    title:', '    year: p.integer().nullable(),\n    title:');
  await expectNoMigration();
  app.edit('schema/album.ts', '    title:', '    note: p.text().nullable(),\n    title:');
  await app.ownside('migrate create');
  expect(newest(app)).not.toContain('"year"');
  expect(await app.ownside('migrate up')).toContain('Applied');

  const empty = await createDatabase();
  await app.ownside(`migrate up --database-url ${empty.url}`);
  expect(await empty.sql('select year, note from shop.album')).toEqual([]);
});

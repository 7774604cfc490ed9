import { buildSchema, findBreakingChanges, printSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { serveOn } from '../support/app.js';
import { scratch, typeCheck } from '../support/command.js';
import { SCHEMAS } from '../support/convention-schemas.js';
import { createDatabase } from '../support/database.js';
import { INVOICES, TWINS } from '../support/name-clashes.js';

test('one configuration with rules serves a database before a pull and after two', async () => {
  const db = await createDatabase(`
    create table note (id serial primary key, owner text not null, secret text, pin text); create table audit (id int primary key);
    create table remark (note_id int not null references note, body text); create view size as select id as note_id from note;
    insert into note (owner, secret) values ('ann', 'a'), ('bob', 'b'); insert into remark values (1, 'x'), (2, 'y')`);
  const config = (more) => `const own = (viewer) => ({ owner: { eq: viewer.sub } });
    export default { auth: (request) => JSON.parse(request.headers.get('x-viewer')), tables: {
      note: { access: { read: own, create: own },
        fields: { owner: { preset: { create: (viewer) => viewer.sub } }, secret: { access: { read: false } }, ${more} } },
      remark: { access: { read: true }, relations: { note: { inverse: 'comments' } } },
      size: { key: ['noteId'], references: { note: { target: 'note', from: ['noteId'] } } },
      audit: false } }`;
  const app = scratch({ '.env': `DATABASE_URL=${db.url}`, 'ownside.config.ts': config('pin: { hidden: true }') });
  const before = await app.ownside('schema');
  expect(await app.ownside('pull')).toContain('keep that option');
  expect(await app.ownside('schema')).toBe(before);

  app.write('ownside.config.ts', config(''));
  await db.sql('alter table note add title text');
  expect(await app.ownside('pull')).toContain('wrote   schema/note.ts');
  expect(app.read('schema/note.ts')).toContain('pin: { hidden: true }');
  const server = await app.serve();
  const { data } = server.as({ sub: 'ann' });
  await data('mutation { createNote(input: { title: "t" }) { __typename } }');
  const { notes } = await data('{ notes { nodes { id secret comments { totalCount } } } }');
  expect(notes.nodes).toEqual([
    { id: '1', secret: null, comments: { totalCount: 1 } },
    { id: '3', secret: null, comments: { totalCount: 0 } },
  ]);
  expect(await db.column('select owner from note order by id')).toEqual(['ann', 'bob', 'ann']);
  await server.stop();
}, 180_000);

describe('a second pull', () => {
  test('keeps what the "tables" option said to the first', async () => {
    const db =
      await createDatabase(`create table account (id int primary key, password text); create table audit (id int primary key);
      create table old (id int primary key); create view summary as select id from account`);
    const tables = {
      account: { fields: { password: { hidden: true } } },
      audit: false,
      old: { name: 'Gone' },
      summary: { key: ['id'] },
    };
    const app = scratch({
      '.env': `DATABASE_URL=${db.url}`,
      'ownside.config.ts': `export default ${JSON.stringify({ tables })}`,
    });
    await app.ownside('pull');
    app.write('ownside.config.ts', 'export default {}');
    await db.sql('drop table old; alter table account add name text');
    expect((await app.ownside('pull')).match(/^\w+ +schema\/[\w.]+/gm)).toEqual([
      'wrote   schema/account.ts',
      'removed schema/old.ts',
    ]);
    expect(app.read('schema/account.ts')).toContain('password: { hidden: true }');
  }, 120_000);

  test('keeps the field of a column that has gained a foreign key, beside the relation', async () => {
    const db =
      await createDatabase(`create table artist (id int primary key, code text unique); insert into artist values (1), (2);
      create table album (id int primary key, artist_id int not null, cover_id int unique, artist_code text, mentor int, sold int)`);
    const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
    const first = buildSchema(printSchema((await serveOn(db)).app.schema));
    await app.ownside('pull');
    const keys = [
      '(artist_id) references artist',
      '(cover_id) references artist not valid',
      '(artist_code) references artist (code)',
      '(mentor) references artist',
    ];
    await db.sql(`alter table album ${keys.map((it) => `add foreign key ${it}`)}`);
    await app.ownside('pull');
    const second = buildSchema(await app.ownside('schema'));
    expect(findBreakingChanges(first, second).map(({ description }) => description)).toEqual(
      ['artistId', 'coverId', 'mentor'].map((name) => `AlbumIncrementInput.${name} was removed.`),
    );
    const fields = Object.values(second.getType('Album').getFields());
    expect(fields.map(({ name, deprecationReason }) => `${name} ${deprecationReason ?? ''}`.trim()).sort()).toEqual([
      'artist',
      'artistByArtistCode',
      'artistByMentor',
      'artistCode Use `artistByArtistCode`.',
      'artistId Use `artist`.',
      'cover',
      'coverId Use `cover`.',
      'id',
      'mentor Use `artistByMentor`.',
      'sold',
    ]);
    expect(await app.ownside('pull')).not.toContain('wrote');
  }, 120_000);

  const FIRST = `${TWINS}
    create type mood as enum ('sad', 'glad');
    create table person (id int primary key, name text, mood mood); create table project (id int primary key, lead_id int references person);
    create table users (id int primary key, _code text);
    insert into person values (1, 'member'), (2, 'billed'); insert into project values (1); insert into users values (1, 'odd'); ${INVOICES}`;
  // Each of these would win a name in a first pull.
  const LATER = `
    create table assignment (project_id int references project, person_id int references person, primary key (project_id, person_id));
    insert into assignment values (1, 1);
    create table "user" (id int primary key); create table moods (id int primary key); create table a_first (id int primary key, mood mood);
    create table person_edge (id int primary key);
    alter table project add invoices int, add lead text; alter table users add code text`;

  test.each([
    ['from its record of them', () => {}],
    [
      'from the files, where it has no record',
      (app) =>
        app.write('schema/pulled.json', JSON.stringify({ files: JSON.parse(app.read('schema/pulled.json')).files })),
    ],
  ])(
    'keeps every name of the first, %s',
    async (_name, prepare) => {
      const db = await createDatabase(FIRST);
      const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
      const first = buildSchema(printSchema((await serveOn(db)).app.schema));
      await app.ownside('pull');
      await db.sql(LATER);
      prepare(app);
      await app.ownside('pull');
      const second = buildSchema(await app.ownside('schema'));
      expect(findBreakingChanges(first, second)).toEqual([]);
      const describedAs = (type, field) => second.getType(type).getFields()[field].description;
      expect([
        describedAs('Project', 'people'),
        describedAs('Project', 'peopleViaAssignment'),
        describedAs('User', 'code'),
      ]).toEqual([
        'The Person rows linked to this Project through Invoice.',
        'The Person rows linked to this Project through Assignment.',
        'The column `_code`.',
      ]);
      expect(await app.ownside('pull')).not.toContain('wrote');
    },
    120_000,
  );
});

test('pull writes conventions into files that type-check, agree with the database, and give ctx.em the same habits', async () => {
  const db = await createDatabase(
    `${SCHEMAS.hibernate}; create function book_size(book) returns int immutable return 42`,
  );
  const app = scratch({ '.env': `DATABASE_URL=${db.url}`, 'package.json': '{ "type": "module" }' });
  await app.ownside('pull --conventions hibernate --functions');
  expect(await app.ownside('pull')).not.toContain('wrote');
  expect(app.read('schema/comic.ts')).toContain('raisesVersion: true');
  app.write(
    'seed.ts',
    `import type { Ownside } from 'ownside'; import { Author } from './schema/author.js'; import { Book } from './schema/book.js';
    export default (app: Ownside) => app.unitOfWork(async ({ em }) => {
      const authors = [em.create(Author, { name: 'a' }), em.create(Author, { name: 'b' })];
      const books = authors.map((author) => em.create(Book, { author }));
      await em.flush();
      for (const book of books) book.title = 'of ' + book.author?.id;
    });`,
  );
  await app.ownside('run seed.ts');
  expect(
    await db.sql(
      'select b.id::int, title, b.version::int, a.version, name from book b join author a on a.id = author_id order by 1',
    ),
  ).toEqual([
    [1, 'of 1', 1, 0, 'a'],
    [51, 'of 51', 1, 0, 'b'],
  ]);
  const served = await serveOn(db, { conventions: 'hibernate', functions: true });
  expect(printSchema(buildSchema(await app.ownside('schema')))).toBe(
    printSchema(buildSchema(printSchema(served.app.schema))),
  );
  expect(await app.ownside('check')).not.toMatch(/Drift|differ/);
  await app.ownside('types');
  app.write(
    'filter.ts',
    `import type { FilterOf } from 'ownside'; import type { Book } from './schema/book.js';
    export const thick: FilterOf<typeof Book> = { size: { gt: 9 } };`,
  );
  await typeCheck(app);
}, 180_000);

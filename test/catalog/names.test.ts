import { buildSchema, findBreakingChanges, printSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { pluck, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

const PROJECTS = `
  create table person (id int primary key, name text); create table project (id int primary key);
  create table project_member (project_id int references project, person_id int references person, primary key (project_id, person_id));
  insert into person values (1, 'member'), (2, 'billed'); insert into project values (1); insert into project_member values (1, 1);`;
const INVOICES = `
  create table invoice (id serial primary key, project_id int not null references project, person_id int not null references person,
    total numeric not null, unique (project_id, person_id));
  insert into invoice (project_id, person_id, total) values (1, 2, 100);`;
const TWINS = `create table tag (id serial primary key, _name text, name text not null unique); insert into tag (_name, name) values ('odd', 'plain');`;

test('a pure link wins the name of a many-to-many, and keeps the one that it had', async () => {
  const { data, value, app } = await serve(undefined, PROJECTS + INVOICES);
  const { project } = await data(
    '{ project(id: 1) { people { nodes { name } } peopleViaProjectMember { nodes { name } } peopleViaInvoice { nodes { name } } } }',
  );
  expect(Object.values(project).map((list) => pluck(list, 'name'))).toEqual([['member'], ['member'], ['billed']]);
  expect(app.schema.getType('Project').getFields().peopleViaProjectMember.deprecationReason).toBe('Use `people`.');
  await data('mutation { updateProject(id: 1, input: { people: { set: [] } }) { __typename } }');
  expect(
    await value('select array[(select count(*) from project_member), (select count(*) from invoice)]::int[]'),
  ).toEqual([0, 1]);
});

test('a field serves the column that it is named for, which keeps its numbered name too', async () => {
  const { data, sql, app } = await serve(undefined, TWINS);
  expect(
    await data(
      '{ tag(name: "plain") { name _name name2 } old: tag(name2: "plain") { id } tags(where: { name2: { eq: "plain" } }) { totalCount } }',
    ),
  ).toEqual({
    tag: { name: 'plain', _name: 'odd', name2: 'plain' },
    old: { id: '1' },
    tags: { totalCount: 1 },
  });
  expect(app.schema.getType('Tag').getFields().name2.deprecationReason).toBe('Use `name`.');
  await data('mutation { createTags(inputs: [{ name: "a", _name: "b" }, { name2: "c" }]) { __typename } }');
  expect(await sql('select name, _name from tag where id > 1 order by id')).toEqual([
    ['a', 'b'],
    ['c', null],
  ]);
});

test('the former field of a relation is read and written, and cannot point at a row that the viewer may not see', async () => {
  const anyone = { read: true, create: true, update: true };
  const { as, sql } = await serve(
    undefined,
    `create table artist (id int primary key); insert into artist values (1), (2), (3);
    create table album (id int primary key, artist_id int not null references artist)`,
    {
      auth: viewerFromHeader,
      tables: {
        artist: { access: { read: { id: { ne: 3 } } } },
        album: { access: anyone, relations: { artist: { formerField: 'artistId' } } },
      },
    },
  );
  const { data, faults } = as({ sub: 1 });
  await data('mutation { createAlbum(input: { id: 1, artistId: 1 }) { __typename } }');
  for (const field of ['updateAlbum(id: 1', 'updateAlbums(all: true'])
    expect(await faults(`mutation { ${field}, input: { artistId: 3 }) { __typename } }`)).toEqual([
      'NOT_FOUND input.artistId',
    ]);
  await data('mutation { updateAlbums(all: true, input: { artistId: 2 }) { count } }');
  expect(await data('{ albums(where: { artistId: { eq: 2 } }) { nodes { artistId artist { id } } } }')).toEqual({
    albums: { nodes: [{ artistId: 2, artist: { id: '2' } }] },
  });
  expect(await sql('select * from album')).toEqual([[1, 2]]);
});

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

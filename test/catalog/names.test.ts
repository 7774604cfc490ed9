import { expect, test } from 'vitest';
import { pluck, serve, viewerFromHeader } from '../support/app.js';
import { INVOICES, PROJECTS, TWINS } from '../support/name-clashes.js';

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

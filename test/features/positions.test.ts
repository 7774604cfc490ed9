import { defineEntity } from '@mikro-orm/core';
import { parse } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { positionBetween } from '../../src/features/positions/fractional-index.js';
import { expose } from '../../src/index.js';
import { additionsSql } from '../support/additions.js';
import { entity, ids, p, range, serveOn, tablesOf, viewerFromHeader } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { migrating } from '../support/migrating.js';
import { SEED } from '../support/seed.js';
import { watch } from '../support/watch.js';

function randomBelow(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

const unlessSecret = (viewer) => viewer.sub === 'admin' || { isSecret: { eq: false } };

function model(isOrdered = true) {
  const isSecret = () => p.boolean().default(false);
  const Album = entity('Album', { isSecret: isSecret() });
  const Tag = entity('Tag');
  const Photo = entity('Photo', {
    album: () => p.manyToOne(Album).nullable(),
    isSecret: isSecret(),
    isLocked: p.boolean().default(false),
    editor: p.text().nullable(),
    ...(isOrdered && { position: p.string().length(64) }),
  });
  const AlbumTag = entity(
    'AlbumTag',
    { album: () => p.manyToOne(Album), tag: () => p.manyToOne(Tag), position: p.text().nullable() },
    { uniques: [{ properties: ['album', 'tag'] }] },
  );
  const Credit = defineEntity({
    name: 'Credit',
    schema: 'odd schema',
    properties: {
      photo: () => p.manyToOne(Photo).primary(),
      tag: () => p.manyToOne(Tag).primary(),
      position: p.text().fieldName('The Order'),
    },
  });
  const relations = isOrdered ? { album: { position: 'position' } } : {};
  const open = { read: true, create: true, update: true, delete: true };
  const update = (viewer) => viewer.sub === 'admin' || { isLocked: { eq: false } };
  return [
    expose(Album, { access: { ...open, read: unlessSecret } }),
    expose(Tag, { access: open }),
    expose(Photo, {
      relations,
      fields: { editor: { preset: { update: (viewer) => viewer.sub } } },
      access: { ...open, read: unlessSecret, update },
    }),
    expose(Credit, { relations: { photo: { position: 'position' } }, access: open }),
    expose(AlbumTag, { relations, access: open }),
  ];
}

let project, server, admin, guest;
const rows = async (text) =>
  text.startsWith('select') ? project.column(`select to_json(r) from (${text}) r`) : project.sql(text);
const stored = async (album, where = 'true') =>
  (await rows(`select id from photo where album_id = ${album} and ${where} order by position collate "C", id`)).map(
    ({ id }) => id,
  );
const listed = async (album, client = admin) =>
  ids((await client.data(`{ album(id: ${album}) { photos(first: 100) { nodes { id } } } }`)).album.photos);
const move = (id, place) => `mutation { updatePhoto(id: ${id}, input: { place: ${place} }) { __typename } }`;
const change = (album, input) => `mutation { updateAlbum(id: ${album}, input: ${input}) { __typename } }`;
const keys = (some) => `[${some.map((id) => `{ id: ${id} }`)}]`;
const snapshot = () => rows('select id, position, xmin::text from photo order by id');

async function newAlbum(size) {
  const input = `{ photos: { create: [${range(size).map(() => '{}')}] } }`;
  const { album } = (await admin.data(`mutation { createAlbum(input: ${input}) { album { id } } }`)).createAlbum;
  return [Number(album.id), ...(await stored(album.id))];
}

beforeAll(async () => {
  project = await migrating('', {}, "template template0 locale_provider icu icu_locale 'en-US'");
  await project.change(() => model(false));
  await rows(`insert into album select from generate_series(1, 2); insert into tag select from generate_series(1, 4);
    insert into photo (album_id) select 1 + n % 2 from generate_series(1, 40) n`);
  await project.change(model);
  server = await serveOn(project, { entities: model(), auth: viewerFromHeader, live: true });
  [admin, guest] = [server.as({ sub: 'admin' }), server.as({ sub: 'guest' })];
});

test('a migration places stored rows in key order, and leaves no drift', async () => {
  expect(await listed(1)).toEqual(range(20).map((n) => n * 2));
  expect(new Set((await snapshot()).map(({ position }) => position)).size).toBe(40);
  expect(await rows("select from pg_indexes where indexname ~ '_order_index$'")).toHaveLength(3);
  expect(await project.drift()).toEqual([]);
});

test('a create and a connect append, from either side and in bulk', async () => {
  const [album, ...first] = await newAlbum(12);
  expect(first).toEqual(first.toSorted((a, b) => a - b));
  const [, a, b, c, d] = await newAlbum(4);
  await admin.data(change(album, `{ photos: { create: [{}], connect: ${keys([d, c])} } }`));
  const [{ made }] = await rows('select max(id) as made from photo');
  const into = `{ album: { connect: { id: ${album} } } }`;
  await admin.data(`mutation { updatePhoto(id: ${b}, input: ${into}) { __typename } }`);
  await admin.data(`mutation { updatePhotos(where: { id: { eq: ${a} } }, input: ${into}) { __typename } }`);
  await admin.data(`mutation { createPhoto(input: ${into}) { __typename } }`);
  await admin.data(change(album, `{ photos: { connect: ${keys([first[0]])} } }`));
  expect(await listed(album)).toEqual([...first, d, c, made, b, a, made + 1]);
});

test('a move writes one row, with its presets', async () => {
  const [album, a, b, c] = await newAlbum(3);
  const before = await snapshot();
  await guest.data(move(c, `{ before: { id: ${b} } }`));
  expect(await listed(album)).toEqual([a, c, b]);
  expect((await snapshot()).filter((row, index) => row.xmin !== before[index].xmin).map(({ id }) => id)).toEqual([c]);
  expect(await rows(`select editor from photo where id = ${c}`)).toEqual([{ editor: 'guest' }]);
});

test('set stores the order given, and writes nothing if that is the order', async () => {
  const [album, a, b, c, d] = await newAlbum(4);
  await admin.data(change(album, `{ photos: { set: ${keys([c, a, d])} } }`));
  expect(await listed(album)).toEqual([c, a, d]);
  const before = await snapshot();
  await admin.data(change(album, `{ photos: { set: ${keys([c, a, d])} } }`));
  expect(await snapshot()).toEqual(before);
  const update = `[{ id: ${c}, input: { place: { after: { id: ${b} } } } }, { id: ${d}, input: { place: { at: FIRST } } }]`;
  await admin.data(change(album, `{ photos: { connect: ${keys([b])}, update: ${update} } }`));
  expect(await listed(album)).toEqual([d, a, b, c]);
});

test('a many-to-many takes the order of its links', async () => {
  const tags = async () => ids((await admin.data('{ album(id: 1) { tags { nodes { id } } } }')).album.tags);
  await admin.data(change(1, `{ tags: { connect: ${keys([3, 1, 2])} } }`));
  expect(await tags()).toEqual([3, 1, 2]);
  await admin.data(change(1, `{ tags: { set: ${keys([2, 4, 3, 1])} } }`));
  expect(await tags()).toEqual([2, 4, 3, 1]);
  const [{ id }] = await rows('select id from album_tag where tag_id = 1');
  await admin.data(
    `mutation { updateAlbumTag(id: ${id}, input: { place: { after: { album: 1, tag: 2 } } }) { __typename } }`,
  );
  expect(await tags()).toEqual([2, 1, 4, 3]);
  await rows('update album_tag set position = null where tag_id in (3, 4)');
  await admin.data(`mutation { updateAlbumTag(id: ${id}, input: { place: { at: LAST } }) { __typename } }`);
  expect((await tags()).at(-1)).toBe(1);
});

test('a link that is its own key is ordered too, and a live query follows it', async () => {
  const tags = (input) => admin.data(`mutation { updatePhoto(id: 1, input: { tags: ${input} }) { __typename } }`);
  const shown = (some) => ({ photo: { tags: { nodes: some.map((id) => ({ id: String(id) })) } } });
  await tags(`{ connect: ${keys([2, 3, 1])} }`);
  const live = await watch(server, 'subscription { photo(id: 1) { tags { nodes { id } } } }', {
    viewer: { sub: 'admin' },
  });
  await live.shows(shown([2, 3, 1]));
  await tags(`{ set: ${keys([1, 3, 2])} }`);
  await live.shows(shown([1, 3, 2]));
});

test('a link that is its own key is locked before `set` judges and moves it', async () => {
  const document = parse(
    `mutation { updatePhoto(id: 1, input: { tags: { set: ${keys([2, 1, 3])} } }) { __typename } }`,
  );
  const sent = [];
  await server.app.runner.run({ document, viewer: { sub: 'admin' }, onStatement: ({ text }) => sent.push(text) });
  expect(sent.some((text) => /^select .*"The Order".* for (no key )?update/s.test(text))).toBe(true);
  expect(
    await rows('select tag_id from "odd schema".credit where photo_id = 1 order by "The Order" collate "C"'),
  ).toEqual([2, 1, 3].map((id) => ({ tag_id: id })));
});

test('a bulk update places each row, and an upsert takes a place', async () => {
  const [album, a, b, c, d] = await newAlbum(4);
  await admin.data(
    `mutation { updatePhotos(where: { id: { in: [${a}, ${b}] } }, input: { place: { at: LAST } }) { __typename } }`,
  );
  expect(await listed(album)).toEqual([c, d, a, b]);
  await admin.data(`mutation { upsertPhoto(key: { id: ${b} }, input: { place: { at: FIRST } }) { __typename } }`);
  expect(await listed(album)).toEqual([b, c, d, a]);
});

test('positions compare bytewise under en-US, in pages too', async () => {
  const [album, a, b, c, d] = await newAlbum(4);
  await rows(`update photo set position = (array['Zz', 'aZ', 'aa', 'b'])[id - ${a} + 1] where album_id = ${album}`);
  await admin.data(move(d, `{ after: { id: ${b} } }`));
  const page = async (more) =>
    (await admin.data(`{ album(id: ${album}) { photos(first: 2 ${more}) { nodes { id } pageInfo { endCursor } } } }`))
      .album.photos;
  const first = await page('');
  expect([...ids(first), ...ids(await page(`after: "${first.pageInfo.endCursor}"`))]).toEqual([a, b, d, c]);
  expect(ids(await page('orderBy: { position: DESC }'))).toEqual([c, d]);
});

test('a list is given new positions where they are equal, or a gap has used up the column', async () => {
  const [album, a, b, c] = await newAlbum(3);
  await rows(`update photo set position = 'a' where album_id = ${album}`);
  await admin.data(move(c, `{ after: { id: ${a} } }`));
  expect(await listed(album)).toEqual([a, c, b]);
  await rows(`update photo set position = repeat('a', 63) || (id - ${a} + 1) where album_id = ${album}`);
  await admin.data(move(a, `{ before: { id: ${c} } }`));
  expect(await listed(album)).toEqual([b, a, c]);
});

test('racing inserts at one place all succeed, and a move between them lands there', async () => {
  const [album, a, b] = await newAlbum(2);
  const input = `{ album: { connect: { id: ${album} } }, place: { after: { id: ${a} } } }`;
  await Promise.all(range(20).map(() => admin.data(`mutation { createPhoto(input: ${input}) { __typename } }`)));
  const order = await stored(album);
  expect([order.length, order[0], order.at(-1)]).toEqual([22, a, b]);
  await admin.data(move(b, `{ after: { id: ${order[9]} } }`));
  expect(await listed(album)).toEqual(order.slice(0, -1).toSpliced(10, 0, b));
});

test('a bad place is refused at its path, and nothing is written', async () => {
  const [, a, secret, locked] = await newAlbum(3);
  const [hiddenAlbum, x, y] = await newAlbum(2);
  await rows(`update photo set is_secret = id = ${secret}, is_locked = id = ${locked} where id >= ${a};
    update album set is_secret = true where id = ${hiddenAlbum}`);
  const before = await snapshot();
  for (const id of [secret, 1, 99999])
    expect(await guest.faults(move(a, `{ after: { id: ${id} } }`))).toEqual(['NOT_FOUND input.place.after']);
  expect(await guest.faults(move(x, `{ after: { id: ${y} } }`))).toEqual(['NOT_FOUND input.place.after']);
  expect(await guest.faults(move(a, `{ before: { id: ${a} } }`))).toEqual(['BAD_USER_INPUT input.place.before']);
  expect(await guest.faults(move(a, '{}'))).toEqual(['BAD_USER_INPUT input.place']);
  expect(await guest.faults(move(locked, '{ at: FIRST }'))).toEqual([expect.stringMatching(/^FORBIDDEN/)]);
  const bulk = `mutation { updatePhotos(where: { id: { eq: ${locked} } }, input: { place: { at: FIRST } }) { __typename } }`;
  await guest.run(bulk);
  const { errors } = await admin.run(`mutation { updatePhoto(id: ${a}, input: { position: "a" }) { __typename } }`);
  expect(errors[0].message).toContain('"position" is not defined');
  expect(await snapshot()).toEqual(before);
});

test('neither set nor new positions for a whole list move a row that the viewer may not update', async () => {
  const [album, a, locked, c] = await newAlbum(3);
  await rows(`update photo set is_locked = true where id = ${locked}`);
  await guest.data(change(album, `{ photos: { set: ${keys([a, locked, c])} } }`));
  const forbidden = [expect.stringMatching(/^FORBIDDEN/)];
  expect(await guest.faults(change(album, `{ photos: { set: ${keys([c, locked, a])} } }`))).toEqual(forbidden);
  await rows(`update photo set position = 'a' where album_id = ${album}`);
  expect(await guest.faults(move(c, `{ after: { id: ${a} } }`))).toEqual(forbidden);
  expect(await stored(album)).toEqual([a, locked, c]);
});

test('a new position takes nothing from a hidden neighbour', async () => {
  const [album, a, secret, b, c] = await newAlbum(4);
  await rows(`update photo set position = (array['a', 'a1', 'c', 'd'])[id - ${a} + 1], is_secret = id = ${secret}
    where album_id = ${album}`);
  await guest.data(move(c, `{ after: { id: ${a} } }`));
  expect(await rows(`select left(position, 1) as stem from photo where id = ${c}`)).toEqual([{ stem: 'b' }]);
  expect(await listed(album, guest)).toEqual([a, c, b]);
});

test(`random moves among hidden and locked rows agree with an array and with SQL (seed ${SEED})`, async () => {
  const below = randomBelow(SEED);
  const [album, ...all] = await newAlbum(12);
  await rows(`update photo set is_secret = id % 4 = 0, is_locked = id % 5 = 0 where album_id = ${album}`);
  let expected = all.filter((id) => id % 4 !== 0);
  for (const _step of range(60)) {
    const id = expected[below(expected.length)];
    const others = expected.filter((it) => it !== id);
    const anchor = all.filter((it) => it !== id)[below(all.length - 1)];
    const [place, index] = [
      ['{ at: FIRST }', 0],
      ['{ at: LAST }', others.length],
      [`{ before: { id: ${anchor} } }`, others.indexOf(anchor)],
      [`{ after: { id: ${anchor} } }`, others.indexOf(anchor) + 1],
    ][below(4)];
    const refusal = place.includes('id') && anchor % 4 === 0 ? 'NOT_FOUND' : id % 5 === 0 ? 'FORBIDDEN' : undefined;
    expect((await guest.faults(move(id, place)))[0]?.split(' ')[0]).toBe(refusal);
    if (!refusal) expected = others.toSpliced(index, 0, id);
    expect(await stored(album, 'not is_secret')).toEqual(expected);
  }
  expect(await listed(album, guest)).toEqual(expected);
});

test(`a position lies between its bounds, and stays short at the ends (seed ${SEED})`, () => {
  const below = randomBelow(SEED);
  const list = ['0V', 'Zz', 'a0', 'zz~'];
  for (const _step of range(3000)) {
    const index = below(list.length + 1);
    list.splice(index, 0, positionBetween(list[index - 1], list[index]));
  }
  expect(list).toEqual([...new Set(list)].sort());
  const ends = [positionBetween(undefined, undefined)];
  for (const _step of range(3000)) {
    ends.push(positionBetween(ends.at(-1), undefined));
    ends.unshift(positionBetween(undefined, ends[0]));
  }
  expect(ends).toEqual(ends.toSorted());
  expect(Math.max(...ends.map(({ length }) => length))).toBe(23);
});

test('subtypes share a list, whose parent a preset gives, and a restored row is where it was', async () => {
  const User = entity('User');
  const Task = entity(
    'Task',
    { user: () => p.manyToOne(User), position: p.text(), deletedAt: p.datetime().nullable() },
    { discriminatorColumn: 'kind', discriminatorValue: 'task' },
  );
  const Chore = defineEntity({ name: 'Chore', extends: Task, discriminatorValue: 'chore', properties: {} });
  const user = { position: 'position', preset: { create: (viewer) => viewer.sub } };
  const access = { read: true, create: true, update: true, delete: true };
  const entities = () => [
    expose(User, { access }),
    expose(Task, { access, softDelete: 'deletedAt', relations: { user } }),
    Chore,
  ];
  const tasks = await migrating();
  await tasks.change(entities);
  await tasks.sql('insert into "user" values (1)');
  const ann = (await serveOn(tasks, { entities: entities(), auth: viewerFromHeader })).as({ sub: '1' });
  const send = (field) => ann.data(`mutation { ${field} { __typename } }`);
  await send('createTask(input: {})');
  await send('createChore(input: { place: { at: FIRST } })');
  await send('createChore(input: { place: { before: { id: 1 } } })');
  await send('deleteTask(id: 1)');
  const beside = 'mutation { updateTask(id: 2, input: { place: { after: { id: 1 } } }) { __typename } }';
  expect(await ann.faults(beside)).toEqual(['NOT_FOUND input.place.after']);
  await send('createTask(input: {})');
  await send('restoreTask(id: 1)');
  expect(ids((await ann.data('{ user(id: 1) { tasks { nodes { id } } } }')).user.tasks)).toEqual([2, 3, 1, 4]);
});

test("start-up prints the index's SQL, with which a tree's children keep an order", async () => {
  const Folder = entity('Folder', { parent: () => p.manyToOne(Folder).nullable(), position: p.text() });
  const parent = { inverse: 'children', tree: true, position: 'position' };
  const entities = [expose(Folder, { relations: { parent } })];
  const db = await createDatabase(await tablesOf([Folder]));
  const { message } = await serveOn(db, { entities }).catch((error) => error);
  expect(message).toContain('The position of Folder.parent needs the index');
  await db.sql(message.split('run this SQL:')[1]);
  const { data, faults } = await serveOn(db, { entities });
  await data('mutation { createFolder(input: {}) { __typename } }');
  await data('mutation { updateFolder(id: 1, input: { children: { create: [{}, {}] } }) { __typename } }');
  await data('mutation { createFolder(input: {}) { __typename } }');
  const update = (id, input) => `mutation { updateFolder(id: ${id}, input: ${input}) { __typename } }`;
  expect(await faults(update(4, '{ place: { at: FIRST } }'))).toEqual(['NOT_FOUND input.place.at']);
  await data(update(4, '{ parent: { connect: { id: 1 } }, place: { after: { id: 2 } } }'));
  expect(ids((await data('{ folder(id: 1) { children { nodes { id } } } }')).folder.children)).toEqual([2, 4, 3]);
});

test('a bulk connect of a relation that shares a column with the ordered one appends', async () => {
  const Tenant = entity('Tenant');
  const Shelf = defineEntity({
    name: 'Shelf',
    properties: { tenant: () => p.manyToOne(Tenant).primary(), number: p.integer().primary() },
  });
  const Item = entity('Item', {
    tenant: () => p.manyToOne(Tenant),
    shelf: () => p.manyToOne(Shelf).fieldNames('tenant_id', 'number').ownColumns('number'),
    position: p.text(),
  });
  const entities = [Tenant, Shelf, expose(Item, { relations: { shelf: { position: 'position' } } })];
  const db = await createDatabase(`create table tenant (id int primary key);
    create table shelf (tenant_id int references tenant, number int, primary key (tenant_id, number));
    create table item (id serial primary key, tenant_id int not null references tenant, number int not null,
      position text not null, foreign key (tenant_id, number) references shelf);
    insert into tenant values (1), (2);
    insert into shelf values (1, 1), (2, 1);
    insert into item values (1, 1, 1, 'a'), (2, 2, 1, 'b');
    ${await additionsSql({ entities })}`);
  const { data, column } = await serveOn(db, { entities });
  await data('mutation { updateItems(where: { id: { eq: 1 } }, input: { tenant: { connect: { id: 2 } } }) { count } }');
  expect(await column('select id from item where tenant_id = 2 order by position collate "C"')).toEqual([2, 1]);
});

describe('start-up refuses', () => {
  test('an update preset on the relation, which would move a row without placing it', async () => {
    const Shelf = entity('Shelf');
    const Item = entity('Item', { shelf: () => p.manyToOne(Shelf), rank: p.text() });
    const shelf = { position: 'rank', preset: { update: (viewer) => viewer.sub } };
    const entities = [Shelf, expose(Item, { relations: { shelf } })];
    await expect(serveOn(project, { entities, auth: viewerFromHeader })).rejects.toThrow('an update preset');
  });

  test.each([
    ['a number', () => p.integer(), {}, 'needs a text property'],
    ['a short column', () => p.string().length(10), {}, 'at least 64 characters'],
    ['a read rule', () => p.text(), { rank: { access: { read: false } } }, 'cursors show the property'],
  ])('%s', async (_name, rank, fields, message) => {
    const Shelf = entity('Shelf');
    const Item = entity('Item', { shelf: () => p.manyToOne(Shelf), rank: rank() });
    const entities = [Shelf, expose(Item, { fields, relations: { shelf: { position: 'rank' } } })];
    await expect(serveOn(project, { entities })).rejects.toThrow(message);
  });
});

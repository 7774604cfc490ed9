import { defineEntity } from '@mikro-orm/core';
import { beforeAll, expect, test, vi } from 'vitest';
import { namesThatGaveWay } from '../../src/graphql/types/new-names.js';
import { defineResolvers } from '../../src/index.js';
import { entity, listen, p, serve, viewerFromHeader } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { Desk, HELP_DESK_ROWS, helpDesk, Ticket } from '../support/help-desk.js';
import { overSse } from '../support/subscribe.js';

let desk;
beforeAll(async () => {
  desk = await serve(helpDesk(), HELP_DESK_ROWS);
});
const flat = (groups) => groups.map(({ key, count }) => [...Object.values(key), count]);

test('a day is that of its zone, however long it is, and an offset counts eastwards', async () => {
  const days = async (zone) => {
    const { tickets } = await desk.data(`{ tickets(where: { openedAt: { gt: "2024-10-01T00:00:00Z" } }) {
      groups(by: { openedAt: DAY }, timeZone: "${zone}") { key { openedAt } count } } }`);
    return flat(tickets.groups);
  };
  expect(await days('Europe/Oslo')).toEqual([
    ['2024-10-26T22:00:00Z', 12],
    ['2024-10-27T23:00:00Z', 3],
    ['2024-12-31T23:00:00Z', 3],
  ]);
  expect((await days('+05:30'))[0]).toEqual(['2024-10-26T18:30:00Z', 8]);
});

test.each([
  ['by: []', 'by'],
  ['by: { state: VALUE, points: VALUE }', 'by.0'],
  ['by: [{ openedAt: YEAR }, { openedAt: DAY }]', 'by.1.openedAt'],
  ...['Mars/Olympus', 'UTC+3', 'CET', ''].map((zone) => [`by: { openedAt: DAY }, timeZone: "${zone}"`, 'timeZone']),
  ['by: { state: VALUE }, orderBy: { key: { title: ASC } }', 'orderBy.0.key.title'],
  ['by: { state: VALUE }, orderBy: { sum: { title: ASC } }', 'orderBy.0.sum.title'],
  ['by: { state: VALUE }, having: { max: { desk: {} } }', 'having.max.desk'],
  ['by: { state: VALUE }, having: { count: { gt: null } }', 'having.count.gt'],
  ['by: { state: VALUE }, first: -1', 'first'],
])('groups(%s) is BAD_USER_INPUT at its path', async (args, path) => {
  expect(await desk.faults(`{ tickets { groups(${args}) { count } } }`)).toEqual([`BAD_USER_INPUT ${path}`]);
});

test('more groups than a page holds are refused unless first is given', async () => {
  const { data, faults } = await desk.again({ limits: { maxPageSize: 3 } });
  const query = (args) => `{ tickets { groups(${args}) { key { points } } } }`;
  expect(await faults(query('by: { state: VALUE }'))).toEqual([]);
  for (const first of ['', 'first: 4'])
    expect(await faults(query(`by: { points: VALUE } ${first}`))).toEqual(['LIMIT_EXCEEDED']);
  const { tickets } = await data(query('by: { points: VALUE }, first: 3, offset: 2'));
  expect(tickets.groups).toEqual([{ key: { points: 3 } }, { key: { points: null } }]);
});

test('groups and the count beside them are read in one snapshot', async () => {
  const { all } = await recordSql(() => desk.data('{ tickets { totalCount groups(by: { state: VALUE }) { count } } }'));
  expect(all.filter((text) => /^(begin|select)/.test(text)).map((text) => text.split(' ')[0])).toEqual([
    'begin',
    'select',
    'select',
  ]);
});

test('a cached plan groups the rows that its variables choose this time', async () => {
  const query =
    'query ($id: ID) { tickets(where: { id: { eq: $id } }) { groups(by: { points: VALUE }) { key { points } } } }';
  for (const [id, points] of [
    [1, 3],
    [2, 2],
  ])
    expect(await desk.data(query, { id })).toEqual({ tickets: { groups: [{ key: { points } }] } });
});

test('hidden targets make one group with the missing ones, and a guarded field cannot be used', async () => {
  const open = { access: { read: true } };
  const guarded = { access: { read: (viewer) => ({ assignee: { id: { eq: viewer.sub } } }) } };
  const { as } = await desk.again({
    auth: viewerFromHeader,
    entities: helpDesk({
      Agent: { access: { read: (viewer) => ({ id: { eq: viewer.sub } }) } },
      Ticket: { ...open, fields: { points: guarded, body: guarded, meta: guarded }, relations: { desk: guarded } },
    }),
  });
  const { data, faults } = as({ sub: '3' });
  const own = await desk.value('select count(*)::int from ticket where assignee_id = 3');
  const { tickets } = await data(
    '{ tickets { groups(by: { assignee: VALUE }) { key { assignee { id } points } count } } }',
  );
  expect(flat(tickets.groups)).toEqual([
    [{ id: '3' }, null, own],
    [null, null, 40 - own],
  ]);
  for (const [list, path] of [
    ['{ groups(by: { points: VALUE }) { count } }', ' by.0.points'],
    ['{ groups(by: { desk: VALUE }) { count } }', ' by.0.desk'],
    ['{ groups(by: { state: VALUE }, having: { sum: { points: { gt: 1 } } }) { count } }', ' having.sum.points'],
    ['{ groups(by: { state: VALUE }, orderBy: { max: { points: ASC } }) { count } }', ' orderBy.0.max.points'],
    ['{ groups(by: { state: VALUE }) { aggregate { min { points } } } }', ''],
    ['(search: "paper") { totalCount }', ' search'],
    ['(where: { body: { matches: "paper" } }) { totalCount }', ' where.body'],
    ['(where: { meta: { hasKey: "a" } }) { totalCount }', ' where.meta'],
  ])
    expect(await faults(`{ tickets ${list} }`)).toEqual([`FORBIDDEN${path}`]);
});

test('a composite key, the other side of a one-to-one, JSON and a local time can each be a key', async () => {
  const Bay = defineEntity({ name: 'Bay', properties: { aisle: p.integer().primary(), code: p.string().primary() } });
  const Crate = entity('Crate', {
    bay: () => p.manyToOne(Bay).nullable(),
    tags: p.json().columnType('json'),
    packedAt: p.datetime().columnType('timestamp'),
  });
  const Seal = entity('Seal', { crate: () => p.oneToOne(Crate).owner() });
  const { data } = await serve(
    [Bay, Crate, Seal],
    `insert into bay values (1, 'a'); insert into crate (bay_aisle, bay_code, tags, packed_at) values
      (1, 'a', '{"a":1}', '2024-01-31 23:30'), (1, null, '{ "a": 1 }', '2024-01-01'), (2, null, '[]', '2024-02-01');
    insert into seal (crate_id) values (2)`,
  );
  const by = async (key, selection, zone = 'Asia/Tokyo') =>
    flat(
      (await data(`{ crates { groups(by: { ${key} }, timeZone: "${zone}") { key { ${selection} } count } } }`)).crates
        .groups,
    );
  expect(await by('bay: VALUE', 'bay { code }')).toEqual([
    [{ code: 'a' }, 1],
    [null, 2],
  ]);
  expect(await by('seal: VALUE', 'seal { id }')).toEqual([
    [{ id: '1' }, 1],
    [null, 2],
  ]);
  expect(await by('tags: VALUE', 'tags')).toEqual([
    [[], 1],
    [{ a: 1 }, 2],
  ]);
  expect(await by('packedAt: MONTH', 'packedAt', 'UTC')).toEqual([
    ['2024-01-01T00:00:00', 2],
    ['2024-02-01T00:00:00', 1],
  ]);
});

test("the application's own code groups too, with one statement for all parents", async () => {
  const options = { search: 'printer', by: [{ assignee: 'VALUE' }], aggregate: { sum: ['points'] } };
  const { result, selects } = await recordSql(() =>
    desk.app.unitOfWork((ctx) =>
      Promise.all([
        ctx.findGroups(Ticket, options),
        ...[1, 2, 3].map((id) => ctx.inverse(Ticket, 'desk').groups(id, options)),
      ]),
    ),
  );
  const expected = ['true', 'desk_id = 1', 'desk_id = 2', 'desk_id = 3'].map((tie) =>
    desk.sql(`select assignee_id, count(*)::int, sum(points) from ticket
      where ${tie} and concat(title, body) ~* 'printer' group by 1 order by 1`),
  );
  expect(
    result.map((groups) => groups.map(({ key, count, aggregate }) => [key.assignee, count, aggregate.sum.points])),
  ).toEqual(await Promise.all(expected));
  expect(selects).toHaveLength(2);
});

test("the new names give way to a table's and to the application's", async () => {
  const DeskGroup = entity('DeskGroup', { data: p.json() });
  const JSONPath = entity('JSONPath');
  const resolvers = defineResolvers((builder) => {
    const own = builder.enumType('ValueGrouping', { values: ['MINE'] });
    builder.objectField('DeskGroupConnection', 'groups', (t) => t.field({ type: own, resolve: () => 'MINE' }));
  });
  const { app, data } = await serve([Desk, DeskGroup, JSONPath], "insert into desk (name) values ('a')", {
    resolvers: [resolvers],
  });
  expect(
    await data(`{ desks { groups(by: { name: VALUE }) { __typename count } }
      deskGroups(where: { data: { at: { path: ["a"], eq: 1 } } }) { groups } }`),
  ).toEqual({ desks: { groups: [{ __typename: 'DeskGroup2', count: 1 }] }, deskGroups: { groups: 'MINE' } });
  expect(namesThatGaveWay(app.schema)).toEqual([
    'The type JSONPathFilter is served as JSONPathFilter2, since "JSONPathFilter" belongs to the entity JSONPath.',
    'The type DeskGroup is served as DeskGroup2, since "DeskGroup" belongs to the entity DeskGroup.',
    `The type ValueGrouping is served as ValueGrouping2, since "ValueGrouping" belongs to the application's resolvers.`,
    'The generated DeskGroupConnection.groups is left out, since a table or a resolver has that name.',
  ]);
});

test('live groups follow their rows, and the list that their filter counts', async () => {
  const { app, data } = await serve(helpDesk(), "insert into ticket (title, points) values ('jam', 1), ('jam', 2)", {
    live: true,
  });
  const { results } = overSse(
    (await listen(app.yoga)).url,
    `subscription { tickets(search: "jams", where: { replies: { count: { eq: 0 } } }) {
      groups(by: { points: VALUE }) { key { points } count } } }`,
  );
  const becomes = (groups) =>
    vi.waitFor(() => expect(flat(results.at(-1).data.tickets.groups)).toEqual(groups), 20_000);
  await becomes([
    [1, 1],
    [2, 1],
  ]);
  await data('mutation { updateTicket(id: 2, input: { points: 1 }) { __typename } }');
  await becomes([[1, 2]]);
  await data('mutation { createReply(input: { body: "", ticket: { connect: { id: 1 } } }) { __typename } }');
  await becomes([[1, 1]]);
  await data('mutation { updateTicket(id: 2, input: { title: "ink" }) { __typename } }');
  await becomes([]);
});

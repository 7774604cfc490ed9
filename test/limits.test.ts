import { setTimeout as sleep } from 'node:timers/promises';
import { getIntrospectionQuery } from 'graphql';
import { beforeAll, expect, test, vi } from 'vitest';
import { defineResolvers } from '../src/index.js';
import { entity, listen, p, range, serve } from './support/app.js';

const Shelf = entity('Shelf');
const Book = entity('Book', { shelf: () => p.manyToOne(Shelf) });
const resolvers = defineResolvers((builder) => {
  const slow = (t) =>
    t.boolean({ resolve: async (_root, _args, { em }) => Boolean(await em.execute('select pg_sleep(50)')) });
  builder.queryField('slow', slow);
  builder.mutationField('slow', slow);
});

let served;
beforeAll(async () => {
  const rows = 'insert into shelf values (default); insert into book (shelf_id) select 1 from generate_series(1, 150)';
  served = await serve([Shelf, Book], rows, { resolvers: [resolvers] });
});
const sleepers = () =>
  served.value(
    "select count(*)::int from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'",
  );
const nest = (times, wrap, core) => range(times).reduce((inner) => wrap(inner), core);
const cycle = (times, first) => nest(times, (inner) => `books(first: ${first}) { nodes { shelf { ${inner} } } }`, 'id');
const doubling = range(30)
  .map((n) => `fragment F${n} on Query { ...F${n + 1} a${n}: __typename ...F${n + 1} }`)
  .join(' ');

test('a page has 100 rows unless it says otherwise', async () => {
  expect((await served.data('{ books { nodes { id } } }')).books.nodes).toHaveLength(100);
});

test.each(
  [
    ['maxPageSize', '{ books(first: 1001) { totalCount } }'],
    ['maxPageSize', 'query ($n: Int) { shelves { nodes { books(last: $n) { totalCount } } } }', { n: 1001 }],
    ['maxObjects', `{ ${cycle(5, 150)} }`],
    [
      'maxObjects',
      `{ ${range(400)
        .map((n) => `a${n}: shelf(id: 1) { ...F }`)
        .join(' ')} } fragment F on Shelf { ${cycle(1, 150)} }`,
    ],
    ['maxObjects', `mutation { createShelf(input: {}) { query { ${cycle(5, 150)} } } }`],
    [
      'maxInputRows',
      'mutation ($rows: [ShelfCreateInput!]!) { a: createShelves(inputs: $rows) { __typename } b: createShelves(inputs: $rows) { __typename } }',
      { rows: Array(5001).fill({}) },
    ],
    [
      'maxInputRows',
      'mutation ($rows: [BookKey!]) { updateShelf(id: 1, input: { books: { connect: $rows } }) { __typename } }',
      { rows: Array(10_001).fill({ id: 1 }) },
    ],
    ['maxSelectionDepth', `{ ${cycle(10, 1)} }`],
    [
      'maxSelectionDepth',
      `{ ${nest(5, (inner) => `books { nodes { shelf { ${inner} } } }`, '...F')} } fragment F on Shelf { ${cycle(5, 1)} }`,
    ],
    ['maxSelectionDepth', '{ a '.repeat(6000) + '}'.repeat(6000)],
    ['maxInputDepth', `{ books(where: ${nest(30, (inner) => `{ not: ${inner} }`, '{}')}) { totalCount } }`],
    [
      'maxInputDepth',
      'query ($where: BookFilter) { books(where: $where) { totalCount } }',
      { where: nest(30, (not) => ({ not }), {}) },
    ],
    ['maxTokens', `{ ${'__typename '.repeat(20_000)} }`],
    ['maxTokens', `{ ...F1 } ${doubling} fragment F31 on Query { __typename }`],
  ].map(([setting, query, variables]) => ({ setting, query, variables })),
)('passing $setting is refused by name (%#)', async ({ setting, query, variables }) => {
  const { errors, data = null } = await served.run(query, variables);
  expect(errors).toMatchObject([
    { message: expect.stringContaining(`limits.${setting}`), extensions: { code: 'LIMIT_EXCEEDED' } },
  ]);
  expect([data, await served.value('select count(*)::int from shelf')]).toEqual([null, 1]);
});

test('a cyclic introspection query is refused, and the standard one passes', async () => {
  const standard = getIntrospectionQuery({ descriptions: true, specifiedByUrl: true, inputValueDeprecation: true });
  expect((await served.data(standard)).__schema.queryType.name).toBe('Query');
  const cyclic = nest(8, (inner) => `fields { type { ofType { ${inner} } } }`, 'name');
  expect(await served.run(`{ __schema { types { ${cyclic} } } }`)).not.toHaveProperty('data');
  const repeated = range(2000)
    .map((n) => `a${n}: types { ...F }`)
    .join(' ');
  expect(await served.faults(`{ __schema { ${repeated} } } fragment F on __Type { fields { args { name } } }`)).toEqual(
    ['LIMIT_EXCEEDED'],
  );
});

test('a field that is repeated until validation would take quadratic time is refused', async () => {
  expect(await served.faults(`{ ${'shelf(id: 1) { id } '.repeat(2000)} }`)).toEqual(['LIMIT_EXCEEDED']);
});

test('a large body is 413, with or without a length', async () => {
  const { url } = await listen((await served.again({ limits: { maxBodyBytes: 1000 } })).app.yoga);
  const text = JSON.stringify({ query: `{ __typename }${' '.repeat(1000)}` });
  for (const body of [text, new Blob([text]).stream()]) {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
      duplex: 'half',
    });
    expect([response.status, (await response.json()).errors[0].message]).toEqual([
      413,
      expect.stringContaining('limits.maxBodyBytes'),
    ]);
  }
});

test.each(['{ slow }', 'mutation { createShelf(input: {}) { __typename } slow }'])(
  'a time-out cancels the running SQL: %s',
  async (query) => {
    const { run } = await served.again({ limits: { operationTimeoutMs: 300 } });
    expect((await run(query)).errors).toMatchObject([
      { message: expect.stringContaining('limits.operationTimeoutMs') },
    ]);
    await vi.waitFor(async () => expect(await sleepers()).toBe(0));
    expect(await served.value('select count(*)::int from shelf')).toBe(1);
  },
);

test('a full pool is UNAVAILABLE, and a dropped client cancels its SQL and frees its connection', async () => {
  const small = await served.again({ poolSize: 1, limits: { connectionTimeoutMs: 500 } });
  const { url } = await listen(small.app.yoga);
  const dropped = new AbortController();
  const pending = fetch(`${url}?query={slow}`, { signal: dropped.signal }).catch(() => {});
  await vi.waitFor(async () => expect(await sleepers()).toBe(1), 5000);
  expect(await small.faults('{ shelves { totalCount } }')).toEqual(['UNAVAILABLE']);
  dropped.abort();
  await pending;
  await vi.waitFor(async () => expect(await sleepers()).toBe(0));
  expect(await small.data('{ shelves { totalCount } }')).toEqual({ shelves: { totalCount: 1 } });
});

test('no connection leaks after 1,000 failed or aborted requests', async () => {
  const { app, data } = await served.again({ poolSize: 3 });
  const { url } = await listen(app.yoga);
  const queries = [
    'mutation { createShelf(input: {}) { __typename } deleteShelf(id: 1) { deletedId } }',
    '{ shelves { totalCount } books(after: "x") { totalCount } }',
    'mutation { updateBook(id: 999, input: {}) { __typename } }',
    `{ ${cycle(2, 20)} }`,
    'mutation @dryRun { createShelf(input: {}) { shelf { books { totalCount } } } }',
  ];
  const send = (n) =>
    fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query: queries[n % 5] }),
      signal: n % 5 > 2 ? AbortSignal.timeout(n % 7) : undefined,
    })
      .then((response) => response.text())
      .catch(() => {});
  for (const round of range(100, 0)) await Promise.all(range(10, round * 10).map(send));
  await sleep(100);
  const busy =
    "select count(*)::int from pg_stat_activity where datname = current_database() and application_name = 'ownside' and state <> 'idle'";
  await vi.waitFor(async () => expect(await served.value(busy)).toBe(0), 5000);
  const { pool } = app.runner.engine.database;
  expect([pool.idleCount, pool.waitingCount]).toEqual([pool.totalCount, 0]);
  expect(await data('{ shelves { totalCount } }')).toEqual({ shelves: { totalCount: 1 } });
});

test('prepared statements are bounded, and survive a change of a column type', async () => {
  const { app, data } = await served.again({ poolSize: 1 });
  for (const first of range(300)) await data(`{ shelves(first: ${first}) { nodes { id } } }`);
  const [{ count }] = await app.unitOfWork(({ em }) => em.execute('select count(*)::int from pg_prepared_statements'));
  expect(count).toBeLessThanOrEqual(256);
  const query = '{ books(first: 1) { nodes { id } } }';
  const before = await data(query);
  await served.sql('alter table book alter id type bigint');
  expect(await data(query)).toEqual(before);
});

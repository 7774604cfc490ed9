// Requests that are as costly as the limits allow, against a server with a 512 MB heap.
import fc from 'fast-check';
import { createClient } from 'graphql-ws';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { range } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { SEED } from '../support/seed.js';

const MB = 1_000_000;

// While the event loop is held, /health cannot answer. A pause counts only the CPU time that the server itself used,
// so that other work on the machine does not fail the test.
const PROBES = `
  import { defineResolvers } from 'ownside';
  const now = () => [performance.now(), Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000];
  let [last, longest] = [now(), 0];
  const tick = () => {
    const next = now();
    longest = Math.max(longest, Math.min(next[0] - last[0], next[1] - last[1]));
    last = next;
  };
  setInterval(tick, 10).unref();
  export default defineResolvers((builder) => builder.queryFields((t) => ({
    longestPause: t.float({ resolve: () => { tick(); const ms = longest; longest = 0; return ms; } }),
    heapMegabytes: t.float({ resolve: () => { gc(); return process.memoryUsage().heapUsed / 1e6; } }),
  })));`;

let start;
let server;
beforeAll(async () => {
  const { url } = await createDatabase(`
    create table project (id serial primary key, name text);
    create table ticket (id serial primary key, project_id int references project, title text, meta jsonb, numbers int[]);
    create table doc (id int primary key, body jsonb not null);
    insert into doc select 1, jsonb_agg(repeat('x', 1000)) from generate_series(1, 1000);
    create table folder (id int primary key, parent_id int references folder);
    insert into folder select n, coalesce(nullif(n - 1, 0), 1000) from generate_series(1, 1000) n;
    create index on folder (parent_id);
    create index on ticket (project_id, id);
    insert into project (name) select 'p' from generate_series(1, 1000);
    insert into ticket (project_id, title, meta) values (1, 'a', '{}')`);
  const folder = scratch({
    'resolvers/probes.ts': PROBES,
    'ownside.config.ts': 'export default { tables: { folder: { relations: { parent: { tree: true } } } } };',
  });
  const env = { NODE_OPTIONS: '--max-old-space-size=512 --expose-gc', LOG_LEVEL: 'error' };
  start = () => folder.serve(`--live --database-url ${url}`, { env });
});
beforeEach(async () => {
  const isUp =
    server && (await fetch(new URL('/health', server.url), { signal: AbortSignal.timeout(5000) }).catch(() => {}));
  if (!isUp) {
    await server?.stop('SIGKILL');
    server = await start();
  }
  await server.data('{ longestPause }');
});

async function expectHealthy(what = '') {
  expect((await fetch(new URL('/health', server.url))).status).toBe(200);
  const { longestPause } = await server.data('{ longestPause }');
  expect(longestPause, what).toBeLessThan(1000);
}

/** "answer", or the codes of the errors. `variables` is an object, or its JSON. */
async function outcomeOf(query, variables = {}) {
  const body = `{"query":${JSON.stringify(query)},"variables":${typeof variables === 'string' ? variables : JSON.stringify(variables)}}`;
  const response = await fetch(server.url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const { errors } = await response.json();
  if (!errors) return 'answer';
  expect(JSON.stringify(errors).length).toBeLessThan(5 * MB);
  return [...new Set(errors.map(({ extensions }) => extensions.code))].join();
}

const times = (count, write) => range(count).map(write).join(' ');
const aliases = (count, field) => times(count, (n) => `a${n}: ${field}`);
const repeat = (count, json) => `[${Array(count).fill(json)}]`;
const anyOf = (count, salt = '') => ({ or: range(count).map((n) => ({ title: { eq: `${n}${salt}` } })) });
const keys = (count) => Object.fromEntries(range(count).map((n) => [`k${n}`, 0]));
const nest = (depth, wrap, core) => range(depth).reduce(wrap, core);
const COUNT = 'tickets(where: $w) { totalCount }';
const filtered = (count, name = 'Q') => `query ${name}($w: TicketFilter) { ${aliases(count, COUNT)} }`;
/** The planned executor leaves a query with this key to graphql-js. */
const UNPLANNED = '__proto__: __typename';
const perProject = (fields, more = '') => `{ ${more} projects(first: 1000) { nodes { ${fields} } } }`;
const [ANSWER, LIMIT, BAD] = ['answer', 'LIMIT_EXCEEDED', 'BAD_USER_INPUT'];

test.each(
  Object.entries({
    '1,500 aliases of 1,500 conditions': () => [LIMIT, filtered(1500), { w: anyOf(1500) }],
    '10,000 conditions': () => [ANSWER, filtered(10), { w: anyOf(1000) }],
    'conditions that are each 28 levels deep': () => [
      LIMIT,
      filtered(10),
      { w: { or: Array(1000).fill(nest(26, (not) => ({ not }), { id: { eq: 1 } })) } },
    ],
    "a list's where in 8 others, each beside four fields": () => {
      const beside = { some: {}, every: {}, none: {}, count: { gt: 0 } };
      return [LIMIT, filtered(1), { w: nest(9, (where) => ({ project: { tickets: { where, ...beside } } }), {}) }];
    },
    '1,500 aliases of a 4 MB text': () => [LIMIT, filtered(1500), { w: { title: { eq: 'x'.repeat(4 * MB) } } }],
    '9,000 lists through fragments': () => [
      ANSWER,
      `{ ${aliases(90, 'project(id: 1) { ...F }')} } fragment F on Project { ${aliases(100, 'tickets { totalCount }')} }`,
    ],
    'an in list of 125,000, in three statements': () => [
      ANSWER,
      'query ($ids: [ID!]) { tickets(where: { id: { in: $ids } }, offset: 1) { totalCount nodes { id } pageInfo { hasPreviousPage } } }',
      { ids: range(125_000) },
    ],
    'a longer in list': () => [
      LIMIT,
      'query ($ids: [ID!]) { tickets(where: { id: { in: $ids } }) { totalCount } }',
      { ids: range(140_000) },
    ],
    'an array of 170,000': () => [
      ANSWER,
      'mutation ($n: [Int]) @dryRun { createTicket(input: { numbers: $n }) { __typename } }',
      { n: range(170_000) },
    ],
    'an in list of 2,400,000': () => [LIMIT, filtered(1), `{"w":{"id":{"in":${repeat(2.4 * MB, 1)}}}}`],
    'a million empty rows': () => [
      LIMIT,
      'mutation ($r: [TicketCreateInput!]!) { createTickets(inputs: $r) { __typename } }',
      `{"r":${repeat(MB, '{}')}}`,
    ],
    'JSON of 250,000 lists': () => [ANSWER, filtered(1), `{"w":{"meta":{"contains":${repeat(250_000, '[]')}}}}`],
    'JSON of 90,000 keys': () => [ANSWER, filtered(1), { w: { meta: { contains: keys(90_000) } } }],
    'numbers that no double holds': () => [LIMIT, '{ __typename }', `{"x":${repeat(800_000, '1e999')}}`],
    'fewer such numbers': () => [ANSWER, filtered(1), `{"w":{"meta":{"contains":${repeat(40_000, '1e400')}}}}`],
    'JSON that only opens lists': () => [LIMIT, '{ __typename }', `{"x":${'['.repeat(2 * MB)}${']'.repeat(2 * MB)}}`],
    'unknown keys, which each error would quote': () => [LIMIT, filtered(1), { w: keys(90_000) }],
    'a 4 MB text among unknown keys': () => [BAD, filtered(1), { w: { ...keys(60), ['x'.repeat(4 * MB)]: 1 } }],
    'a 4 MB name': () => [LIMIT, `{ ${'x'.repeat(4 * MB)} }`],
    'errors after a million comments': () => [LIMIT, `${'#\n'.repeat(1.5 * MB)}{ ${aliases(100, 'x')} }`],
    'errors after many lines': () => [
      BAD,
      `${`${' '.repeat(30)}\n`.repeat(150_000)}{ ${aliases(1000, 'tickets(first: -1) { totalCount }')} }`,
    ],
    'errors in a long document': () => [
      BAD,
      `{ ${aliases(100, 'ticket(x: 1) { id }')} ${aliases(6000, '__typename')} }`,
    ],
    'one key with long arguments': () => [
      LIMIT,
      `{ ${times(700, () => `tickets(where: { title: { eq: "${'x'.repeat(7000)}" } }) { totalCount }`)} }`,
    ],
    'operations that share many fragments': () => [
      LIMIT,
      `${times(800, (n) => `query Q${n}($w: TicketFilter) { ...F }`)} fragment F on Query { ${times(500, (n) => `...F${n}`)} }
       ${times(500, (n) => `fragment F${n} on Query { a${n}: tickets(where: $w) { totalCount } }`)}`,
    ],
    '5,000 aliases on 1,000 rows': () => [LIMIT, perProject(aliases(5000, 'name'))],
    '720 aliases on 1,000 rows': () => [ANSWER, perProject(aliases(720, 'name'))],
    '720 aliases on 1,000 rows, unplanned': () => [ANSWER, perProject(aliases(720, 'name'), UNPLANNED)],
    '2,000 lists on 1,000 rows, unplanned': () => [
      LIMIT,
      perProject(aliases(2000, 'tickets { totalCount }'), UNPLANNED),
    ],
    '95 lists on 1,000 rows, unplanned': () => [ANSWER, perProject(aliases(95, 'tickets { totalCount }'), UNPLANNED)],
    'a long literal on 1,000 rows, unplanned': () => [
      LIMIT,
      perProject(`tickets(where: { id: { in: [${range(19_000)}] } }) { totalCount }`, UNPLANNED),
    ],
    '2,000 aliases of 1 MB of JSON, unplanned': () => [
      LIMIT,
      `{ ${UNPLANNED} doc(id: 1) { ${aliases(2000, 'body')} } }`,
    ],
    'walks within walks, on a stored cycle of 1,000 rows': () => [
      ANSWER,
      'query ($w: FolderFilter) { folders(where: $w) { totalCount } }',
      { w: nest(13, (some) => ({ ancestors: { some } }), { id: { eq: 1 } }) },
    ],
    'the ancestors of each row of that cycle': () => [
      LIMIT,
      '{ folders(first: 1000) { nodes { ancestors(first: 1000) { nodes { id } } } } }',
    ],
    'a bad argument on 1,000 rows': () => [LIMIT, perProject(aliases(60, 'tickets(first: -1) { totalCount }'))],
    'a long filter that ends badly, on 1,000 rows': () => [
      BAD,
      `query ($w: TicketFilter) ${perProject(COUNT)}`,
      { w: { or: [...anyOf(9000).or, { id: { eq: 'x' } }] } },
    ],
    'payloads beside a large variable': () => [
      ANSWER,
      `mutation ($w: TicketFilter) @dryRun { ${aliases(100, 'updateTicket(id: 1, input: {}) { ticket { id } query { __typename } }')}
        deleteTickets(where: $w) { count } }`,
      { w: { id: { in: range(100_000) } } },
    ],
  }),
)('%s', async (_name, make) => {
  const [expected, query, variables] = make();
  const outcome = await outcomeOf(query, variables);
  await expectHealthy();
  expect(outcome).toBe(expected);
});

test('requests that multiply each pair of limits get an answer or LIMIT_EXCEEDED', async () => {
  const most = {
    aliases: 1000,
    doublings: 12,
    conditions: 10_000,
    depth: 26,
    items: 120_000,
    characters: 4 * MB,
    rows: 1000,
  };
  const least = { aliases: 1, doublings: 0, conditions: 1, depth: 0, items: 1, characters: 1, rows: 1 };
  const names = Object.keys(most);
  const pairs = names.flatMap((first, index) => names.slice(index + 1).map((second) => [first, second]));
  const share = fc.constantFrom(1, 0.9, 0.5, 0.1, 0.01);
  const draws = fc.sample(fc.tuple(share, share, fc.boolean()), { seed: SEED, numRuns: pairs.length });
  const seen = new Set();
  for (const [index, pair] of pairs.entries()) {
    const size = { ...least };
    for (const side of [0, 1]) size[pair[side]] = Math.ceil(most[pair[side]] * draws[index][side]);
    const condition = nest(size.depth, (not) => ({ not }), { title: { eq: 'a' } });
    const w = {
      or: Array(size.conditions).fill(condition),
      id: { in: range(size.items) },
      title: { ne: 'x'.repeat(size.characters) },
    };
    const fragments = times(size.doublings, (n) => `fragment F${n} on Project { ...F${n - 1} ...F${n - 1} }`);
    const query = `query ($w: TicketFilter) { ${draws[index][2] ? UNPLANNED : ''} projects(first: ${size.rows}) { nodes { ...F${size.doublings} } } }
      fragment F0 on Project { ${aliases(size.aliases, COUNT)} } ${fragments}`;
    const outcome = await outcomeOf(query, { w });
    expect([ANSWER, LIMIT], JSON.stringify(size)).toContain(outcome);
    await expectHealthy(JSON.stringify(size));
    seen.add(outcome);
  }
  expect(seen.size).toBe(2);
}, 240_000);

test('large requests that come together get an answer or UNAVAILABLE', async () => {
  const variables = `{"w":{"meta":{"contains":${repeat(250_000, '[]')}}}}`;
  const outcomes = await Promise.all(range(30).map(() => outcomeOf(filtered(1), variables)));
  expect(outcomes).toContain(ANSWER);
  expect(outcomes.filter((it) => it !== ANSWER && it !== 'UNAVAILABLE')).toEqual([]);
  expect(await outcomeOf(filtered(1), variables)).toBe(ANSWER);
}, 240_000);

describe('distinct requests fill no cache past its bound', () => {
  const salt = (n) => `${SEED}_${n}`;
  const large = (n) => salt(n).padEnd(4 * MB, 'x');
  test.each([
    [
      'documents with 9,000 conditions',
      30,
      (n) => [filtered(10, `Q${n}`), { w: { or: Array(900).fill({ title: { eq: 'a' } }) } }],
    ],
    ['JSON whose one key is 4 MB', 62, (n) => [filtered(1, `J${n}`), { w: { meta: { contains: { [large(n)]: 1 } } } }]],
    [
      "a 4 MB text that another operation's @skip names",
      62,
      (n) => [
        'query A($x: String) { tickets(where: { title: { eq: $x } }) { totalCount } } query B($x: Boolean!) { __typename @skip(if: $x) }',
        { x: large(n) },
        'A',
      ],
    ],
    ['documents whose statements are all small enough to cache', 60, (n) => [filtered(100, `C${n}`), { w: anyOf(20) }]],
    ['documents of short tokens', 60, (n) => [`query T${n} { ${aliases(3000, '__typename')} }${'#\n'.repeat(1500)}`]],
    [
      'small documents',
      2000,
      (n) => [filtered(1 + ((n * SEED) % 3), `S${n}`), { w: anyOf(1 + ((n * SEED) % 20), salt(n)) }],
    ],
  ])(
    '%s',
    async (_name, count, make) => {
      for (const n of range(count)) {
        const [query, variables, operationName] = make(n);
        const body = JSON.stringify({ query, variables, operationName });
        const response = await fetch(server.url, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body,
        });
        expect((await response.json()).errors).toBeUndefined();
      }
      await expectHealthy();
      expect((await server.data('{ heapMegabytes }')).heapMegabytes).toBeLessThan(200);
    },
    240_000,
  );
});

test('open subscriptions hold a bounded total, and give it back', async () => {
  const client = createClient({ url: server.url.replace('http', 'ws'), webSocketImpl: WebSocket, lazy: false });
  const stops = [];
  const subscribe = (n) =>
    new Promise((resolve) => {
      const query = `subscription ($w: TicketFilter) { ${COUNT} }`;
      const report = (errors) => resolve(errors?.[0]?.extensions.code ?? ANSWER);
      const sink = { next: ({ errors }) => report(errors), error: report, complete() {} };
      stops.push(
        client.subscribe({ query, variables: { w: { title: { eq: `${n}` } }, unused: 'x'.repeat(4 * MB) } }, sink),
      );
    });
  const outcomes = [];
  for (const n of range(25)) outcomes.push(await subscribe(n));
  expect([outcomes[0], outcomes.at(-1)]).toEqual([ANSWER, LIMIT]);
  await expectHealthy();
  for (const stop of stops.splice(0)) stop();
  await expect.poll(() => subscribe(0), { timeout: 10_000 }).toBe(ANSWER);
  await client.dispose();
});

test('a subscription with 1,500 conditions through a relation wakes without holding the server', async () => {
  const client = createClient({ url: server.url.replace('http', 'ws'), webSocketImpl: WebSocket });
  const w = { or: range(1500).map((n) => ({ project: { name: { eq: `woken ${n}` } } })) };
  const results = client.iterate({ query: `subscription ($w: TicketFilter) { ${COUNT} }`, variables: { w } });
  const count = async () => (await results.next()).value.data.tickets.totalCount;
  expect(await count()).toBe(0);
  for (const [name, expected] of [
    ['woken 7', 1],
    ['p', 0],
  ]) {
    await server.data(`mutation { updateProject(id: 1, input: { name: "${name}" }) { __typename } }`);
    expect(await count()).toBe(expected);
  }
  await expectHealthy();
  await client.dispose();
});

import { request } from 'node:http';
import { GraphQLError, getIntrospectionQuery } from 'graphql';
import { serverAudits } from 'graphql-http';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { Runner } from '../../src/graphql/execute/runner.js';
import { defineResolvers, expose, OwnsideError } from '../../src/index.js';
import { FastPath } from '../../src/server/http/fast-path.js';
import { clientAt, entity, listen, p, serve } from '../support/app.js';

const Item = entity('Item', { name: p.text(), data: p.json().nullable() });
const resolvers = defineResolvers((builder) => {
  builder.queryFields((t) => ({
    seen: t.string({
      resolve: (_root, _args, { tenant, viewer, request, params, req, res, waitUntil }) => {
        res.setHeader('set-cookie', `tenant=${tenant}`);
        const { url, method, signal } = request;
        return JSON.stringify([tenant, viewer, url, method, signal.aborted, params, req.url, typeof waitUntil]);
      },
    }),
    broken: t.string({ nullable: true, resolve: () => Promise.reject(new Error('a secret')) }),
    cookie: t.string({
      nullable: true,
      resolve: () => new GraphQLError('No.', { extensions: { http: { headers: { 'x-private': 'one' } } } }),
    }),
  }));
});
const options = {
  resolvers: [resolvers],
  corsOrigins: ['https://app.example'],
  auth(request) {
    const sub = request.headers.get('x-sub');
    if (sub === 'refused') throw new OwnsideError('UNAUTHENTICATED', 'Not you.');
    if (sub === 'crash') throw new Error('a secret');
    return sub ? { sub } : null;
  },
  context({ request }) {
    if (request.headers.get('x-tenant') === 'crash') throw new Error('a secret');
    return { tenant: request.headers.get('x-tenant') };
  },
};

let served;
let urls;
let pluginSaw = 0;
beforeAll(async () => {
  const items = expose(Item, { access: { read: true, update: (viewer) => viewer.sub === '1' } });
  const rows = `insert into item (name, data) values ('é', '12345678901234567890.1'), (repeat('x', 70000), null)`;
  served = await serve([items], rows, options);
  const watched = await served.again({ plugins: [{ onExecute: () => void pluginSaw++ }] });
  urls = await Promise.all([served, watched].map(async ({ app }) => (await listen(app.yoga)).url));
});

/** The whole response, but for what differs each time. */
function send(url, body, more = {}) {
  const headers = { host: 'localhost', 'content-type': 'application/json', 'x-request-id': 'r1', ...more };
  return new Promise((resolve, reject) => {
    const sent = request(url, { method: 'POST', headers }, async (response) => {
      const { date: _, 'ownside-position': position, ...head } = response.headers;
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, head, hasPosition: position !== undefined, text });
    });
    sent.on('error', reject).end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
}

const ITEM = 'query Item($id: ID = 1) { item(id: $id) { name data } }';
const BODIES = [
  { query: '{ cookie }' },
  { query: ITEM },
  { query: ITEM, variables: { id: 2 }, operationName: 'Item', extensions: { client: 'a' } },
  { query: '{ seen }', variables: null, operationName: null, extensions: null },
  { query: '{ broken }' },
  { query: '{ __type(name: "Item") { name } }' },
  { query: 'mutation { updateItem(id: 1, input: { name: "é" }) { item { name } } }' },
  { query: '{ nothing }' },
  ...[{ id: {} }, [], 'text', 0].map((variables) => ({ query: ITEM, variables })),
  ...['Other', '', 1].map((operationName) => ({ query: ITEM, operationName })),
  ...[[], 'text', { persistedQuery: { sha256Hash: 'wrong' } }].map((extensions) => ({ query: ITEM, extensions })),
  { query: ITEM, other: 1 },
  [{ query: ITEM }],
  `{"query":"${ITEM}","variables":123456789012345678901234567890}`,
  Buffer.from('{"query":"\xff"}', 'latin1'),
  '{',
];
const HEADERS = [
  {},
  { 'x-sub': '1', 'x-tenant': 'a', accept: 'application/graphql-response+json, application/json;q=0.9' },
  { 'x-sub': '2', origin: 'https://app.example', accept: 'application/json' },
  { origin: 'https://other.example', accept: 'application/json' },
  { 'content-type': 'text/plain' },
  ...['text/event-stream', 'text/html'].map((accept) => ({ accept })),
  ...['refused', 'crash'].map((sub) => ({ 'x-sub': sub })),
  { 'x-tenant': 'crash' },
  { host: 'evil.example' },
  { 'ownside-position': 'wrong' },
];

test('a request that goes round Yoga gets the response that Yoga gives, and a plugin sees every one', async () => {
  const taken = vi.spyOn(FastPath.prototype, 'send');
  for (const headers of HEADERS) {
    for (const body of BODIES) {
      const viaYoga = await send(urls[1], body, headers);
      // The first of its kind goes through Yoga here too.
      for (const _ of [1, 2])
        expect(await send(urls[0], body, headers), JSON.stringify([body, headers])).toEqual(viaYoga);
    }
  }
  expect(taken.mock.calls.length).toBeGreaterThan(25);
  pluginSaw = 0;
  for (const _ of [1, 2, 3]) await send(urls[1], { query: ITEM });
  expect(pluginSaw).toBe(3);
});

test("graphql-http's audits are ok when their documents are known, too", async () => {
  for (const _ of [1, 2]) {
    const results = await Promise.all(serverAudits({ url: urls[0] }).map(({ fn }) => fn()));
    expect(results.filter(({ status }) => status !== 'ok').map(({ name }) => name)).toEqual([]);
  }
});

test('auth and context can read the body, as the check of a signature does', async () => {
  const bodies = [];
  const { app } = await serve([expose(Item, { access: { read: true } })], '', {
    auth: async (request) => void bodies.push(await request.text()),
    context: async ({ request }) => ({ count: bodies.push(await request.clone().text()) }),
  });
  const { data } = clientAt((await listen(app.yoga)).url);
  const taken = vi.spyOn(FastPath.prototype, 'send').mockClear();
  for (const _ of [1, 2]) await data('{ items { totalCount } }');
  expect(taken).toHaveBeenCalledOnce();
  expect(bodies).toEqual(Array(4).fill('{"query":"{ items { totalCount } }"}'));
});

test('an operation that fails runs once', async () => {
  await send(urls[0], { query: '{ broken }' });
  const run = vi.spyOn(Runner.prototype, 'run').mockClear();
  await send(urls[0], { query: '{ broken }' });
  expect(run).toHaveBeenCalledOnce();
});

describe('a repeated introspection', () => {
  const query = getIntrospectionQuery();

  test('is answered from memory, on every path, but only to a viewer who is let in', async () => {
    const first = await served.run(query);
    const run = vi.spyOn(Runner.prototype, 'run').mockClear();
    const again = [await served.run(query), await clientAt(urls[0]).run(query), await served.app.execute(query)];
    expect(again).toEqual([first, first, first]);
    expect(await served.withHeaders({ 'x-sub': 'refused' }).faults(query)).toEqual(['UNAUTHENTICATED']);
    expect(run).not.toHaveBeenCalled();
  });

  test('follows its variables, and holds no rows', async () => {
    const named = 'query ($name: String!) { __type(name: $name) { name } }';
    for (const name of ['Item', 'Query']) expect(await served.data(named, { name })).toEqual({ __type: { name } });
    for (const name of ['a', 'b']) {
      await served.sql('update item set name = $1 where id = 2', [name]);
      expect((await served.data('{ __schema { description } item(id: 2) { name } }')).item).toEqual({ name });
    }
  });

  test("is not changed by what a plugin did to another viewer's", async () => {
    const onExecuteDone = ({ result, args }) => {
      if (!args.contextValue.tenant) result.data.__schema.types.length = 0;
    };
    const { data, withHeaders } = await served.again({ plugins: [{ onExecute: () => ({ onExecuteDone }) }] });
    for (const _ of [1, 2]) expect((await data(query)).__schema.types).toEqual([]);
    expect((await withHeaders({ 'x-tenant': 'a' }).data(query)).__schema.types.length).toBeGreaterThan(10);
  });
});

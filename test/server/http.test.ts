import { createHash } from 'node:crypto';
import { request } from 'node:http';
import express from 'express';
import { serverAudits } from 'graphql-http';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { clientAt, entity, listen, p, serve } from '../support/app.js';

const Item = entity('Item', { name: p.string() });
const resolvers = defineResolvers((builder) => {
  builder.queryFields((t) => ({
    tenant: t.string({ nullable: true, resolve: (_root, _args, ctx) => ctx.tenant }),
    broken: t.string({
      nullable: true,
      resolve: (_root, _args, { em }) => em.execute('select no_such_column from item'),
    }),
  }));
});
const CREATE = 'mutation { createItem(input: { name: "x" }) { __typename } }';
const JSON_POST = { method: 'POST', headers: { 'content-type': 'application/json' } };

let served;
let url;
beforeAll(async () => {
  served = await serve([Item], "insert into item (name) values ('a')", { resolvers: [resolvers] });
  ({ url } = await listen(served.app.yoga));
});

test("all of graphql-http's audits are ok", async () => {
  const results = await Promise.all(serverAudits({ url }).map(({ fn }) => fn()));
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
  expect(results.length).toBeGreaterThan(50);
});

describe('a web page', () => {
  test('cannot write with a form, plain text or a GET', async () => {
    const form = new FormData();
    form.set('operations', JSON.stringify({ query: CREATE }));
    const bodies = [new URLSearchParams({ query: CREATE }), form, JSON.stringify({ query: CREATE })];
    for (const body of bodies) expect((await fetch(url, { method: 'POST', body })).status).toBe(415);
    expect((await fetch(`${url}?${bodies[0]}`)).status).toBe(405);
    expect(await served.value('select count(*)::int from item')).toBe(1);
  });

  test('gets CORS headers only from a configured origin', async () => {
    const allowed = async ({ app }, origin, method) => {
      const response = await app.yoga.fetch('http://localhost/graphql?query={__typename}', {
        method,
        headers: { origin },
      });
      return response.headers.get('access-control-allow-origin');
    };
    const configured = await served.again({ corsOrigins: ['https://shop.example'] });
    for (const method of ['OPTIONS', 'GET']) {
      expect(await allowed(served, 'https://shop.example', method)).toBeNull();
      expect(await allowed(configured, 'https://other.example', method)).toBeNull();
      expect(await allowed(configured, 'https://shop.example', method)).toBe('https://shop.example');
    }
  });

  test('whose name points at loopback is refused by its Host', async () => {
    const status = (target, host) =>
      new Promise((resolve) =>
        request(`${target}?query={__typename}`, { headers: { host } }, (it) => resolve(it.resume().statusCode)).end(),
      );
    const proxied = (await listen((await served.again({ allowedHosts: ['api.example'] })).app.yoga)).url;
    expect([
      await status(url, 'api.example'),
      await status(url, 'localhost:4000'),
      await status(proxied, 'api.example'),
    ]).toEqual([403, 200, 200]);
  });
});

test.each([
  'variables={}',
  'query={__typename}&variables={',
  'query={__typename}&extensions=[',
  'query=query a {__typename}&operationName=b',
  'query=mutation {__typename}',
])('the malformed request ?%s is BAD_USER_INPUT', async (search) => {
  const { errors } = await (await served.app.yoga.fetch(`http://localhost/graphql?${search}`)).json();
  expect(errors.map(({ extensions }) => extensions.code)).toEqual(['BAD_USER_INPUT']);
});

test("a GET's variables keep their digits", async () => {
  const { app } = await serve(
    undefined,
    'create table items (id bigint primary key); insert into items values (9007199254740993)',
  );
  const search = 'query=query($id:ID){item(id:$id){id}}&variables={"id":9007199254740993}';
  expect(await (await app.yoga.fetch(`http://localhost/graphql?${search}`)).json()).toEqual({
    data: { item: { id: '9007199254740993' } },
  });
});

test.each(['text/html', 'application/json; charset=latin1'])(
  'a mutation that accepts only %s does not run',
  async (accept) => {
    const before = await served.value('select count(*)::int from item');
    expect((await served.post('mutation { deleteItems(all: true) { count } }', {}, { accept })).status).toBe(406);
    expect(await served.value('select count(*)::int from item')).toBe(before);
  },
);

test('a body may start with a byte-order mark, and one that is not JSON is named', async () => {
  const send = async (body) => (await fetch(url, { ...JSON_POST, body })).json();
  expect(await send('\ufeff{"query": "{ __typename }"}\r\n')).toEqual({ data: { __typename: 'Query' } });
  for (const body of ['{"query": ', '[]', '', Buffer.from('{"query": "é"}', 'latin1')]) {
    expect((await send(body)).errors).toMatchObject([
      { message: expect.stringContaining('JSON'), extensions: { code: 'BAD_USER_INPUT' } },
    ]);
  }
});

test('introspection and GraphiQL can be turned off', async () => {
  const page = ({ app }) => app.yoga.fetch('http://localhost/graphql', { headers: { accept: 'text/html' } });
  expect(await (await page(served)).text()).toContain('query Items');
  const closed = await served.again({ introspection: false });
  expect(await (await page(closed)).text()).not.toContain('<html');
  expect(await closed.faults('{ __schema { types { name } } }')).toContain('BAD_USER_INPUT');
  expect(JSON.stringify(await closed.run('{ itemz { totalCount } }'))).not.toContain('items');
});

test('an unexpected error is logged, and the client gets no SQL or stack', async () => {
  vi.stubEnv('NODE_ENV', 'development');
  const { run, log } = await served.again({
    context({ request }) {
      if (request.headers.has('x-fail')) throw new Error('a private reason');
      return {};
    },
  });
  const masked = [{ extensions: { code: 'INTERNAL_SERVER_ERROR' } }];
  const response = await run('{ broken }');
  expect(response.errors).toMatchObject(masked);
  expect(JSON.stringify(response)).not.toMatch(/no_such_column|select| at /);
  expect(log.find(({ fault }) => fault).fault.message).toContain('no_such_column');
  vi.unstubAllEnvs();
});

test("the log has each operation's id, name, time and statement count, and no values", async () => {
  const { post, log } = await served.again();
  const headers = { 'x-request-id': 'abc-1', authorization: 'Bearer hush' };
  const response = await post(
    'query Find($name: String) { items(where: { name: { eq: $name } }) { totalCount } }',
    { name: 'hush' },
    headers,
  );
  expect(response.headers.get('x-request-id')).toBe('abc-1');
  expect(log).toMatchObject([{ requestId: 'abc-1', operation: 'Find', ms: expect.any(Number), statements: 1 }]);
  expect(JSON.stringify(log)).not.toContain('hush');
});

test("logSql prints each operation's SQL", async () => {
  const { data } = await served.again({ logSql: true });
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await data('query One { item(id: 1) { name } }');
  const printed = write.mock.calls.join();
  write.mockRestore();
  expect(printed).toMatch(/^-- One\nselect .*"item".*; -- \["1"\]\n$/);
});

test('automatic persisted queries are stored, checked and bounded', async () => {
  const send = async (text, query?) => {
    const extensions = { persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(text).digest('hex') } };
    const response = await served.app.yoga.fetch('http://localhost/graphql', {
      ...JSON_POST,
      body: JSON.stringify({ query, extensions }),
    });
    const { data, errors } = await response.json();
    return data ?? errors[0].extensions.code;
  };
  const query = '{ item(id: 1) { name } }';
  expect([await send(query), await send(query, '{ __typename }')]).toEqual([
    'PERSISTED_QUERY_NOT_FOUND',
    'BAD_USER_INPUT',
  ]);
  expect([await send(query, query), await send(query)]).toEqual([{ item: { name: 'a' } }, { item: { name: 'a' } }]);
  for (let index = 0; index < 1000; index++) await send(`{ a${index}: __typename }`, `{ a${index}: __typename }`);
  expect(await send(query)).toBe('PERSISTED_QUERY_NOT_FOUND');
});

test.each([
  ['', (server) => server],
  [', behind its JSON parser', (server) => server.use(express.json())],
])("it is mounted in Express%s, with the user's plugins and context", async (_name, prepare) => {
  const seen = [];
  const { app } = await served.again({
    context: ({ request }) => ({ tenant: request.headers.get('x-tenant') }),
    plugins: [{ onExecute: () => ({ onExecuteDone: ({ result }) => void seen.push(result.data) }) }],
  });
  const server = prepare(express())
    .use('/graphql', app.yoga)
    .get('/own', (_request, response) => response.send('own'));
  const { url } = await listen(server);
  const data = await clientAt(url).withHeaders({ 'x-tenant': 'acme' }).data('{ tenant item(id: 1) { name } }');
  expect([data, ...seen]).toEqual(Array(2).fill({ tenant: 'acme', item: { name: 'a' } }));
  expect(await (await fetch(new URL('/own', url))).text()).toBe('own');
});

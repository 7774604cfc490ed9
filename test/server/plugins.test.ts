import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { execute, parse } from 'graphql';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { OwnsideError } from '../../src/index.js';
import { listen, range, serve, viewerFromHeader } from '../support/app.js';
import { overWebSocket } from '../support/subscribe.js';

// As CommonJS, so that they share the server's copy of graphql.
const require = createRequire(import.meta.url);
const { useGraphQLMiddleware } = require('@envelop/graphql-middleware');
const { useRateLimiter } = require('@envelop/rate-limiter');
const { EnvelopArmorPlugin } = require('@escape.tech/graphql-armor');
const { usePersistedOperations } = require('@graphql-yoga/plugin-persisted-operations');
const { useResponseCache } = require('@graphql-yoga/plugin-response-cache');
const { allow, deny, rule, shield } = require('graphql-shield');

const DDL = `create table notes (id int primary key, owner text, parent_id int references notes);
  insert into notes values (1, 'ann', null), (2, 'bob', null)`;
const NOTES = '{ notes { nodes { owner } } }';
const owners = (...names) => ({ notes: { nodes: names.map((owner) => ({ owner })) } });
const nested = (depth) => `{ note(id: 1) { ${range(depth).reduce((inner) => `parent { ${inner} }`, 'id')} } }`;
const own = (viewer) => ({ owner: { eq: viewer.sub } });
const WITH_AUTH = { auth: viewerFromHeader, tables: { notes: { access: { read: own, update: own } } } };

let served;
beforeAll(async () => {
  served = await serve(undefined, DDL);
});

const sendBody = async ({ app }, body, headers = {}) =>
  (
    await app.yoga.fetch('http://localhost/graphql', {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    })
  ).json();

async function firstOverSocket({ app }, query) {
  const { server, url } = await listen(app.yoga);
  app.serveWebSockets(server);
  const box = overWebSocket(url, query);
  await vi.waitFor(() => expect(box.results).not.toEqual([]), 10_000);
  return box.results[0];
}

describe('graphql-shield', () => {
  const guard = (rules, fallbackRule = allow) => {
    const fallbackError = new OwnsideError('FORBIDDEN', 'No.');
    return [useGraphQLMiddleware([shield(rules, { fallbackRule, fallbackError, allowExternalErrors: true })])];
  };

  test('that denies everything stops queries, mutations and subscriptions', async () => {
    const shut = await served.again({ live: true, plugins: guard({}, deny) });
    expect(await shut.faults(NOTES)).toEqual(['FORBIDDEN']);
    expect(await shut.faults('mutation { deleteNotes(all: true) { count } }')).toEqual(['FORBIDDEN']);
    expect((await firstOverSocket(shut, `subscription ${NOTES}`)).errors[0].message).toBe('No.');
    expect(await served.value('select count(*)::int from notes')).toBe(2);
  });

  test('that denies a field of Query denies its live query too', async () => {
    const shut = await served.again({ live: true, plugins: guard({ Query: { notes: deny } }) });
    expect((await firstOverSocket(shut, `subscription ${NOTES}`)).errors[0].message).toBe('No.');
    expect(await firstOverSocket(shut, 'subscription { note(id: 1) { owner } }')).toEqual({
      data: { note: { owner: 'ann' } },
    });
  });

  test('guards one field by the viewer, beside the access rules, and a denial rolls the mutation back', async () => {
    const isAnn = rule()((_parent, _args, { viewer }) => viewer?.sub === 'ann');
    const { as } = await served.again({ ...WITH_AUTH, plugins: guard({ Note: { owner: isAnn } }) });
    expect(await as({ sub: 'ann' }).data(NOTES)).toEqual(owners('ann'));
    expect(await as({ sub: 'bob' }).faults(NOTES)).toEqual(['FORBIDDEN']);
    const adopt = 'mutation { updateNote(id: 2, input: { parent: { connect: { id: 2 } } }) { note { owner } } }';
    expect(await as({ sub: 'bob' }).faults(adopt)).toEqual(['FORBIDDEN']);
    expect(await served.value('select count(parent_id)::int from notes')).toBe(0);
  });
});

test('a plugin that wraps resolvers in place is called for generated fields', async () => {
  const shout = {
    onSchemaChange({ schema }) {
      const field = schema.getType('Note').getFields().owner;
      const { resolve } = field;
      field.resolve = (...args) => resolve(...args).toUpperCase();
    },
  };
  expect(await (await served.again({ plugins: [shout] })).data(NOTES)).toEqual(owners('ANN', 'BOB'));
});

test("GraphQL Armor's limits and ownside's both apply", async () => {
  const armor = { maxTokens: { n: 200 }, maxAliases: { n: 2 }, maxDepth: { enabled: false } };
  const { run, data } = await served.again({ plugins: [EnvelopArmorPlugin(armor)], limits: { maxSelectionDepth: 5 } });
  const refusal = async (query) => (await run(query)).errors[0].message;
  expect(await data(NOTES)).toEqual(owners('ann', 'bob'));
  expect(await refusal(nested(6))).toContain('maxSelectionDepth');
  expect(await refusal(`{ ${'__typename '.repeat(300)} }`)).toContain('Token limit of 200');
  expect(await refusal('{ a: notes { totalCount } b: notes { totalCount } c: notes { totalCount } }')).toContain(
    'Aliases limit',
  );
});

describe('persisted operations', () => {
  const byId = (sha256Hash) => ({ extensions: { persistedQuery: { version: 1, sha256Hash } } });
  const hash = createHash('sha256').update(NOTES).digest('hex');

  test('are an allow-list, over HTTP and WebSockets', async () => {
    const list = new Map(Object.entries({ notes: NOTES, [hash]: NOTES }));
    const listed = await served.again({
      live: true,
      plugins: [usePersistedOperations({ getPersistedOperation: (id) => list.get(id) })],
    });
    const answer = async (body) => sendBody(listed, body).then(({ data, errors }) => data ?? errors[0].message);
    expect(await answer({ query: NOTES, ...byId(hash) })).toBe('PersistedQueryOnly');
    for (const id of [hash, 'notes', hash]) expect(await answer(byId(id))).toEqual(owners('ann', 'bob'));
    expect([await answer(byId('other')), await answer({ query: NOTES })]).toEqual([
      'PersistedQueryNotFound',
      'PersistedQueryOnly',
    ]);
    for (const query of [NOTES, `subscription ${NOTES}`])
      expect((await firstOverSocket(listed, query)).errors[0].message).toBe('PersistedQueryOnly');
  });

  test('that are parsed already, and skip validation, keep the limits', async () => {
    const list = { deep: parse(nested(6)), schema: parse('{ __schema { types { name } } }'), notes: parse(NOTES) };
    const plugin = usePersistedOperations({ getPersistedOperation: (id) => list[id], skipDocumentValidation: true });
    const listed = await served.again({ plugins: [plugin], introspection: false, limits: { maxSelectionDepth: 5 } });
    expect((await sendBody(listed, byId('deep'))).errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
    expect((await sendBody(listed, byId('schema'))).errors[0].message).toContain('introspection');
    expect(await sendBody(listed, byId('notes'))).toEqual({ data: owners('ann', 'bob') });
  });
});

test('the rate limiter counts for each viewer', async () => {
  const limiter = useRateLimiter({
    identifyFn: ({ viewer }) => viewer?.sub ?? 'nobody',
    configByField: [{ type: 'Query', field: 'notes', max: 2, window: '1m' }],
  });
  const { as } = await served.again({ ...WITH_AUTH, plugins: [limiter] });
  for (const _ of range(2)) expect(await as({ sub: 'ann' }).data(NOTES)).toEqual(owners('ann'));
  expect((await as({ sub: 'ann' }).run(NOTES)).errors[0].message).toContain('too often');
  expect(await as({ sub: 'bob' }).data(NOTES)).toEqual(owners('bob'));
});

describe('the response cache', () => {
  test('answers a repeat, and forgets a row that a payload names', async () => {
    const { data, log } = await serve(undefined, DDL, { plugins: [useResponseCache({ session: () => null })] });
    for (const _ of range(3)) expect(await data(NOTES)).toEqual(owners('ann', 'bob'));
    expect(log).toHaveLength(1);
    await data('mutation { updateNote(id: 1, input: { owner: "cy" }) { note { id } } }');
    expect(await data(NOTES)).toEqual(owners('cy', 'bob'));
  });

  test("with no session gives nobody another's rows, nor answers a token that is no longer good", async () => {
    let isRevoked = false;
    const auth = (request) => {
      if (isRevoked) throw new OwnsideError('UNAUTHENTICATED', 'Revoked.');
      return viewerFromHeader(request);
    };
    const { as, log } = await served.again({
      ...WITH_AUTH,
      auth,
      plugins: [useResponseCache({ session: () => null })],
    });
    for (const sub of ['ann', 'bob', 'ann', 'bob']) expect(await as({ sub }).data(NOTES)).toEqual(owners(sub));
    expect(await as(null).data(NOTES)).toEqual(owners());
    expect(log).toHaveLength(3);
    isRevoked = true;
    expect(await as({ sub: 'ann' }).faults(NOTES)).toEqual(['UNAUTHENTICATED']);
  });

  test('whose key cannot tell viewers apart is an error, and not a leak', async () => {
    const cache = useResponseCache({ session: () => null, buildResponseCacheKey: () => 'one' });
    const { as, log } = await served.again({ ...WITH_AUTH, plugins: [cache] });
    await as({ sub: 'ann' }).data(NOTES);
    expect(await as({ sub: 'bob' }).faults(NOTES)).toEqual(['INTERNAL_SERVER_ERROR']);
    expect(JSON.stringify(log)).toContain("another viewer's result");
  });
});

test('a plugin that turns requests away also turns away those over a WebSocket', async () => {
  const gate = { onRequest: ({ endResponse }) => endResponse(new Response(null, { status: 429 })) };
  const shut = await served.again({ live: true, plugins: [gate] });
  expect((await firstOverSocket(shut, `subscription ${NOTES}`)).errors[0].message).toContain('429');
});

test("a plugin's own request parser keeps the limit on the body", async () => {
  const parser = { onRequestParse: ({ setRequestParser }) => setRequestParser((request) => request.json()) };
  const { url } = await listen((await served.again({ plugins: [parser], limits: { maxBodyBytes: 1000 } })).app.yoga);
  const statuses = [];
  for (const text of [10, 2000].map((length) => JSON.stringify({ query: NOTES + ' '.repeat(length) })))
    for (const body of [text, new Blob([text]).stream()]) {
      const headers = { 'content-type': 'application/json' };
      statuses.push((await fetch(url, { method: 'POST', headers, body, duplex: 'half' })).status);
    }
  expect(statuses).toEqual([200, 200, 413, 413]);
});

test.each([
  ['plugins[1] replaces the executor', { onExecute: ({ setExecuteFn }) => setExecuteFn(execute) }],
  ['plugins[1] is not a Yoga plugin', EnvelopArmorPlugin],
  ['plugins[1] has no hook that Yoga calls, only "requestDidStart"', { requestDidStart() {} }],
  [
    'its own "subscribe"',
    {
      onSchemaChange: ({ schema }) => Object.assign(schema.getSubscriptionType().getFields().notes, { subscribe() {} }),
    },
  ],
  [
    'adds @defer',
    {
      onPluginInit: ({ addPlugin }) =>
        addPlugin({
          onSchemaChange({ schema, replaceSchema }) {
            if (!schema.getDirective('defer'))
              replaceSchema(require('graphql').extendSchema(schema, parse('directive @defer on INLINE_FRAGMENT')));
          },
        }),
    },
  ],
])('start-up stops with: %s', async (message, plugin) => {
  await expect(served.again({ live: true, plugins: [{}, plugin] })).rejects.toThrow(message);
});

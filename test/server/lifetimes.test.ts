// Connections and processes that end, as clients and load balancers see them.
import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createSocketClient } from 'graphql-ws';
import { SignJWT } from 'jose';
import { describe, expect, test, vi } from 'vitest';
import WebSocket from 'ws';
import { listen as listenAsServe } from '../../src/server/http/listen.js';
import { afterFile, range, serve } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

const ITEMS = 'create table items (id serial primary key)';
const ADD = 'mutation { createItem(input: {}) { __typename } }';
const soon = () => new Promise((resolve) => setTimeout(resolve, 50));
const CLIENTS = {
  'graphql-sse': (url, headers) => createSseClient({ url, headers, retry: soon, retryAttempts: 1000 }),
  'graphql-ws': (url, connectionParams) =>
    createSocketClient({
      url: url.replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams,
      retryWait: soon,
      retryAttempts: 1000,
      shouldRetry: () => true,
    }),
};

async function start(app, port = 0) {
  const server = await listenAsServe(app, '127.0.0.1', port);
  afterFile(() => server.server?.listening && server.close());
  return server;
}

function watchCount(client) {
  const counts = [];
  const sink = { next: ({ data }) => data && counts.push(data.items.totalCount), error() {}, complete() {} };
  afterFile(client.subscribe({ query: 'subscription { items { totalCount } }' }, sink));
  return (expected) => vi.waitFor(() => expect(counts).toEqual(expected), 15_000);
}

describe.concurrent.each(Object.keys(CLIENTS))('the stock %s client comes back', (name) => {
  test('to the server that takes the place of one that stopped', async () => {
    const served = await serve(undefined, ITEMS, { live: true });
    const next = await served.again();
    const server = await start(served.app);
    const shows = watchCount(CLIENTS[name](server.url));
    await shows([0]);
    await server.close();
    await next.data(ADD);
    await start(next.app, Number(new URL(server.url).port));
    await shows([0, 1]);
  });

  test('with a new token when its token expires', async () => {
    const secret = 'a secret of thirty-two bytes or more';
    const auth = { secret, issuer: 'tests', audience: 'tests' };
    const tables = { items: { access: { read: ({ sub }) => sub === 'renewed' } } };
    const { app } = await serve(undefined, `${ITEMS}; insert into items values (1)`, { live: true, auth, tables });
    const tokens = [
      ['first', 4],
      ['renewed', 3600],
    ];
    const headers = async () => {
      const [sub, seconds] = tokens.shift();
      const claims = { sub, iss: 'tests', aud: 'tests', exp: Math.ceil(Date.now() / 1000) + seconds };
      const token = await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));
      return { authorization: `Bearer ${token}` };
    };
    await watchCount(CLIENTS[name]((await start(app)).url, headers))([0, 1]);
  });
});

test('a WebSocket with no subscription is closed too when its token expires', async () => {
  const { app } = await serve(undefined, ITEMS, { live: true, auth: () => ({ exp: Date.now() / 1000 + 0.2 }) });
  const socket = new WebSocket((await start(app)).url.replace('http', 'ws'), 'graphql-transport-ws');
  socket.on('open', () => socket.send(JSON.stringify({ type: 'connection_init' })));
  await vi.waitFor(() => expect(socket.readyState).toBe(WebSocket.CLOSED), 10_000);
});

test('an idle connection is kept for over a minute, and responses vary on the origin', async () => {
  const { app } = await serve(undefined, ITEMS, { corsOrigins: ['https://shop.example'] });
  const { url } = await start(app);
  for (const headers of [{}, { origin: 'https://shop.example' }, { origin: 'https://other.example' }]) {
    const response = await fetch(`${url}?query={__typename}`, { headers });
    expect([response.headers.get('keep-alive'), response.headers.get('vary')]).toEqual(['timeout=75', 'Origin']);
  }
});

test('SIGTERM ends a server whose log nobody reads', async () => {
  const { url } = await createDatabase(ITEMS);
  const { child, data } = await scratch().serve(`--database-url ${url}`);
  afterFile(() => child.kill('SIGKILL') + child.stderr.resume());
  child.stderr.pause();
  for (const _ of range(40)) await data(`query ${'long'.repeat(20_000)} { __typename }`);
  child.kill('SIGTERM');
  await vi.waitFor(() => expect(child.exitCode).toBe(0), 20_000);
});

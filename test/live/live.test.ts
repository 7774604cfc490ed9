import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import WebSocket from 'ws';
import { changeTriggers } from '../../src/features/announcements/triggers.js';
import { defineResolvers, expose } from '../../src/index.js';
import { entity, listen, p, range, serve } from '../support/app.js';
import { overSse, overWebSocket } from '../support/subscribe.js';

const List = entity('List');
const Item = entity('Item', {
  list: () => p.manyToOne(List).deleteRule('cascade'),
  name: p.text(),
  data: p.json().nullable(),
});
const anyone = { read: true, create: true, update: true, delete: true };
const entities = [
  expose(List, { access: anyone }),
  expose(Item, { access: { ...anyone, read: (viewer) => viewer.sub === 'staff' || { name: { ne: 'hidden' } } } }),
];
const NAMES = 'subscription { items { nodes { name } } }';
const named = (...names) => ({ items: { nodes: names.map((name) => ({ name })) } });
const add = (name) => `createItem(input: { name: "${name}", list: { connect: { id: 1 } } }) { __typename }`;

async function start(options = {}) {
  const auth = (request) => JSON.parse(request.headers.get('authorization') ?? 'null');
  const served = await serve(
    entities,
    "insert into list values (1); insert into item (list_id, name) values (1, 'a')",
    { live: true, auth, ...options },
  );
  const { server, url } = await listen(served.app.yoga);
  served.app.serveWebSockets(server);
  return { ...served, http: url };
}

describe.each([
  ['SSE', overSse],
  ['graphql-ws', overWebSocket],
])('over %s', (_name, subscribe) => {
  test('a result is sent at once, and after each commit that changes it, on any server', async () => {
    const served = await start();
    const other = await served.again();
    const box = subscribe(served.http, NAMES);
    await box.shows(named('a'));
    await other.run(`mutation { ${add('rolled back')} deleteItem(id: 99) { deletedId } }`);
    await other.data(`mutation @dryRun { ${add('dry')} }`);
    await other.data(`mutation { ${add('hidden')} }`);
    await sleep(150);
    await other.data(`mutation { ${add('b')} }`);
    await box.shows(named('a', 'b'));
    await other.data('mutation { updateItems(where: { name: { eq: "a" } }, input: { name: "c" }) { count } }');
    await box.shows(named('c', 'b'));
    await other.app.unitOfWork(({ em }) => em.execute("update item set name = 'd' where name = 'c'"));
    await box.shows(named('d', 'b'));
    await other.data('mutation { deleteList(id: 1) { deletedId } }');
    await box.shows(named());
    expect(box.results).toHaveLength(5);
  });

  test("a stream has its viewer's rules, and ends when the token expires", async () => {
    const { http, data } = await start();
    await data(`mutation { ${add('hidden')} }`);
    const box = subscribe(http, NAMES, {
      authorization: JSON.stringify({ sub: 'staff', exp: Date.now() / 1000 + 1.5 }),
    });
    await vi.waitFor(() => expect(box.isEnded).toBe(true), 10_000);
    expect(box.results).toMatchObject([
      { data: named('a', 'hidden') },
      { errors: [{ extensions: { code: 'UNAUTHENTICATED' } }] },
    ]);
  });

  test('the number of subscriptions is limited, and one that ends frees its place', async () => {
    const { http } = await start({ limits: { maxSubscriptions: 1 } });
    const first = subscribe(http, NAMES);
    await first.shows(named('a'));
    const second = subscribe(http, NAMES);
    await vi.waitFor(
      () => expect(second.results).toMatchObject([{ errors: [{ extensions: { code: 'LIMIT_EXCEEDED' } }] }]),
      5000,
    );
    await first.close();
    await sleep(100);
    await subscribe(http, NAMES).shows(named('a'));
  });
});

test('a burst is merged, and idle subscriptions hold no connection', async () => {
  const { http, data, app, log } = await start();
  const box = overSse(http, 'subscription Count { items { totalCount } }');
  await box.shows({ items: { totalCount: 1 } });
  await Promise.all(range(60).map((n) => data(`mutation { ${add(n)} }`)));
  await box.shows({ items: { totalCount: 61 } });
  await sleep(150);
  const runs = () => log.filter(({ operation }) => operation === 'Count').length;
  const before = runs();
  expect(before).toBeLessThan(40);
  await data('mutation { createList(input: { id: 2 }) { __typename } }');
  await sleep(150);
  expect(runs()).toBe(before);
  const { pool } = app.runner.engine.database;
  expect(pool.idleCount).toBe(pool.totalCount);
});

test.each(['SSE', 'graphql-ws'])('a subscriber over %s that reads nothing stops being run', async (transport) => {
  const { http, data, sql, log } = await start();
  await sql("insert into item (list_id, name) values (1, repeat('x', 4000000))");
  const query = 'subscription Large { items { nodes { name } } }';
  let close;
  if (transport === 'SSE') {
    const response = await fetch(`${http}?query=${query}`, { headers: { accept: 'text/event-stream' } });
    close = () => response.body.cancel();
  } else {
    const socket = new WebSocket(http.replace('http', 'ws'), 'graphql-transport-ws');
    await once(socket, 'open');
    socket.send(JSON.stringify({ type: 'connection_init' }));
    await once(socket, 'message');
    socket.send(JSON.stringify({ id: '1', type: 'subscribe', payload: { query } }));
    socket.pause();
    close = () => socket.terminate();
  }
  for (const n of range(25)) await Promise.all([data(`mutation { ${add(n)} }`), sleep(100)]);
  expect(log.filter(({ operation }) => operation === 'Large').length).toBeLessThan(10);
  await close();
});

test('a lost listener reconnects, and runs its queries again', async () => {
  const { http, sql } = await start();
  const box = overSse(http, NAMES);
  await box.shows(named('a'));
  await sql("update item set name = 'unannounced'");
  await sql(
    "select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and application_name like 'ownside%'",
  );
  await box.shows(named('unannounced'));
});

test('with the triggers, a write from outside is seen', async () => {
  const { http, sql } = await start();
  for (const statement of changeTriggers([{ name: 'item' }]).up) await sql(statement);
  const box = overWebSocket(http, 'subscription { item(id: 1) { name } }');
  await box.shows({ item: { name: 'a' } });
  await sql("update item set name = 'outside'");
  await box.shows({ item: { name: 'outside' } });
});

test('a WebSocket from another origin is refused', async () => {
  const { http } = await start({ corsOrigins: ['https://shop.example'] });
  const opens = async (origin) => {
    const socket = new WebSocket(http.replace('http', 'ws'), 'graphql-transport-ws', { origin });
    return once(socket, 'open').then(
      () => socket.close() ?? true,
      ({ message }) => message,
    );
  };
  expect(await Promise.all(['https://shop.example', new URL(http).origin, 'https://other.example'].map(opens))).toEqual(
    [true, true, 'Unexpected server response: 403'],
  );
});

test("a subscription field of the application's own stops start-up", async () => {
  const own = defineResolvers((builder) =>
    builder.subscriptionField('ticks', (t) => t.int({ subscribe: async function* () {}, resolve: () => 1 })),
  );
  await expect(start({ resolvers: [own] })).rejects.toThrow('"ticks"');
});

test('a WebSocket that reuses an id leaves no subscription behind', async () => {
  const { http } = await start({ limits: { maxSubscriptions: 1 } });
  const socket = new WebSocket(http.replace('http', 'ws'), 'graphql-transport-ws');
  const exchange = (...messages) => {
    for (const message of messages) socket.send(JSON.stringify(message));
    return once(socket, 'message');
  };
  const subscribe = { type: 'subscribe', id: '1', payload: { query: NAMES } };
  await once(socket, 'open');
  await exchange({ type: 'connection_init' });
  await exchange(subscribe);
  await Promise.race([exchange({ type: 'complete', id: '1' }, subscribe), sleep(500)]);
  socket.close();
  await once(socket, 'close');
  await vi.waitFor(async () => {
    const { results, close } = overSse(http, NAMES);
    await vi.waitFor(() => expect(results).toHaveLength(1), 5000).finally(close);
    expect(results).toEqual([{ data: named('a') }]);
  }, 10_000);
});

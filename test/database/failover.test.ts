// One primary and its streaming replica. The last test promotes the replica.
import { beforeAll, expect, test, vi } from 'vitest';
import { range, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { startPostgres } from '../support/postgres.js';
import { startRelay } from '../support/relay.js';

const DDL = `create table orders (id int primary key);
  create table lines (id serial primary key, order_id int not null references orders);
  create unlogged table visits (id int primary key); insert into visits values (1);
  create view places as select pg_is_in_recovery() as is_replica`;
const WRITE = 'mutation ($id: ID!) { createOrder(input: { id: $id, lines: { create: [{}, {}] } }) { __typename } }';
const place = async ({ data }) =>
  (await data('{ places { nodes { isReplica } } }')).places.nodes[0].isReplica ? 'replica' : 'primary';

let primary;
let replica;
let db;
beforeAll(async () => {
  primary = await startPostgres();
  db = await createDatabase(DDL, primary.url);
  replica = await startPostgres(primary);
});

test('the primary answers for an unlogged table', async () => {
  const served = await serveOn(db, { replicaUrls: [replica.urlOf(db.name)] });
  expect(await served.data('{ visits { totalCount } }')).toEqual({ visits: { totalCount: 1 } });
  expect(await place(served)).toBe('replica');
});

test('the primary answers for a silent replica, which is used again once it is back', async () => {
  const relay = await startRelay(replica.urlOf(db.name));
  const served = await serveOn(db, { replicaUrls: [relay.url], limits: { operationTimeoutMs: 50_000 } });
  expect(await place(served)).toBe('replica');
  relay.silence();
  expect([await place(served), await place(served)]).toEqual(['primary', 'primary']);
  expect(JSON.stringify(served.log)).toContain('is out of use');
  await vi.waitFor(async () => expect(await place(served)).toBe('replica'), 20_000);
});

test.each([
  ['read committed', -1],
  ['serializable', -2],
])('under %s, connections that reached a standby for a moment are replaced', async (isolation, id) => {
  const relay = await startRelay(db.url);
  const served = await serveOn(relay, { isolation });
  relay.target = replica.url;
  relay.cut();
  await vi.waitFor(async () => expect(await place(served)).toBe('replica'), 20_000);
  expect(await served.faults(WRITE, { id })).toEqual(['UNAVAILABLE']);
  await Promise.all(range(5).map(() => place(served)));
  relay.target = db.url;
  await served.data(WRITE, { id });
  expect(await Promise.all(range(5).map(() => place(served)))).toEqual(Array(5).fill('primary'));
});

test('a synchronous replica is promoted under running writers, and no acknowledged write is lost', async () => {
  await primary.sql("alter system set synchronous_standby_names = '*'");
  await primary.sql('select pg_reload_conf()');
  await vi.waitFor(
    async () =>
      expect(await primary.sql('select sync_state from pg_stat_replication')).toEqual([{ sync_state: 'sync' }]),
    20_000,
  );
  const relay = await startRelay(db.url);
  const { run } = await serveOn(relay);
  const outcomes = new Map();
  let stored = 0;
  let isOver = false;
  const write = async () => {
    while (!isOver) {
      const id = outcomes.size + 1;
      outcomes.set(id, 'sent');
      const { errors } = await run(WRITE, { id });
      outcomes.set(id, errors?.[0].extensions.code ?? 'stored');
      if (errors) await new Promise((resolve) => setTimeout(resolve, 20));
      else stored++;
    }
  };
  const writers = Promise.all(range(4).map(write));
  const untilMoreThan = (count) => vi.waitFor(() => expect(stored).toBeGreaterThan(count), 30_000);
  await untilMoreThan(40);

  // The machine vanishes, and its address moves to the replica before that is promoted.
  relay.target = replica.url;
  relay.silence();
  await primary.stop('SIGQUIT');
  await vi.waitFor(() => expect([...outcomes.values()]).toContain('UNAVAILABLE'), 30_000);
  await replica.sql('select pg_promote()');
  await untilMoreThan(stored + 40);
  isOver = true;
  await writers;
  await primary.start();

  const promoted = await serveOn({ url: replica.urlOf(db.name) });
  const { orders } = await promoted.data('{ orders(first: 1000) { nodes { id lines { totalCount } } } }');
  const lines = new Map(orders.nodes.map(({ id, lines }) => [Number(id), lines.totalCount]));
  expect(new Set(lines.values())).toEqual(new Set([2]));
  for (const [id, outcome] of outcomes)
    if (outcome !== 'OUTCOME_UNKNOWN') expect([id, outcome]).toEqual([id, lines.has(id) ? 'stored' : 'UNAVAILABLE']);
});

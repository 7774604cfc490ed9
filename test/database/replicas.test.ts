import { expect, test, vi } from 'vitest';
import { ids, listen, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { startPostgres } from '../support/postgres.js';
import { startRelay } from '../support/relay.js';
import { overSse } from '../support/subscribe.js';

test('queries use a replica, never see less than their position, and fall back to the primary', async () => {
  const primary = await startPostgres();
  const ddl =
    'create table items (id serial primary key); create view places as select pg_is_in_recovery() as is_replica';
  const db = await createDatabase(ddl, primary.url);
  const replica = await startPostgres(primary);
  const served = await serveOn(db, { replicaUrls: [replica.urlOf(db.name)], live: true });
  const read = async (headers = {}) => {
    const { items, places } = await served
      .withHeaders(headers)
      .data('{ items { totalCount } places { nodes { isReplica } } }');
    return `${items.totalCount} on the ${places.nodes[0].isReplica ? 'replica' : 'primary'}`;
  };
  const box = overSse((await listen(served.app.yoga)).url, 'subscription { items { totalCount } }');
  await box.shows({ items: { totalCount: 0 } });

  await replica.sql('select pg_wal_replay_pause()');
  await vi.waitFor(
    async () =>
      expect(await replica.sql('select pg_get_wal_replay_pause_state() as state')).toEqual([{ state: 'paused' }]),
    5000,
  );
  const { headers } = await served.post('mutation { createItem(input: {}) { __typename } }');
  const position = { 'ownside-position': headers.get('ownside-position') };
  expect([await read(), await read(position)]).toEqual(['0 on the replica', '1 on the primary']);
  await box.shows({ items: { totalCount: 1 } });

  await replica.sql('select pg_wal_replay_resume()');
  await vi.waitFor(async () => expect(await read(position)).toBe('1 on the replica'), 20_000);
  await replica.stop('SIGQUIT');
  expect([await read(), await read(position)]).toEqual(['1 on the primary', '1 on the primary']);
  expect(await served.withHeaders({ 'ownside-position': 'x' }).faults('{ items { totalCount } }')).toEqual([
    'BAD_USER_INPUT',
  ]);
});

test('several replicas are taken in turn', async () => {
  const [primary, ...others] = await Promise.all(
    [0, 1, 2].map((id) => createDatabase(`create table items (id int primary key); insert into items values (${id})`)),
  );
  const { data } = await serveOn(primary, { replicaUrls: others.map(({ url }) => url) });
  const read = async () => ids((await data('{ items { nodes { id } } }')).items);
  expect([await read(), await read(), await read()].flat()).toEqual([1, 2, 1]);
});

test("a slow statement on a replica is not taken for lost when the replica's URL also leads to other servers", async () => {
  const primary = await startPostgres();
  const ddl = 'create view naps as select pg_is_in_recovery() as is_replica from pg_sleep(3)';
  const db = await createDatabase(ddl, primary.url);
  const balancer = await startRelay((await startPostgres(primary)).urlOf(db.name));
  const { data } = await serveOn(db, { replicaUrls: [balancer.url] });
  balancer.onSend = (text) => text.includes('naps') && Object.assign(balancer, { target: db.url });
  expect(await data('{ naps { nodes { isReplica } } }')).toEqual({ naps: { nodes: [{ isReplica: true }] } });
});

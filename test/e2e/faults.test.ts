import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { expect, test, vi } from 'vitest';
import { range, serveOn } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { startPostgres } from '../support/postgres.js';
import { overSse, overWebSocket } from '../support/subscribe.js';

const DDL = `create table orders (id int primary key);
  create table lines (id serial primary key, order_id int not null references orders);`;
const WRITE = `mutation ($id: ID!) {
  createOrder(input: { id: $id, lines: { create: [{}, {}] } }) { __typename }
  createLine(input: { order: { connect: { id: $id } } }) { __typename }
}`;
const COUNT = '{ orders { totalCount } }';
const status = async ({ url }, path) => (await fetch(new URL(path, url))).status;

/** Writes on four connections until each has met a fault. */
function startWriters({ run }) {
  const outcomes = new Map();
  const write = async () => {
    for (let outcome = 'stored'; outcome === 'stored' && outcomes.size < 20_000; ) {
      const id = outcomes.size + 1;
      outcomes.set(id, 'sent');
      outcome = await run(WRITE, { id }).then(
        ({ errors }) => errors?.[0].extensions.code ?? 'stored',
        () => 'no answer',
      );
      outcomes.set(id, outcome);
    }
  };
  return {
    outcomes,
    done: Promise.all(range(4).map(write)),
    underWay: () => vi.waitFor(() => expect(outcomes.size).toBeGreaterThan(60), 20_000),
  };
}

async function expectWholeAndKept(db, outcomes) {
  const stored = new Map(
    await db.sql('select o.id, count(l.id)::int from orders o left join lines l on l.order_id = o.id group by 1'),
  );
  expect(new Set(stored.values())).toEqual(new Set([3]));
  for (const [id, outcome] of outcomes) {
    if (outcome !== 'no answer' && outcome !== 'OUTCOME_UNKNOWN')
      expect([id, outcome]).toEqual([id, stored.has(id) ? 'stored' : 'UNAVAILABLE']);
  }
}

test('kill -9 of the server loses no acknowledged write, and leaves no half of one', async () => {
  const db = await createDatabase(DDL);
  const server = await scratch().serve(`--database-url ${db.url}`);
  const { outcomes, done, underWay } = startWriters(server);
  await underWay();
  await Promise.all([server.stop('SIGKILL'), done]);
  await expectWholeAndKept(db, outcomes);
});

test('nor does an immediate stop of PostgreSQL, which the server outlives', async () => {
  const postgres = await startPostgres();
  const db = await createDatabase(DDL, postgres.url);
  const server = await scratch().serve(`--database-url ${db.url}`);
  expect([await status(server, '/health'), await status(server, '/ready')]).toEqual([200, 200]);
  const { outcomes, done, underWay } = startWriters(server);
  await underWay();
  await Promise.all([postgres.stop('SIGQUIT'), done]);
  expect([...outcomes.values()]).not.toContain('no answer');
  expect([await server.faults(COUNT), await server.faults(WRITE, { id: 0 })]).toEqual([
    ['UNAVAILABLE'],
    ['UNAVAILABLE'],
  ]);
  expect([await status(server, '/health'), await status(server, '/ready')]).toEqual([200, 503]);

  await postgres.start();
  await expectWholeAndKept(db, outcomes);
  await server.data(WRITE, { id: 0 });
  expect(await status(server, '/ready')).toBe(200);
});

test('a connection that is lost during the commit is OUTCOME_UNKNOWN', async () => {
  const db = await createDatabase(`${DDL}
    create function die() returns trigger language plpgsql as 'begin perform pg_terminate_backend(pg_backend_pid()); return null; end';
    create constraint trigger die after insert on orders initially deferred for each row execute function die()`);
  const { faults, data } = await serveOn(db);
  expect(await faults(WRITE, { id: 1 })).toEqual(['OUTCOME_UNKNOWN']);
  expect(await data(COUNT)).toEqual({ orders: { totalCount: 0 } });
});

test('SIGTERM finishes what is in flight, and ends subscriptions', async () => {
  const db = await createDatabase(DDL);
  const server = await scratch().serve(`--live --database-url ${db.url}`);
  const boxes = [overSse, overWebSocket].map((subscribe) => subscribe(server.url, `subscription ${COUNT}`));
  await Promise.all(boxes.map((box) => box.shows({ orders: { totalCount: 0 } })));
  const blocker = new pg.Client(db.url);
  await blocker.connect();
  await blocker.query('begin; lock lines in share mode');
  const pending = server.data(WRITE, { id: 1 });
  await vi.waitFor(
    async () =>
      expect(
        await db.value(
          "select count(*)::int from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
        ),
      ).toBe(1),
    5000,
  );
  const ended = server.stop();
  await sleep(300);
  await blocker.end();
  await pending;
  expect([(await ended).code, await db.value('select count(*)::int from lines')]).toEqual([0, 3]);
  await vi.waitFor(() => expect(boxes.map(({ isEnded }) => isEnded)).toEqual([true, true]));
});

test("one process's commit reaches another's subscribers", async () => {
  const { url } = await createDatabase(DDL);
  const [first, second] = await Promise.all(range(2).map(() => scratch().serve(`--live --database-url ${url}`)));
  const box = overWebSocket(second.url, `subscription ${COUNT}`);
  await box.shows({ orders: { totalCount: 0 } });
  await first.data(WRITE, { id: 1 });
  await box.shows({ orders: { totalCount: 1 } });
});

test('a cyclic query of millions of objects is refused under a 512 MB heap', async () => {
  const { url } = await createDatabase(
    `${DDL} insert into orders values (1); insert into lines (order_id) select 1 from generate_series(1, 30)`,
  );
  const server = await scratch().serve(`--database-url ${url}`, { env: { NODE_OPTIONS: '--max-old-space-size=512' } });
  const cycle = range(8).reduce((inner) => `lines { nodes { order { ${inner} } } }`, 'id');
  expect(await server.faults(`{ ${cycle} }`)).toEqual(['LIMIT_EXCEEDED']);
  expect(await server.faults(`mutation { updateOrder(id: 1, input: {}) { order { ${cycle} } } }`)).toEqual([
    'LIMIT_EXCEEDED',
  ]);
  expect(await server.data(COUNT)).toEqual({ orders: { totalCount: 1 } });
});

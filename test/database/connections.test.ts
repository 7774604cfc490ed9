import { describe, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { listen, range, serve, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { holdLock, waitingFor } from '../support/locks.js';
import { startRelay } from '../support/relay.js';
import { createDatabaseWithRotatedRole } from '../support/rotated-role.js';
import { overSse } from '../support/subscribe.js';

const ITEMS = "create table items (id int primary key, name text); insert into items values (1, 'a')";
const READ = '{ item(id: 1) { name } }';
const rename = (name) => `mutation { updateItem(id: 1, input: { name: "${name}" }) { __typename } }`;
const ready = async ({ app }) => (await app.yoga.fetch('http://localhost/ready')).status;
const faultsIn = (log) => JSON.stringify(log.filter(({ fault }) => fault));
/** Longer than a test may take, so that it is never what ends a wait. */
const PATIENT = { limits: { operationTimeoutMs: 120_000 } };

async function throughRelay(ddl = ITEMS, options = {}, create = createDatabase) {
  const db = await create(ddl);
  const relay = await startRelay(db.url);
  return { relay, ...(await serveOn({ ...db, url: relay.url }, { ...PATIENT, ...options })), direct: db };
}

describe.concurrent.each([
  ['a superuser', createDatabase],
  ['a role that sets another on connecting', createDatabaseWithRotatedRole],
])('for %s, a silent network', (_role, create) => {
  const behindRelay = (ddl?, options?) => throughRelay(ddl, options, create);

  test('is left for new connections, by /ready, by queries and by mutations', async () => {
    const served = await behindRelay();
    const { relay, data, log } = served;
    await Promise.all([ready(served), ...range(20).map(() => data(READ))]);
    relay.silence();
    await Promise.all(range(12).map(() => ready(served)));
    await vi.waitFor(async () => expect(await ready(served)).toBe(200), 20_000);
    expect(await Promise.all(range(5).map(() => data(READ)))).toEqual(Array(5).fill({ item: { name: 'a' } }));
    relay.silence();
    await data(rename('b'));
    expect(await served.value('select name from items')).toBe('b');
    expect(faultsIn(log)).toContain('went silent');
  });

  test.each([
    ['before', 'onSend', 'commit\0', 'a'],
    ['after', 'onAnswer', 'COMMIT\0', 'b'],
  ])('%s the COMMIT arrives is OUTCOME_UNKNOWN, and leaves no lock', async (_when, hook, word, stored) => {
    const { relay, faults, data, value } = await behindRelay();
    relay[hook] = (text, link) => text.includes(word) && link.silence();
    expect(await faults(rename('b'))).toEqual(['OUTCOME_UNKNOWN']);
    relay[hook] = undefined;
    expect(await value('select name from items')).toBe(stored);
    await data(rename('c'));
  });

  test('that takes no new connection either is UNAVAILABLE, until it does', async () => {
    const served = await behindRelay(ITEMS, { limits: { ...PATIENT.limits, connectionTimeoutMs: 2000 } });
    served.relay.isDown = true;
    served.relay.silence();
    expect(await Promise.all([served.faults(READ), ready(served)])).toEqual([['UNAVAILABLE'], 503]);
    served.relay.isDown = false;
    await vi.waitFor(() => served.data(READ), 20_000);
  });

  test('does not hold up closing', async () => {
    const { relay, app, faults } = await behindRelay(ITEMS, { limits: { operationTimeoutMs: 500 }, live: true });
    relay.isDown = true;
    relay.silence();
    const pending = faults(READ);
    await app.close();
    expect(await pending).toHaveLength(1);
  });

  test('under the listener is logged, and live queries catch up', async () => {
    const { relay, app, log, direct } = await behindRelay(ITEMS, { live: true });
    const box = overSse((await listen(app.yoga)).url, `subscription ${READ}`);
    await box.shows({ item: { name: 'a' } });
    relay.silence();
    await (await serveOn(direct, { live: true })).data(rename('b'));
    await vi.waitFor(() => expect(faultsIn(log)).toContain('listener'), 20_000);
    await box.shows({ item: { name: 'b' } });
  });

  test('is not what ten writers meet at a locked row: they wait, and /ready is 200', async () => {
    const served = await behindRelay();
    const release = await holdLock(served.direct, 'select from items for update');
    const writers = range(10).map((n) => served.data(rename(n)));
    await waitingFor(served, 'Lock', 10);
    expect(await ready(served)).toBe(200);
    let inspections = 0;
    served.relay.onSend = (text) => (inspections += text.includes('pg_stat_activity'));
    await vi.waitFor(() => expect(inspections).toBeGreaterThan(3), 20_000);
    await release();
    await Promise.all(writers);
    expect(faultsIn(served.log)).toBe('[]');
  });
});

test('a COMMIT that the server never finishes is cancelled at its deadline', async () => {
  const ddl = `${ITEMS}; create function nap() returns trigger language plpgsql as 'begin perform pg_sleep(300); return null; end';
    create constraint trigger nap after update on items initially deferred for each row execute function nap()`;
  const served = await serve(undefined, ddl, { limits: { operationTimeoutMs: 1500, connectionTimeoutMs: 1500 } });
  expect(await served.faults(rename('b'))).toEqual(['OUTCOME_UNKNOWN']);
  await waitingFor(served, 'PgSleep', 0);
});

test('live queries that cannot listen stop start-up', async () => {
  const db = await createDatabase(ITEMS);
  const directUrl = Object.assign(new URL(db.url), { pathname: 'no_such_database' }).href;
  await expect(serveOn(db, { live: true, directUrl })).rejects.toThrow(/Cannot connect to .*no_such_database/);
});

test('BEGIN leaves with the first read, and a write waits for its answer', async () => {
  const write = defineResolvers((builder) =>
    builder.mutationField('wipe', (t) =>
      t.boolean({ resolve: async (_root, _args, { em }) => Boolean(await em.execute('delete from items')) }),
    ),
  );
  const { relay, data } = await throughRelay(ITEMS, { resolvers: [write], poolSize: 1 });
  const events = [];
  relay.onSend = (text) => events.push(text.match(/begin|"items"|delete from/g)?.join(' '));
  relay.onAnswer = (text) => text.includes('BEGIN\0') && events.push('begun');
  await data('{ a: item(id: 1) { id } b: items { totalCount } }');
  expect(events[0]).toBe('begin "items" "items"');
  await data('mutation { wipe }');
  expect(events.filter(Boolean).slice(-3)).toEqual(['begin', 'begun', 'delete from']);
});

describe('a prepared statement', () => {
  const ddl = `create type mood as enum ('good', 'bad'); create table days (id int primary key, mood mood, steps int);
    insert into days values (1, 'good', 1)`;
  const find = '{ days(where: { mood: { eq: good } }) { nodes { id } } }';
  const change = 'mutation { updateDays(where: { mood: { eq: good } }, input: { mood: good }) { count } }';

  test.each([
    ['dropped', 'drop type old'],
    ['kept', 'select'],
  ])('outlives its enum being made anew, with the old one %s', async (_name, last) => {
    const { data, sql } = await serve(undefined, ddl, { poolSize: 2 });
    const recreate = (old) =>
      sql(`alter type mood rename to ${old}; create type mood as enum ('good', 'bad', 'odd');
        alter table days alter mood type mood using mood::text::mood; ${last.replace('old', old)}`);
    for (const [index, query] of [find, change].entries()) {
      const before = await Promise.all(range(4).map(() => data(query)));
      await recreate(`old${index}`);
      expect(await Promise.all(range(4).map(() => data(query)))).toEqual(before);
    }
  });
});

describe('a value that PostgreSQL cannot compute', () => {
  const ddl = `create table items (id int primary key, name text, address inet unique);
    insert into items values (1, 'a', '127.0.0.1');
    create view ratios as select id, 1 / (id - 1) as ratio from items;
    create view numbers as select id, name::int as number from items;
    create table audit (name varchar(2));
    create function note() returns trigger language plpgsql as 'begin insert into audit values (new.name); return null; end';
    create trigger note after update on items for each row execute function note()`;

  test.each([
    ['a view that divides by zero', '{ ratios { nodes { ratio } } }', '22012'],
    ['a view that casts a stored value', '{ numbers { nodes { number } } }', '22P02'],
    ['a payload', 'mutation { createItem(input: { id: 2 }) { query { ratios { nodes { ratio } } } } }', '22012'],
    ['a trigger', rename('too long'), '22001'],
  ])("in %s is the server's fault, and is logged", async (_name, query, code) => {
    const { faults, log } = await serve(undefined, ddl);
    expect(await faults(query)).toEqual(['INTERNAL_SERVER_ERROR']);
    expect(log.find(({ fault }) => fault).fault.code).toBe(code);
  });

  test("in the request is the client's", async () => {
    const { run, log } = await serve(undefined, ddl);
    for (const query of [
      '{ item(address: "nowhere") { id } }',
      '{ items(where: { address: { in: ["nowhere"] } }) { totalCount } }',
      'mutation { updateItem(id: 1, input: { address: "nowhere" }) { __typename } }',
    ])
      for (const _ of range(2))
        expect((await run(query)).errors).toMatchObject([{ extensions: { code: 'BAD_USER_INPUT' } }]);
    expect(faultsIn(log)).toBe('[]');
  });
});

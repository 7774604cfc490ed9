// Rules run for what raw SQL wrote, whatever its text says, and the tables that it left alone are not scanned.
import { expose } from 'ownside';
import { beforeEach, describe, expect, test } from 'vitest';
import { Operation } from '../../src/operation/operation.js';
import { entity, p, serve } from '../support/app.js';

const Log = entity('Log');
const Party = entity('Party', { deletedAt: p.datetime().nullable() });
const Event = entity('Event');
const Booking = entity('Booking', {
  event: () => p.manyToOne(Event),
  party: () => p.manyToOne(Party).deleteRule('cascade'),
});
async function check(event, ctx) {
  const count = await ctx.inverse(Booking, 'event').count(event);
  return count === 1 || count === 2 || `${count} bookings.`;
}
const entities = [Log, Booking, expose(Party, { softDelete: 'deletedAt' })];
const { app, sql, again } = await serve(
  [...entities, expose(Event, { rules: { fits: { lists: ['bookings'], check } } })],
  `create view seat as select * from booking;
  create function book(int) returns void language sql as 'insert into booking (event_id, party_id) values ($1, 1)';
  create function run(text) returns void language plpgsql as 'begin execute $1; end'`,
);
const ROWS = [
  [101, 1, 1],
  [102, 1, 1],
  [103, 2, 2],
];
const rows = () => sql('select id, event_id, party_id from booking order by id');
beforeEach(() =>
  sql(`truncate event, party, booking, log; insert into event values (1), (2); insert into party values (1), (2);
    insert into booking (id, event_id, party_id) values ${ROWS.map((row) => `(${row})`)}`),
);

describe('a rule refuses', () => {
  const isRefused = async (work, count) => {
    await expect(app.unitOfWork(work)).rejects.toMatchObject({ code: 'RULE_VIOLATED', message: `${count} bookings.` });
    expect(await rows()).toEqual(ROWS);
  };

  test.each([
    ['select book(1)', 3],
    ['insert into seat (event_id, party_id) values (1, 1)', 3],
    ['delete from seat where id = 103', 0],
    ["select run('delete from booking where id = 103')", 0],
    ["select run('update party set deleted_at = now() where id = 2')", 0],
    ["select run('truncate booking')", 0],
  ])('%s', (text, count) => isRefused(({ em }) => em.execute(text), count));

  test('a function that writes beside a flush of the same table', () =>
    isRefused(async ({ em }) => {
      em.create(Booking, { event: 2, party: 1 });
      await em.flush();
      await em.execute('select book(1)');
    }, 3));

  test('a function that writes after a savepoint was rolled back', () =>
    isRefused(async ({ em }) => {
      await em.transactional((inner) => inner.execute('select book(9)')).catch(() => {});
      await em.execute('select book(1)');
    }, 3));

  test('a function that writes where PostgreSQL keeps no counts', () =>
    isRefused(({ em }) => em.execute('set local track_counts = off; select book(1)', [], 'run'), 3));
});

test('a write that keeps the rule commits, and runs once', async () => {
  let runs = 0;
  await app.unitOfWork(({ em }) => em.execute(`select book(2), ${++runs}`));
  expect([runs, (await rows()).length]).toEqual([1, 4]);
});

test('a watched table is scanned only if raw SQL wrote it', async () => {
  const scanned = async (work) => {
    const sent = [];
    await app.unitOfWork(async (ctx) => {
      const { session } = Operation.of(ctx);
      for (const method of ['read', 'query']) {
        const send = session[method].bind(session);
        session[method] = (statement, ...rest) => sent.push(statement.text) && send(statement, ...rest);
      }
      await work(ctx.em);
    });
    return sent.filter((text) => /^select.*hashtextextended/s.test(text)).length;
  };
  expect(await scanned((em) => em.execute('insert into log select id from booking'))).toBe(0);
  expect(await scanned((em) => em.create(Booking, { event: 2, party: 1 }))).toBe(0);
  expect(await scanned((em) => em.execute('delete from seat where id = 101'))).toBe(1);
});

test('an application with no rules opens no cursor, and reads no counters', async () => {
  const plain = await again({ entities: [...entities, Event] });
  const asked = `select (select count(*) from pg_cursors where name <> '')
    + (select count(*) from pg_locks where pid = pg_backend_pid() and relation = 'pg_trigger'::regclass) as n`;
  const count = (it) => it.unitOfWork(async ({ em }) => Number((await em.execute(asked))[0].n));
  expect(await count(plain.app)).toBe(0);
  expect(await count(app)).toBe(3);
});

// Rounded times, deferred constraints and views keep the promises that plain columns and tables keep.
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { expose } from '../../src/index.js';
import { entity, p, range, serve } from '../support/app.js';
import { connect, heldCommits, overlap, race, whenWaiting } from '../support/race.js';

const stamped = (name, digits) => entity(name, { n: p.integer(), version: p.datetime().length(digits).version() });
const [Coarse, Fine] = [stamped('Coarse', 0), stamped('Fine', 1)];
const Slot = entity('Slot', {
  at: p.datetime().length(0).nullable().unique(),
  clock: p.string().columnType('time(0)').nullable().unique(),
  n: p.integer().nullable(),
});
const Party = entity('Party', { deletedAt: p.datetime().nullable() });
const Event = entity('Event');
const Booking = entity('Booking', {
  code: p.string().nullable(),
  event: () => p.manyToOne(Event),
  party: () => p.manyToOne(Party).deleteRule('cascade'),
});
async function check(event, ctx) {
  return (await ctx.inverse(Booking, 'event').count(event)) > 0 || 'No booking.';
}
const Cart = entity('Cart', { version: p.integer().version() });
const part = (name) => entity(name, { isOpen: p.boolean(), cart: () => p.manyToOne(Cart) });
const open = { read: true, update: { isOpen: { eq: true } } };

const served = await serve(
  [
    ...[Coarse, Fine, Slot, Booking, Cart],
    expose(Party, { softDelete: 'deletedAt' }),
    expose(Event, { rules: { booked: { lists: ['bookings'], check } } }),
    expose(part('Line'), { relations: { cart: { raisesVersion: true } } }),
    expose(part('Coupon'), { access: open, validate: z.looseObject({}) }),
  ],
  `alter table booking alter constraint booking_party_id_foreign deferrable initially deferred,
    add unique (code) deferrable initially deferred;
  ${heldCommits(['booking', 'party'])}
  insert into coarse (id, n) values (1, 0), (2, 0), (3, 0); insert into fine (id, n) values (1, 0), (2, 0), (3, 0);
  insert into event values (1), (2), (3); insert into party (id) select generate_series(1, 5);
  insert into booking (id, event_id, party_id) values (101, 1, 1), (102, 2, 1), (103, 3, 1);
  insert into cart (id) values (1), (2), (3);
  insert into line (id, is_open, cart_id) values (1, true, 1), (2, true, 1), (3, true, 2);
  insert into coupon (id, is_open, cart_id) values (1, true, 1), (2, false, 1)`,
);
const { data, faults, sql, column, value } = served;

describe.each([
  ['Coarse', Coarse],
  ['Fine', Fine],
])('the rounded version of %s', (name, type) => {
  const table = name.toLowerCase();
  const versionOf = async (id) => (await data(`{ row: ${table}(id: ${id}) { version } }`)).row.version;
  const update = (id, n, version) =>
    faults(`mutation { update${name}(id: ${id}, input: { n: ${n} }, version: "${version}") { __typename } }`);

  test.each([
    ['an update', 1, (n, version) => update(1, n, version)],
    [
      'a bulk update',
      2,
      (n) => data(`mutation { update${name}s(where: { id: { eq: 2 } }, input: { n: ${n} }) { count } }`),
    ],
    [
      'a flush',
      3,
      (n) =>
        served.app.unitOfWork(async ({ em }) => {
          const row = await em.findOneOrFail(type, 3);
          row.n = -n;
          await em.flush();
          row.n = n;
        }),
    ],
  ])('rises with %s, however soon it comes', async (_, id, write) => {
    await sql(`update ${table} set version = now() + interval '1 hour' where id = ${id}`);
    for (const n of [1, 2]) {
      const version = await versionOf(id);
      await write(n, version);
      expect(await update(id, 9, version)).toEqual(['STALE_VERSION version']);
      expect(await value(`select n from ${table} where id = ${id} and version > $1`, [version])).toBe(n);
    }
  });
});

describe('a key that its column rounds', () => {
  test.each([
    ['at', '2024-01-01T10:00:00.4Z'],
    ['at', '2024-12-31T23:59:59.5Z'],
    ['clock', '10:00:00.6'],
  ])('names the row that it made: %s %s', async (field, key) => {
    const upsert = (n) =>
      data(`mutation { upsertSlot(key: { ${field}: "${key}" }, input: { n: ${n} }) { slot { id } } }`);
    const { slot } = (await upsert(1)).upsertSlot;
    expect((await upsert(2)).upsertSlot.slot).toEqual(slot);
    expect(await value('select n from slot where id = $1', [slot.id])).toBe(2);
    expect(await data(`{ slot(${field}: "${key}") { id } }`)).toEqual({ slot });
  });

  test('is one row for racing upserts', async () => {
    const inputs = [1, 2].map((day) => `{ key: { at: "2030-01-0${day}T10:00:00.4Z" }, input: { n: 7 } }`);
    const upsert = () => faults(`mutation { upsertSlots(inputs: [${inputs}]) { __typename } }`);
    expect(await race(served, 'lock slot in share mode', 2, [upsert, upsert])).toEqual([[], []]);
    expect(await value('select count(*)::int from slot where n = 7')).toBe(2);
  });
});

describe('under a deferred constraint', () => {
  const move = (id, party) => () =>
    faults(`mutation { updateBooking(id: ${id}, input: { party: { connect: { id: ${party} } } }) { __typename } }`);
  const remove = (party) => () => faults(`mutation { deleteParty(id: ${party}) { __typename } }`);

  test.each([
    ['a move to a party, then its delete', 1, [move(101, 2), remove(2)]],
    ['the delete of a party, then a move to it', 2, [remove(3), move(102, 3)]],
  ])('a rule holds against %s', async (_, event, operations) => {
    expect(await overlap(served, operations)).toEqual([[], ['RULE_VIOLATED']]);
    const left = 'select count(*)::int from booking join party p on p.id = party_id and deleted_at is null';
    expect(await value(`${left} where event_id = $1`, [event])).toBe(1);
  });

  test('an operation waits for a rival with the same code before it takes its turn at a rule', async () => {
    const rival = await connect(served);
    await rival.query("begin; insert into booking (code, event_id, party_id) values ('x', 3, 1)");
    const input = 'code: "x", event: { connect: { id: 3 } }, party: { connect: { id: 1 } }';
    const created = faults(`mutation { createBooking(input: { ${input} }) { __typename } }`);
    await whenWaiting(served, 1);
    const turns = await value(`select count(*)::int from pg_locks join pg_database d on d.oid = database
      where datname = current_database() and locktype = 'advisory' and mode = 'ExclusiveLock'`);
    await rival.query('commit');
    expect([turns, await created]).toEqual([0, ['CONFLICT input.code']]);
  });
});

describe('a bulk update that connects rows to the parent that they have', () => {
  const connectAll = (name, where, cart, more = '') =>
    `mutation { update${name}s(where: ${where}, input: { cart: { connect: { id: ${cart} } } ${more} }) { count } }`;
  const versions = () => column('select version from cart order by id');

  test('raises only the owners of rows that change', async () => {
    expect(await data(connectAll('Line', '{ id: { lte: 2 } }', 1))).toEqual({ updateLines: { count: 2 } });
    await data(connectAll('Line', '{ id: { lte: 2 } }', 1, 'isOpen: true'));
    expect(await versions()).toEqual([1, 1, 1]);
    await data(connectAll('Line', '{ id: { gte: 2 } }', 1));
    expect(await versions()).toEqual([2, 2, 1]);
  });

  test('is refused for a row that may not be changed, though a validator sees each row', async () => {
    expect(await faults(connectAll('Coupon', '{ id: { lte: 2 } }', 1))).toEqual(['FORBIDDEN input']);
    expect(await data(connectAll('Coupon', '{ id: { eq: 1 } }', 1))).toEqual({ updateCoupons: { count: 1 } });
  });
});

describe('racing upserts of one key through a view', async () => {
  const writable = { key: ['id'], writable: true };
  const views = await serve(
    undefined,
    `create table counter (id int primary key, n int);
    create view plain as select * from counter;
    create schema hidden; create table hidden.store (code int primary key deferrable initially deferred, amount int);
    create view renamed as select code as id, amount as n from hidden.store`,
    { tables: { plain: writable, renamed: writable } },
  );

  test.each([
    ['Plain', 'counter'],
    ['Renamed', 'hidden.store'],
  ])('all succeed: %s', async (name, table) => {
    const upserts = range(10).map(
      (n) => () => views.faults(`mutation { upsert${name}(key: { id: 1 }, input: { n: ${n} }) { __typename } }`),
    );
    expect((await race(views, `lock ${table} in share mode`, 4, upserts)).flat()).toEqual([]);
    expect(await views.value(`select count(*)::int from ${table}`)).toBe(1);
  });
});

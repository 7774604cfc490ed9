import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { findWrongTotals } from '../../src/features/totals/wrong-totals.js';
import { expose } from '../../src/index.js';
import { serveWithAdditions } from '../support/additions.js';
import { afterFile, entity, ids, p, range, viewerFromHeader } from '../support/app.js';
import { waitingFor } from '../support/locks.js';
import { randomFrom } from '../support/random-queries.js';
import { SEED } from '../support/seed.js';
import { watch } from '../support/watch.js';

const count = () => p.integer().default(0);
const money = () => p.decimal().precision(12).scale(2).default(0);

const Shop = entity('Shop', { revenue: money() });
const Listing = entity(
  'Listing',
  {
    shop: () => p.manyToOne(Shop).nullable().deleteRule('set null').updateRule('cascade'),
    owner: p.text().nullable(),
    bookingCount: count(),
    referralCount: count(),
    revenue: money(),
    twice: p.integer().formula((alias) => `2 * ${alias}.booking_count`),
    isBooked: p.boolean().generated('(booking_count > 0) stored'),
    shout: p
      .text()
      .nullable()
      .formula((alias) => `upper(${alias}.owner)`),
    version: p.integer().version(),
    updatedAt: p
      .datetime()
      .nullable()
      .onUpdate(() => new Date()),
  },
  { checks: [{ name: 'not_overbooked', expression: 'id <> 4 or booking_count <= 2' }] },
);
const Booking = entity('Booking', {
  listing: () => p.manyToOne(Listing).nullable().deleteRule('cascade').updateRule('cascade'),
  referrer: () => p.manyToOne(Listing).nullable().deleteRule('set null').updateRule('cascade'),
  amount: p.decimal().precision(10).scale(2).nullable(),
  status: p.text().default('paid'),
  deletedAt: p.datetime().nullable(),
});
const Folder = entity('Folder', {
  parent: () => p.manyToOne(Folder).nullable().deleteRule('cascade').updateRule('cascade'),
  childCount: count(),
  grandchildCount: count(),
});

const OPEN = { read: true, create: true, update: true, delete: true };
/** A viewer brings her own rules; with none, all is allowed. */
const ruled = (name) =>
  Object.fromEntries(Object.keys(OPEN).map((action) => [action, (viewer) => viewer[name]?.[action] ?? true]));

const entities = [
  ...[Shop, Listing, Booking, Folder],
  expose(Shop, { access: OPEN, fields: { revenue: { total: { list: 'listings', sum: 'revenue' } } } }),
  expose(Listing, {
    access: ruled('listing'),
    fields: {
      bookingCount: { total: { list: 'bookings' } },
      referralCount: { total: { list: 'referrals' } },
      revenue: { total: { list: 'bookings', sum: 'amount', where: { status: { in: ['paid', "it's $do$"] } } } },
    },
  }),
  expose(Booking, {
    access: ruled('booking'),
    softDelete: 'deletedAt',
    relations: { listing: { inverse: 'bookings' }, referrer: { inverse: 'referrals' } },
  }),
  expose(Folder, {
    access: OPEN,
    relations: { parent: { inverse: 'children' } },
    fields: {
      childCount: { total: { list: 'children' } },
      grandchildCount: { total: { list: 'children', sum: 'childCount' } },
    },
  }),
];

const live = 'from booking b where deleted_at is null';
const paid = `${live} and status in ('paid', 'it''s $do$')`;
const WRONG = `
  select l::text from listing l where (booking_count, referral_count, revenue) is distinct from (
    (select count(*) ${live} and listing_id = l.id), (select count(*) ${live} and referrer_id = l.id),
    (select coalesce(sum(amount), 0) ${paid} and listing_id = l.id))
  union all select s::text from shop s where revenue is distinct from
    (select coalesce(sum(amount), 0) ${paid} and listing_id in (select id from listing where shop_id = s.id))
  union all select f::text from folder f where (child_count, grandchild_count) is distinct from (
    (select count(*) from folder where parent_id = f.id),
    (select count(*) from folder a join folder b on a.parent_id = b.id where b.parent_id = f.id))`;
const ROWS = `
  insert into shop (id) values (1), (2);
  insert into listing (id, shop_id) values (1, 1), (2, 1), (3, 2), (4, 2);
  insert into booking (id, listing_id, referrer_id, amount, status) values
    (1, 1, 2, 10.5, 'paid'), (2, 1, null, 20, 'paid'), (3, 2, 1, 5, 'open'), (4, 2, null, null, 'paid');
  create or replace function listing_score(l listing) returns int stable language sql as 'select l.booking_count';
  select setval('booking_id_seq', 1000), setval('listing_id_seq', 1000)`;

let served;
let anyone;
beforeAll(async () => {
  served = await serveWithAdditions(entities, ROWS, {
    auth: viewerFromHeader,
    live: true,
    functions: { '*': { access: true } },
  });
  anyone = served.as({ sub: 'ann' });
  expect(await served.column(WRONG)).toEqual([]);
});
beforeEach(() => served.sql(`delete from booking; delete from listing; delete from shop; delete from folder; ${ROWS}`));

const expectRight = async (story?) => expect(await served.column(WRONG), story).toEqual([]);
const counts = () => served.column('select booking_count from listing order by id');

async function begin(statement) {
  const client = new pg.Client(served.url);
  await client.connect();
  afterFile(() => client.end());
  await client.query(`begin; ${statement}`);
  return () => client.query('commit');
}

describe('any writer', () => {
  test.each([
    ['a move between parents', 'update booking set listing_id = 3 where id = 1', [1, 2, 1, 0]],
    ['a cascade', 'delete from listing where id = 1', [2, 0, 0]],
    ['a key that changes', 'update listing set id = 9 where id = 1; update shop set id = 7 where id = 1', [2, 0, 0, 2]],
    [
      'keys that shift',
      'cluster listing using listing_pkey; delete from listing where id = 4; update listing set id = id - 1',
      [2, 2, 0],
    ],
    ['TRUNCATE', 'truncate booking', [0, 0, 0, 0]],
    ['TRUNCATE of a chain', 'truncate listing cascade', []],
    ['a write to the total', 'update listing set booking_count = 1, revenue = 9', [2, 2, 0, 0]],
    ['a new parent with a total', 'insert into listing (id, booking_count) values (5, 8)', [2, 2, 0, 0, 0]],
    [
      'a parent and its child in one statement',
      'with c as (insert into booking (listing_id) values (5) returning listing_id) insert into listing (id) table c',
      [2, 2, 0, 0, 1],
    ],
    [
      'an upsert',
      'insert into booking (id, listing_id) values (1, 3), (9, 3) on conflict (id) do update set listing_id = 3',
      [1, 2, 2, 0],
    ],
    [
      'a NaN that comes and goes',
      "update booking set amount = 'NaN' where id = 1; update booking set amount = 1 where id = 1",
      [2, 2, 0, 0],
    ],
  ])('keeps the totals through %s', async (_name, statement, expected) => {
    await served.sql(statement);
    expect(await counts()).toEqual(expected);
    await expectRight();
  });

  test('keeps them through random statements', async () => {
    const { below, pick } = randomFrom(SEED);
    const [some, id] = [() => `id % 3 = ${below(3)}`, () => 1 + below(8)];
    const any = (table) => `(select id from ${table} order by (id * ${id()}) % 7, id limit 1)`;
    const statements = [
      () =>
        `insert into booking (listing_id, referrer_id, amount) select id, ${any('listing')}, ${id()}.25 from listing where id <> 4`,
      () => `update booking set listing_id = ${any('listing')}, amount = ${id()} where ${some()}`,
      () => `update booking set referrer_id = listing_id, listing_id = referrer_id where ${some()}`,
      () => `update booking set status = ${pick(["'paid'", "'open'", "'it''s $do$'"])} where ${some()}`,
      () => `update booking set deleted_at = ${pick(['now()', 'null'])} where ${some()}`,
      () => `delete from ${pick(['booking', 'listing', 'folder'])} where id % 8 = ${below(8)}`,
      () => `insert into listing (id, shop_id) values (${id()}, ${any('shop')})`,
      () => `update listing set shop_id = ${any('shop')} where ${some()}`,
      () =>
        `update ${pick(['listing', 'shop', 'folder'])} set id = id + ${pick([-1, 1, 5])} where ${some()} or id > ${id()}`,
      () =>
        ((n) =>
          `insert into folder (id, parent_id) values (${n + 20}, ${n + 10}), (${n + 10}, ${n}), (${n}, ${any('folder')})`)(
          id(),
        ),
      () => `update folder set parent_id = ${any('folder')} where ${some()}`,
    ];
    let done = 0;
    for (const _ of range(200)) {
      const story = range(1 + below(2))
        .map(() => pick(statements)())
        .join('; ');
      await served.sql(story).then(
        () => done++,
        (error) => expect(error.code, `${story}: ${error.message}`).toMatch(/^23(505|514)$/),
      );
      await expectRight(`seed ${SEED}: ${story}`);
    }
    expect(done).toBeGreaterThan(80);
  });

  test('counts a row that two writers delete once', async () => {
    const commit = await begin('delete from booking where id = 1');
    const second = served.sql('delete from booking where id = 1');
    await waitingFor(served, 'Lock', 1);
    await Promise.all([commit(), second]);
    await Promise.all(range(4).map(() => anyone.run('mutation { deleteBooking(id: 2) { __typename } }')));
    expect(await counts()).toEqual([0, 2, 0, 0]);
    await expectRight();
  });

  test('needs no right to the parent, and cannot put a table of its own in its place', async () => {
    const role = `clerk_${randomUUID().slice(0, 8)}`;
    await served.sql(
      `create role ${role}; grant insert on booking to ${role}; alter table listing enable row level security`,
    );
    await withClient(served.url, (client) =>
      client.query(`set role ${role}; create temp table listing (id int, booking_count int); set search_path = pg_temp;
        insert into public.booking (id, listing_id, amount) values (9, 3, 2)`),
    );
    await served.sql('alter table listing disable row level security');
    expect(await counts()).toEqual([2, 2, 1, 0]);
    await expectRight();
    const mayCall = `select bool_or(has_function_privilege($1, oid, 'execute')) from pg_proc where proname ~ '^ownside_total'`;
    expect(await served.value(mayCall, [role])).toBe(false);
  });

  test('50 who move children between three parents all succeed, with no deadlock to retry', async () => {
    await served.sql(
      'insert into booking (id, listing_id, amount) select n, 1 + n % 3, n from generate_series(101, 200) n',
    );
    const pool = new pg.Pool({ connectionString: served.url, max: 12 });
    const move = 'update booking set listing_id = 1 + (listing_id + $1) % 3 where id = $2';
    await Promise.all(
      range(50, 101).map(async (id) => {
        for (const turn of range(3)) await pool.query(move, [(id + turn) % 2, id]);
        const input = `{ listing: { connect: { id: ${1 + ((id + 1) % 3)} } } }`;
        await anyone.data(`mutation { updateBooking(id: ${id}, input: ${input}) { __typename } }`);
      }),
    ).finally(() => pool.end());
    await expectRight();
  });
});

test('a repair that races with a write leaves the totals right', async () => {
  const report = () => findWrongTotals(served.app.runner.engine.model, served.url);
  expect(await report()).toEqual({ wrong: [], unchecked: [] });
  await served.sql('set local session_replication_role = replica; delete from booking where id = 2');
  const { wrong } = await report();
  expect(wrong).toEqual([expect.stringMatching(/^The total Listing.bookingCount or .* is wrong in 1 row;/)]);
  const commit = await begin('insert into booking (listing_id, amount) values (1, 100)');
  const repair = served.sql(wrong[0].split('others write: ')[1]);
  await waitingFor(served, 'Lock', 1);
  await Promise.all([commit(), repair]);
  expect(await counts()).toEqual([2, 2, 0, 0]);
  await expectRight();
});

describe('mutations', () => {
  const book = (listing, more = '') =>
    `createBooking(input: { listing: { connect: { id: ${listing} } }, amount: "7" ${more} })`;
  const shown = '{ booking { listing { bookingCount revenue shop { revenue } } } }';

  test('show the new totals in payloads and live queries, and change no version or time', async () => {
    const viewer = { sub: 'ann' };
    const shop = await watch(served, 'subscription { shop(id: 2) { revenue } }', { viewer });
    const booked = await watch(
      served,
      'subscription { listings(where: { bookingCount: { eq: 1 } }) { nodes { id } } }',
      { viewer },
    );
    const { createBooking } = await anyone.data(`mutation { ${book(3)} ${shown} }`);
    expect(createBooking.booking.listing).toEqual({ bookingCount: 1, revenue: '7.00', shop: { revenue: '7.00' } });
    await shop.shows({ shop: { revenue: '7.00' } });
    await booked.shows({ listings: { nodes: [{ id: '3' }] } });
    expect(await served.sql('select distinct version, updated_at from listing')).toEqual([[1, null]]);
    shop.close();
    booked.close();

    const data = await anyone.data(`mutation {
      createListing(input: { bookings: { create: [{}, {}] } }) { listing { bookingCount } }
      updateListing(id: 3, input: { owner: "x", bookings: { connect: [{ id: 1 }] } }) { listing { bookingCount } } }`);
    expect(Object.values(data).map(({ listing }) => listing.bookingCount)).toEqual([2, 2]);
  });

  test('that race at random keep pages and live queries equal to plain SQL', async () => {
    const { below, pick } = randomFrom(SEED);
    const to = () => `{ connect: { id: ${1 + below(3)} } }`;
    const fields = [
      () => book(1 + below(3), `, referrer: ${to()}`),
      () => `updateBooking(id: ${1 + below(4)}, input: { listing: ${to()}, amount: "${below(50)}" })`,
      () => `${pick(['delete', 'restore'])}Booking(id: ${1 + below(4)})`,
      () => `updateBookings(where: { id: { lte: ${below(5)} } }, input: { status: "${pick(['paid', 'open'])}" })`,
      () => `updateListing(id: ${1 + below(3)}, input: { bookings: { connect: [{ id: ${1 + below(4)} }] } })`,
      () => `updateListing(id: ${1 + below(3)}, input: { shop: { connect: { id: ${1 + below(2)} } } })`,
    ];
    const page = (more) =>
      `listings(where: { bookingCount: { gt: 0 } }, orderBy: [{ revenue: DESC }, { id: ASC }] ${more}) { nodes { id } pageInfo { endCursor } }`;
    const selections = [page(''), 'shop(id: 1) { revenue }', 'listing(id: 2) { referralCount }'];
    const watchers = await Promise.all(
      selections.map((it) => watch(served, `subscription { ${it} }`, { viewer: { sub: 'ann' } })),
    );
    for (const _ of range(15)) {
      const racing = range(3).map(() => pick(fields)());
      const story = `seed ${SEED}: ${racing.join(' ')}`;
      const faults = await Promise.all(racing.map((it) => anyone.faults(`mutation { ${it} { __typename } }`)));
      for (const fault of faults.flat()) expect(fault, story).toMatch(/^NOT_FOUND/);
      await expectRight(story);
      await Promise.all(watchers.map((it) => it.isCurrent(story)));
      const first = (await anyone.data(`{ ${page('first: 1')} }`)).listings;
      const rest = (await anyone.data(`{ ${page(`after: ${JSON.stringify(first.pageInfo.endCursor)}`)} }`)).listings;
      expect([...ids(first), ...ids(rest)], story).toEqual(
        await served.column(`select id from listing l where exists (select ${live} and listing_id = l.id)
          order by (select coalesce(sum(amount), 0) ${paid} and listing_id = l.id) desc, id`),
      );
    }
    for (const it of watchers) it.close();
  });

  test('count a soft delete and a restore', async () => {
    await anyone.data('mutation { deleteBooking(id: 1) { __typename } }');
    expect(await counts()).toEqual([1, 2, 0, 0]);
    const { restoreBooking } = await anyone.data(`mutation { restoreBooking(id: 1) ${shown} }`);
    expect(restoreBooking.booking.listing).toMatchObject({ bookingCount: 2, revenue: '30.50' });
    await expectRight();
  });

  test('cannot write a total', async () => {
    const { errors } = await anyone.run('mutation { updateListing(id: 1, input: { bookingCount: 9 }) { __typename } }');
    expect(errors[0].message).toContain('"bookingCount" is not defined');
  });

  test('that race stop at a CHECK on the total', async () => {
    const faults = await Promise.all(range(6).map(() => anyone.faults(`mutation { ${book(4)} { __typename } }`)));
    expect(faults.flat()).toEqual(range(4).map(() => 'RULE_VIOLATED'));
    expect(await counts()).toEqual([2, 2, 0, 2]);
  });

  test('through the ORM write back no stale total', async () => {
    await served.app.unitOfWork(async ({ em }) => {
      const listing = await em.findOneOrFail(Listing, 1);
      em.create(Booking, { listing, amount: '1' });
      await em.flush();
      listing.owner = 'bob';
      listing.revenue = '99';
      await em.flush();
      await em.nativeUpdate(Listing, 1, { bookingCount: 2 });
    });
    expect(await counts()).toEqual([3, 2, 0, 0]);
    await expectRight();
  });

  describe('gain no right through a total that they raised themselves', () => {
    const isBooked = { bookingCount: { gte: 1 } };
    const move = 'updateBooking(id: 1, input: { listing: { connect: { id: 3 } } })';
    const seize = 'updateListing(id: 3, input: { owner: "ann" })';
    test.each([
      ['a create', { booking: { create: { listing: isBooked } } }, [book(3)], book(1)],
      ['a move', { booking: { update: { listing: isBooked } } }, [move], move.replace('id: 3', 'id: 2')],
      ['a chain', { booking: { create: { listing: { shop: { revenue: { gt: '0' } } } } } }, [book(3)], book(1)],
      [
        'a bulk move',
        { booking: { update: { listing: isBooked } } },
        ['updateBookings(where: { id: { eq: 1 } }, input: { listing: { connect: { id: 3 } } })'],
        'updateBookings(where: { id: { eq: 1 } }, input: { listing: { connect: { id: 2 } } })',
      ],
      [
        'a later field',
        { booking: { create: { listing: { owner: { eq: 'ann' } } } }, listing: { update: isBooked } },
        [book(3), seize],
        seize.replace('id: 3', 'id: 1'),
      ],
    ])('by %s', async (_name, rules, forbidden, allowed) => {
      const ann = served.as({ sub: 'ann', ...rules });
      const mutation = (fields) => `mutation { ${fields.map((it) => `${it} { __typename }`).join(' ')} }`;
      expect(await ann.faults(mutation(forbidden))).toEqual([expect.stringMatching(/^FORBIDDEN/)]);
      expect(await counts()).toEqual([2, 2, 0, 0]);
      await ann.data(mutation([allowed]));
    });

    test.each([
      ['twice', { gt: 0 }],
      ['isBooked', { eq: true }],
      ['score', { gt: 0 }],
    ])('by %s, which is computed from it', async (name, operators) => {
      const rule = { [name]: operators };
      const ann = served.as({ sub: 'ann', booking: { create: { listing: rule } }, listing: { update: rule } });
      expect(await ann.faults(`mutation { ${book(3)} { __typename } }`)).toHaveLength(1);
      expect(await counts()).toEqual([2, 2, 0, 0]);
      expect(JSON.stringify(served.log.at(-1)) + JSON.stringify(served.log.at(-2))).toContain(
        'computed from the total',
      );
      await ann.data('mutation { updateListing(id: 1, input: { owner: "ann" }) { __typename } }');
    });

    test('and keep the rights that a formula of other columns gives', async () => {
      await served.sql("update listing set owner = 'ann' where id = 3");
      const ann = served.as({
        sub: 'ann',
        booking: { create: { listing: { shout: { eq: 'ANN' }, bookingCount: { lt: 2 } } } },
      });
      await ann.data(`mutation { ${book(3)} { __typename } }`);
    });
  });

  test('give a viewer a total that counts the rows that she cannot see', async () => {
    const ann = served.as({ sub: 'ann', booking: { read: { id: { eq: 1 } } } });
    const { listing } = await ann.data('{ listing(id: 1) { bookingCount bookings { totalCount } } }');
    expect(listing).toEqual({ bookingCount: 2, bookings: { totalCount: 1 } });
  });
});

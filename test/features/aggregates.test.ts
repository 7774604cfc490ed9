// Filters and orders by a list's aggregates. Plain SQL on views of what ann can see is the oracle.
import { beforeAll, describe, expect, test } from 'vitest';
import { namesThatGaveWay } from '../../src/graphql/types/new-names.js';
import { ids, range, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, recordSql } from '../support/database.js';
import { randomFrom } from '../support/random-queries.js';
import { SEED } from '../support/seed.js';
import { watch } from '../support/watch.js';

const DDL = `
  create table listing (id int primary key, region text not null default 'a', is_shown boolean not null, unique (region, id));
  create table booking (id serial primary key, region text not null default 'a', listing_id int, guest text not null,
    status text, guests int, amount numeric(10, 2), weight real, fee float8, "Stay ""long""" bigint, day date,
    secret int, code int, deleted_at timestamptz,
    constraint booking_listing foreign key (region, listing_id) references listing (region, id));
  create table ad (id int primary key, listing_id int references listing);
  create table tag (id int primary key, score int not null, ads_aggregate int);
  create table tagging (listing_id int references listing, tag_id int references tag, primary key (listing_id, tag_id));
  alter table ad add tag_id int references tag;
  insert into listing select n, 'a', n % 5 > 0 from generate_series(1, 14) n;
  insert into booking (listing_id, guest, status, guests, amount, weight, fee, "Stay ""long""", day, secret, deleted_at)
    select 1 + n * n % 11, case when n % 4 = 0 then 'bob' else 'ann' end, (array['open', 'paid', null])[1 + n % 3],
      nullif(n % 5, 4) - 1, nullif(n % 7, 0) * 0.75, n % 4 * 0.25, n % 6 - 2, n % 5 - 2,
      date '2024-03-01' + nullif(n % 9, 0), n, case when n % 7 = 3 then now() end from generate_series(1, 45) n;
  insert into ad select n, nullif(n, 15) from generate_series(1, 15) n;
  insert into tag select n, n from generate_series(1, 4) n;
  insert into tagging select l, t from generate_series(1, 9) l, generate_series(1, 4) t where l * t % 3 = 1;
  create schema seen;
  create view seen.listing as select * from listing where is_shown;
  create view seen.booking as select *, "Stay ""long""" as stay from booking where guest = 'ann' and deleted_at is null`;

const open = { read: true, create: true, update: true, delete: true };
const TABLES = {
  listing: { access: { ...open, read: { isShown: { eq: true } } } },
  booking: {
    access: { ...open, read: (viewer) => ({ guest: { eq: viewer.sub } }) },
    softDelete: 'deletedAt',
    fields: {
      stayLong: { name: 'stay' },
      secret: { access: { read: { status: { eq: 'paid' } } } },
      code: { hidden: true },
    },
  },
  ad: { access: open },
  tag: { access: open },
  tagging: { access: open },
};

let served;
let ann;
beforeAll(async () => {
  served = await serveOn(await createDatabase(DDL), { tables: TABLES, auth: viewerFromHeader, live: true });
  ann = served.as({ sub: 'ann' });
});

const FILTERED = 'query ($where: ListingFilter) { listings(where: $where) { nodes { id } } }';
const ORDERED = `query ($order: ListingOrderBy!, $first: Int, $last: Int, $after: String, $before: String) {
  listings(orderBy: [$order], first: $first, last: $last, after: $after, before: $before) {
    nodes { id } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`;

const NUMBERS = ['-1', '0', '0.75', '1', '2.5', '1e-400'];
const OPERANDS = {
  guests: [-1, 0, 1, 2],
  amount: NUMBERS,
  weight: [0, 0.25, 0.5],
  fee: [-1, 0, 2],
  stay: ['-1', '0', '1'],
  day: ['2024-03-03', '2024-03-08'],
  status: ['open', 'paid'],
};
const FIELDS = {
  sum: ['guests', 'amount', 'weight', 'fee', 'stay'],
  avg: ['guests', 'amount', 'weight', 'stay'],
  min: Object.keys(OPERANDS),
  max: Object.keys(OPERANDS),
};
const SYMBOLS = { eq: '=', ne: 'is distinct from', lt: '<', lte: '<=', gt: '>', gte: '>=' };
const WHERES = [
  [undefined, 'true'],
  [{ status: { eq: 'paid' } }, "status = 'paid'"],
  [{ status: { eq: 'open' } }, "status = 'open'"],
  [{ not: { guests: { gt: 0 } } }, '(guests > 0) is not true'],
];

/** Each gives an input and its SQL, for the listing `l`. */
function generator(seed) {
  const { pick, chance } = randomFrom(seed);
  const aggregate = (narrowing) => {
    const fn = pick(['count', 'sum', 'sum', 'avg', 'min', 'max']);
    const field = FIELDS[fn] && pick(FIELDS[fn]);
    const call = fn === 'sum' ? `coalesce(sum(${field}), '0')` : `${fn}(${field ?? '*'})`;
    const sql = `(select ${call} from seen.booking where listing_id = l.id and ${narrowing})`;
    return { fn, field, sql, wrap: (value) => ({ [fn]: field ? { [field]: value } : value }) };
  };
  const comparison = (narrowing) => {
    const { fn, field, sql, wrap } = aggregate(narrowing);
    const operand = pick(OPERANDS[field ?? 'guests']);
    const [name, isNull] = [pick(Object.keys(SYMBOLS)), chance(0.5)];
    if (chance(0.1)) return [wrap({ isNull }), `${sql} is ${isNull ? '' : 'not '}null`];
    if (chance(0.1)) return [wrap({ in: [operand] }), `${sql} = '${operand}'`];
    if (fn === 'sum' && field === 'guests') return [wrap({ [name]: '0.5' }), `${sql} ${SYMBOLS[name]} 0.5`];
    return [wrap({ [name]: operand }), `${sql} ${SYMBOLS[name]} '${operand}'`];
  };
  const quantifier = (narrowing) => {
    const name = pick(['some', 'every', 'none']);
    const test = name === 'every' ? '(amount > 2) is not true' : 'amount > 2';
    const exists = `exists (select from seen.booking where listing_id = l.id and ${narrowing} and ${test})`;
    return [{ [name]: { amount: { gt: 2 } } }, name === 'some' ? exists : `not ${exists}`];
  };
  const filter = (depth = 0) => {
    if (depth < 2 && chance(0.3)) {
      const [[a, first], [b, second]] = [filter(depth + 1), filter(depth + 1)];
      return chance(0.5) ? [{ not: a }, `(${first}) is not true`] : [{ or: [a, b] }, `(${first} or ${second})`];
    }
    if (chance(0.1))
      return [
        { tags: { sum: { score: { lt: 5 } } } },
        '(select coalesce(sum(tag_id), 0) from tagging where listing_id = l.id) < 5',
      ];
    const [where, narrowing] = pick(WHERES);
    const all = [comparison(narrowing), ...(chance(0.4) ? [pick([comparison, quantifier])(narrowing)] : [])];
    const parts = [...new Map(all.map((part) => [Object.keys(part[0])[0], part])).values()];
    const bookings = Object.assign({ where }, ...parts.map(([input]) => input));
    return [{ bookings }, `(${parts.map(([, sql]) => sql).join(' and ')})`];
  };
  const order = () => {
    const [where, narrowing] = pick(WHERES);
    const { sql, wrap } = aggregate(narrowing);
    const direction = pick(['ASC', 'DESC', 'ASC_NULLS_FIRST', 'DESC_NULLS_LAST']);
    return [{ bookingsAggregate: { where, ...wrap(direction) } }, `${sql} ${direction.replaceAll('_', ' ')}`];
  };
  return { filter, order };
}

test('random filters equal plain SQL, also through a relation whose target is missing or hidden', async () => {
  const sizes = new Set();
  for (const run of range(120)) {
    const [where, sql] = generator(SEED * 1000 + run).filter();
    const { listings, ads } = await ann.data(
      'query ($where: ListingFilter) { listings(where: $where) { nodes { id } } ads(where: { listing: $where }) { nodes { id } } }',
      { where },
    );
    const expected = await served.sql(`select array(select id from seen.listing l where ${sql} order by 1),
      array(select ad.id from ad left join seen.listing l on l.id = ad.listing_id where ${sql} order by 1)`);
    expect([[ids(listings), ids(ads)]], JSON.stringify(where)).toEqual(expected);
    sizes.add(listings.nodes.length);
  }
  expect(sizes.size).toBeGreaterThan(8);
});

test('random orders page through each row once, in both directions', async () => {
  for (const run of range(36)) {
    const [order, sql] = generator(SEED * 1000 + run).order();
    const pages = [];
    for (let next: object | false = run % 2 ? { first: 5 } : { last: 5 }; next; ) {
      const { listings } = await ann.data(ORDERED, { order, ...next });
      const { hasNextPage, hasPreviousPage, startCursor, endCursor } = listings.pageInfo;
      pages[run % 2 ? 'push' : 'unshift'](ids(listings));
      next =
        run % 2 ? hasNextPage && { first: 5, after: endCursor } : hasPreviousPage && { last: 5, before: startCursor };
    }
    expect(pages.flat(), JSON.stringify(order)).toEqual(
      await served.column(`select id from seen.listing l order by ${sql}, id`),
    );
  }
});

test('all the aggregates of one filter read the list once', async () => {
  const bookings = { count: { gt: 0, lt: 9 }, sum: { amount: { gt: 1, lt: 90 } }, max: { day: { isNull: false } } };
  const { statements } = await recordSql(() => ann.data(FILTERED, { where: { bookings } }));
  expect(statements.join().match(/from "(public"\.")?booking"/g)).toHaveLength(1);
});

test("a count's cursor serves both of its names, and no other aggregate or where", async () => {
  const cursorOf = async (order) => (await ann.data(ORDERED, { order, first: 1 })).listings.pageInfo.endCursor;
  const counting = (eq) => ({ bookingsAggregate: { count: 'DESC', where: { status: { eq } } } });
  const released = await cursorOf({ bookings: { count: 'DESC' } });
  // As release ff79e72 writes it.
  expect(released).toBe('WzEsIjY0NGE0OSIsIjYiLCI2Il0');
  expect(await cursorOf({ bookingsAggregate: { count: 'DESC' } })).toBe(released);
  const [paid, unpaid] = [await cursorOf(counting('paid')), await cursorOf(counting('open'))];
  expect(await ann.faults(ORDERED, { order: counting('open'), after: unpaid })).toEqual([]);
  for (const [order, after] of [
    [counting('open'), paid],
    [counting('open'), released],
    [{ bookingsAggregate: { sum: { guests: 'DESC' } } }, released],
  ])
    expect(await ann.faults(ORDERED, { order, after })).toEqual(['BAD_USER_INPUT after']);
});

test.each([
  ['where: { bookings: { sum: { secret: { gt: 0 } } } }', 'FORBIDDEN where.bookings.sum.secret'],
  ['where: { bookings: { count: { gt: 0 }, where: { secret: { gt: 0 } } } }', 'FORBIDDEN where.bookings.where.secret'],
  ['orderBy: { bookingsAggregate: { max: { secret: ASC } } }', 'FORBIDDEN orderBy.0.bookingsAggregate.max.secret'],
  [
    'orderBy: { bookingsAggregate: { count: ASC, where: { secret: { gt: 0 } } } }',
    'FORBIDDEN orderBy.0.bookingsAggregate.where.secret',
  ],
  ['where: { bookings: { where: { guests: { gt: 0 } } } }', 'BAD_USER_INPUT where.bookings'],
  ['where: { bookings: { min: { listing: { id: { eq: 1 } } } } }', 'BAD_USER_INPUT where.bookings.min.listing'],
  ['where: { bookings: { sum: { amount: { gt: null } } } }', 'BAD_USER_INPUT where.bookings.sum.amount.gt'],
  ['orderBy: { bookingsAggregate: { sum: { status: ASC } } }', 'BAD_USER_INPUT orderBy.0.bookingsAggregate.sum.status'],
  ['orderBy: { bookingsAggregate: { count: ASC, sum: { fee: ASC } } }', 'BAD_USER_INPUT orderBy.0.bookingsAggregate'],
])('%s is %s', async (args, fault) => {
  expect(await ann.faults(`{ listings(${args}) { nodes { id } } }`)).toEqual([fault]);
});

test('a hidden field has no aggregate, and a column keeps its name', () => {
  const fieldsOf = (name) => Object.keys(served.app.schema.getType(name).getFields());
  expect(fieldsOf('BookingSumFilter')).toContain('guests');
  expect(fieldsOf('BookingSumFilter')).not.toContain('code');
  expect(String(served.app.schema.getType('TagOrderBy').getFields().adsAggregate.type)).toBe('OrderDirection');
  expect(namesThatGaveWay(served.app.schema)).toEqual([expect.stringContaining('"adsAggregate" of Tag')]);
});

test('a write by filter takes aggregates, but none that has lost a part', async () => {
  const write = `mutation ($where: ListingFilter) @dryRun { updateListings(where: $where, input: { isShown: true }) { count } }`;
  expect((await ann.data(write, { where: { bookings: { sum: { amount: { gt: 5 } } } } })).updateListings.count).toBe(
    await served.value(
      'select count(*)::int from seen.listing l where (select sum(amount) from seen.booking where listing_id = l.id) > 5',
    ),
  );
  for (const lost of [{ sum: {} }, { sum: { amount: {} } }, { where: {} }])
    expect(await ann.faults(write, { where: { bookings: { count: { gte: 0 }, ...lost } } })).toEqual([
      expect.stringMatching(/^BAD_USER_INPUT where.bookings.(sum|where)/),
    ]);
});

test('a where counts once for each field beside it, in a variable or a literal', async () => {
  const beside = { some: {}, none: {}, every: {}, count: { gt: 0 } };
  const nested = (depth) =>
    range(depth).reduce((listing) => ({ ads: { ...beside, where: { listing } } }), { id: { eq: 1 } });
  const literal = (where) => JSON.stringify(where).replace(/"(\w+)":/g, '$1:');
  expect(await ann.faults(FILTERED, { where: nested(2) })).toEqual([]);
  expect(await ann.faults(FILTERED, { where: nested(7) })).toEqual(['LIMIT_EXCEEDED']);
  const around = (depth) => `query ($w: ListingFilter) {
    listings(where: ${literal(nested(depth)).replace('{id:{eq:1}}', '$w')}) { totalCount } }`;
  expect(await ann.faults(around(7))).toEqual(['LIMIT_EXCEEDED']);
  const w = { or: range(700).map((eq) => ({ id: { eq } })) };
  expect(await ann.faults(around(2), { w })).toEqual(['LIMIT_EXCEEDED']);
});

describe('in access rules', () => {
  const withRules = (table, access, more = {}) =>
    served.again({ tables: { ...TABLES, [table]: { ...TABLES[table], access: { ...open, ...access } } }, ...more });

  test('an aggregate sees every row and field, and the claims of each viewer', async () => {
    const read = (viewer) => ({
      listing: { bookings: { where: { guest: { eq: viewer.sub } }, sum: { secret: { lt: 30 } } } },
    });
    const app = await withRules('ad', { read });
    for (const sub of ['ann', 'bob'])
      expect(ids((await app.as({ sub }).data('{ ads { nodes { id } } }')).ads)).toEqual(
        await served.column(
          `select id from ad where (select coalesce(sum(secret), 0) from booking b
           where b.listing_id = ad.listing_id and guest = $1 and deleted_at is null) < 30 order by 1`,
          [sub],
        ),
      );
    expect(ids((await app.data('{ ads { nodes { id } } }')).ads)).toEqual([]);
  });

  test('a mistake stops start-up', async () => {
    await expect(withRules('listing', { read: () => ({ bookings: { sum: { status: { gt: 1 } } } }) })).rejects.toThrow(
      /of Listing \(read\).* Booking has no sum of "status"/,
    );
    await expect(
      withRules('listing', { read: () => ({ bookings: { where: { guests: { gt: 1 } } } }) }),
    ).rejects.toThrow(/"where" only narrows a list/);
  });
});

test('a sum that overflows under a hidden row, or with one, tells nothing', async () => {
  const big = '1e308';
  const query = `{ a: listings(where: { bookings: { sum: { fee: { gte: "0" } } } }) { nodes { id } }
    b: listings(orderBy: { bookingsAggregate: { sum: { fee: DESC } } }, first: 3) { edges { cursor } }
    ads(where: { listing: { bookings: { sum: { fee: { gte: "0" } } } } }) { nodes { id } } }`;
  const before = await ann.data(query);
  await served.sql(`insert into booking (listing_id, guest, fee)
    values (5, 'ann', ${big}), (5, 'ann', ${big}), (1, 'bob', ${big}), (1, 'bob', ${big})`);
  await expect(served.sql('select sum(fee) from booking where listing_id = 5')).rejects.toThrow(/out of range/);
  expect(await ann.data(query)).toEqual(before);
  await served.sql(`delete from booking where fee = ${big}`);
});

test('live queries follow the aggregated field, the fields of where, and the rows of the list', async () => {
  const paid = 'where: { status: { eq: "paid" } }';
  const subscribers = await Promise.all(
    [
      `listings(where: { bookings: { ${paid}, sum: { amount: { gt: 50 } } } })`,
      `listings(first: 1, orderBy: { bookingsAggregate: { ${paid}, max: { amount: DESC_NULLS_LAST } } })`,
      `ads(where: { id: { in: [13, 14] }, listing: { bookings: { ${paid}, avg: { amount: { gt: 50 } } } } })`,
    ].map((list) => watch(served, `subscription { ${list} { nodes { id } } }`, { viewer: { sub: 'ann' } })),
  );
  const to = (id) => `listing: { connect: { id: ${id} } }`;
  await ann.data(
    `mutation { createBooking(input: { id: 99, guest: "ann", status: "paid", amount: 0, ${to(13)} }) { __typename } }`,
  );
  for (const write of [
    ...['amount: 99', 'status: "open"', 'status: "paid"', to(14), 'guest: "bob"'].map(
      (input) => `updateBooking(id: 99, input: { ${input} })`,
    ),
    `createBooking(input: { id: 98, guest: "ann", status: "paid", amount: 70, ${to(13)} })`,
    'deleteBooking(id: 98)',
  ]) {
    const before = subscribers.map(({ results }) => JSON.stringify(results.at(-1)));
    await ann.data(`mutation { ${write} { __typename } }`);
    for (const [index, subscriber] of subscribers.entries()) {
      await subscriber.isCurrent(write);
      expect(JSON.stringify(subscriber.results.at(-1)), write).not.toBe(before[index]);
    }
  }
});

import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { defineResolvers, expose } from '../../src/index.js';
import { entity, p, range, serve, viewerFromHeader } from '../support/app.js';
import { dump, recordSql } from '../support/database.js';
import { seedOr } from '../support/seed.js';

const mutation = (field, selection = '__typename') => `mutation { ${field} { ${selection} } }`;

describe('increment', () => {
  const Stats = defineEntity({ name: 'Stats', embeddable: true, properties: { views: p.integer().default(0) } });
  const Board = entity('Board');
  const Card = entity('Card', {
    board: () => p.manyToOne(Board),
    votes: p.integer().default(0),
    stock: p.smallint().default(1),
    price: p.decimal().precision(4).scale(2).nullable(),
    secret: p.integer().default(7),
    rank: p.integer().default(0),
    pin: p.integer().default(7),
    stats: () => p.embedded(Stats),
    version: p.integer().version(),
  });
  const open = { read: true, update: true };
  const fields = {
    stock: { validate: z.number().min(0) },
    secret: { access: { read: { id: { eq: 2 } } } },
    rank: { access: { write: { id: { eq: 2 } } } },
    pin: { hidden: true },
  };
  const start = () =>
    serve(
      [
        Stats,
        expose(Board, { access: open }),
        expose(Card, { fields, access: { read: true, update: { votes: { lt: 1000 } } } }),
      ],
      'insert into board values (1); insert into card (board_id, price) values (1, 99.5), (1, null)',
      { auth: viewerFromHeader },
    );
  const WAYS = [
    (rest) => `updateCard(id: 1, ${rest})`,
    (rest) => `updateCards(where: { id: { eq: 1 } }, ${rest})`,
    (rest) => `updateBoard(id: 1, input: { cards: { update: [{ id: 1, ${rest} }] } })`,
  ];

  test('loses nothing in a race', async () => {
    const { data, sql } = await start();
    await Promise.all(
      range(45).map((n) =>
        data(mutation(WAYS[n % 3](`increment: { votes: 2, stats: { views: -1 }${n % 2 ? ', stock: 1' : ''} }`))),
      ),
    );
    expect(await sql('select votes, stats_views, stock, version from card where id = 1')).toEqual([[90, -45, 24, 46]]);
  });

  test('adds twice when asked twice, leaves a NULL and a zero alone, and is one UPDATE in bulk', async () => {
    const { data, sql } = await start();
    await data(
      mutation(
        'updateBoard(id: 1, input: { cards: { update: [{ id: 1, increment: { votes: 1 } }, { id: 1, increment: { votes: 2 } }] } })',
      ),
    );
    await data(mutation('updateCard(id: 2, increment: { price: "1", votes: 0 })'));
    const { updates } = await recordSql(() => data(mutation('updateCards(all: true, increment: { price: "0.25" })')));
    expect(updates).toEqual([expect.stringContaining('"price" + $')]);
    expect(await sql('select votes, price, version from card order by id')).toEqual([
      [3, '99.75', 3],
      [0, null, 1],
    ]);
  });

  describe.each(WAYS)('passes the checks of any value: %#', async (way) => {
    const served = await start();
    const before = await dump(served);
    test.each([
      ['increment: { stock: -2 }', /^BAD_USER_INPUT .*increment.stock$/],
      ['increment: { stock: 32767 }', /^BAD_USER_INPUT .*increment.stock$/],
      ['increment: { price: "0.5" }', /^BAD_USER_INPUT/],
      ['increment: { price: "0.001" }', /^BAD_USER_INPUT .*increment.price$/],
      ['increment: { price: "NaN" }', /^BAD_USER_INPUT .*increment.price$/],
      ['increment: { votes: null }', /^BAD_USER_INPUT .*increment.votes$/],
      ['increment: { votes: 1 }, input: { votes: 1 }', /^BAD_USER_INPUT .*increment.votes$/],
      ['increment: null', /^BAD_USER_INPUT .*input$/],
      ['increment: { pin: 1 }', /^BAD_USER_INPUT/],
      ['increment: { votes: 1000 }', /^FORBIDDEN/],
      ['increment: { rank: 1 }', /^FORBIDDEN/],
      ['increment: { secret: 1 }', /^FORBIDDEN .*increment.secret$/],
    ])('%s', async (rest, fault) => {
      expect(await served.as({}).faults(mutation(way(rest)))).toEqual([expect.stringMatching(fault)]);
      expect(await dump(served)).toEqual(before);
    });
  });

  test('gives what PostgreSQL gives, for each kind of number', async () => {
    const { data, sql } = await serve(
      undefined,
      'create table sums (id int primary key, big int8, exact numeric, single float4, wide float8)',
    );
    const decimal = fc.stringMatching(/^-?\d{1,25}(\.\d{1,12})?(e-?\d)?$/);
    const float = fc.double({ min: -1e9, max: 1e9, noNaN: true }).map((it) => Number(it.toFixed(9)));
    const numbers = fc.record({
      big: fc.bigInt(-(2n ** 62n), 2n ** 62n - 1n).map(String),
      exact: decimal.filter((it) => Number(it) !== 0),
      single: float,
      wide: float,
    });
    await fc.assert(
      fc.asyncProperty(numbers, numbers, async (stored, increment) => {
        await sql('delete from sums');
        await sql('insert into sums select n, $1, $2, $3, $4 from generate_series(1, 3) n', Object.values(stored));
        await sql(
          'update sums set big = big + $1, exact = exact + $2, single = single + $3, wide = wide + $4 where id = 3',
          Object.values(increment),
        );
        await data(
          `mutation ($increment: SumIncrementInput) { updateSum(id: 1, increment: $increment) { __typename }
            updateSums(where: { id: { eq: 2 } }, increment: $increment) { count } }`,
          { increment },
        );
        const [one, many, expected] = await sql('select (big, exact, single, wide)::text from sums order by id');
        expect([one, many]).toEqual([expected, expected]);
      }),
      { seed: seedOr(15), numRuns: 40 },
    );
  });
});

test('an increment keeps what a trigger added to its column earlier in the same field', async () => {
  const { data, sql } = await serve(
    undefined,
    `create table post (id int primary key, score int not null); create table vote (id int primary key, post_id int references post);
     insert into post values (1, 10); insert into vote values (1, 1);
     create function uncount() returns trigger language plpgsql as
       $$ begin update post set score = score - 1 where id = old.post_id; return null; end $$;
     create trigger uncount after delete on vote for each row execute function uncount()`,
  );
  await data(mutation('updatePost(id: 1, increment: { score: 5 }, input: { votes: { delete: [{ id: 1 }] } })'));
  expect(await sql('select score from post')).toEqual([[14]]);
});

describe('a bulk upsert', () => {
  const Shelf = entity('Shelf');
  const Item = entity('Item', {
    sku: p.string().unique(),
    name: p.string(),
    shelf: () => p.manyToOne(Shelf).nullable(),
  });
  const mine = { name: { notIn: ['kept'] } };
  const start = () =>
    serve(
      [
        expose(Shelf, { access: { read: true } }),
        expose(Item, {
          fields: { sku: { validate: z.string().toUpperCase() } },
          access: { read: true, create: mine, update: mine },
        }),
      ],
      `insert into shelf values (1); insert into item (sku, name) select 'S' || n, 'old' from generate_series(2, 400, 2) n;
      insert into item (sku, name) values ('K', 'kept')`,
      { auth: viewerFromHeader },
    );
  const UPSERT = 'mutation ($inputs: [ItemUpsertRowInput!]!) { upsertItems(inputs: $inputs) { items { sku } } }';
  const inputsOf = (numbers, name = 'new') =>
    numbers.map((n) => ({ key: { sku: `s${n}` }, input: { name, shelf: { connect: { id: 1 } } } }));

  test('takes as many statements for 300 rows as for 4, and gives the rows in their order', async () => {
    const { data, value } = await start();
    const few = await recordSql(() => data(UPSERT, { inputs: inputsOf(range(4)) }));
    const numbers = range(300, 5).reverse();
    const many = await recordSql(() => data(UPSERT, { inputs: inputsOf(numbers) }));
    expect(many.statements).toHaveLength(few.statements.length);
    expect(many.result.upsertItems.items.map(({ sku }) => sku)).toEqual(numbers.map((n) => `S${n}`));
    expect(await value("select count(*)::int from item where name = 'new' and shelf_id = 1")).toBe(304);
  });

  test('names each fault by its place, and stores nothing', async () => {
    const served = await start();
    const before = await dump(served);
    const faultsOf = (...inputs) => served.as({}).faults(UPSERT, { inputs: [...inputsOf([1]), ...inputs] });
    expect(await faultsOf(...inputsOf([2, 1]), { key: {}, input: {} })).toEqual([
      'BAD_USER_INPUT inputs.2.key',
      'BAD_USER_INPUT inputs.3.key',
    ]);
    expect(await faultsOf({ key: { sku: 'n' }, input: {} })).toEqual(['BAD_USER_INPUT inputs.1.input.name']);
    expect(await faultsOf({ key: { sku: 'k' }, input: { name: 'x' } })).toEqual(['FORBIDDEN inputs.1.input']);
    expect(await dump(served)).toEqual(before);
  });

  test('gives one row for each key in a race', async () => {
    const { data, value } = await start();
    await Promise.all(range(6).map((racer) => data(UPSERT, { inputs: inputsOf(range(20, 1000), `r${racer}`) })));
    expect(await value("select count(*)::int from item where name like 'r%'")).toBe(20);
  });
});

test("the new names give way to an application's own", async () => {
  const own = defineResolvers((builder) => {
    const type = builder.inputType('TallyIncrementInput', { fields: (t) => ({ by: t.int() }) });
    builder.mutationField('upsertTallies', (t) => t.int({ args: { input: t.arg({ type }) }, resolve: () => 1 }));
  });
  const { data } = await serve([entity('Tally', { n: p.integer() })], 'insert into tally values (1, 1)', {
    resolvers: [own],
  });
  expect(
    await data('mutation { upsertTallies(input: { by: 1 }) updateTally(id: 1, increment: { n: 1 }) { tally { n } } }'),
  ).toEqual({
    upsertTallies: 1,
    updateTally: { tally: { n: 2 } },
  });
});

import { defineEntity } from '@mikro-orm/core';
import { defineResolvers, expose } from 'ownside';
import pg from 'pg';
import { describe, expect, test, vi } from 'vitest';
import { afterFile, entity, ids, p, range, serve } from '../support/app.js';
import { race } from '../support/race.js';

const Ticket = entity('Ticket', {
  price: p.integer(),
  code: p.string().nullable().unique(),
  note: p.string().nullable(),
  version: p.integer().version(),
});
const Payer = entity('Payer');
const Payment = entity('Payment', {
  amount: p.integer(),
  ticket: () => p.manyToOne(Ticket),
  payer: () => p.manyToOne(Payer).nullable().deleteRule('cascade'),
});
const withRule = (holds) =>
  expose(Ticket, {
    rules: {
      paid: {
        lists: ['payments'],
        check: async (ticket, ctx) =>
          holds(Number(await ctx.inverse(Payment, 'ticket').sum(ticket, 'amount')), ticket.price),
      },
    },
  });
const ROWS = 'insert into ticket (price) values (100), (100); insert into payer values (1);';
const tickets = (rows = '', options?, holds = (sum, price) => sum <= price) =>
  serve([withRule(holds), Payer, Payment], ROWS + rows, options);
const pay = (ticket, amount) =>
  `mutation { createPayment(input: { amount: ${amount}, ticket: { connect: { id: ${ticket} } } }) { __typename } }`;

describe('a rule across rows (18)', () => {
  test('holds under twenty racing payments', async () => {
    const shop = await tickets('', { poolSize: 20 });
    const outcomes = await race(
      shop,
      'lock table payment in share mode',
      20,
      range(20).map(() => () => shop.faults(pay(1, 30))),
    );
    expect(outcomes.flat()).toEqual(Array(17).fill('RULE_VIOLATED'));
    expect(await shop.value('select sum(amount)::int from payment')).toBe(90);
  });

  const PAID = 'insert into payment (amount, ticket_id, payer_id) values (60, 1, 1), (60, 2, null);';
  test.each([
    'updateTicket(id: 1, input: { price: 50 })',
    'updateTickets(all: true, input: { price: 50 })',
    'updatePayment(id: 2, input: { ticket: { connect: { id: 1 } } })',
    'updateTicket(id: 1, input: { payments: { connect: [{ id: 2 }] } })',
    'updatePayer(id: 1, input: { payments: { update: [{ id: 1, input: { amount: 101 } }] } })',
    'updatePayments(where: { amount: { eq: 60 } }, input: { amount: 101 })',
    'createTicket(input: { price: 1, payments: { create: [{ amount: 2 }] } })',
  ])('holds against %s', async (field) => {
    const { faults, sql } = await tickets(PAID);
    expect(await faults(`mutation { ${field} { __typename } }`)).toEqual(['RULE_VIOLATED']);
    expect(await sql('select price, amount from ticket t join payment on ticket_id = t.id')).toEqual([
      [100, 60],
      [100, 60],
    ]);
  });

  test('is checked on the final state alone', async () => {
    const { faults } = await tickets(PAID);
    expect(
      await faults(
        'mutation { updatePayment(id: 1, input: { amount: 200 }) { __typename } updateTicket(id: 1, input: { price: 200 }) { __typename } }',
      ),
    ).toEqual([]);
  });

  const mustBePaid = (sum) => sum > 0 || 'Unpaid.';
  test.each([
    'deletePayer(id: 1)',
    'deletePayers(all: true)',
    'updatePayment(id: 1, input: { ticket: { connect: { id: 2 } } })',
  ])('sees the parent that loses a child to %s', async (field) => {
    const { run } = await tickets(PAID, {}, mustBePaid);
    expect((await run(`mutation { ${field} { __typename } }`)).errors).toMatchObject([
      { message: 'Unpaid.', extensions: { code: 'RULE_VIOLATED' } },
    ]);
  });

  test.each([
    ['a new entity', (em) => em.create(Payment, { amount: -60, ticket: 1 })],
    ['a move', async (em) => Object.assign(await em.findOneOrFail(Payment, 1), { ticket: em.getReference(Ticket, 2) })],
    ['a removed reference', (em) => em.remove(em.getReference(Payment, 1))],
    ['a cascade', (em) => em.remove(em.getReference(Payer, 1))],
    ['a nested transaction', (em) => em.transactional((inner) => inner.remove(inner.getReference(Payment, 1)))],
    ['nativeUpdate', (em) => em.nativeUpdate(Payment, { id: 1 }, { ticket: 2 })],
    ['nativeDelete with a cascade', (em) => em.nativeDelete(Payer, {})],
    ['raw SQL', (em) => em.execute('update payment set amount = 0 where id = 1')],
  ])('sees what ctx.em does by %s', async (_, work) => {
    const { app, sql } = await tickets(PAID, {}, mustBePaid);
    await expect(app.unitOfWork(async ({ em }) => void (await work(em)))).rejects.toMatchObject({
      code: 'RULE_VIOLATED',
    });
    expect(await sql('select amount, ticket_id from payment order by id')).toEqual([
      [60, 1],
      [60, 2],
    ]);
  });

  test('is not run for a parent that raw SQL did not touch', async () => {
    const { app, value } = await tickets('insert into payment (amount, ticket_id) values (1, 1)', {}, mustBePaid);
    await app.unitOfWork(({ em }) => em.execute('update payment set amount = 2'));
    expect(await value('select amount from payment')).toBe(2);
  });

  test('on a many-to-many sees a change to the link and to the far row', async () => {
    const [Bag, Stone] = [entity('Bag'), entity('Stone', { weight: p.integer() })];
    const Packing = defineEntity({
      name: 'Packing',
      properties: { bag: () => p.manyToOne(Bag).primary(), stone: () => p.manyToOne(Stone).primary() },
    });
    const check = async (bag, ctx) =>
      (await ctx.find(Stone, { where: { weight: { gt: 5 }, bags: { some: { id: { eq: bag.id } } } } })).length === 0;
    const { faults } = await serve(
      [expose(Bag, { rules: { light: { lists: ['stones'], check } } }), Stone, Packing],
      'insert into bag values (1); insert into stone values (1, 1), (2, 9); insert into packing values (1, 1)',
    );
    expect(await faults('mutation { updateStone(id: 1, input: { weight: 6 }) { __typename } }')).toEqual([
      'RULE_VIOLATED',
    ]);
    expect(
      await faults('mutation { updateStone(id: 2, input: { bags: { connect: [{ id: 1 }] } }) { __typename } }'),
    ).toEqual(['RULE_VIOLATED']);
    expect(await faults('mutation { updateStone(id: 2, input: { weight: 10 }) { __typename } }')).toEqual([]);
  });
});

describe('two writers', () => {
  const LOCK_TICKETS = 'select from ticket for update';
  const plain = (options?) => serve([Ticket, Payer, Payment], ROWS, options);

  test('of one version: one wins, and the other gets STALE_VERSION (30)', async () => {
    const shop = await plain();
    const save = (note) => () =>
      shop.faults(`mutation { updateTicket(id: 1, version: 1, input: { note: "${note}" }) { __typename } }`);
    const outcomes = await race(shop, LOCK_TICKETS, 2, [save('a'), save('b')]);
    expect(outcomes.flat()).toEqual(['STALE_VERSION version']);
    expect(await shop.sql('select note, version from ticket where id = 1')).toEqual([
      [outcomes[0].length ? 'b' : 'a', 2],
    ]);
    expect(await shop.faults('mutation { deleteTicket(id: 1, version: 1) { deletedId } }')).toEqual([
      'STALE_VERSION version',
    ]);
  });

  test('of different columns lose no update', async () => {
    const shop = await plain();
    const save = (input) => () => shop.data(`mutation { updateTicket(id: 1, input: { ${input} }) { __typename } }`);
    await race(shop, LOCK_TICKETS, 2, [save('note: "n"'), save('price: 7')]);
    expect(await shop.sql('select note, price, version from ticket where id = 1')).toEqual([['n', 7, 3]]);
  });

  test('of one bulk condition are counted once', async () => {
    const shop = await plain();
    const claim = (note) => () =>
      shop.data(`mutation { updateTickets(where: { note: { isNull: true } }, input: { note: "${note}" }) { count } }`);
    const outcomes = await race(shop, LOCK_TICKETS, 2, [claim('a'), claim('b')]);
    expect(outcomes.map(({ updateTickets }) => updateTickets.count).sort()).toEqual([0, 2]);
  });

  test('of one upsert make one row', async () => {
    const shop = await plain();
    const upsert = (price) => () =>
      shop.data(`mutation { upsertTicket(key: { code: "x" }, input: { price: ${price} }) { ticket { id } } }`);
    const outcomes = await race(shop, 'lock table ticket in share mode', 5, range(5).map(upsert));
    expect(new Set(outcomes.map(({ upsertTicket }) => upsertTicket.ticket.id)).size).toBe(1);
    expect(await shop.value("select count(*)::int from ticket where code = 'x'")).toBe(1);
  });

  test('of several upserts may lose a race for each', async () => {
    const shop = await plain();
    const rivals = ['a', 'b'].map(() => new pg.Client(shop.url));
    for (const [index, rival] of rivals.entries()) {
      await rival.connect();
      afterFile(() => rival.end());
      await rival.query(`begin; insert into ticket (code, price) values ('${'ab'[index]}', 0)`);
    }
    const fields = ['a', 'b'].map(
      (code) => `${code}: upsertTicket(key: { code: "${code}" }, input: { price: 7 }) { __typename }`,
    );
    const done = shop.data(`mutation { ${fields.join(' ')} }`);
    for (const rival of rivals) {
      const blocked = 'select count(*)::int from pg_stat_activity where $1 = any(pg_blocking_pids(pid))';
      await vi.waitFor(async () => expect(await shop.value(blocked, [rival.processID])).toBe(1), 20_000);
      await rival.query('commit');
    }
    await done;
    expect(await shop.column('select price from ticket where code is not null')).toEqual([7, 7]);
  });

  test('that deadlock both succeed, and each effect happens once', async () => {
    const [attempts, effects] = [[], []];
    const resolvers = defineResolvers((builder) =>
      builder.mutationField('notify', (t) =>
        t.int({
          resolve(_root, _args, { afterCommit }) {
            afterCommit(() => effects.push(1));
            return attempts.push(1);
          },
        }),
      ),
    );
    const shop = await plain({ resolvers: [resolvers] });
    const cross = (first, second) => () =>
      shop.faults(`mutation { notify a: updateTicket(id: ${first}, input: { price: ${first} }) { __typename }
        createPayer(input: { id: ${first + 10} }) { __typename } b: updateTicket(id: ${second}, input: { price: ${first} }) { __typename } }`);
    expect(await race(shop, 'lock table payer in share mode', 2, [cross(1, 2), cross(2, 1)])).toEqual([[], []]);
    expect([attempts.length, effects.length]).toEqual([3, 2]);
    expect(await shop.value('select count(distinct price)::int from ticket')).toBe(1);
    await shop.faults('mutation @dryRun { notify }');
    await shop.faults('mutation { notify deleteTicket(id: 9) { deletedId } }');
    expect(effects).toHaveLength(2);
  });

  test.each([
    ['read committed', 2],
    ['serializable', 1],
  ])('that read and then write, under %s, make %i rows', async (isolation, expected) => {
    const resolvers = defineResolvers((builder) =>
      builder.mutationField('payOnce', (t) =>
        t.boolean({
          resolve: async (_root, _args, { em }) =>
            (await em.count(Payment)) === 0 && Boolean(em.create(Payment, { amount: 1, ticket: 1 })),
        }),
      ),
    );
    const shop = await plain({ resolvers: [resolvers], isolation });
    await race(
      shop,
      'lock table payment in share mode',
      2,
      range(2).map(() => () => shop.data('mutation { payOnce }')),
    );
    expect(await shop.value('select count(*)::int from payment')).toBe(expected);
  });
});

test("while a child moves between parents, its parent's list always has it", async () => {
  const { data, sql } = await serve([Ticket, Payer, Payment], `${ROWS} insert into payment values (1, 1, 1)`);
  let isReading = true;
  const mover = (async () => {
    while (isReading) await sql('update payment set ticket_id = 3 - ticket_id');
  })();
  const parents = new Set();
  const read = async () => {
    for (const _ of range(500)) {
      const { ticket } = (await data('{ payment(id: 1) { ticket { id price payments { nodes { id } } } } }')).payment;
      parents.add(ticket.id);
      expect(ids(ticket.payments)).toEqual([1]);
    }
  };
  try {
    await Promise.all(range(4).map(read));
  } finally {
    isReading = false;
    await mover;
  }
  expect(parents.size).toBe(2);
});

import { beforeAll, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { entity, range, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { migrating } from '../support/migrating.js';
import { startRelay } from '../support/relay.js';
import { seedOr } from '../support/seed.js';

const DDL = `create table payments (id serial primary key, n int not null check (n >= 0), data jsonb);
  create table receipts (id serial primary key, payment_id int not null references payments)`;
const PAY = `mutation ($n: Int!, $data: JSON) {
  createPayment(input: { n: $n, data: $data, receipts: { create: [{}] } }) { payment { id data } }
}`;
const all = { access: { read: true, create: true } };
const OPTIONS = { idempotency: true, auth: viewerFromHeader, tables: { payments: all, receipts: all } };

/** With the table, made by the SQL that start-up prints. */
async function prepared() {
  const db = await createDatabase(DDL);
  const { message } = await serveOn(db, OPTIONS).catch((error) => error);
  await db.sql(message.slice(message.indexOf('create table')));
  return db;
}

const keyed = ({ withHeaders }, key, viewer = null) =>
  withHeaders({ 'idempotency-key': key, 'x-viewer': JSON.stringify(viewer) });

let first;
let second;
let effects = 0;
const countOf = (n) => first.value('select count(*)::int from payments where n = $1', [n]);
beforeAll(async () => {
  const effect = defineResolvers((builder) =>
    builder.mutationField('effect', (t) =>
      t.boolean({ resolve: (_root, _args, ctx) => !ctx.afterCommit(() => effects++) }),
    ),
  );
  first = await serveOn(await prepared(), { ...OPTIONS, resolvers: [effect] });
  second = await first.again();
});

test('racing repeats on two servers commit once, and all get the same response', async () => {
  const send = async (server) => {
    const body = `{"query": ${JSON.stringify(PAY)}, "variables": {"n": 1, "data": 12345678901234567890}}`;
    const headers = { 'content-type': 'application/json', 'idempotency-key': 'race' };
    return (await server.app.yoga.fetch('http://localhost/graphql', { method: 'POST', headers, body })).text();
  };
  const texts = await Promise.all(range(12).map((n) => send(n % 2 ? first : second)));
  expect([...new Set(texts)]).toEqual([expect.stringContaining('"data":12345678901234567890}')]);
  expect(await countOf(1)).toBe(1);
});

test('a repeat runs no resolver and no effect', async () => {
  for (const server of [first, second])
    expect(await keyed(server, 'effect').data('mutation { effect }')).toEqual({ effect: true });
  expect(effects).toBe(1);
});

test('a repeat commits nothing that a subscriber writes, and has a position for replicas', async () => {
  const beforeTransactionCommit = ({ em }) => em.execute('insert into payments (n) values (9)');
  const { post } = await first.again({ orm: { subscribers: [{ beforeTransactionCommit }] } });
  for (const _ of range(2)) {
    const { headers } = await post('mutation { effect }', {}, { 'idempotency-key': 'subscriber' });
    expect(headers.get('ownside-position')).toMatch(/^\w+\/\w+$/);
  }
  expect(await countOf(9)).toBe(1);
});

test('the same key with another request is refused, though the order of variables does not matter', async () => {
  const client = keyed(first, 'other');
  const data = await client.data(PAY, { n: 2, data: { a: 1, b: 2 } });
  expect(await client.data(PAY, { data: { b: 2, a: 1 }, n: 2 })).toEqual(data);
  expect(await client.faults(PAY, { n: 3 })).toEqual(['BAD_USER_INPUT']);
  expect(await client.faults('mutation { effect }')).toEqual(['BAD_USER_INPUT']);
  expect([await countOf(2), await countOf(3)]).toEqual([1, 0]);
});

test("a key is its viewer's, through a refreshed token, and a viewer whose claims have changed is refused", async () => {
  const pay = (viewer) => keyed(first, 'mine', viewer).run(PAY, { n: 4 });
  const anns = await pay({ sub: 'ann', org: 1, jti: 'a', iat: 1 });
  expect(await pay({ sub: 'ann', org: 1, jti: 'b', iat: 2 })).toEqual(anns);
  expect((await pay({ sub: 'ann', org: 2 })).errors).toMatchObject([{ extensions: { code: 'BAD_USER_INPUT' } }]);
  for (const viewer of [{ sub: 'bob', org: 1 }, { id: 1 }, { id: 2 }, null])
    expect(await pay(viewer)).not.toEqual(anns);
  expect(await countOf(4)).toBe(5);
});

test('a failure, a dry run and a query use no key up, and an empty one is refused', async () => {
  const client = keyed(first, 'unused');
  expect(await client.faults(PAY, { n: -1 })).toEqual(['RULE_VIOLATED input.n']);
  await client.data(PAY.replace(') {', ') @dryRun {'), { n: 5 });
  await client.data('{ payments { totalCount } }');
  await client.data(PAY, { n: 5 });
  expect([await keyed(first, '').faults(PAY, { n: 5 }), await countOf(5)]).toEqual([['BAD_USER_INPUT'], 1]);
});

test('a key lasts 24 hours, and expired ones are removed', async () => {
  const pay = () => keyed(first, 'old').data(PAY, { n: 6 });
  const age = (hours) =>
    first.sql(`update ownside_idempotency set expires_at = expires_at - interval '${hours} hours'`);
  await pay();
  await age(23);
  await pay();
  expect(await countOf(6)).toBe(1);
  await age(1);
  await pay();
  expect(await countOf(6)).toBe(2);
  await first.sql("insert into ownside_idempotency select n, '', '', now() from generate_series(1, 2500) n");
  await first.again();
  await vi.waitFor(
    async () => expect(await first.value('select count(*)::int from ownside_idempotency')).toBe(1),
    10_000,
  );
});

test('the table is never served, and an application with entities is told to migrate', async () => {
  const { app } = await serveOn(first.db);
  expect(Object.keys(app.schema.getTypeMap()).join()).not.toMatch(/idempotenc/i);
  await expect(serve([entity('Item')], '', { idempotency: true })).rejects.toThrow('ownside migrate create');
});

test('without the option, the log says that the header does nothing', async () => {
  const plain = await serveOn(first.db);
  await keyed(plain, 'ignored').data(PAY, { n: 7 });
  expect(plain.log[0].msg).toContain('does nothing');
});

test('under row-level security, the viewer needs no privilege on the table', async () => {
  const role = `payer_${first.name.slice(-8)}`;
  await first.sql(`create role ${role}; grant all on payments, receipts, payments_id_seq, receipts_id_seq to ${role}`);
  const client = keyed(await first.again({ rowSecurity: { role: () => role }, isolation: 'serializable' }), 'role');
  const [one, other] = await Promise.all(range(2).map(() => client.data(PAY, { n: 8 })));
  expect([one, await countOf(8)]).toEqual([other, 1]);
});

test('with connections cut at random, at the commit too, 1,000 retried mutations are each stored once', async () => {
  const db = await prepared();
  const relay = await startRelay(db.url);
  const servers = [await serveOn(relay, OPTIONS), await serveOn(relay, OPTIONS)];
  let seed = seedOr(12);
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  };
  const cuts = { anywhere: 0, 'commit\0': 0, 'COMMIT\0': 0 };
  const cutAt = (word) => (text, link) => {
    const place = text.includes(word) ? word : 'anywhere';
    if (random() >= (place === word ? 0.04 : 0.002)) return;
    cuts[place]++;
    link.cut();
  };
  Object.assign(relay, { onSend: cutAt('commit\0'), onAnswer: cutAt('COMMIT\0') });

  const waiting = range(1000);
  const answers = [];
  const codes = new Set();
  const client = async () => {
    for (let n = waiting.pop(); n; n = waiting.pop())
      for (let attempt = 0; !answers[n - 1]; attempt++) {
        const { data, errors } = await keyed(servers[(n + attempt) % 2], `key ${n}`, { sub: `${n % 7}` }).run(PAY, {
          n,
        });
        if (errors) codes.add(errors[0].extensions.code);
        else answers[n - 1] = [n, Number(data.createPayment.payment.id), 1];
        expect(attempt).toBeLessThan(50);
      }
  };
  await Promise.all(range(8).map(client));
  const stored =
    'select n, id, (select count(*)::int from receipts where payment_id = p.id) from payments p order by n';
  expect(await db.sql(stored)).toEqual(answers);
  expect([...codes].sort()).toEqual(['OUTCOME_UNKNOWN', 'UNAVAILABLE']);
  for (const count of Object.values(cuts)) expect(count).toBeGreaterThan(10);
}, 180_000);

test('migrate create adds the table, once', async () => {
  const project = await migrating('', { idempotency: true });
  const entities = () => [entity('Item')];
  expect((await project.change(entities)).sql.join()).toContain('ownside_idempotency');
  expect([(await project.create()).sql, await project.drift()]).toEqual([[], []]);
  const client = keyed(await serveOn(project, { entities: entities(), idempotency: true }), 'migrated');
  for (const _ of range(2)) await client.data('mutation { createItem(input: {}) { item { id } } }');
  expect(await project.value('select count(*)::int from item')).toBe(1);
});

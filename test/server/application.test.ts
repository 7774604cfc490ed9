// What `createOwnside` gives to scripts, servers and resolvers.
import { defineEntity } from '@mikro-orm/core';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { contextOf, defineResolvers } from '../../src/index.js';
import { entity, listen, p, range, serve, viewerFromHeader } from '../support/app.js';
import { holdLock, waitingFor } from '../support/locks.js';
import { watch } from '../support/watch.js';

let hook = () => {};
const Shelf = entity('Shelf', {}, { hooks: { afterCreate: [(args) => hook(args)] } });
const Jar = entity('Jar', { shelf: () => p.manyToOne(Shelf) });
const resolvers = defineResolvers((builder, types) =>
  builder.queryFields((t) => ({
    tenant: t.string({ resolve: (_root, _args, ctx) => ctx.tenant }),
    firstJar: t.field({
      type: types.object(Jar),
      args: { orderBy: t.arg({ type: [types.orderBy(Jar)] }) },
      resolve: async (_root, args, ctx) => (await ctx.find(Jar, { ...args, first: 1 }))[0],
    }),
  })),
);

let served;
beforeAll(async () => {
  const rows = 'insert into shelf values (default); insert into jar (shelf_id) select 1 from generate_series(1, 1500)';
  served = await serve([Shelf, Jar], rows, { resolvers: [resolvers] });
});

test('execute takes an operation by its name and a context, and passes no plugin', async () => {
  const seen = [];
  const { app } = await served.again({ plugins: [{ onExecute: () => void seen.push(1) }] });
  const document = 'query A { __typename } query B { tenant firstJar(orderBy: { id: DESC }) { id } }';
  expect([await app.execute(document, { operationName: 'B', context: { tenant: 'acme' } }), seen]).toEqual([
    { data: { tenant: 'acme', firstJar: { id: '1500' } } },
    [],
  ]);
});

test('find and inverse read past the size of a page', async () => {
  const lists = await served.app.unitOfWork((ctx) => Promise.all([ctx.find(Jar), ctx.inverse(Jar, 'shelf').load(1)]));
  expect(lists.map(({ length }) => length)).toEqual([1500, 1500]);
});

test('a filter that is not under "where" is refused, and other stray arguments are not', async () => {
  const run = (work) => served.app.unitOfWork(work);
  await expect(run((ctx) => ctx.find(Jar, { id: { eq: 1 } }))).rejects.toThrow('goes under "where"');
  await expect(run((ctx) => ctx.inverse(Jar, 'shelf').count(1, { or: [] }))).rejects.toThrow('goes under "where"');
  expect(await run((ctx) => ctx.find(Jar, { shelf: '1', input: {}, first: 2 }))).toHaveLength(2);
});

test('the log says that a missing column may need a migration', async () => {
  const { sql, faults, log } = await serve([Shelf, Jar]);
  await sql('alter table jar drop column shelf_id');
  expect(await faults('{ jars { nodes { shelf { id } } } }')).toEqual(['INTERNAL_SERVER_ERROR']);
  expect(log.find(({ fault }) => fault).fault.advice).toMatch(/migration may be due/);
});

test('a hook can execute a query, and no mutation', async () => {
  const create = (document) => {
    hook = ({ em }) => contextOf(em).execute(document);
    return served.faults('mutation @dryRun { createShelf(input: {}) { __typename } }');
  };
  expect([
    await create('{ jars { totalCount } }'),
    await create('mutation { deleteJar(id: 1) { deletedId } }'),
  ]).toEqual([[], ['INTERNAL_SERVER_ERROR']]);
  hook = () => {};
});

test('close waits for an operation in flight', async () => {
  const { app } = await served.again();
  const release = await holdLock(served, 'select from jar where id = 1 for update');
  const pending = app.execute('mutation { updateJar(id: 1, input: { shelf: { create: {} } }) { __typename } }');
  await waitingFor(served, 'Lock', 1);
  const closed = app.close();
  await release();
  await closed;
  expect(await served.value('select shelf_id > 1 from jar where id = 1')).toBe(true);
  expect((await pending).errors).toBeUndefined();
});

test('a request gets an id, and a fault is logged at level 50 and a missing privilege at 40', async () => {
  const { post, faults, log } = await serve(
    undefined,
    'create table jars (id int primary key); create view ratios as select 1 / 0 as ratio',
    { auth: viewerFromHeader, rowSecurity: { role: (viewer) => viewer?.role ?? 'pg_read_all_data' } },
  );
  expect((await post('{ jars { totalCount } }')).headers.get('x-request-id')).toBe(log[0].requestId);
  expect(log[0].requestId).toMatch(/\w{8}/);
  expect(await faults('{ ratios { nodes { ratio } } }')).toEqual(['INTERNAL_SERVER_ERROR']);
  expect(await faults('mutation { createJar(input: { id: 1 }) { __typename } }')).toEqual(['FORBIDDEN']);
  expect(log.filter(({ fault }) => fault).map(({ level }) => level)).toEqual([50, 40]);
});

test('GraphiQL is turned off alone', async () => {
  const { app, data } = await served.again({ graphiql: false });
  const page = await app.yoga.fetch('http://localhost/graphql', { headers: { accept: 'text/html' } });
  expect(await page.text()).not.toContain('<html');
  expect(await data('{ __type(name: "Jar") { name } }')).toEqual({ __type: { name: 'Jar' } });
});

test('a key set may sign with EdDSA, unless `algorithms` leaves it out', async () => {
  const { publicKey, privateKey } = await generateKeyPair('EdDSA');
  const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const auth = { jwksUrl: (await listen((_request, response) => response.end(keys))).url, issuer: 'i', audience: 'a' };
  const token = new SignJWT({ iss: 'i', aud: 'a' }).setProtectedHeader({ alg: 'EdDSA' }).setExpirationTime('1h');
  const headers = { authorization: `Bearer ${await token.sign(privateKey)}` };
  const statusWith = async (algorithms) =>
    (await (await served.again({ auth: { ...auth, algorithms } })).post('{ __typename }', {}, headers)).status;
  expect([await statusWith(undefined), await statusWith(['RS256'])]).toEqual([200, 401]);
});

test('live queries that run together take half of the pool, and leave the rest to requests', async () => {
  const other = await served.again({ live: true, poolSize: 4 });
  const release = await holdLock(served, 'lock table jar');
  const watchers = Promise.all(range(6).map((id) => watch(other, `subscription { jar(id: ${id}) { id } }`)));
  await waitingFor(served, 'Lock', 2);
  expect(await other.data('{ shelf(id: 1) { id } }')).toEqual({ shelf: { id: '1' } });
  await waitingFor(served, 'Lock', 2);
  await release();
  await watchers;
});

test('a live query under row-level security follows a table that only its policy reads', async () => {
  const Grant = entity('Grant');
  const { data, again } = await serve(
    [Shelf, Grant],
    `insert into shelf values (1); alter table shelf enable row level security;
     create policy granted on shelf using (exists (select from "grant"))`,
    { live: true },
  );
  const guarded = await again({ rowSecurity: { role: () => 'pg_read_all_data' } });
  const watcher = await watch(guarded, 'subscription { shelves { totalCount } }');
  await watcher.shows({ shelves: { totalCount: 0 } });
  await data('mutation { createGrant(input: {}) { __typename } }');
  await watcher.shows({ shelves: { totalCount: 1 } });
});

test('a server opens poolSize connections, and two more with live queries', async () => {
  const { app, data, value } = await serve([Shelf], '', { live: true, poolSize: 3 });
  await Promise.all([
    app.yoga.fetch('http://localhost/ready'),
    ...range(9).map(() => data('mutation { createShelf(input: {}) { __typename } }')),
    ...range(9).map(() => app.unitOfWork(({ em }) => em.execute('select pg_sleep(0.02)'))),
  ]);
  const own = "application_name like 'ownside%' and datname = current_database()";
  expect(await value(`select count(*)::int from pg_stat_activity where ${own}`)).toBe(5);
});

test('an effect does not run when the outcome of its commit is unknown', async () => {
  const { app } = await serve(
    [Shelf],
    `create function die() returns trigger language plpgsql as 'begin perform pg_terminate_backend(pg_backend_pid()); return null; end';
     create constraint trigger die after insert on shelf initially deferred for each row execute function die()`,
  );
  const effects = [];
  const work = (ctx) => [ctx.em.create(Shelf, {}), ctx.afterCommit(() => effects.push(1))];
  await expect(app.unitOfWork(work)).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN' });
  expect(effects).toEqual([]);
});

test('a custom field may be added to an interface, and return it', async () => {
  const Pet = entity('Pet', {}, { discriminatorColumn: 'kind', abstract: true });
  const Cat = defineEntity({ name: 'Cat', extends: Pet, properties: { lives: p.integer() } });
  const own = defineResolvers((builder, types) => {
    builder.interfaceField(types.interface(Pet), 'tag', (t) => t.string({ resolve: ({ id }) => `#${id}` }));
    builder.queryField('anyPet', (t) => t.field({ type: types.interface(Pet), resolve: () => 1 }));
  });
  const { data } = await serve([Pet, Cat], "insert into pet (kind, lives) values ('cat', 9)", { resolvers: [own] });
  expect(await data('{ anyPet { tag ... on Cat { lives } } }')).toEqual({ anyPet: { tag: '#1', lives: 9 } });
});

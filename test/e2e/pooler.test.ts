import { spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { freePort } from '../../src/database/embedded/free-port.js';
import { defineResolvers } from '../../src/index.js';
import { afterFile, listen, range, serveOn, viewerFromHeader } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { holdLock, waitingFor } from '../support/locks.js';
import { startRelay } from '../support/relay.js';
import { overSse } from '../support/subscribe.js';

/** PgBouncer in transaction mode, with few server connections. By default each of them serves one transaction. */
async function poolerFor(directUrl, settings = 'server_lifetime = 0') {
  const { hostname, port, username, password, pathname } = new URL(directUrl);
  const url = Object.assign(new URL(directUrl), { port: await freePort() });
  const folder = scratch({
    users: `"${username}" "${password}"`,
    'pgbouncer.ini': `[databases]
${pathname.slice(1)} = host=${hostname} port=${port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${url.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 3
${settings}`,
  });
  // It refuses to run as root.
  const asUser = process.getuid() === 0 ? ['--user', 'nobody'] : [];
  chmodSync(folder.path, 0o755);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const pooler = spawn('pgbouncer', [...asUser, join(folder.path, 'pgbouncer.ini')], {
    cwd: folder.path,
    env,
    stdio: 'ignore',
  });
  afterFile(() => pooler.kill());
  await vi.waitFor(() => withClient(url.href, (client) => client.query('select')), 10_000);
  return url.href;
}

test('processes that migrate through PgBouncer take turns, and leave no lock or setting on its connections', async () => {
  const db = await createDatabase();
  const url = await poolerFor(db.url, '');
  const app = scratch({ '.env': `DATABASE_URL=${url}` });
  await app.ownside('init');
  const outputs = await Promise.all(range(2).map(() => app.ownside('migrate up')));
  expect(outputs.join('').match(/Applied/g)).toHaveLength(2);
  const locks =
    "select count(*)::int from pg_locks join pg_database d on d.oid = database where locktype = 'advisory' and datname = $1";
  expect(await db.value(locks, [db.name])).toBe(0);
  expect((await withClient(url, (client) => client.query('show lock_timeout'))).rows).toEqual([{ lock_timeout: '0' }]);
});

test('behind PgBouncer: migrations, racing reads and writes, exact values, and live queries', async () => {
  const db = await createDatabase();
  // Each transaction logs in anew, so on a busy machine a hundred racers queue for longer than the default wait.
  const app = scratch({ 'ownside.config.ts': 'export default { limits: { connectionTimeoutMs: 30_000 } };' });
  await app.ownside('init');
  app.edit(
    'schema/book.ts',
    'year:',
    'printedAt: p.datetime().nullable(),\n    shelfLife: p.interval().nullable(),\n    year:',
  );
  const flags = `--database-url ${await poolerFor(db.url)} --direct-url ${db.url}`;
  for (const command of ['up', 'create', 'up']) await app.ownside(`migrate ${command} ${flags}`);
  await db.sql(`alter database ${db.name} set intervalstyle = 'iso_8601'`);
  await db.sql("update book set shelf_life = '1 day' where id = 1");
  const server = await app.serve(`${flags} --live`);
  const before = await db.value('select count(*)::int from book');
  const live = overSse(server.url, 'subscription { books { totalCount } }');
  await live.shows({ books: { totalCount: before } });

  const printedAt = '2026-03-04T05:06:07.123456Z';
  const work = async (n) => {
    const { createBook } = await server.data(
      'mutation ($input: BookCreateInput!) { createBook(input: $input) { book { id printedAt } } }',
      { input: { title: `Book ${n}`, printedAt, authors: { connect: [{ id: 1 }] } } },
    );
    const { id } = createBook.book;
    expect(createBook.book.printedAt).toBe(printedAt);
    expect(await server.data(`{ book(id: ${id}) { printedAt } }`)).toEqual({ book: { printedAt } });
    expect(
      await server.data(`{ book(id: ${id}) { title authors { totalCount } } old: book(id: 1) { shelfLife } }`),
    ).toEqual({
      book: { title: `Book ${n}`, authors: { totalCount: 1 } },
      old: { shelfLife: '1 day' },
    });
  };
  await Promise.all(range(100).map(work));
  await live.shows({ books: { totalCount: before + 100 } });
  expect(await db.value('select count(*)::int from book')).toBe(before + 100);
}, 120_000);

const POSTS = `create table posts (id int primary key, title text, secret text, at timestamptz);
  insert into posts values (1, 'public', 'staff only', '2026-03-04 05:06:07+00')`;
const RETITLE = 'mutation { updatePost(id: 1, input: { title: "new" }) { post { title } } }';

test('with no flag, each viewer gets their own answer, and nothing is left on the shared connections', async () => {
  const db = await createDatabase(POSTS);
  const url = await poolerFor(db.url, '');
  const posts = { access: { read: true }, fields: { secret: { access: { read: ({ role }) => role === 'staff' } } } };
  const { as, log } = await serveOn({ url }, { auth: viewerFromHeader, tables: { posts } });
  const client = async (n) => {
    const [viewer, field, value] = [
      [{ role: 'staff' }, 'secret', 'staff only'],
      [null, 'title', 'public'],
      [null, 'at', '2026-03-04T05:06:07Z'],
    ][n % 3];
    for (const _ of range(25))
      expect(await as(viewer).data(`{ post(id: 1) { ${field} } }`)).toEqual({ post: { [field]: value } });
  };
  await Promise.all(range(8).map(client));
  expect(log.filter(({ level }) => level >= 40)).toMatchObject([{ msg: expect.stringContaining('--direct-url') }]);
  const left =
    "select current_setting('timezone') as zone, (select count(*)::int from pg_prepared_statements), pg_sleep(0.1)";
  for (const { rows } of await Promise.all(range(3).map(() => withClient(url, (client) => client.query(left)))))
    expect(rows).toMatchObject([{ zone: 'Pacific/Chatham', count: 0 }]);
});

test('live queries need --direct-url behind a transaction pooler, and not behind a session pooler', async () => {
  const db = await createDatabase(POSTS);
  await expect(serveOn({ url: await poolerFor(db.url, '') }, { live: true })).rejects.toThrow('--direct-url');
  const url = await poolerFor(db.url, 'pool_mode = session\ndefault_pool_size = 10');
  const { app, data } = await serveOn({ url }, { live: true });
  const box = overSse((await listen(app.yoga)).url, 'subscription { post(id: 1) { title } }');
  await box.shows({ post: { title: 'public' } });
  await data(RETITLE);
  await box.shows({ post: { title: 'new' } });
});

test('a time-out cancels the SQL behind the pooler', async () => {
  const db = await createDatabase(POSTS);
  const slow = defineResolvers((builder) =>
    builder.queryField('slow', (t) => t.int({ resolve: (_root, _args, { em }) => em.execute('select pg_sleep(60)') })),
  );
  const options = { resolvers: [slow], limits: { operationTimeoutMs: 1000 } };
  const { faults } = await serveOn({ url: await poolerFor(db.url, '') }, options);
  const answer = faults('{ slow }');
  await waitingFor(db, 'PgSleep', 1);
  expect(await answer).toEqual(['LIMIT_EXCEEDED']);
  await waitingFor(db, 'PgSleep', 0);
});

test('/ready is 200 while writers hold every connection of the pooler, and their wait is not taken for silence', async () => {
  const db = await createDatabase(POSTS);
  const options = { limits: { connectionTimeoutMs: 30_000 } };
  const { app, data } = await serveOn({ url: await poolerFor(db.url, '') }, options);
  const release = await holdLock(db, 'select from posts for update');
  const writers = range(10).map(() => data(RETITLE));
  await waitingFor(db, 'Lock', 3);
  for (const _ of range(6)) expect((await app.yoga.fetch('http://localhost/ready')).status).toBe(200);
  await release();
  await Promise.all(writers);
});

test('a connection to the pooler that goes silent in a transaction is given up, and its locks are freed', async () => {
  const db = await createDatabase(POSTS);
  const relay = await startRelay(await poolerFor(db.url, ''));
  const { faults, data } = await serveOn(relay, { limits: { operationTimeoutMs: 50_000 } });
  relay.onSend = (text, link) => text.includes('commit\0') && link.silence();
  expect(await faults(RETITLE)).toEqual(['OUTCOME_UNKNOWN']);
  relay.onSend = undefined;
  await data(RETITLE);
});

test("a wait for one of the pooler's own connections ends at connectionTimeoutMs", async () => {
  const db = await createDatabase(POSTS);
  const url = await poolerFor(db.url, '');
  const { faults } = await serveOn({ url }, { limits: { connectionTimeoutMs: 1500, operationTimeoutMs: 50_000 } });
  const releases = await Promise.all(range(3).map(() => holdLock({ url }, 'select 1')));
  expect(await faults(RETITLE)).toEqual(['UNAVAILABLE']);
  await Promise.all(releases.map((release) => release()));
  expect(await db.value('select title from posts')).toBe('public');
});

test('a slow statement is not taken for a dead connection where PostgreSQL tracks no activity', async () => {
  const db = await createDatabase('create view naps as select 3 as seconds from pg_sleep(3)');
  await db.sql(`alter database ${db.name} set track_activities = off`);
  const { data } = await serveOn({ url: await poolerFor(db.url, '') });
  expect(await data('{ naps { nodes { seconds } } }')).toEqual({ naps: { nodes: [{ seconds: 3 }] } });
});

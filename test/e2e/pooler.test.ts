import { spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { freePort } from '../../src/database/embedded/free-port.js';
import { withClient } from '../../src/database/with-client.js';
import { afterFile, range } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { overSse } from '../support/subscribe.js';

/** PgBouncer in transaction mode, with few server connections, each of which serves one transaction. */
async function poolerFor(directUrl) {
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
server_lifetime = 0`,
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

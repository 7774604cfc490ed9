// psql is the oracle: with the same URL and environment, ownside must connect as it does, or fail as it does.
import { execFile } from 'node:child_process';
import { chmodSync, chownSync, copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, beforeAll, beforeEach, describe, expect, inject, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { createOwnside, defineResolvers } from '../../src/index.js';
import { startOrm } from '../../src/orm/start-orm.js';
import { serveOn } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { waitingFor } from '../support/locks.js';
import { startPostgres } from '../support/postgres.js';

const run = promisify(execFile);
const LINKS =
  'create view links as select ssl from pg_stat_ssl where pid = pg_backend_pid(); grant select on links to public';
const files = scratch().path;
const databases = {};

beforeAll(async () => {
  for (const [name, subject] of Object.entries({ server: 'localhost', other: 'other', client: 'certified' })) {
    const args = `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt`;
    await run('openssl', args.split(' '), { cwd: files });
  }
  for (const args of [
    'pkey -in client.key -outform DER -out client.der',
    'pkcs8 -topk8 -nocrypt -in client.key -outform DER -out client.pk8',
    'pkey -in client.key -aes128 -passout pass:a+b -out locked.key',
  ]) {
    await run('openssl', args.split(' '), { cwd: files });
    chmodSync(join(files, args.split(' ').at(-1)), 0o600);
  }
  const postgres = await startPostgres();
  await postgres.sql("create role plus login password 'a+b'");
  databases.tls = await createDatabase(LINKS, postgres.url);
  databases.plain = await createDatabase(LINKS, inject('serverUrl'));
  const { password } = new URL(postgres.url);
  for (const role of ['only_tls', 'never_tls', 'cleartext', 'trusted', 'certified'])
    await postgres.sql(`create role ${role} login password '${password}'`);
  const data = join(postgres.folder.cluster, 'data');
  for (const name of ['server.key', 'server.crt', 'client.crt']) {
    copyFileSync(join(files, name), join(data, name));
    chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
    chmodSync(join(data, name), 0o600);
  }
  const rules = `hostnossl all only_tls all reject\nhostssl all never_tls all reject\nhost all cleartext all password
    host all trusted all trust\nhostssl all certified all cert\nhostnossl all certified all reject\n`;
  writeFileSync(join(data, 'pg_hba.conf'), rules + readFileSync(join(data, 'pg_hba.conf')));
  await postgres.sql("alter system set ssl_ca_file = 'client.crt'");
  await postgres.sql('alter system set ssl = on');
  await postgres.stop();
  await postgres.start();
});
afterEach(() => vi.unstubAllEnvs());

function urlOf(server, options) {
  return `${databases[server].url}?${options.replaceAll('./', `${files}/`)}`;
}

async function psql(url) {
  const { stdout } = await run('psql', ['-XAtw', '-c', 'select ssl from links', url]).catch(() => ({ stdout: '' }));
  return { t: 'encrypted', f: 'plain' }[stdout.trim()] ?? 'refused';
}

async function ownside(databaseUrl) {
  let app;
  try {
    app = await createOwnside({ databaseUrl });
  } catch (error) {
    expect(error.name).toBe('SetupError');
    return 'refused';
  }
  const { data } = await app.execute('{ links { nodes { ssl } } }');
  await app.close();
  return data.links.nodes[0].ssl ? 'encrypted' : 'plain';
}

describe('as psql does', () => {
  test.each([
    ['plain', '', 'plain'],
    ['plain', 'sslmode=prefer', 'plain'],
    ['plain', 'sslmode=allow', 'plain'],
    ['plain', 'sslmode=require', 'refused'],
    ['plain', 'channel_binding=require', 'refused'],
    ['tls', '', 'encrypted'],
    ['tls', 'sslmode=disable', 'plain'],
    ['tls', 'sslmode=allow', 'plain'],
    ['tls', 'sslmode=allow&user=only_tls', 'encrypted'],
    ['tls', 'sslmode=prefer&user=never_tls', 'plain'],
    ['tls', 'sslmode=prefer&sslrootcert=./other.crt', 'plain'],
    ['tls', 'sslmode=require', 'encrypted'],
    ['tls', 'ssl=true', 'encrypted'],
    ['tls', 'sslmode=require&user=never_tls', 'refused'],
    ['tls', 'sslmode=require&sslrootcert=./other.crt', 'refused'],
    ['tls', 'sslmode=verify-ca', 'refused'],
    ['tls', 'sslmode=verify-ca&sslrootcert=./server.crt', 'encrypted'],
    ['tls', 'sslmode=verify-full', 'refused'],
    ['tls', 'sslmode=verify-full&sslrootcert=./server.crt', 'refused'],
    ['tls', 'sslmode=verify-full&sslrootcert=./server.crt&host=localhost', 'encrypted'],
    ['tls', 'sslmode=requier', 'refused'],
    ['tls', 'user=certified', 'refused'],
    ['tls', 'user=certified&sslcert=./client.crt&sslkey=./client.key', 'encrypted'],
    ['tls', 'channel_binding=require', 'encrypted'],
    ['tls', 'channel_binding=require&sslmode=disable', 'refused'],
    ['tls', 'channel_binding=require&user=cleartext', 'refused'],
    ['tls', 'channel_binding=require&user=trusted', 'refused'],
    ['tls', 'sslmode=disable&sslmode=require', 'encrypted'],
    ['plain', 'sslmode=disable&sslmode=require', 'refused'],
    ['tls', 'sslmode=require&sslmode=verify-full', 'refused'],
    ['tls', 'sslmode=disable&ssl=true', 'encrypted'],
    ['tls', 'ssl=true&sslmode=disable', 'plain'],
    ['tls', 'sslmode=require&sslrootcert=./server.crt&sslrootcert=./other.crt', 'refused'],
    ['plain', 'requiressl=1', 'refused'],
    ['plain', '', 'refused', { PGREQUIRESSL: '1' }],
    ['tls', 'user=certified&sslcert=./client.crt&sslkey=./client.der', 'encrypted'],
    ['tls', 'user=certified&sslcert=./client.crt&sslkey=./client.pk8', 'encrypted'],
    ['tls', 'user=certified&sslcert=./client.crt&sslkey=./locked.key&sslpassword=a+b', 'encrypted'],
    ['tls', 'user=plus&password=a+b', 'encrypted'],
    ['tls', 'target_session_attrs=read-write', 'encrypted'],
    ['tls', 'target_session_attrs=primary', 'encrypted'],
    ['tls', 'target_session_attrs=prefer-standby', 'encrypted'],
    ['tls', 'gssencmode=disable&sslcompression=0&sslsni=1&connect_timeout=10&keepalives=1', 'encrypted'],
    ['tls', 'dbname=no_such_database', 'refused'],
    ['tls', '', 'encrypted', { PGSSLMODE: 'require' }],
    ['plain', '', 'refused', { PGSSLMODE: 'require' }],
    ['tls', 'sslmode=disable', 'plain', { PGSSLMODE: 'require' }],
    ['tls', 'sslmode=require', 'refused', { PGSSLROOTCERT: join(files, 'other.crt') }],
    ['plain', '', 'refused', { PGCHANNELBINDING: 'require' }],
  ])('a %s server with ?%s is %s (%#)', async (server, options, expected, env = {}) => {
    for (const [name, value] of Object.entries({ ...env, HOME: files })) vi.stubEnv(name, value);
    const url = urlOf(server, options);
    expect([await psql(url), await ownside(url)]).toEqual([expected, expected]);
  });
});

describe('what psql would not take, or ownside cannot do,', () => {
  beforeEach(() => vi.stubEnv('HOME', files));

  test.each([
    ['plain', 'ssl=require', 'refused'],
    ['tls', 'ssl=require', 'encrypted'],
    ['tls', 'ssl=verify-full', 'refused'],
    ['plain', 'sslMode=verify-full', 'refused'],
    ['tls', 'SSL-MODE=verify-full&sslRootCert=./server.crt&host=localhost', 'encrypted'],
    ['plain', 'channelBinding=require', 'refused'],
    ['tls', 'sslmode=verify-full&ssl=true', 'refused'],
    ['tls', 'schema=public&pgbouncer=true&connection_limit=5&sslaccept=accept_invalid_certs', 'encrypted'],
    ['tls', 'useSSL=false&supa=base-pooler.x&options=-c+statement_timeout%3D9000', 'encrypted'],
    ['tls', 'sslaccept=strict&sslmode=verify-full&sslrootcert=./server.crt&host=localhost', 'encrypted'],
  ])('keeps its plain meaning: a %s server with ?%s is %s', async (server, options, expected) => {
    expect(await ownside(urlOf(server, options))).toBe(expected);
  });

  test.each([
    ['ssl=yes', 'ssl'],
    ['sslmode=', 'sslmode'],
    ['sslmod=require', 'sslmod'],
    ['tls=true', 'tls'],
    ['sslaccept=strict', 'sslaccept'],
    ['sslcrldir=./', 'sslcrldir'],
    ['gssencmode=require', 'gssencmode'],
    ['require_auth=scram-sha-256', 'require_auth'],
    ['hostaddr=127.0.0.1&host=localhost', 'hostaddr'],
    ['service=shop', 'service'],
    ['host=127.0.0.1,127.0.0.1', 'host'],
    ['target_session_attrs=standby', 'target_session_attrs'],
    ['target_session_attrs=read-write&options=-c%20default_transaction_read_only%3Don', 'target_session_attrs'],
    ['target_session_attrs=master', 'target_session_attrs'],
    ['ssl_min_protocol_version=1.3', 'ssl_min_protocol_version'],
    ['user=certified&sslcert=./client.crt&sslkey=./locked.key&sslpassword=wrong', 'sslpassword'],
    ['', 'gssencmode', { PGGSSENCMODE: 'require' }],
  ])('is refused by name: ?%s names %s', async (options, name, env = {}) => {
    for (const [variable, value] of Object.entries(env)) vi.stubEnv(variable, value);
    await expect(withClient(urlOf('tls', options), async () => {})).rejects.toThrow(new RegExp(`\\b${name}\\b`));
  });

  test('is refused by name: two hosts', async () => {
    const url = urlOf('tls', '').replace(/127\.0\.0\.1:\d+/, '$&,$&');
    await expect(withClient(url, async () => {})).rejects.toThrow('more than one host');
  });
});

test("the ORM's own pool connects in the same way", async () => {
  for (const [server, ssl] of Object.entries({ tls: true, plain: false })) {
    const orm = await startOrm([], urlOf(server, 'sslmode=prefer'));
    expect(
      await orm.em
        .fork()
        .execute('select ssl from links')
        .finally(() => orm.close()),
    ).toEqual([{ ssl }]);
  }
});

test('a time-out cancels its SQL over TLS', async () => {
  const slow = defineResolvers((builder) =>
    builder.queryField('slow', (t) => t.int({ resolve: (_root, _args, { em }) => em.execute('select pg_sleep(60)') })),
  );
  const url = urlOf('tls', 'sslmode=require');
  const { faults } = await serveOn({ url }, { resolvers: [slow], limits: { operationTimeoutMs: 500 } });
  expect(await faults('{ slow }')).toEqual(['LIMIT_EXCEEDED']);
  await waitingFor(databases.tls, 'PgSleep', 0);
});

import { afterEach, expect, test, vi } from 'vitest';
import { addressOf, assertGuarded } from '../../src/cli/commands/serve.js';
import { readParameters } from '../../src/database/driver/parameters.js';
import { planTls } from '../../src/database/driver/tls.js';
import { Project } from '../../src/project/project.js';
import { createLogger } from '../../src/server/logging.js';
import { scratch } from '../support/command.js';

afterEach(() => vi.unstubAllEnvs());

/** `.env` is added to this process's environment, which the stubs put back. */
function load(files, options = {}, env = {}) {
  for (const name of ['DATABASE_URL', 'DATABASE_DIRECT_URL', 'PORT']) vi.stubEnv(name, env[name]);
  return Project.load(scratch(files).path, options);
}

test('DATABASE_DIRECT_URL is read as DATABASE_URL is, but never for another database than it was set beside', async () => {
  const config = { 'ownside.config.ts': "export default { databaseUrl: 'a', directUrl: '1' };" };
  const dotEnv = { '.env': 'DATABASE_URL=b\nDATABASE_DIRECT_URL=2' };
  const chosen = async (...args) => (await load(...args)).config.directUrl;
  expect(await chosen({ ...config, '.env': 'DATABASE_DIRECT_URL=\nDIRECT_URL=9' })).toBe('1');
  expect(await chosen({ ...config, ...dotEnv })).toBe('2');
  expect(await chosen(dotEnv, {}, { DATABASE_DIRECT_URL: '3' })).toBe('3');
  expect(await chosen(dotEnv, { directUrl: '4' }, { DATABASE_DIRECT_URL: '3' })).toBe('4');
  expect(await chosen(dotEnv, { databaseUrl: 'b' }, { DATABASE_URL: 'b' })).toBe('2');
  expect(await chosen(dotEnv, { databaseUrl: 'c' })).toBeUndefined();
  expect(await chosen(dotEnv, {}, { DATABASE_URL: 'c' })).toBeUndefined();
  expect(await chosen({}, {}, { DATABASE_DIRECT_URL: '3' })).toBeUndefined();
});

test('a flag wins over the environment, that over .env, and that over the configuration', async () => {
  const config = { 'ownside.config.ts': "export default { databaseUrl: '1', port: 1 };" };
  const files = { ...config, '.env': 'DATABASE_URL=2\nPORT=2' };
  const env = { DATABASE_URL: '3', PORT: '3' };
  const chosen = async (loading, flags = {}) => [
    (await loading).config.databaseUrl,
    addressOf(await loading, flags).port,
  ];
  expect(await chosen(load(config))).toEqual(['1', 1]);
  expect(await chosen(load(files))).toEqual(['2', 2]);
  expect(await chosen(load(files, {}, env))).toEqual(['3', 3]);
  expect(await chosen(load(files, { databaseUrl: '4' }, env), { port: '4' })).toEqual(['4', 4]);
  expect(addressOf(await load({}), {})).toEqual({ host: '127.0.0.1', port: 4000 });
});

test.each([
  'DATABASE_URL=\npostgres://127.0.0.1/db',
  'postgresql://127.0.0.1/db',
  'database_url=postgres://127.0.0.1/db',
])('the .env %j is refused, and not taken for the embedded database', (text) =>
  expect(load({ '.env': text })).rejects.toThrow('DATABASE_URL=postgres://... on one line'),
);

test('a host other than loopback needs auth or --data-is-public', () => {
  const check = (config, flags) => () => assertGuarded('0.0.0.0', { config }, flags);
  expect(check({}, {})).toThrow('--data-is-public');
  expect(check({ auth: () => null }, {})).not.toThrow();
  expect(check({}, { dataIsPublic: true })).not.toThrow();
});

test('LOG_LEVEL has any letter case, and a wrong one is named', () => {
  expect(createLogger('WARN ').level).toBe('warn');
  expect(() => createLogger('warning')).toThrow('"warning" is not a level for LOG_LEVEL. Did you mean "warn"?');
});

test("verify-full with no root certificate trusts Node's, and a named file that is missing is an error", () => {
  vi.stubEnv('HOME', scratch().path);
  const plan = (search) => planTls(readParameters(new URL(`postgres://localhost/app?${search}`)), false);
  expect(plan('sslmode=verify-full').attempts).toEqual([{ rejectUnauthorized: true }]);
  expect(() => plan('sslmode=require&sslrootcert=missing.crt')).toThrow('sslrootcert cannot be read');
});

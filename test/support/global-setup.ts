import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbedded } from '../../src/database/embedded/start-embedded.js';
import { withClient } from '../../src/database/with-client.js';

/** One embedded PostgreSQL for the whole run, unless OWNSIDE_TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  if (process.env.OWNSIDE_TEST_DATABASE_URL) return provide('serverUrl', process.env.OWNSIDE_TEST_DATABASE_URL);
  const folder = mkdtempSync(join(tmpdir(), 'ownside-test-'));
  const server = await startEmbedded(folder);
  await withClient(server.url, async (client) => {
    await client.query('alter system set fsync = off');
    await client.query("alter system set deadlock_timeout = '100ms'");
    await client.query('select pg_reload_conf()');
  });
  provide('serverUrl', server.url);
  return async () => {
    await server.stop();
    rmSync(folder, { recursive: true });
  };
}

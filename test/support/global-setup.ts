import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withClient } from '../../src/database/driver/with-client.js';
import { startEmbedded } from '../../src/database/embedded/start-embedded.js';

/** One embedded PostgreSQL for the whole run, unless OWNSIDE_TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  if (process.env.OWNSIDE_TEST_DATABASE_URL) return provide('serverUrl', process.env.OWNSIDE_TEST_DATABASE_URL);
  const folder = mkdtempSync(join(tmpdir(), 'ownside-test-'));
  const first = await startEmbedded(folder);
  await withClient(first.url, async (client) => {
    await client.query('alter system set fsync = off');
    await client.query("alter system set deadlock_timeout = '100ms'");
    // Each application keeps its pool until its test file ends.
    await client.query('alter system set max_connections = 500');
  });
  await first.stop();
  const server = await startEmbedded(folder);
  provide('serverUrl', server.url);
  return async () => {
    await server.stop();
    rmSync(folder, { recursive: true });
  };
}

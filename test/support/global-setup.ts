import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbedded } from '../../src/database/embedded/start-embedded.js';
import { copyCluster, prepareCluster } from './prepared-cluster.js';

const SETTINGS = `
deadlock_timeout = 100ms
# Each application keeps its pool until its test file ends.
max_connections = 500
# This server never crashes, and its databases are short-lived.
full_page_writes = off
wal_init_zero = off
autovacuum = off
io_method = sync
`;

/** One embedded PostgreSQL for the whole run, unless OWNSIDE_TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  await prepareCluster();
  if (process.env.OWNSIDE_TEST_DATABASE_URL) return provide('serverUrl', process.env.OWNSIDE_TEST_DATABASE_URL);
  const folder = mkdtempSync(join(tmpdir(), 'ownside-test-'));
  copyCluster(folder);
  appendFileSync(join(folder, 'postgres/data/postgresql.auto.conf'), SETTINGS);
  const server = await startEmbedded(folder);
  provide('serverUrl', server.url);
  return async () => {
    await server.stop();
    rmSync(folder, { recursive: true });
  };
}

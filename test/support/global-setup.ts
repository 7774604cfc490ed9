import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { copyCluster } from './copy-cluster.js';
import { CACHE, prepareCluster } from './prepared-cluster.js';
import { HUGE_PAGES, runPostgres, SHORT_LIVED } from './run-postgres.js';

/** One PostgreSQL for the whole run, unless OWNSIDE_TEST_DATABASE_URL names another. */
export default async function setup({ provide }) {
  process.env.OWNSIDE_TEST_CLUSTER = await prepareCluster();
  // From Node 22 on, this spares each child process the compiling of its modules.
  process.env.NODE_COMPILE_CACHE ??= join(CACHE, 'node');
  process.env.GLIBC_TUNABLES ??= HUGE_PAGES;
  if (process.env.OWNSIDE_TEST_DATABASE_URL) return provide('serverUrl', process.env.OWNSIDE_TEST_DATABASE_URL);
  const folder = mkdtempSync(join(tmpdir(), 'ownside-test-'));
  copyCluster(folder);
  // Each application keeps its pool until its test file ends.
  const server = await runPostgres(folder, [...SHORT_LIVED, 'max_connections=500', 'deadlock_timeout=100ms']);
  provide('serverUrl', server.url);
  return async () => {
    await server.stop('SIGQUIT');
    rmSync(folder, { recursive: true });
  };
}

import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { withClient } from '../../src/database/driver/with-client.js';
import { findBinaries } from '../../src/database/embedded/binaries.js';
import { DataFolder, USER } from '../../src/database/embedded/data-folder.js';
import { freePort } from '../../src/database/embedded/free-port.js';
import { IS_ROOT, runBinary } from '../../src/database/embedded/run-binary.js';

/** Page faults are much of what a short process costs, and a connection whose heap is of huge pages has a third as many. */
export const HUGE_PAGES = 'glibc.malloc.hugetlb=1:glibc.malloc.top_pad=8388608:glibc.malloc.mmap_threshold=33554432';
const ENVIRONMENT = [`GLIBC_TUNABLES=${HUGE_PAGES}`, 'LD_BIND_NOW=1'];

/** For a server that never crashes, and whose databases are short-lived. */
export const SHORT_LIVED = ['full_page_writes=off', 'wal_init_zero=off', 'autovacuum=off', 'io_method=sync'];

/** Starts the cluster in a folder. The server keeps its port when it is stopped and started again. */
export async function runPostgres(path, settings = []) {
  const [{ bin }, port, folder] = [await findBinaries(IS_ROOT), await freePort(), new DataFolder(path)];
  const url = `postgres://${USER}:${folder.password}@127.0.0.1:${port}/postgres`;
  const sql = (text) => withClient(url, async (client) => (await client.query(text)).rows);
  const args = (cluster) => [
    ...ENVIRONMENT,
    ...[join(bin, 'postgres'), '-D', join(cluster, 'data'), '-h', '127.0.0.1', '-p', String(port), '-k', ''],
    ...settings.flatMap((setting) => ['-c', setting]),
  ];
  let server;
  /** SIGINT is a fast shutdown. SIGQUIT is an immediate one, after which PostgreSQL recovers as from a crash. */
  const stop = (signal = 'SIGINT') => server.kill(signal) && once(server, 'exit');
  const stopAtExit = () => server.kill('SIGQUIT');
  const start = async () => {
    const log = openSync(folder.log, 'a');
    server = runBinary('/usr/bin/env', folder.cluster, args, log);
    closeSync(log);
    process.on('exit', stopAtExit);
    server.on('exit', () => process.off('exit', stopAtExit));
    for (const deadline = Date.now() + 60_000; !(await sql('select').catch(() => false)); await sleep(25))
      if (server.exitCode !== null || Date.now() > deadline) throw folder.failure('did not start');
  };
  await start();
  return { folder, url, sql, start, stop };
}

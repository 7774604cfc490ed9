// PostgreSQL servers of a test's own, to stop, crash and replicate.
import { once } from 'node:events';
import { cpSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { findBinaries } from '../../src/database/embedded/binaries.js';
import { DataFolder, USER } from '../../src/database/embedded/data-folder.js';
import { freePort } from '../../src/database/embedded/free-port.js';
import { IS_ROOT, runBinary } from '../../src/database/embedded/run-binary.js';
import { afterFile } from './app.js';
import { scratch } from './command.js';
import { copyCluster } from './prepared-cluster.js';

/** With `primary`, a streaming replica of it. */
export async function startPostgres(primary?) {
  const binaries = await findBinaries(IS_ROOT);
  const folder = new DataFolder(scratch().path);
  if (primary) {
    await primary.stop();
    cpSync(primary.folder.path, folder.path, { recursive: true });
    await primary.start();
    writeFileSync(join(folder.cluster, 'data/standby.signal'), '');
    writeFileSync(join(folder.cluster, 'data/postgresql.auto.conf'), `primary_conninfo = '${primary.url}'`);
  } else copyCluster(folder.path);
  const log = openSync(folder.log, 'a');
  const port = await freePort();
  const url = `postgres://${USER}:${folder.password}@127.0.0.1:${port}/postgres`;
  const sql = (text) => withClient(url, async (client) => (await client.query(text)).rows);
  let server;
  const start = async () => {
    const args = (cluster) => ['-D', join(cluster, 'data'), '-h', '127.0.0.1', '-p', String(port), '-k', ''];
    server = runBinary(join(binaries.bin, 'postgres'), folder.cluster, args, log);
    await vi.waitFor(() => sql('select'), 30_000);
  };
  /** SIGINT is a fast shutdown. SIGQUIT is an immediate one, after which PostgreSQL recovers as from a crash. */
  const stop = (signal = 'SIGINT') => server.kill(signal) && once(server, 'exit');
  await start();
  afterFile(stop);
  return { folder, url, sql, start, stop, urlOf: (database) => url.replace(/postgres$/, database) };
}

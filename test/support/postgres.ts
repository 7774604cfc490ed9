// PostgreSQL servers of a test's own, to stop, crash and replicate.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile } from './app.js';
import { scratch } from './command.js';
import { copyCluster } from './copy-cluster.js';
import { runPostgres } from './run-postgres.js';

/** With `primary`, a streaming replica of it. */
export async function startPostgres(primary?, settings?) {
  const { path } = scratch();
  if (primary) {
    await primary.stop();
    cpSync(primary.folder.path, path, { recursive: true });
    await primary.start();
    writeFileSync(join(path, 'postgres/data/standby.signal'), '');
    writeFileSync(join(path, 'postgres/data/postgresql.auto.conf'), `fsync = off\nprimary_conninfo = '${primary.url}'`);
  } else copyCluster(path);
  const server = await runPostgres(path, settings);
  afterFile(server.stop);
  return { ...server, urlOf: (database) => server.url.replace(/postgres$/, database) };
}

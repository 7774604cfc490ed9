import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { type Binaries, findBinaries } from './binaries.js';
import { DataFolder, USER } from './data-folder.js';
import { freePort } from './free-port.js';
import { IS_ROOT, runBinary } from './run-binary.js';
import { isAlive, ProcessSet } from './users.js';

export interface EmbeddedDatabase {
  /** Holds the password. */
  url: string;
  /** Stops the server, unless another process is using it. The data stays. */
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 100_000;
const STARTING_UP = '57P03';

/** Starts PostgreSQL on loopback with its data in a folder, or joins the one that runs there already. */
export async function startEmbedded(path: string, { isDurable = true } = {}): Promise<EmbeddedDatabase> {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const folder = new DataFolder(path, isDurable);
  const binaries = await findBinaries(IS_ROOT);
  if (folder.isInitialised) folder.assertCompatible(binaries);
  const gate = new ProcessSet(join(path, 'starting'));
  const users = new ProcessSet(join(path, 'users'));

  const url = await gate.alone(async () => {
    const started = (await findRunning(folder)) ?? (await launch(folder, binaries));
    users.join();
    return started;
  });

  /** Gives the id of the process that was told to stop. */
  const leave = (): number | undefined => {
    process.off('exit', leave);
    users.leave();
    const pid = users.hasOthers() ? undefined : folder.lock()?.pid;
    if (pid === undefined || !isPostgres(pid)) return undefined;
    // SIGINT is PostgreSQL's fast, clean shutdown. Windows has no signals but through pg_ctl.
    if (process.platform === 'win32') execFileSync(join(binaries.bin, 'pg_ctl'), ['kill', 'INT', String(pid)]);
    else process.kill(pid, 'SIGINT');
    return pid;
  };
  process.on('exit', leave);
  const stop = (): Promise<void> =>
    gate.alone(async () => {
      const pid = leave();
      while (pid !== undefined && isAlive(pid)) await sleep(20);
    });
  return { url, stop };
}

function urlOf(folder: DataFolder, port: number): string {
  return `postgres://${USER}:${folder.password}@127.0.0.1:${port}/postgres`;
}

function isPostgres(pid: number): boolean {
  if (!(pid > 0) || !isAlive(pid)) return false;
  try {
    return readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith('postgres');
  } catch {
    return process.platform !== 'linux';
  }
}

async function probe(url: string): Promise<'ready' | 'busy' | 'absent'> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 5000, ssl: false });
  try {
    await client.on('error', () => {}).connect();
    await client.end();
    return 'ready';
  } catch (error) {
    return (error as pg.DatabaseError).code === STARTING_UP ? 'busy' : 'absent';
  }
}

/** Another command's server, or the one that a killed `serve` left behind. */
async function findRunning(folder: DataFolder): Promise<string | undefined> {
  for (let lock = folder.lock(); lock && isPostgres(lock.pid); lock = folder.lock()) {
    const state = await probe(urlOf(folder, lock.port));
    if (state === 'ready') return urlOf(folder, lock.port);
    if (state === 'absent') return undefined;
    await sleep(50);
  }
  return undefined;
}

async function launch(folder: DataFolder, binaries: Binaries): Promise<string> {
  const log = openSync(folder.log, 'w', 0o600);
  try {
    if (!folder.isInitialised) await folder.initialise(binaries, log);
    // After a kill -9 the old server's children need a moment to notice and go, so a failed start is tried again.
    for (let attempt = 0; attempt < 10; attempt++) {
      const url = await tryToStart(folder, binaries, log);
      if (url) return url;
      await sleep(300);
    }
    throw folder.failure('did not start');
  } finally {
    closeSync(log);
  }
}

async function tryToStart(folder: DataFolder, { bin }: Binaries, log: number): Promise<string | undefined> {
  const stale = folder.lock();
  // PostgreSQL would take a zombie for a running server.
  if (stale && isZombie(stale.pid)) rmSync(join(folder.cluster, 'data', 'postmaster.pid'), { force: true });
  const port = await freePort();
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories='];
  if (!folder.isDurable) settings.push('fsync=off');
  const args = (cluster: string): string[] => ['-D', join(cluster, 'data'), ...settings.flatMap((it) => ['-c', it])];
  const server = runBinary(join(bin, 'postgres'), folder.cluster, args, log);
  await once(server, 'spawn');
  server.unref();
  const url = urlOf(folder, port);
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (server.exitCode === null && server.signalCode === null) {
    if ((await probe(url)) === 'ready') return url;
    if (Date.now() > deadline) throw folder.failure('is taking too long to start');
    await sleep(25);
  }
  return undefined;
}

function isZombie(pid: number): boolean {
  try {
    return process.kill(pid, 0) && !isAlive(pid);
  } catch {
    return false;
  }
}

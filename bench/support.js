import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { withClient } from '../dist/database/driver/with-client.js';
import { startEmbedded } from '../dist/database/embedded/start-embedded.js';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const readSql = (path) => readFileSync(here(path), 'utf8');
export const range = (length) => Array.from({ length }, (_, index) => index + 1);
export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const spread = (ratios) =>
  `${median(ratios).toFixed(2)} (${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)})`;

export function printTable([head, ...rows]) {
  for (const cells of [head, head.map(() => '---'), ...rows]) console.log(`| ${cells.join(' | ')} |`);
  console.log();
}

export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Runs a benchmark against a new embedded PostgreSQL with default settings, and stops all that it started. */
export async function benchmark(work) {
  const folder = mkdtempSync(join(tmpdir(), 'ownside-bench-'));
  const postgres = await startEmbedded(join(folder, 'database'));
  const servers = [];
  let databases = 0;

  async function createDatabase(ddl) {
    const name = `bench_${databases++}`;
    await withClient(postgres.url, (client) => client.query(`create database ${name}`));
    const url = postgres.url.replace(/postgres$/, name);
    await withClient(url, (client) => client.query(ddl).then(() => client.query('vacuum analyze')));
    return url;
  }

  /** Starts a program that prints its URL. Its log goes to a file. */
  async function start(args, databaseUrl, cwd = folder) {
    const log = join(folder, `${servers.length}.log`);
    const env = { ...process.env, DATABASE_URL: databaseUrl, NODE_ENV: 'production', GRAPHILE_ENV: 'production' };
    const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'pipe', openSync(log, 'w')] });
    const exited = once(child, 'exit');
    const stop = () => child.kill() && exited;
    servers.push(stop);
    const failed = exited.then(() => Promise.reject(new Error(readFileSync(log, 'utf8').slice(-2000))));
    const url = /http:\S+/.exec(await Promise.race([once(child.stdout, 'data'), failed]))[0];
    return {
      url,
      stop,
      peakMegabytes: () =>
        Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024),
      post: async (body, token) =>
        (
          await fetch(url, {
            method: 'POST',
            headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
            body: JSON.stringify(body),
          })
        ).json(),
      async data(body, token) {
        const { data, errors } = await this.post(body, token);
        if (errors) throw new Error(`${args[0]}: ${JSON.stringify(errors)}`);
        return data;
      },
    };
  }

  const serve = [here('../bin/ownside.js'), 'serve', '--port', '0'];
  const ownside = (databaseUrl, ...flags) => start([...serve, ...flags], databaseUrl);
  /** With the tracker's rules and authentication. */
  const tracker = (databaseUrl, ...flags) => start([...serve, ...flags], databaseUrl, here('tracker'));
  /** ownside from the built checkout in the variable BASELINE, run in that checkout's `folder`. */
  const baseline = (databaseUrl, folder) =>
    start(
      [join(process.env.BASELINE, 'bin/ownside.js'), ...serve.slice(1)],
      databaseUrl,
      folder && join(process.env.BASELINE, folder),
    );
  try {
    await work({ createDatabase, start, ownside, tracker, baseline });
  } finally {
    await Promise.all(servers.map((stop) => stop()));
    await postgres.stop();
    rmSync(folder, { recursive: true });
  }
}

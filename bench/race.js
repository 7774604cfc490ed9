// Requests a second on 16 connections, as ratios between servers that take turns on one PostgreSQL server.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { here, median, printTable, range, spread } from './support.js';

const { ROUNDS = 5, SECONDS_EACH = 4, WARM_UP = 5, ONLY = '' } = process.env;
assert(!spawnSync('wrk').error, 'This benchmark needs wrk on the PATH, as from: apt-get install wrk');

/** The workloads whose names match the variable ONLY. */
export const chosen = (workloads) => Object.entries(workloads).filter(([name]) => new RegExp(ONLY).test(name));

export async function load({ url }, requests, seconds) {
  const folder = mkdtempSync(join(tmpdir(), 'ownside-requests-'));
  const env = { ...process.env, REQUESTS: join(folder, 'requests') };
  writeFileSync(env.REQUESTS, requests.map(({ token = '', body }) => `${token}\t${JSON.stringify(body)}\n`).join(''));
  const args = ['-t1', '-c16', `-d${seconds}s`, '--timeout=20s', '--script', here('post.lua'), url];
  const { stdout } = await promisify(execFile)('wrk', args, { env }).finally(() => rmSync(folder, { recursive: true }));
  const result = JSON.parse(stdout.trim().split('\n').at(-1));
  assert.equal(result.failures, 0, stdout);
  // The requests that wrk abandoned must not run into the next server's turn.
  await sleep(100 + 2 * result.p99);
  return result;
}

/** Each server has its own cursors and type names, and spells an id as a number or as a string. */
function comparable(data) {
  return JSON.stringify(data, (key, value) =>
    /cursor|__typename/i.test(key) ? Boolean(value) : key === 'id' ? String(value) : value,
  );
}

export class Race {
  /** `servers` are by name, with ownside first. */
  constructor(servers) {
    this.servers = servers;
    this.names = Object.keys(servers);
    this.ratios = [['ownside over', ...this.names.slice(1)]];
    this.rates = [['Requests a second (p99 in ms)', ...this.names]];
  }

  /** `requests` has a list of `{ body, token }` for each server that takes part. */
  async run(workload, requests, afterWarmUp) {
    const { servers, names } = this;
    const taking = names.filter((name) => requests[name]);
    await this.checkAnswers(workload, taking, requests);
    for (const name of taking) await load(servers[name], requests[name], WARM_UP);
    await afterWarmUp?.();
    const runs = Object.fromEntries(taking.map((name) => [name, []]));
    for (const round of range(ROUNDS)) {
      for (const name of round % 2 ? taking : taking.toReversed()) {
        // A server that has been idle has given memory back.
        if (SECONDS_EACH > 2) await load(servers[name], requests[name], 1);
        runs[name].push(await load(servers[name], requests[name], SECONDS_EACH));
      }
    }
    await this.checkAnswers(workload, taking, requests);

    const middle = (name, figure) => median(runs[name].map((run) => run[figure])).toFixed(0);
    const over = (peer) => spread(runs[peer].map(({ rate }, round) => runs.ownside[round].rate / rate));
    const row = (among, cell) => [workload, ...among.map((name) => (runs[name] ? cell(name) : ''))];
    this.ratios.push(row(names.slice(1), over));
    this.rates.push(row(names, (name) => `${middle(name, 'rate')} (${middle(name, 'p99')})`));
  }

  async checkAnswers(workload, taking, requests) {
    for (const index of requests.ownside.slice(0, 20).keys()) {
      const answers = new Set();
      for (const name of taking) {
        const { body, token } = requests[name][index];
        answers.add(comparable(await this.servers[name].data(body, token)));
      }
      assert.equal(answers.size, 1, `The answers to "${workload}" differ:\n${[...answers].join('\n')}`);
    }
  }

  notePeakMemory(label) {
    this.rates.push([label, ...this.names.map((name) => this.servers[name].peakMegabytes())]);
  }

  print(data) {
    console.log(`${data}; the median and the range of ${ROUNDS} rounds of ${SECONDS_EACH} s.\n`);
    printTable(this.ratios);
    printTable(this.rates);
  }
}

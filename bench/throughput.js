// Requests a second on 16 connections, as ratios between servers that take turns on one database.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { benchmark, here, median, printTable, range, spread } from './support.js';
import { comparable, WORKLOADS } from './workloads.js';

const { OWNSIDE_SAMPLE_DATA: sample, ROUNDS = 5, SECONDS_EACH = 4, ONLY = '' } = process.env;
const PEERS = ['postgraphile', 'handwritten', 'floor'];
const NAMES = ['ownside', ...PEERS];
assert(!spawnSync('wrk').error, 'This benchmark needs wrk on the PATH, as from: apt-get install wrk');

async function load({ url }, body, seconds) {
  const args = [
    '--threads=1',
    '--connections=16',
    `--duration=${seconds}s`,
    '--timeout=20s',
    '--script',
    here('post.lua'),
    url,
  ];
  const { stdout } = await promisify(execFile)('wrk', args, { env: { ...process.env, BODY: JSON.stringify(body) } });
  const result = JSON.parse(stdout.trim().split('\n').at(-1));
  assert.equal(result.failures, 0, stdout);
  // The requests that wrk abandoned must not run into the next server's turn.
  await sleep(200 + 2 * result.p99);
  return result;
}

await benchmark(async ({ createDatabase, start, ownside }) => {
  const url = await createDatabase(readFileSync(sample ? join(sample, 'chinook.sql') : here('music.sql'), 'utf8'));
  const servers = { ownside: await ownside(url) };
  for (const name of PEERS) servers[name] = await start([here(`servers/${name}.js`)], url);
  const ratios = [['ownside over', ...PEERS]];
  const rates = [['Requests a second (p99 in ms)', ...NAMES]];

  for (const [workload, bodies] of Object.entries(WORKLOADS).filter(([name]) => name.includes(ONLY))) {
    const taking = Object.keys(bodies);
    const checkAnswers = async () => {
      const answers = await Promise.all(taking.map(async (name) => comparable(await servers[name].data(bodies[name]))));
      assert.equal(new Set(answers).size, 1, `The answers to ${workload} differ.`);
    };
    await checkAnswers();
    for (const name of taking) await load(servers[name], bodies[name], 5);
    const runs = Object.fromEntries(taking.map((name) => [name, []]));
    for (const round of range(ROUNDS)) {
      for (const name of round % 2 ? taking : taking.toReversed()) {
        // A server that has been idle has given memory back.
        await load(servers[name], bodies[name], 1);
        runs[name].push(await load(servers[name], bodies[name], SECONDS_EACH));
      }
    }
    await checkAnswers();

    const middle = (name, figure) => median(runs[name].map((run) => run[figure])).toFixed(0);
    ratios.push([
      workload,
      ...PEERS.map((peer) =>
        runs[peer] ? spread(runs[peer].map(({ rate }, round) => runs.ownside[round].rate / rate)) : '',
      ),
    ]);
    rates.push([
      workload,
      ...NAMES.map((name) => (runs[name] ? `${middle(name, 'rate')} (${middle(name, 'p99')})` : '')),
    ]);
    if (workload === 'nested')
      rates.push(['peak MB under nested', ...NAMES.map((name) => servers[name].peakMegabytes())]);
  }
  console.log(
    `${sample ? 'Chinook' : 'Generated data'}; the median and the range of ${ROUNDS} rounds of ${SECONDS_EACH} s.\n`,
  );
  printTable(ratios);
  printTable(rates);
});

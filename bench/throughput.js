// Anonymous requests, each the same as the last.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chosen, Race } from './race.js';
import { benchmark, here } from './support.js';
import { WORKLOADS } from './workloads.js';

const { OWNSIDE_SAMPLE_DATA: sample, PEERS = 'postgraphile,handwritten,floor' } = process.env;

await benchmark(async ({ createDatabase, start, ownside, baseline }) => {
  const url = await createDatabase(readFileSync(sample ? join(sample, 'chinook.sql') : here('music.sql'), 'utf8'));
  const servers = { ownside: await ownside(url) };
  for (const name of PEERS.split(','))
    servers[name] = await (name === 'baseline' ? baseline(url) : start([here(`servers/${name}.js`)], url));
  const race = new Race(servers);
  for (const [workload, bodies] of chosen(WORKLOADS)) {
    const all = Object.entries({ ...bodies, baseline: bodies.ownside });
    await race.run(workload, Object.fromEntries(all.map(([name, body]) => [name, [{ body }]])));
    if (workload === 'nested') race.notePeakMemory('peak MB under nested');
  }
  race.print(sample ? 'Chinook' : 'Generated data');
});

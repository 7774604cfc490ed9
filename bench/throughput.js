// Anonymous requests, each the same as the last.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withClient } from '../dist/database/driver/with-client.js';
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
  // The server that writes first would otherwise be the only one to keep plans that were made for small tables.
  const analyze = () => withClient(url, (client) => client.query('analyze'));
  for (const [workload, bodies] of chosen(WORKLOADS)) {
    const all = Object.entries({ ...bodies, baseline: bodies.ownside });
    const requests = Object.fromEntries(all.map(([name, body]) => [name, [{ body }]]));
    await race.run(workload, requests, workload === 'write' ? analyze : undefined);
    if (workload === 'nested') race.notePeakMemory('peak MB under nested');
  }
  race.print(sample ? 'Chinook' : 'Generated data');
});

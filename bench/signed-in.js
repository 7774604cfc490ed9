// 200 people with tokens, each on their own organisation's rows, with other variables in each request.
import { chosen, Race } from './race.js';
import { benchmark, here, readSql } from './support.js';
import { requestsOf, SIGNED_IN } from './tracker/workloads.js';

const { PEERS = 'postgraphile,floor' } = process.env;

await benchmark(async ({ createDatabase, start, tracker, baseline }) => {
  const url = await createDatabase(readSql('tracker/tracker.sql'));
  const urls = {
    floor: url,
    postgraphile:
      PEERS.includes('postgraphile') &&
      (await createDatabase(readSql('tracker/tracker.sql') + readSql('tracker/policies.sql'))),
  };
  const servers = { ownside: await tracker(url) };
  for (const name of PEERS.split(','))
    servers[name] = await (name === 'baseline'
      ? baseline(await createDatabase(readSql('tracker/tracker.sql')), 'bench/tracker')
      : start([here(`tracker/${name}.js`)], urls[name]));
  const race = new Race(servers);
  for (const [name, workload] of chosen(SIGNED_IN))
    await race.run(
      name,
      Object.fromEntries(
        race.names.map((server) => [server, requestsOf(workload, server === 'baseline' ? 'ownside' : server)]),
      ),
    );
  race.notePeakMemory('peak MB');
  race.print('The tracker');
});

// 1,000 live queries over SSE: what they hold while idle, and how long one commit takes to reach them all.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { withClient } from '../dist/database/with-client.js';
import { benchmark, median, printTable, range, timed } from './support.js';

const BUSY = "select from pg_stat_activity where application_name = 'ownside' and state <> 'idle'";

await benchmark(async ({ createDatabase, ownside }) => {
  const url = await createDatabase('create table items (id serial primary key, name text)');
  const server = await ownside(url, '--live');
  const before = server.peakMegabytes();
  const query = encodeURIComponent('subscription { items(last: 5) { totalCount nodes { id name } } }');
  const shows = (stream, count) =>
    new Promise((resolve) => {
      const look = (chunk) => String(chunk).includes(`"totalCount":${count},`) && resolve(stream.off('data', look));
      stream.on('data', look);
    });
  const streams = [];
  for (const _subscriber of range(1000)) {
    const [stream] = await once(
      get(`${server.url}?query=${query}`, { headers: { accept: 'text/event-stream' } }),
      'response',
    );
    await shows(stream, 0);
    streams.push(stream);
  }
  const { rowCount: held } = await withClient(url, (client) => client.query(BUSY));
  const times = [];
  for (const count of range(11)) {
    await sleep(200);
    const write = () => server.data({ query: 'mutation { createItem(input: { name: "x" }) { __typename } }' });
    times.push(await timed(() => Promise.all([...streams.map((stream) => shows(stream, count)), write()])));
  }
  printTable([
    ['Subscribers', 'Connections held while idle', 'ms from a mutation to the last result', 'Peak MB added'],
    [streams.length, held, median(times).toFixed(0), server.peakMegabytes() - before],
  ]);
  for (const stream of streams) stream.on('error', () => {}).destroy();
});

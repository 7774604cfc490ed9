// The signed-in workloads on one connection, with 1 ms added to each round trip between the server and PostgreSQL.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { chosen } from './race.js';
import { benchmark, here, median, printTable, readSql, timed } from './support.js';
import { requestsOf, SIGNED_IN } from './tracker/workloads.js';

const NAMES = ['ownside', 'postgraphile', 'floor'];
const [WARM_UP, MEASURED] = [400, 200];

let trips = 0;
let isDelaying = false;

/** Timers are too coarse for this. */
function afterMillisecond(send) {
  const due = performance.now() + 1;
  const poll = () => (performance.now() < due ? setImmediate(poll) : send());
  poll();
}

/** A round trip starts when a server sends something on a connection that has been answered. */
async function proxyTo(databaseUrl) {
  const { hostname, port } = new URL(databaseUrl);
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port, noDelay: true });
    let isAnswered = true;
    client.on('data', (chunk) => {
      if (isAnswered) trips++;
      isAnswered = false;
      if (isDelaying) afterMillisecond(() => server.write(chunk));
      else server.write(chunk);
    });
    server.on('data', () => (isAnswered = true)).pipe(client);
    for (const socket of [client, server]) socket.on('error', () => {}).unref();
    client.on('close', () => server.destroy());
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  return Object.assign(new URL(databaseUrl), { port: proxy.address().port }).href;
}

await benchmark(async ({ createDatabase, start, tracker }) => {
  const open = async (more = '') => proxyTo(await createDatabase(readSql('tracker/tracker.sql') + more));
  const url = await open();
  const urls = { floor: url, postgraphile: await open(readSql('tracker/policies.sql')) };
  const servers = { ownside: await tracker(url) };
  for (const name of NAMES.slice(1)) servers[name] = await start([here(`tracker/${name}.js`)], urls[name]);
  const table = [['Median ms (round trips)', ...NAMES]];
  let counter = 0;
  for (const [title, workload] of chosen(SIGNED_IN)) {
    const row = [title];
    for (const name of NAMES) {
      const send = ({ body, token }) =>
        servers[name].data(JSON.parse(JSON.stringify(body).replace('@@', counter++)), token);
      const requests = requestsOf(workload, name);
      isDelaying = false;
      for (const request of requests.slice(0, WARM_UP)) await send(request);
      [isDelaying, trips] = [true, 0];
      const times = [];
      for (const request of requests.slice(WARM_UP, WARM_UP + MEASURED)) times.push(await timed(() => send(request)));
      row.push(`${median(times).toFixed(1)} (${(trips / MEASURED).toFixed(1)})`);
    }
    table.push(row);
  }
  printTable(table);
});

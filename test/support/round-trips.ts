import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterFile } from './app.js';

/** A database behind a relay that counts round trips: the times that a client sends again after it was answered. */
export async function withRoundTrips(db) {
  const { hostname, port } = new URL(db.url);
  let trips = 0;
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port), noDelay: true });
    let isAnswered = true;
    client.on('data', () => {
      if (isAnswered) trips++;
      isAnswered = false;
    });
    server.on('data', () => (isAnswered = true));
    client.pipe(server).pipe(client);
    for (const socket of [client, server]) socket.on('error', () => {});
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  afterFile(() => void relay.close());
  const roundTrips = async (work) => {
    trips = 0;
    const result = await work();
    return { result, trips };
  };
  return { ...db, url: Object.assign(new URL(db.url), { port: relay.address().port }).href, roundTrips };
}

// A network between ownside and PostgreSQL that fails on demand.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterFile } from './app.js';

/** `onSend(text, link)` sees what the client sends before it is passed on, and `onAnswer` what the server does. */
export async function startRelay(targetUrl) {
  const links = new Set();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = connect({ port: new URL(relay.target).port, host: '127.0.0.1', noDelay: true });
    const link = {
      isSilent: relay.isDown,
      /** Nothing passes any more, not even the news that one end has gone. */
      silence: () => (link.isSilent = true),
      cut() {
        link.silence();
        for (const socket of [near, far]) socket.destroy();
        links.delete(link);
      },
    };
    links.add(link);
    for (const [from, to, hook] of [
      [near, far, 'onSend'],
      [far, near, 'onAnswer'],
    ]) {
      from.on('data', (chunk) => {
        if (!link.isSilent) relay[hook]?.(chunk.toString('latin1'), link);
        if (!link.isSilent) to.write(chunk);
      });
      from.on('end', () => link.isSilent || to.end());
      from.on('error', () => link.isSilent || link.cut());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const relay = {
    url: Object.assign(new URL(targetUrl), { port: server.address().port }).href,
    /** Where new connections go. */
    target: targetUrl,
    /** New connections are silent too. */
    isDown: false,
    silence: () => [...links].map((link) => link.silence()),
    cut: () => [...links].map((link) => link.cut()),
  };
  afterFile(() => server.close() && relay.cut());
  return relay;
}

import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf, SetupError } from '../../model/errors.js';
import type { RunningOwnside } from '../create-ownside.js';

/** Longer than a load balancer's idle minute, or the balancer could send a request on a closing connection. */
const KEEP_ALIVE_MS = 75_000;

export interface Listening {
  url: string;
  server: Server;
  /** Takes no new requests, and finishes those in flight. */
  close(): Promise<void>;
}

export async function listen(app: RunningOwnside, host: string, port: number): Promise<Listening> {
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, app.yoga);
  if (app.schema.getSubscriptionType()) app.serveWebSockets(server);
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw new SetupError(
      isTaken
        ? `Port ${port} is in use; stop what is using it, or choose another with --port.`
        : `Cannot listen on ${host}:${port} (${messageOf(error)}); check --host and --port.`,
    );
  }
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/graphql`,
    server,
    async close() {
      const closed = once(server.close(), 'close');
      await app.endSubscriptions();
      // A keep-alive connection becomes idle only when its request is done.
      const sweep = setInterval(() => server.closeIdleConnections(), 20);
      server.prependListener('request', (_request, response) => response.setHeader('connection', 'close'));
      const cutOff = setTimeout(() => server.closeAllConnections(), app.runner.engine.limits.operationTimeoutMs + 1000);
      await closed;
      clearInterval(sweep);
      clearTimeout(cutOff);
    },
  };
}

import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { type ExecutionArgs, GraphQLError } from 'graphql';
import { CloseCode, handleProtocols, makeServer } from 'graphql-ws';
import { type WebSocket, WebSocketServer } from 'ws';
import { isRecord } from '../model/collections.js';
import type { Limits } from '../model/limits.js';
import { markingReplacer, parseJson, unmarkExactNumbers } from '../model/values/json.js';
import { hostFault } from './guards.js';
import type { OwnsideOptions } from './options.js';
import type { Yoga } from './yoga.js';

const PING_MS = 15_000;
const MAX_REASON_BYTES = 123;

interface Extra {
  req: IncomingMessage;
  /** The variables of the message being handled, read without losing digits. */
  variables: Map<string, unknown>;
  /** graphql-ws loses track of a subscription that reuses the id of one just completed. */
  open: Set<AsyncIterator<unknown>>;
}

interface Root {
  enveloped: ReturnType<Yoga['getEnveloped']>;
  open: Extra['open'];
}

/** Serves graphql-ws on /graphql. Gives the function that closes every socket. */
export function serveWebSockets(server: Server, yoga: Yoga, options: OwnsideOptions, limits: Limits): () => void {
  const protocol = protocolServer(yoga);
  const sockets = new WebSocketServer({ noServer: true, handleProtocols, maxPayload: limits.maxBodyBytes });
  const onUpgrade = (req: IncomingMessage, stream: Duplex, head: Buffer): void => {
    const isOurs = req.url?.split('?')[0] === yoga.graphqlEndpoint;
    if (!isOurs && server.listenerCount('upgrade') > 1) return;
    if (isOurs && isAllowed(req, options))
      sockets.handleUpgrade(req, stream, head, (socket) => attend(protocol, socket, req));
    else
      stream
        .on('error', () => {})
        .end(`HTTP/1.1 ${isOurs ? '403 Forbidden' : '404 Not Found'}\r\nConnection: close\r\n\r\n`);
  };
  server.on('upgrade', onUpgrade);
  return () => {
    server.off('upgrade', onUpgrade);
    for (const socket of sockets.clients) {
      socket.close(1001, 'The server is stopping.');
      setTimeout(() => socket.terminate(), 1000).unref();
    }
  };
}

/** Browsers apply no CORS to WebSockets, so the server has to check the origin itself. */
function isAllowed(req: IncomingMessage, { allowedHosts = [], corsOrigins = [] }: OwnsideOptions): boolean {
  const { origin, host } = req.headers;
  if (hostFault(req, allowedHosts)) return false;
  if (origin === undefined || corsOrigins.includes(origin) || corsOrigins.includes('*')) return true;
  return URL.canParse(origin) && new URL(origin).host === host;
}

function protocolServer(yoga: Yoga): ReturnType<typeof makeServer<Record<string, unknown>, Extra>> {
  return makeServer<Record<string, unknown>, Extra>({
    jsonMessageReplacer: markingReplacer,
    execute: async (args) => {
      const { data, errors } = await (args.rootValue as Root).enveloped.execute(args);
      return { errors, data };
    },
    async subscribe(args) {
      const { enveloped, open } = args.rootValue as Root;
      const results = await enveloped.subscribe(args);
      return Symbol.asyncIterator in results ? listedWhileOpen(results[Symbol.asyncIterator](), open) : results;
    },
    async onSubscribe({ extra, connectionParams }, id, params) {
      const variableValues = (extra.variables.get(id) ?? params.variables) as ExecutionArgs['variableValues'];
      extra.variables.delete(id);
      try {
        const enveloped = yoga.getEnveloped({
          request: requestOf(extra.req, connectionParams),
          params,
          connectionParams,
        });
        const { schema } = enveloped;
        const document = enveloped.parse(params.query);
        const errors = enveloped.validate(schema, document);
        if (errors.length > 0) return errors;
        const contextValue = await enveloped.contextFactory();
        return {
          schema,
          document,
          contextValue,
          variableValues,
          operationName: params.operationName,
          rootValue: { enveloped, open: extra.open },
        };
      } catch (error) {
        if (error instanceof GraphQLError) return [error];
        throw error;
      }
    },
  });
}

function listedWhileOpen<T>(results: AsyncIterator<T>, open: Extra['open']): AsyncIterableIterator<T> {
  const unlistIfDone = (step: IteratorResult<T>): IteratorResult<T> => {
    if (step.done) open.delete(results);
    return step;
  };
  open.add(results);
  return {
    next: () => results.next().then(unlistIfDone),
    return: async () => unlistIfDone((await results.return?.()) ?? { done: true, value: undefined }),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

/** A browser cannot set a WebSocket's headers, so its token comes in `connectionParams.authorization`. */
function requestOf(req: IncomingMessage, connectionParams: Record<string, unknown> = {}): Request {
  const headers = new Headers(
    Object.entries(req.headers).map(([name, value]): [string, string] => [name, String(value)]),
  );
  const params = { ...connectionParams, ...(isRecord(connectionParams.headers) && connectionParams.headers) };
  const token = params.authorization ?? params.Authorization;
  if (typeof token === 'string' && /^[ -~]*$/.test(token)) headers.set('authorization', token);
  return new Request(new URL(req.url ?? '/', 'http://localhost'), { headers });
}

function attend(protocol: ReturnType<typeof protocolServer>, socket: WebSocket, req: IncomingMessage): void {
  const variables = new Map<string, unknown>();
  const open: Extra['open'] = new Set();
  const closed = protocol.opened(
    {
      protocol: socket.protocol,
      // Waiting for the write is what holds back the next result of a slow subscriber.
      send: (data) => new Promise((resolve) => socket.send(unmarkExactNumbers(data), () => resolve())),
      close: (code, reason) =>
        socket.close(code, Buffer.byteLength(reason ?? '') > MAX_REASON_BYTES ? undefined : reason),
      onMessage: (handle) =>
        socket.on('message', (data) => {
          const text = String(data);
          keepVariables(text, variables);
          handle(text).catch(() => socket.close(CloseCode.InternalServerError, 'The server failed unexpectedly.'));
        }),
    },
    { req, variables, open },
  );
  let hasAnswered = true;
  const pinger = setInterval(() => {
    if (!hasAnswered) return socket.terminate();
    hasAnswered = false;
    socket.ping();
  }, PING_MS);
  socket.on('pong', () => {
    hasAnswered = true;
  });
  socket.on('error', () => {});
  socket.once('close', (code, reason) => {
    clearInterval(pinger);
    for (const results of open) void results.return?.();
    void closed(code, String(reason));
  });
}

function keepVariables(text: string, variables: Map<string, unknown>): void {
  try {
    const { id, type, payload } = parseJson(text) as { id: string; type: string; payload: { variables?: unknown } };
    if (type === 'subscribe') variables.set(id, payload.variables);
  } catch {
    // graphql-ws tells the client what is wrong with the message.
  }
}

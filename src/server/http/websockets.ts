import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type ExecutionArgs, type ExecutionResult, GraphQLError, parse } from 'graphql';
import { CloseCode, handleProtocols, makeServer } from 'graphql-ws';
import type { GraphQLParams } from 'graphql-yoga';
import { type WebSocket, WebSocketServer } from 'ws';
import { OwnsideError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import { markingReplacer, unmarkExactNumbers } from '../../model/values/json.js';
import { isRecord } from '../../util/collections.js';
import { bytesOfData } from '../../util/memory.js';
import type { OwnsideOptions } from '../options.js';
import { hostFault } from './guards.js';
import { parseJsonWithinLimits } from './limited-json.js';
import type { SocketMessage } from './requests.js';
import { expiryOf, type HangUp } from './streams.js';
import type { Yoga, YogaParts } from './yoga-parts.js';

const PING_MS = 15_000;
const MAX_REASON_BYTES = 123;
const MESSAGE_TOO_BIG = 1009;

/** After a token has expired, its subscriptions get this long to say so before the socket is closed. */
const FAREWELL_MS = 1000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Yoga has run the operation by the time that graphql-ws asks for it, so any document will do. */
const PLACEHOLDER = parse('subscription { __typename }');

interface Extra {
  req: IncomingMessage;
  socket: WebSocket;
  /** The variables of the message being handled, read without losing digits. */
  variables: Map<string, unknown>;
  /** graphql-ws loses track of a subscription that reuses the id of one just completed. */
  open: Set<AsyncIterator<unknown>>;
  /** Closes the socket with a code after which clients connect again, with a new token. */
  hangUp: HangUp;
}

type SocketParts = { yoga: Yoga } & Pick<YogaParts, 'requests' | 'limits'>;

/** Serves graphql-ws on /graphql. Gives the function that closes every socket. */
export function serveWebSockets(server: Server, parts: SocketParts, options: OwnsideOptions): () => void {
  const { yoga, requests, limits } = parts;
  const protocol = protocolServer(parts);
  const sockets = new WebSocketServer({ noServer: true, handleProtocols, maxPayload: limits.maxBodyBytes });
  const onUpgrade = (req: IncomingMessage, stream: Duplex, head: Buffer): void => {
    const isOurs = req.url?.split('?')[0] === yoga.graphqlEndpoint;
    if (!isOurs && server.listenerCount('upgrade') > 1) return;
    if (isOurs && isAllowed(req, options))
      sockets.handleUpgrade(req, stream, head, (socket) => {
        requests.slowReaders.watch(stream, stream as Socket);
        attend(protocol, socket, req, limits);
      });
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

type Protocol = ReturnType<typeof makeServer<Record<string, unknown>, Extra>>;

function protocolServer({ yoga, requests }: SocketParts): Protocol {
  return makeServer<Record<string, unknown>, Extra>({
    jsonMessageReplacer: markingReplacer,
    async onConnect({ extra: { req, socket, hangUp }, connectionParams }) {
      const release = requests.open.hold(bytesOfData(connectionParams));
      if (!release) return false;
      socket.once('close', release);
      // A bad token is refused by each operation, which can say why.
      const expiresAt = expiryOf(await requests.viewerOf(requestOf(req, connectionParams)).catch(() => null));
      if (expiresAt === undefined) return;
      const timer = setTimeout(hangUp, Math.min(expiresAt - Date.now() + FAREWELL_MS, LONGEST_TIMER_MS)).unref();
      socket.once('close', () => clearTimeout(timer));
    },
    subscribe: ({ rootValue }) => rootValue as ExecutionResult,
    async onSubscribe({ extra, connectionParams }, id, payload) {
      const variables = (extra.variables.get(id) ?? payload.variables) as GraphQLParams['variables'];
      extra.variables.delete(id);
      const { query, operationName, extensions } = payload;
      // A persisted operation has an empty query.
      const params = { query: query || undefined, operationName, extensions, variables } as GraphQLParams;
      const message: SocketMessage = { params, payload, hangUp: extra.hangUp };
      // Through all of Yoga, so that no plugin's check is missed by coming this way.
      const serverContext: object = { socketMessage: message, connectionParams };
      const { status } = await yoga.handleRequest(requestOf(extra.req, connectionParams), serverContext);
      const result = message.result as ExecutionResult | AsyncIterable<ExecutionResult> | undefined;
      if (!result)
        return [
          new GraphQLError(`The request was refused with HTTP ${status}.`, { extensions: { code: 'FORBIDDEN' } }),
        ];
      const answer = (rootValue: unknown) => ({ document: PLACEHOLDER, rootValue }) as ExecutionArgs;
      if (Symbol.asyncIterator in result) return answer(listedWhileOpen(result[Symbol.asyncIterator](), extra));
      const [data, errors] = [result.data, result.errors?.map(withoutHttp)];
      return errors && data === undefined && !message.wasAccepted ? errors : answer({ errors, data });
    },
  });
}

/** Yoga takes these instructions off an error only when it writes an HTTP response. */
function withoutHttp(error: GraphQLError): GraphQLError {
  const { http, ...extensions } = error.extensions ?? {};
  const { message, source, positions, path } = error;
  return http ? new GraphQLError(message, { source, positions, path, extensions }) : error;
}

function listedWhileOpen<T>(results: AsyncIterator<T>, { open, socket }: Extra): AsyncIterableIterator<T> {
  const unlistIfDone = (step: IteratorResult<T>): IteratorResult<T> => {
    if (step.done) open.delete(results);
    return step;
  };
  open.add(results);
  if (socket.readyState === socket.CLOSED) void results.return?.();
  return {
    // graphql-ws ends only a generator when its client gave up before the first result.
    ...{ [Symbol.toStringTag]: 'AsyncGenerator' },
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
  headers.set('accept', 'application/json');
  headers.set('content-type', 'application/json');
  return new Request(new URL(req.url ?? '/', 'http://localhost'), { headers });
}

function attend(protocol: Protocol, socket: WebSocket, req: IncomingMessage, limits: Limits): void {
  const variables = new Map<string, unknown>();
  const open: Extra['open'] = new Set();
  const hasClosed = new Promise((resolve) => socket.once('close', resolve));
  const hangUp = (): Promise<unknown> => {
    socket.close(CloseCode.Forbidden, 'The token has expired.');
    return hasClosed;
  };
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
          try {
            keepVariables(parseJsonWithinLimits(text, limits), variables);
          } catch (error) {
            // graphql-ws tells the client of any other fault in the message.
            if (error instanceof OwnsideError) return socket.close(MESSAGE_TOO_BIG, error.message);
          }
          handle(text).catch(() => socket.close(CloseCode.InternalServerError, 'The server failed unexpectedly.'));
        }),
    },
    { req, socket, variables, open, hangUp },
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

function keepVariables(message: unknown, variables: Map<string, unknown>): void {
  const { id, type, payload } = message as { id: string; type: string; payload: { variables?: unknown } };
  if (type === 'subscribe') variables.set(id, payload.variables);
}

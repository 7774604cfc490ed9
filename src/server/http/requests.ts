// From a request that Yoga has parsed and validated to a call of the runner.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { context } from '@opentelemetry/api';
import { type ExecutionArgs, type ExecutionResult, getOperationAST } from 'graphql';
import type { GraphQLParams } from 'graphql-yoga';
import type { Logger } from 'pino';
import { WAL_POSITION } from '../../database/pool/replicas.js';
import type { Sql } from '../../database/sql.js';
import { requestError } from '../../graphql/execute/client-errors.js';
import { Interruption } from '../../graphql/execute/interruption.js';
import type { Call, Runner } from '../../graphql/execute/runner.js';
import type { LiveQueries } from '../../live/live-queries.js';
import { badInput, OwnsideError } from '../../model/errors.js';
import { limitExceeded } from '../../model/limits.js';
import type { Viewer } from '../../model/model.js';
import { stringifyJson } from '../../model/values/json.js';
import { remember } from '../../util/collections.js';
import { bytesOfData, MemoryBudget } from '../../util/memory.js';
import type { Authenticate } from '../auth/authenticate.js';
import { Introspections, stringifyResult } from '../documents/introspections.js';
import { logFault, printSql } from '../logging.js';
import { incomingTrace, traced } from '../plugins/tracing.js';
import { httpError, POSITION_HEADER } from './guards.js';
import { SlowReaders } from './slow-readers.js';
import { type HangUp, Streams } from './streams.js';

export const TAKEN = Symbol('taken');

/** What the fast path had done with a request when it handed it to Yoga. */
export interface Taken {
  body: Uint8Array;
  outcome?: Promise<HttpResult>;
}

export interface ServerContext {
  [TAKEN]?: Taken;
  request: Request;
  params?: GraphQLParams;
  req?: IncomingMessage;
  res?: ServerResponse;
  /** Set when the operation came over a WebSocket. */
  socketMessage?: SocketMessage;
}

export interface SocketMessage {
  params: GraphQLParams;
  /** graphql-ws keeps its own copy of the message for as long as a subscription is open. */
  payload: unknown;
  hangUp: HangUp;
  /** The document passed validation. */
  wasAccepted?: boolean;
  result?: unknown;
}

export interface RequestOptions {
  runner: Runner;
  logger: Logger;
  authenticate?: Authenticate;
  live?: LiveQueries;
  logSql?: boolean;
}

/** Yoga calls `stringify` in place of JSON.stringify, and takes `extensions.http` off into the response's head. */
export type HttpResult = ExecutionResult & {
  extensions: { http: { headers: Record<string, string> } };
  stringify(result: unknown): string;
};

/** Anything shorter fits in the kernel's buffer. */
const LARGE_RESPONSE = 64 * 1024;

/** Subscriptions of up to this size are bounded by their number alone. */
const SMALL_SUBSCRIPTION_BYTES = 64 * 1024;

const IDEMPOTENCY_HEADER = 'idempotency-key';

const clientGone = (): OwnsideError => new OwnsideError('UNAVAILABLE', 'The client has gone.');

export class Requests {
  readonly streams = new Streams();
  /** For what open subscriptions and sockets keep of their requests. */
  readonly open = new MemoryBudget(1 / 8, SMALL_SUBSCRIPTION_BYTES);
  readonly slowReaders: SlowReaders;
  /** A plugin has changed resolvers in place. */
  hasWrappedResolvers = false;
  /** The application's plugins may read and change each result. */
  hasPlugins = false;
  private readonly introspections = new Introspections();
  private readonly viewers = new WeakMap<Request, Promise<Viewer | null>>();
  private hasWarnedOfKeys = false;

  constructor(private readonly options: RequestOptions) {
    this.slowReaders = new SlowReaders((bytes) =>
      options.logger.warn({ bytes }, 'cut off a client that reads nothing'),
    );
  }

  async viewerOf(request: Request): Promise<Viewer | null> {
    const { authenticate } = this.options;
    if (!authenticate) return null;
    return remember(this.viewers, request, async () => (await authenticate(request)) ?? null);
  }

  async execute(args: ExecutionArgs): Promise<HttpResult> {
    const { request, res } = args.contextValue as ServerContext;
    const requestId = requestIdOf(request);
    const headers: Record<string, string> = { 'x-request-id': requestId };
    const interruption = new Interruption();
    // Node's own event is much cheaper than the AbortSignal that Yoga would make of it.
    const onClose = (): void => interruption.interrupt(clientGone());
    if (res) res.once('close', onClose);
    else request.signal.addEventListener('abort', onClose);
    let result: ExecutionResult;
    try {
      const call = await this.callOf(args);
      const onPosition = (position: string): void => {
        headers[POSITION_HEADER] = position;
      };
      const own = { interruption, onPosition, idempotencyKey: this.idempotencyKeyOf(request) };
      result = await this.run(Object.assign(call, own), requestId, incomingTrace(request.headers), !this.hasPlugins);
    } catch (error) {
      result = this.refuse(error, requestId);
    } finally {
      if (res) res.off('close', onClose);
      else request.signal.removeEventListener('abort', onClose);
    }
    return { ...result, extensions: { http: { headers } }, stringify: stringifyResult };
  }

  /** Watches a large response, so that a client that never reads it is cut off. */
  bodyOf(text: string, req: IncomingMessage, res: ServerResponse): string | Buffer {
    if (text.length < LARGE_RESPONSE) return text;
    this.slowReaders.watch(res, req.socket);
    // A buffer waits for a slow client outside the heap.
    return Buffer.from(text);
  }

  async subscribe(args: ExecutionArgs): Promise<AsyncIterable<ExecutionResult> | ExecutionResult> {
    const { live, runner } = this.options;
    if (!live) return this.execute(args);
    const { request, params, req, res, socketMessage: message } = args.contextValue as ServerContext;
    const requestId = requestIdOf(request);
    const trace = incomingTrace(request.headers);
    let release: (() => void) | undefined;
    try {
      const run = async (call: Call): Promise<ExecutionResult> =>
        Object.defineProperty(await this.run(call, requestId, trace), 'stringify', { value: stringifyJson });
      const call = await this.callOf(args);
      if (this.streams.isClosing) throw new OwnsideError('UNAVAILABLE', 'The server is stopping; try again.');
      const body = Number(request.headers.get('content-length')) || 0;
      release = this.open.hold(runner.prepare(call).bytes + bytesOfData(message?.payload ?? params) + body);
      if (!release)
        throw limitExceeded('The server has too many large subscriptions', runner.engine.limits, 'maxSubscriptions');
      const results = this.streams.serve(
        live.subscribe(call, run),
        call.viewer,
        message?.hangUp ?? (() => hangUp(res)),
        release,
      );
      // If the response is never streamed, as for a wrong Accept header, nothing else would end the subscription.
      if (res?.closed) void results.return?.();
      res?.once('close', () => results.return?.());
      if (req && res) this.slowReaders.watch(res, req.socket);
      return results;
    } catch (error) {
      release?.();
      return this.refuse(error, requestId);
    }
  }

  private async callOf(args: ExecutionArgs): Promise<Call> {
    const { schema, document, operationName, variableValues } = args;
    const serverContext = args.contextValue as ServerContext;
    const { request, socketMessage: message } = serverContext;
    if (message) message.wasAccepted = true;
    const position = request.headers.get(POSITION_HEADER) || undefined;
    if (position && !WAL_POSITION.test(position))
      throw badInput(`The ${POSITION_HEADER} header must be sent back as a mutation gave it.`);
    const viewer = await this.viewerOf(request);
    // The planned executor calls no generated resolver, so it would skip what a plugin put around one.
    const planned = schema === this.options.runner.schema && !this.hasWrappedResolvers;
    return { schema, planned, document, operationName, variables: variableValues, viewer, serverContext, position };
  }

  private idempotencyKeyOf(request: Request): string | undefined {
    const given = request.headers.get(IDEMPOTENCY_HEADER);
    if (given === null) return undefined;
    if (this.options.runner.engine.idempotency) {
      // The standard puts the key in quotes, and most clients do not.
      const key = given.replace(/^"(.*)"$/, '$1');
      if (key.length >= 1 && key.length <= 255) return key;
      throw badInput('An Idempotency-Key must have 1 to 255 characters; use a new UUID for each request.');
    }
    if (!this.hasWarnedOfKeys)
      this.options.logger.warn('A client sends Idempotency-Key, which does nothing without the idempotency option.');
    this.hasWarnedOfKeys = true;
    return undefined;
  }

  /** The answer to a request that never ran. */
  refuse(error: unknown, requestId?: string): ExecutionResult {
    if (!(error instanceof OwnsideError)) throw error;
    const { logger } = this.options;
    if (error.code === 'UNAVAILABLE' && error.cause) logFault(logger, error, requestId);
    logger.info({ requestId, errors: [error.code] }, 'refused');
    const status = { UNAUTHENTICATED: 401, FORBIDDEN: 403, UNAVAILABLE: 503 }[error.code as string];
    return { errors: [status ? httpError(status, error) : requestError(error)] };
  }

  /** Runs, traces and logs one operation. `asText`: the result will only be turned into JSON. */
  async run(call: Call, requestId?: string, trace = context.active(), asText = false): Promise<ExecutionResult> {
    const { runner, logger, logSql } = this.options;
    const started = performance.now();
    const { interruption = new Interruption() } = call;
    const statements: Sql[] = [];
    const logError = (error: unknown): void => logFault(logger, error, requestId);
    const definition = getOperationAST(call.document, call.operationName);
    const result = await traced(definition, trace, (observe) => {
      const tellAll: Call['onStatement'] = (...sent) => {
        if (logSql) statements.push(sent[0]);
        observe?.(...sent);
        call.onStatement?.(...sent);
      };
      const onStatement = logSql || observe ? tellAll : call.onStatement;
      return this.introspections.answer(call, definition, asText, () =>
        runner.run({ ...call, interruption, logError, onStatement }),
      );
    });
    const operation = definition?.name?.value;
    if (logSql) printSql(operation, statements);
    const ms = Math.round((performance.now() - started) * 10) / 10;
    const errors = result.errors?.map(({ extensions }) => extensions.code);
    logger.info({ requestId, operation, ms, statements: interruption.totalStatements, errors }, 'operation');
    return result;
  }
}

/** Ends an event stream without its `complete`, once the pending events are written. */
async function hangUp(res: ServerResponse | undefined): Promise<void> {
  // Yoga turns this error, and no other, into a broken stream.
  if (!res) throw new DOMException('The subscription must be made again.', 'AbortError');
  await setImmediate();
  if (res.closed) return;
  res.socket?.destroySoon();
  await new Promise((resolve) => res.once('close', resolve));
}

function requestIdOf(request: Request): string {
  const given = request.headers.get('x-request-id');
  return given && /^[\w.:-]{1,128}$/.test(given) ? given : randomUUID();
}

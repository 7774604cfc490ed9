// From a request that Yoga has parsed and validated to a call of the runner.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type ExecutionArgs, type ExecutionResult, getOperationAST } from 'graphql';
import type { Logger } from 'pino';
import { WAL_POSITION } from '../database/replicas.js';
import type { Sql } from '../database/session.js';
import { requestError } from '../graphql/execute/client-errors.js';
import { Interruption } from '../graphql/execute/interruption.js';
import type { Call, Runner } from '../graphql/execute/runner.js';
import type { LiveQueries } from '../live/live-queries.js';
import { badInput, OwnsideError } from '../model/errors.js';
import { stringifyJson } from '../model/values/json.js';
import type { Authenticate } from './authenticate.js';
import { httpError, POSITION_HEADER } from './guards.js';
import { logFault, printSql } from './logging.js';

export interface ServerContext {
  request: Request;
  req?: IncomingMessage;
  res?: ServerResponse;
}

export interface RequestOptions {
  runner: Runner;
  logger: Logger;
  authenticate?: Authenticate;
  live?: LiveQueries;
  logSql?: boolean;
}

/** Yoga calls `stringify` in place of JSON.stringify, and takes `extensions.http` off into the response's head. */
type HttpResult = ExecutionResult & { stringify?(result: unknown): string };

const clientGone = (): OwnsideError => new OwnsideError('UNAVAILABLE', 'The client has gone.');

export class Requests {
  private readonly options: RequestOptions;

  constructor(options: RequestOptions) {
    this.options = options;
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
      result = await this.run(Object.assign(call, { interruption, onPosition }), requestId);
    } catch (error) {
      result = this.refuse(error, requestId);
    } finally {
      if (res) res.off('close', onClose);
      else request.signal.removeEventListener('abort', onClose);
    }
    return { ...result, extensions: { http: { headers } }, stringify: stringifyJson };
  }

  async subscribe(args: ExecutionArgs): Promise<AsyncIterable<ExecutionResult> | ExecutionResult> {
    const { live } = this.options;
    if (!live) return this.execute(args);
    const { request, res } = args.contextValue as ServerContext;
    const requestId = requestIdOf(request);
    try {
      const run = async (call: Call): Promise<HttpResult> =>
        Object.defineProperty(await this.run(call, requestId), 'stringify', { value: stringifyJson });
      const results = live.subscribe(await this.callOf(args), run);
      // If the response is never streamed, as for a wrong Accept header, nothing else would end the subscription.
      if (res?.closed) void results.return?.();
      res?.once('close', () => results.return?.());
      return results;
    } catch (error) {
      return this.refuse(error, requestId);
    }
  }

  private async callOf({ document, operationName, variableValues, contextValue }: ExecutionArgs): Promise<Call> {
    const serverContext = contextValue as ServerContext;
    const { request } = serverContext;
    const position = request.headers.get(POSITION_HEADER) || undefined;
    if (position && !WAL_POSITION.test(position))
      throw badInput(`The ${POSITION_HEADER} header must be sent back as a mutation gave it.`);
    const { authenticate } = this.options;
    const viewer = (authenticate && (await authenticate(request))) ?? null;
    return { document, operationName, variables: variableValues, viewer, serverContext, position };
  }

  private refuse(error: unknown, requestId: string): ExecutionResult {
    if (!(error instanceof OwnsideError)) throw error;
    this.options.logger.info({ requestId, errors: [error.code] }, 'refused');
    const status = { UNAUTHENTICATED: 401, FORBIDDEN: 403, UNAVAILABLE: 503 }[error.code as string];
    return { errors: [status ? httpError(status, error) : requestError(error)] };
  }

  /** Runs and logs one operation. */
  async run(call: Call, requestId?: string): Promise<ExecutionResult> {
    const { runner, logger, logSql } = this.options;
    const started = performance.now();
    const { interruption = new Interruption(), onStatement } = call;
    const statements: Sql[] = [];
    const collect = (sql: Sql): void => {
      statements.push(sql);
      onStatement?.(sql);
    };
    const logError = (error: unknown): void => logFault(logger, error, requestId);
    const result = await runner.run({ ...call, interruption, logError, onStatement: logSql ? collect : onStatement });
    const operation = getOperationAST(call.document, call.operationName)?.name?.value;
    if (logSql) printSql(operation, statements);
    const ms = Math.round((performance.now() - started) * 10) / 10;
    const errors = result.errors?.map(({ extensions }) => extensions.code);
    logger.info({ requestId, operation, ms, statements: interruption.totalStatements, errors }, 'operation');
    return result;
  }
}

function requestIdOf(request: Request): string {
  const given = request.headers.get('x-request-id');
  return given && /^[\w.:-]{1,128}$/.test(given) ? given : randomUUID();
}

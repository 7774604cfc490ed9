import { type Logger, pino, stdTimeFunctions } from 'pino';
import { databaseErrorIn } from '../database/errors.js';
import type { Sql } from '../database/sql.js';
import { OwnsideError } from '../model/errors.js';
import { assertKnown } from '../model/suggest.js';

/** If nothing reads the log, lines past this size are dropped, so that the server neither blocks nor grows. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** Lines are gathered for this long, since a write for each would cost a small query a tenth of its time. */
const FLUSH_MS = 50;

/** At the end, a reader that lags gets this long to take the last lines. */
const LAST_LINES_MS = 1000;

let gathered = '';
let isWatchingProcess = false;

/** pino's own destination waits at exit, for ever, for a pipe that nobody reads. Node's stream only queues. */
function flush(): void {
  if (gathered && process.stderr.writableLength < MAX_BUFFERED_BYTES) process.stderr.write(gathered);
  gathered = '';
}

function write(line: string): void {
  if (!gathered) setTimeout(flush, FLUSH_MS).unref();
  gathered += line;
}

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

export function createLogger(given: string): Logger {
  const level = given.trim().toLowerCase();
  assertKnown([level], LEVELS, 'a level for LOG_LEVEL');
  // A log whose reader has gone must not end the server.
  if (!isWatchingProcess) process.on('exit', flush).stderr.on('error', () => {});
  isWatchingProcess = true;
  return pino({ level, base: undefined, timestamp: stdTimeFunctions.isoTime }, { write });
}

export function finishLog(): Promise<void> {
  flush();
  return new Promise((resolve) => {
    setTimeout(resolve, LAST_LINES_MS).unref();
    process.stderr.write('', () => resolve());
  });
}

const MAX_CAUSES = 5;
/** A column or a table. */
const NO_SUCH_OBJECT = /^42(703|P01)$/;

export function logFault(logger: Logger, error: unknown, requestId?: string): void {
  const entry = { requestId, fault: describeFault(error, MAX_CAUSES) };
  // A client can cause these errors, but so can a missing grant or a low time-out.
  const isRefusal = error instanceof OwnsideError && ['FORBIDDEN', 'LIMIT_EXCEEDED'].includes(error.code);
  if (isRefusal) logger.warn(entry, 'refused by the database');
  else logger.error(entry, 'unexpected error');
}

/** Leaves out what may hold a client's values: PostgreSQL's detail, and the SQL in the ORM's messages. */
function describeFault(error: unknown, causes: number): object {
  const databaseError = databaseErrorIn(error);
  if (databaseError) {
    const { code = '', message } = databaseError;
    return {
      code,
      message,
      advice: NO_SUCH_OBJECT.test(code) ? 'A migration may be due; run "ownside check".' : undefined,
    };
  }
  if (!(error instanceof Error)) return { stack: String(error) };
  const cause = error instanceof AggregateError ? error.errors[0] : error.cause;
  return { stack: error.stack, cause: cause && causes > 0 ? describeFault(cause, causes - 1) : undefined };
}

export function printSql(operationName: string | undefined, statements: readonly Sql[]): void {
  const lines = statements.map(
    ({ text, params }) => `${text};${params.length > 0 ? ` -- ${JSON.stringify(params)}` : ''}`,
  );
  if (lines.length > 0) process.stderr.write(`-- ${operationName ?? 'anonymous operation'}\n${lines.join('\n')}\n`);
}

import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { databaseErrorIn } from '../database/errors.js';
import type { Sql } from '../database/session.js';

/** If nothing reads the log, lines past this are dropped, so that the server neither blocks nor grows. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** Lines are gathered for this long, since a write for each would cost a small query a tenth of its time. */
const FLUSH_MS = 50;

export function createLogger(level: string): Logger {
  const stream = destination({ dest: 2, sync: false, minLength: 8192, maxLength: MAX_BUFFERED_BYTES });
  let isFlushDue = false;
  const flush = (): void => {
    isFlushDue = false;
    stream.flush();
  };
  const write = (line: string): void => {
    stream.write(line);
    if (!isFlushDue) setTimeout(flush, FLUSH_MS).unref();
    isFlushDue = true;
  };
  return pino({ level, base: undefined, timestamp: stdTimeFunctions.isoTime }, { write });
}

const MAX_CAUSES = 5;

export function logFault(logger: Logger, error: unknown, requestId?: string): void {
  logger.error({ requestId, fault: describeFault(error, MAX_CAUSES) }, 'unexpected error');
}

/** Leaves out what may hold a client's values: PostgreSQL's detail, and the SQL in the ORM's messages. */
function describeFault(error: unknown, causes: number): object {
  const databaseError = databaseErrorIn(error);
  if (databaseError) return { code: databaseError.code, message: databaseError.message };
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

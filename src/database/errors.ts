import pg from 'pg';
import { isRecord } from '../model/collections.js';
import { OwnsideError } from '../model/errors.js';

const CONNECTION_LOST = /^(08(?!P01)|57P0|53300|25P03)/;
const DEADLOCK = '40P01';
const SERIALIZATION_FAILURE = '40001';

export function unavailable(cause: unknown): OwnsideError {
  return new OwnsideError('UNAVAILABLE', 'The database is unavailable. Nothing was changed; try again.', { cause });
}

/** Whatever the driver reports without an answer from the server is a fault of the connection. */
export function isConnectionLoss(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return true;
  return CONNECTION_LOST.test(error.code ?? '') || error.severity === 'FATAL';
}

/** A migration changed a table under a prepared statement. */
export function isStalePlan(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.code === '0A000' && error.routine === 'RevalidateCachedQuery';
}

/** Whether running the whole transaction again may succeed. */
export function isTransient(error: unknown): boolean {
  const code = databaseErrorIn(error)?.code;
  return code === DEADLOCK || code === SERIALIZATION_FAILURE || isStalePlan(error);
}

/** PostgreSQL's own error, which the ORM wraps in one whose message has the SQL. */
export function databaseErrorIn(error: unknown): pg.DatabaseError | undefined {
  const original = isRecord(error) && 'original' in error ? error.original : error;
  return original instanceof pg.DatabaseError ? original : undefined;
}

import pg from 'pg';
import { OwnsideError } from '../model/errors.js';
import { isRecord } from '../util/collections.js';
import type { Sql } from './sql.js';

const CONNECTION_LOST = /^(08(?!P01)|57P0|53300|25P03)/;
export const IN_FAILED_TRANSACTION = '25P02';
const DEADLOCK = '40P01';
const SERIALIZATION_FAILURE = '40001';

export function unavailable(cause: unknown): OwnsideError {
  return new OwnsideError('UNAVAILABLE', 'The database is unavailable. Nothing was changed; try again.', { cause });
}

/** A RAISE in a trigger or a function, whose author wrote the message for the client and may have chosen any code. */
export function isRaised(error: pg.DatabaseError): boolean {
  return error.code === 'P0001' || (error.routine === 'exec_stmt_raise' && !isTransient(error));
}

/** Whatever the driver reports without an answer from the server is a fault of the connection. */
export function isConnectionLoss(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return true;
  if (isRaised(error)) return false;
  // PostgreSQL names the routine that raised an error. A pooler that has lost its server does not.
  return (
    CONNECTION_LOST.test(error.code ?? '') || error.severity === 'FATAL' || (error.code === '08P01' && !error.routine)
  );
}

/** The statement's own text cannot cause these, since it was prepared before: the schema has changed under it. */
export function isStalePlan({ code = '', routine }: pg.DatabaseError): boolean {
  return routine === 'RevalidateCachedQuery' || /^(XX000|26000|42(883|804|846|704))/.test(code);
}

/** PostgreSQL could not read a parameter as its type. The context is in the server's language, but for the `$1`. */
export function isInParameter({ where = '' }: pg.DatabaseError): boolean {
  return /^[^"\n]*portal[^"\n]*\$\d+|parameter \$\d+/im.test(where);
}

/** The statement that gave each error, which tells whose fault a bad value is. */
export const failedStatements = new WeakMap<pg.DatabaseError, Sql>();

/** Whether running the whole transaction again may succeed. */
export function isTransient(error: unknown): boolean {
  const code = databaseErrorIn(error)?.code;
  return code === DEADLOCK || code === SERIALIZATION_FAILURE;
}

/** Whether the primary may answer what a replica did not: it lags, lacks unlogged tables, or gave way to its replay. */
export function isReplicaFault(error: unknown): boolean {
  if (error instanceof OwnsideError) return error.code === 'UNAVAILABLE' && error.cause !== undefined;
  return error instanceof pg.DatabaseError && !/^(22|P0|42501|57014)/.test(error.code ?? '');
}

/** An error and all that it wraps, as the ORM, graphql-js and `cause` do. */
export function causesOf(error: unknown): unknown[] {
  const found = new Set([error]);
  for (const it of found) if (isRecord(it)) found.add(it.original).add(it.originalError).add(it.cause);
  return [...found];
}

/** PostgreSQL's own error, which the ORM wraps in one whose message has the SQL. */
export function databaseErrorIn(error: unknown): pg.DatabaseError | undefined {
  const original = isRecord(error) && 'original' in error ? error.original : error;
  return original instanceof pg.DatabaseError ? original : undefined;
}

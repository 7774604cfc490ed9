import type pg from 'pg';
import { databaseErrorIn, failedStatements, isInParameter, isRaised } from '../database/errors.js';
import { type ErrorCode, OwnsideError } from '../model/errors.js';
import { isRecord } from '../util/collections.js';

/** Rewords the database errors that need neither the catalogue nor the input. Any other error is returned unchanged. */
export function explainSimply(thrown: unknown): unknown {
  const as = (code: ErrorCode, message: string): OwnsideError => new OwnsideError(code, message, { cause: thrown });
  const error = databaseErrorIn(thrown);
  if (!error) {
    if (!isRecord(thrown)) return thrown;
    if (thrown.original instanceof OwnsideError) return thrown.original;
    if (thrown.name === 'OptimisticLockError')
      return as('STALE_VERSION', 'The row has changed since it was read; read it again.');
    return thrown.name === 'NotFoundError' ? as('NOT_FOUND', 'A row that the operation needs does not exist.') : thrown;
  }
  const code = error.code ?? '';
  if (isRaised(error)) return as(code === '42501' ? 'FORBIDDEN' : 'RULE_VIOLATED', error.message);
  if (code === '42501') return as('FORBIDDEN', 'The database does not allow this to your role.');
  if (code === '57014')
    return as('LIMIT_EXCEEDED', 'The database cancelled a statement, as its statement_timeout does.');
  if (code === '55P03' || code === '40001')
    return as('UNAVAILABLE', 'The database was busy. Nothing was changed; try again.');
  if (code.startsWith('54')) return as('LIMIT_EXCEEDED', 'A value or the request is too large for PostgreSQL.');
  if (!isAboutGivenValue(error)) return thrown;
  // An error while a parameter is read can quote nothing but the client's own value.
  const isAboutInput = isInParameter(error) || /^22(P02|007|008|001|003)$/.test(code);
  const reason = isAboutInput ? error.message.replace(/: .*| ".*/s, '') : 'it is not valid for its column';
  return as('BAD_USER_INPUT', `PostgreSQL refused a value: ${reason}.`);
}

/** A bad value is the client's only if the statement was given it. A view, a trigger or a stored row can fail too. */
function isAboutGivenValue(error: pg.DatabaseError): boolean {
  const { code = '', where = '', position, message } = error;
  if (isInParameter(error)) return true;
  if (!code.startsWith('22') && !(code === '42601' && !position)) return false;
  // A literal in the statement, as the ORM writes its values.
  if (position) return true;
  const { text = '', params = [] } = failedStatements.get(error) ?? {};
  const isInFunction = /\b(PL\/\w+|SQL)\b/.test(where);
  if (/^\s*(insert|update|with\b.*\b(insert into|update) )/is.test(text) && !isInFunction) return true;
  // Lists of keys are sent as text, and cast in the statement.
  const quoted = /"(.*)"/s.exec(message)?.[1];
  const asItem = `"${quoted?.replace(/["\\]/g, '\\$&')}"`;
  return quoted !== undefined && params.some((param) => param === quoted || param?.includes(asItem));
}

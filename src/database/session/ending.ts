// How a transaction ends. Both ways have a deadline, and both give the connection back.
import type pg from 'pg';
import { OwnsideError } from '../../model/errors.js';
import { isConnectionLoss } from '../errors.js';
import type { Connection } from '../pool/connection.js';

export interface Committed {
  /** PostgreSQL answers COMMIT with ROLLBACK when a statement's error was swallowed, or not waited for. */
  isCommitted: boolean;
  value: string | undefined;
}

/** Waits for the answer to a COMMIT that has just been sent, and for `after`, a one-cell SELECT to send behind it. */
export async function finishCommit(
  connection: Connection,
  answer: Promise<pg.QueryResult>,
  after: string | undefined,
  timeoutMs: number,
): Promise<Committed> {
  const giveUp = (): unknown => connection.cancel(new Error('The database did not answer the COMMIT in time.'));
  const deadline = setTimeout(giveUp, timeoutMs);
  const follow = (): Promise<pg.QueryResult | undefined> | undefined =>
    after
      ? connection.query({ text: after, name: connection.nameFor(after), asText: true }).catch(() => undefined)
      : undefined;
  // A pooler may give the server connection to another client as soon as the transaction ends.
  const followed = connection.isBehindPooler ? answer.then(follow, () => undefined) : follow();
  try {
    return { isCommitted: (await answer).command === 'COMMIT', value: (await followed)?.rows[0]?.[0] };
  } catch (cause) {
    if (!isConnectionLoss(cause)) throw cause;
    connection.retired = true;
    const message =
      'The database connection was lost during the commit; read the rows to learn whether it took effect, or repeat the request with its idempotency key.';
    throw new OwnsideError('OUTCOME_UNKNOWN', message, { cause });
  } finally {
    await followed;
    clearTimeout(deadline);
    connection.release();
  }
}

/** Waits for the answer to the last statement sent, and cancels whatever holds it up for over `graceMs`. Never rejects. */
export async function finishRollback(connection: Connection, answer: Promise<unknown>, graceMs: number): Promise<void> {
  const giveUp = (): unknown => connection.cancel(new Error('The operation has ended.'));
  const deadline = graceMs === 0 ? void giveUp() : setTimeout(giveUp, graceMs);
  await answer.catch(() => (connection.retired = true));
  clearTimeout(deadline);
  connection.release();
}

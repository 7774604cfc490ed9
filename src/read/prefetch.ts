import type { Session } from '../database/session/session.js';
import type { Sql } from '../database/sql.js';
import type { Tuple } from '../model/model.js';
import { type Batch, batchSql, sqlForNewRow } from '../sql/select/batch.js';
import { isSameData } from '../util/plain-data.js';

/** A parent whose key only PostgreSQL knows yet: the row of the INSERT that was sent last. */
export type NewRow = () => Tuple;

interface Sent {
  batch: Batch;
  parent: Tuple | NewRow;
  epoch: number;
  answer: Promise<Tuple[]>;
}

/**
 * Reads that leave in the packet of the statement before them, since they will probably be asked for. An answer is
 * given out once, for that very read, and only if nothing has been written or locked since. A wrong guess costs a statement.
 */
export class Prefetch {
  /** The batches that will read the row which the current mutation field writes. */
  forSubject: (() => readonly Batch[]) | undefined;
  private sent: Sent[] = [];

  constructor(private readonly session: Session) {}

  send(batch: Batch, parent: Tuple | NewRow, seesAll: boolean): void {
    const sql: Sql = typeof parent === 'function' ? sqlForNewRow(batch) : batchSql(batch, [parent]);
    const answer = this.session.readWithoutLocks(sql, seesAll).then(({ rows }) => rows);
    // The read's failure spoils the transaction, so the next statement or the COMMIT reports it.
    answer.catch(() => {});
    const { epoch } = this.session;
    this.sent = [...this.sent.filter((it) => it.epoch === epoch), { batch, parent, epoch, answer }];
  }

  /** Fails if any prefetched read has failed. */
  async answered(): Promise<void> {
    await Promise.all(this.sent.map(({ answer }) => answer));
  }

  /** The prefetched rows, if there are any. `read` runs the batch after all. */
  take(batch: Batch, parent: Tuple, read: () => Promise<readonly Tuple[]>): Promise<readonly Tuple[]> | undefined {
    const index = this.sent.findIndex(
      (it) =>
        it.epoch === this.session.epoch &&
        (it.batch === batch || (it.batch.select === batch.select && isSameData(it.batch.params, batch.params))) &&
        isSameData(typeof it.parent === 'function' ? it.parent() : it.parent, parent),
    );
    const [found] = index < 0 ? [] : this.sent.splice(index, 1);
    if (typeof found?.parent !== 'function') return found?.answer;
    // A new row's key has been through text, so that finding nothing proves nothing.
    return found.answer.then((rows) => (rows.length === 0 ? read() : rows));
  }
}

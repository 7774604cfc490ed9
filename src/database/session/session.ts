import type pg from 'pg';
import { DEFAULT_LIMITS, limitExceeded } from '../../model/limits.js';
import type { Cell } from '../../model/model.js';
import type { Connection } from '../pool/connection.js';
import type { Result, Sql } from '../sql.js';
import { Checkpoints } from './checkpoints.js';
import { ResponseMeter } from './response-meter.js';
import { Transaction, type TransactionOptions } from './transaction.js';

/** One operation's transaction, with a method for each kind of statement. `seesAll` sets the viewer's role aside. */
export class Session extends Transaction {
  readonly checkpoints = new Checkpoints((sql) => this.run(sql, { isRead: true, endsFailure: true }));
  private readonly meter = new ResponseMeter();

  constructor(options: TransactionOptions) {
    super(options);
    this.checkpoints.register(() => {
      const { setup } = options;
      return () => Object.assign(options, { setup });
    });
  }

  /** For a statement that may write. */
  query(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { seesAll });
  }

  /** For a statement that changes nothing, though it may lock. */
  read(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { isRead: true, seesAll });
  }

  /** For a statement that neither changes nor locks anything. */
  readWithoutLocks(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { isRead: true, isNonLockingRead: true, seesAll });
  }

  /** For the response's rows, which count against its limit as they arrive, until `commit` is called. */
  readForResponse(sql: Sql): Promise<Result> {
    const onBytes = (count: number): void => {
      if (this.connection) this.meter.add(count, this.connection);
      if (this.meter.bytes > this.options.limits.maxResponseBytes) this.refuseSize('The response is too large');
    };
    return this.run(sql, { isRead: true, onBytes });
  }

  /** For rows that are about to be written. They may be as large as a response may, by default or by the limit. */
  readToWrite(sql: Sql, locks = true): Promise<Result> {
    let room = Math.max(this.options.limits.maxResponseBytes, DEFAULT_LIMITS.maxResponseBytes);
    const onBytes = (count: number): void => {
      room -= count;
      if (room < 0) this.refuseSize('The rows that the input names are too large to read at once');
    };
    return this.run(sql, { isRead: true, isNonLockingRead: !locks, onBytes });
  }

  /** For the ORM, which wants rows as objects and values parsed its way. */
  queryAs(text: string, params: readonly Cell[], types: pg.CustomTypesConfig): Promise<pg.QueryResult> {
    return this.checkpoints.around(text, () => this.run({ text, params, mayHoldValues: true }, { types }));
  }

  /** The statement gets no grace period, in which its rows would go on arriving. */
  private refuseSize(what: string): void {
    this.abort(limitExceeded(what, this.options.limits, 'maxResponseBytes'), 0);
  }

  protected override take(): Connection | undefined {
    this.meter.close();
    return super.take();
  }
}

import pg from 'pg';
import type { Cell } from '../../model/model.js';
import { IN_FAILED_TRANSACTION, isConnectionLoss } from '../errors.js';

/** The members of pg's Query that are not public. */
interface Internals {
  text: string;
  name: string | undefined;
  values: unknown[] | undefined;
  _result: { rows: Cell[][] };
  requiresPreparation(): boolean;
  prepare(wire: pg.Connection): void;
  handleCommandComplete(message: unknown, wire: pg.Connection): void;
  handleError(error: Error, wire: pg.Connection): void;
}

const Query = pg.Query as unknown as new (text: string) => pg.Query & Internals;

const IN_TRANSACTION = { status: 'T' };

const ignore = (): void => {};

/** The text queries that share one Sync. */
export interface Segment {
  last?: TextQuery;
  hasFailed?: boolean;
}

/**
 * A query whose rows are arrays of PostgreSQL's text. Nothing is parsed, so its columns need not be described.
 *
 * It sends no Sync. Those that share one are a segment, which PostgreSQL answers in one packet, and of which it skips
 * the rest after a failure. pg expects an answer and a ReadyForQuery for each, so the missing ones are made up here.
 */
export class TextQuery extends Query {
  private hasFailed = false;

  constructor(
    { text, name, values }: pg.QueryConfig,
    private readonly segment: Segment,
  ) {
    super(text);
    // OpenTelemetry replaces a query that has no name by a plain copy. To PostgreSQL, '' is the unnamed statement.
    this.name = name ?? '';
    this.values = values;
    segment.last = this;
  }

  override requiresPreparation(): boolean {
    return true;
  }

  override prepare(wire: pg.Connection): void {
    const { describe, sync } = wire;
    wire.describe = wire.sync = ignore;
    try {
      super.prepare(wire);
    } finally {
      wire.describe = describe;
      wire.sync = sync;
    }
  }

  handleDataRow({ fields }: { fields: Cell[] }): void {
    this._result.rows.push(fields);
  }

  override handleCommandComplete(message: unknown, wire: pg.Connection): void {
    super.handleCommandComplete(message, wire);
    if (this.segment.last !== this) wire.emit('readyForQuery', IN_TRANSACTION);
  }

  override handleError(error: Error, wire: pg.Connection): void {
    super.handleError(error, wire);
    this.hasFailed = true;
    const { segment } = this;
    // Where the server has not answered, pg fails them all by itself.
    if (!(error instanceof pg.DatabaseError) || segment.hasFailed) return;
    segment.hasFailed = true;
    // Instrumentation may have put statements of its own into the segment, which PostgreSQL skips too.
    while (segment.last?.hasFailed === false && !wire.stream.destroyed) {
      wire.emit('readyForQuery', IN_TRANSACTION);
      wire.emit('errorMessage', isConnectionLoss(error) ? error : skippedAfter(error));
    }
  }
}

/** The error that a skipped statement would have got with a Sync of its own. */
function skippedAfter(cause: pg.DatabaseError): pg.DatabaseError {
  const error = new pg.DatabaseError('The statement was skipped, since an earlier one failed.', 0, 'error');
  return Object.assign(error, { code: IN_FAILED_TRANSACTION, severity: 'ERROR', cause });
}

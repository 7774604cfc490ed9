import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { OwnsideError } from '../model/errors.js';
import type { Cell } from '../model/model.js';
import type { Connection } from './database.js';
import { databaseErrorIn, isConnectionLoss, unavailable } from './errors.js';

export interface Sql {
  text: string;
  params: readonly Cell[];
}

export interface Result {
  rows: Cell[][];
  rowCount: number | null;
}

export const BEGIN = {
  snapshot: 'begin isolation level repeatable read read only',
  'read committed': 'begin isolation level read committed',
  serializable: 'begin isolation level serializable',
} as const;

export interface SessionOptions {
  connect(): Promise<Connection>;
  mode: keyof typeof BEGIN;
  /** Runs first in the transaction, as row-level security's role and claims do. */
  setup?: Sql;
  onStatement?(sql: Sql): void;
}

const asText = (text: string): string => text;
const TEXT_TYPES = { getTypeParser: () => asText } as pg.CustomTypesConfig;
/** What the statements queued behind a failed one get: the transaction is aborted, or their Parse was refused. */
const AFTER_A_FAILURE: readonly unknown[] = ['25P02', '26000'];
/** Cancelling costs the connection and its prepared statements, so a statement gets this long to end by itself. */
const GRACE_MS = 100;
/** The wire protocol counts a statement's parameters in 16 bits. */
export const MAX_PARAMETERS = 65_535;

/** One operation's transaction. It takes a connection at its first statement, and always gives it back. */
export class Session {
  /** Statements sent, not counting BEGIN, COMMIT and ROLLBACK. */
  statementCount = 0;
  /** Why the session was cut short: a time-out, a limit, a dropped client or a lost connection. */
  fatal: OwnsideError | undefined;
  /** The statement error that spoiled the transaction. */
  failure: unknown;

  private readonly options: SessionOptions;
  private opening: Promise<Connection> | undefined;
  private connection: Connection | undefined;
  private needsTransaction = true;
  private ended = false;
  private running = 0;

  constructor(options: SessionOptions) {
    this.options = options;
  }

  /** A read of one statement is its own snapshot. */
  expectOneStatement(): void {
    if (!this.opening && !this.options.setup) this.needsTransaction = false;
  }

  /** `seesAll` sets the viewer's role aside for this one statement. */
  query(sql: Sql, seesAll = false): Promise<Result> {
    return this.send(sql, seesAll, (connection) => ({
      name: connection.nameFor(sql.text),
      text: sql.text,
      values: sql.params,
      rowMode: 'array',
      types: TEXT_TYPES,
    }));
  }

  /** For the ORM, which wants rows as objects and values parsed its way. */
  queryAs(text: string, values: readonly Cell[], types: pg.CustomTypesConfig): Promise<pg.QueryResult> {
    return this.send({ text, params: values }, false, () => ({ text, values, types }));
  }

  private async send(
    sql: Sql,
    seesAll: boolean,
    configure: (connection: Connection) => object,
  ): Promise<pg.QueryResult> {
    this.assertOpen();
    if (sql.params.length > MAX_PARAMETERS)
      throw new OwnsideError(
        'LIMIT_EXCEEDED',
        `PostgreSQL takes at most ${MAX_PARAMETERS} values in a statement; give a long list with "in".`,
      );
    this.opening ??= this.open();
    const connection = await this.opening;
    this.assertOpen();
    this.statementCount++;
    this.options.onStatement?.(sql);
    this.running++;
    try {
      const config = configure(connection) as pg.QueryConfig;
      const { setup } = this.options;
      if (!seesAll || !setup) return await connection.query(config);
      // Queued together, so that no other statement can come between them.
      const [, result] = await Promise.all([
        this.control(connection, 'set local role none; set local row_security = off'),
        connection.query(config),
        this.control(connection, 'set local row_security = on'),
        this.control(connection, setup.text, setup.params),
      ]);
      return result;
    } catch (error) {
      if (isConnectionLoss(error)) this.abort(unavailable(error));
      else if (!this.failure || !AFTER_A_FAILURE.includes(databaseErrorIn(error)?.code)) this.failure = error;
      throw this.fatal ?? this.failure ?? error;
    } finally {
      this.running--;
    }
  }

  private assertOpen(): void {
    if (this.fatal) throw this.fatal;
    if (this.ended) throw new Error('This operation has ended; its context can no longer reach the database.');
  }

  private async open(): Promise<Connection> {
    const { connect, mode, setup } = this.options;
    const connection = await connect().catch((error: unknown) => {
      if (error instanceof OwnsideError) this.abort(error);
      throw error;
    });
    if (this.ended) connection.release();
    this.assertOpen();
    this.connection = connection;
    if (connection.afterBegin) this.needsTransaction = true;
    if (!this.needsTransaction) return connection;

    const opened = [this.control(connection, BEGIN[mode] + connection.afterBegin)];
    if (setup) opened.push(this.control(connection, setup.text, setup.params));
    const begun = Promise.all(opened).catch((error: unknown) => {
      const isLost = isConnectionLoss(error);
      this.abort(
        isLost
          ? unavailable(error)
          : new OwnsideError('FORBIDDEN', 'The database refused your role.', { cause: error }),
      );
    });
    // A plain read is sent without waiting; a write, or a read under a role, must never run outside its transaction.
    if (mode !== 'snapshot' || setup) await begun;
    return connection;
  }

  private control(connection: Connection, text: string, params: readonly Cell[] = []): Promise<pg.QueryResult> {
    this.options.onStatement?.({ text, params });
    return connection.query(text, [...params]);
  }

  /** Gives the value of `after`, a one-cell SELECT that is sent right behind the COMMIT. */
  async commit(after?: string): Promise<string | undefined> {
    this.assertOpen();
    const connection = this.take();
    if (!connection) return undefined;
    const committed = this.control(connection, 'commit');
    const followed = after ? connection.query({ text: after, rowMode: 'array' }).catch(() => undefined) : undefined;
    let command: string;
    try {
      ({ command } = await committed);
    } catch (error) {
      if (!isConnectionLoss(error)) throw error;
      connection.retired = true;
      const message =
        'The database connection was lost during the commit; read the rows to learn whether it took effect.';
      throw new OwnsideError('OUTCOME_UNKNOWN', message, { cause: error });
    } finally {
      await followed;
      connection.release();
    }
    // PostgreSQL answers COMMIT with ROLLBACK when the application swallowed a statement's error.
    if (command !== 'COMMIT') throw this.failure;
    return (await followed)?.rows[0]?.[0];
  }

  /** Rolls back whatever was not committed. The promise, which never rejects, need not be awaited. */
  async close(): Promise<void> {
    const connection = this.take();
    if (!connection) return;
    if (!this.needsTransaction) return connection.release();
    const isSnapshot = this.options.mode === 'snapshot';
    const ended = this.control(connection, isSnapshot ? 'commit' : 'rollback').catch(() => {
      connection.retired = true;
    });
    // An idle snapshot ends at once, so the next operation may queue behind its COMMIT, in the same packet.
    if (!isSnapshot || this.running > 0 || connection.retired) await ended;
    connection.release();
  }

  /** Ends the session now, cancelling the SQL that is running. A commit that has begun is left to finish. */
  abort(reason: OwnsideError): void {
    if (this.ended) return;
    this.fatal = reason;
    if (this.running === 0) return void this.close();
    const connection = this.take();
    if (connection) void this.abandon(connection);
  }

  private async abandon(connection: Connection): Promise<void> {
    const ended = this.control(connection, this.needsTransaction ? 'rollback' : 'select').then(
      () => true,
      () => false,
    );
    if (await Promise.race([ended, sleep(GRACE_MS, false)])) connection.release();
    else connection.destroy();
  }

  private take(): Connection | undefined {
    const { connection } = this;
    this.ended = true;
    this.connection = undefined;
    return connection;
  }
}

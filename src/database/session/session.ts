import pg from 'pg';
import { OwnsideError } from '../../model/errors.js';
import { DEFAULT_LIMITS, type Limits, limitExceeded } from '../../model/limits.js';
import type { Cell } from '../../model/model.js';
import {
  IN_FAILED_TRANSACTION,
  isConnectionLoss,
  isInParameter,
  isStalePlan,
  rememberStatement,
  unavailable,
} from '../errors.js';
import type { Connection, QueryConfig } from '../pool/connection.js';
import { finishCommit, finishRollback } from './ending.js';
import { ResponseMeter } from './response-meter.js';

export interface Sql {
  text: string;
  params: readonly Cell[];
  /** The ORM writes values into its text. */
  mayHoldValues?: boolean;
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
  limits: Limits;
  /** Runs first in the transaction, as row-level security's role and claims do. */
  setup?: Sql;
  /** Hears of each statement as it is sent. */
  onStatement?(sql: Sql, answer: Promise<unknown>, connection: Connection): void;
}

interface Sending {
  /** It changes nothing, so it need not wait to hear that BEGIN succeeded. */
  isRead?: boolean;
  /** Nor does it lock. */
  isNonLockingRead?: boolean;
  seesAll?: boolean;
  types?: pg.CustomTypesConfig;
  onBytes?(count: number): void;
}

interface Queued {
  isRead: boolean;
  /** No Sync comes before it, as one does before the ORM's statements and a change of role. */
  joinsSegment?: boolean;
  send(connection: Connection): void;
  fail(error: unknown): void;
}

/** What the statements queued behind a failed one get: the transaction is aborted, or their Parse was refused. */
const AFTER_A_FAILURE: readonly unknown[] = [IN_FAILED_TRANSACTION, '26000'];
const READ_ONLY = '25006';
/** Cancelling costs the connection and its prepared statements, so a statement gets this long to end by itself. */
const GRACE_MS = 100;
/** The wire protocol counts a statement's parameters in 16 bits. */
export const MAX_PARAMETERS = 65_535;

/**
 * One operation's transaction. It takes a connection at its first statement, and always gives it back.
 *
 * Statements are sent in the order of the calls, without waiting for earlier answers, and those of one tick share a
 * packet. So BEGIN leaves with the first reads, and `commit` with any statement that was not awaited.
 */
export class Session {
  /** Statements sent, not counting BEGIN, COMMIT and ROLLBACK. */
  statementCount = 0;
  /** Grows with each statement that may write or lock, as it is queued. */
  epoch = 0;
  /** Why the session was cut short: a time-out, a limit, a dropped client or a lost connection. */
  fatal: OwnsideError | undefined;
  /** The statement error that spoiled the transaction. */
  failure: unknown;

  private readonly options: SessionOptions;
  /** Names the connection or prepared statement that may be to blame for a failure, and has been replaced. */
  private replaced: string | undefined;
  private readonly queue: Queued[] = [];
  private connection: Connection | undefined;
  private isOpening = false;
  /** Set until BEGIN and the setup have been answered. Never rejects. */
  private beginning: Promise<void> | undefined;
  /** The segment that has them both. */
  private firstSegment: object | undefined;
  private needsTransaction = true;
  private hasAnswered = false;
  private ended = false;
  private running = 0;
  private readonly meter = new ResponseMeter();

  constructor(options: SessionOptions) {
    this.options = options;
  }

  get mode(): SessionOptions['mode'] {
    return this.options.mode;
  }

  /** A read of one statement is its own snapshot. */
  expectOneStatement(): void {
    if (!this.isOpening && !this.options.setup) this.needsTransaction = false;
  }

  /** Whether to run the operation again, now that something was replaced. `blamed` is kept from attempt to attempt. */
  deservesRetry(blamed: Set<string>): boolean {
    const { replaced } = this;
    return replaced !== undefined && !blamed.has(replaced) && blamed.add(replaced).size > 0;
  }

  /** For another viewer. A setting that only the earlier one had is reset. A setup's parameters are names and values. */
  async changeSetup(setup: Sql): Promise<void> {
    const earlier = this.options.setup?.params.filter((_, index) => index % 2 === 0) ?? [];
    this.options.setup = setup;
    const reset = earlier.map((name) => this.query({ text: 'select set_config($1, null, true)', params: [name] }));
    await Promise.all([...reset, this.query(setup)]);
  }

  /** `seesAll` sets the viewer's role aside for this one statement. */
  query(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { seesAll });
  }

  /** For a statement that changes nothing, though it may lock. It leaves with BEGIN. */
  read(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { isRead: true, seesAll });
  }

  /** For a statement that neither changes nor locks anything. */
  glance(sql: Sql, seesAll = false): Promise<Result> {
    return this.run(sql, { isRead: true, isNonLockingRead: true, seesAll });
  }

  /** A read whose rows are for the response. They count against its limit as they arrive, until `commit` is called. */
  readForResponse(sql: Sql): Promise<Result> {
    return this.run(sql, { isRead: true, onBytes: (count) => this.countBytes(count) });
  }

  /** A read of rows that are about to be written. It may be as large as a response may, by default or by the limit. */
  readToWrite(sql: Sql, locks = true): Promise<Result> {
    const { limits } = this.options;
    let room = Math.max(limits.maxResponseBytes, DEFAULT_LIMITS.maxResponseBytes);
    const onBytes = (count: number): void => {
      room -= count;
      if (room < 0) this.refuseSize('The rows that the input names are too large to read at once');
    };
    return this.run(sql, { isRead: true, isNonLockingRead: !locks, onBytes });
  }

  /** For the ORM, which wants rows as objects and values parsed its way. */
  queryAs(text: string, params: readonly Cell[], types: pg.CustomTypesConfig): Promise<pg.QueryResult> {
    return this.run({ text, params, mayHoldValues: true }, { types });
  }

  private run(sql: Sql, sending: Sending): Promise<pg.QueryResult> {
    return new Promise((resolve, fail) => {
      this.assertOpen();
      if (sql.params.length > MAX_PARAMETERS)
        throw new OwnsideError(
          'LIMIT_EXCEEDED',
          `PostgreSQL takes at most ${MAX_PARAMETERS} values in a statement; give a long list with "in".`,
        );
      if (!sending.isNonLockingRead) this.epoch++;
      const isRead = sending.isRead || this.options.mode === 'snapshot';
      const send = (connection: Connection): void => resolve(this.send(connection, sql, sending));
      const joinsSegment = !sending.types && !(sending.seesAll && this.options.setup);
      this.enqueue({ isRead, joinsSegment, send, fail });
    });
  }

  private enqueue(queued: Queued): void {
    this.queue.push(queued);
    if (this.isOpening) this.drain();
    else this.connect();
  }

  private connect(): void {
    this.isOpening = true;
    this.options.connect().then(
      (connection) => (this.ended ? connection.release() : this.open(connection)),
      (error: unknown) => this.abort(error instanceof OwnsideError ? error : unavailable(error)),
    );
  }

  private drain(): void {
    while (this.connection && this.queue[0] && this.maySend(this.queue[0])) this.queue.shift()?.send(this.connection);
  }

  /** Nothing may be written unless BEGIN succeeds. If it fails, PostgreSQL skips the rest of its segment. */
  private maySend({ isRead, joinsSegment = false }: Queued): boolean {
    const isBehindBegin =
      joinsSegment && this.firstSegment !== undefined && this.firstSegment === this.connection?.segment;
    return isRead || isBehindBegin || !this.beginning;
  }

  private open(connection: Connection): void {
    const { mode, setup } = this.options;
    this.connection = connection;
    this.needsTransaction ||= connection.isBehindPooler;
    if (this.needsTransaction) {
      const begun = this.control(connection, connection.beginning(BEGIN[mode]), [], !connection.isBehindPooler).then(
        (answer) => {
          this.hasAnswered = true;
          connection.begun(answer);
        },
        (error: unknown) => this.lose(connection, error, !isConnectionLoss(error)),
      );
      this.firstSegment = connection.segment;
      const isSetUp =
        setup &&
        this.control(connection, setup.text, setup.params, true).catch((cause: unknown) => {
          if (isConnectionLoss(cause)) this.lose(connection, cause);
          else this.abort(new OwnsideError('FORBIDDEN', 'The database refused your role.', { cause }));
        });
      this.beginning = (isSetUp ? Promise.all([begun, isSetUp]) : begun).then(() => {
        this.beginning = undefined;
        this.drain();
      });
    }
    this.drain();
  }

  private async send(connection: Connection, sql: Sql, { seesAll, types, onBytes }: Sending): Promise<pg.QueryResult> {
    const { text } = sql;
    const values = sql.params as Cell[];
    const name = types ? undefined : connection.nameFor(text);
    const config: QueryConfig = types ? { text, values, types } : { name, text, values, asText: true };
    const wasPrepared = name !== undefined && connection.client.hasPrepared(name);
    const setup = seesAll ? this.options.setup : undefined;
    this.statementCount++;
    this.running++;
    try {
      // Queued together, so that no other statement can come between them.
      const before = setup && this.control(connection, 'set local role none; set local row_security = off');
      const answer = connection.query(config, onBytes);
      this.options.onStatement?.(sql, answer, connection);
      if (setup) {
        const restored = this.control(connection, 'set local row_security = on');
        await Promise.all([before, answer, restored, this.control(connection, setup.text, setup.params)]);
      }
      const result = await answer;
      this.hasAnswered = true;
      // Rows that were read outside the transaction, or without the viewer's role, reach nobody.
      if (this.beginning) await this.beginning;
      if (this.fatal) throw this.fatal;
      return result;
    } catch (error) {
      if (error === this.fatal) throw error;
      if (this.beginning) await this.beginning;
      if (!(error instanceof pg.DatabaseError) || isConnectionLoss(error)) this.lose(connection, error);
      else if (error.code === READ_ONLY && this.options.mode !== 'snapshot') this.lose(connection, error, true);
      else if (!this.fatal) this.noteFailure(connection, error, sql, wasPrepared);
      throw this.fatal ?? this.failure ?? error;
    } finally {
      this.running--;
    }
  }

  private noteFailure(connection: Connection, error: pg.DatabaseError, sql: Sql, wasPrepared: boolean): void {
    if (this.failure && AFTER_A_FAILURE.includes(error.code)) return;
    this.failure = error;
    rememberStatement(error, sql);
    // A prepared statement keeps its parameters' types, so a value may be refused that its column now takes.
    if (!wasPrepared || !(isStalePlan(error) || isInParameter(error))) return;
    connection.siblings.forgetStatements(isStalePlan(error) ? undefined : sql.text);
    this.replaced = sql.text;
  }

  /** A connection that was dead from the start, or that reaches the wrong server, is probably not the only one. */
  private lose(connection: Connection, cause: unknown, isWrongServer = false): void {
    connection.retired = true;
    if (!this.ended && (isWrongServer || !(this.hasAnswered || cause instanceof pg.DatabaseError))) {
      connection.siblings.retireAll();
      this.replaced = 'connection';
    }
    this.abort(unavailable(cause));
  }

  private countBytes(count: number): void {
    if (this.connection) this.meter.add(count, this.connection);
    if (this.meter.bytes > this.options.limits.maxResponseBytes) this.refuseSize('The response is too large');
  }

  private refuseSize(what: string): void {
    if (this.ended) return;
    this.fatal = limitExceeded(what, this.options.limits, 'maxResponseBytes');
    // With no grace, in which the rows would go on arriving.
    void this.abandon(this.take() as Connection, 0);
  }

  private assertOpen(): void {
    if (this.fatal) throw this.fatal;
    if (this.ended) throw hasEnded();
  }

  private control(
    connection: Connection,
    text: string,
    params: readonly Cell[] = [],
    asText = false,
  ): Promise<pg.QueryResult> {
    const answer = connection.query({ text, values: params as Cell[], asText });
    this.options.onStatement?.({ text, params }, answer, connection);
    return answer;
  }

  /** Gives the value of `after`, a one-cell SELECT that is sent right behind the COMMIT. */
  commit(after?: string): Promise<string | undefined> {
    return new Promise((resolve, fail) => {
      this.assertOpen();
      if (!this.isOpening) return resolve(void this.take());
      this.enqueue({ isRead: false, send: (connection) => resolve(this.sendCommit(connection, after)), fail });
    });
  }

  private async sendCommit(connection: Connection, after: string | undefined): Promise<string | undefined> {
    this.take();
    const { operationTimeoutMs, connectionTimeoutMs } = this.options.limits;
    const timeoutMs = Math.max(operationTimeoutMs, connectionTimeoutMs);
    connection.endSegment();
    const answer = this.control(connection, 'commit', [], true);
    const { isCommitted, value } = await finishCommit(connection, answer, after, timeoutMs);
    if (!isCommitted) throw this.failure ?? unavailable(new Error('PostgreSQL rolled the transaction back.'));
    return value;
  }

  /** Rolls back whatever was not committed. The promise, which never rejects, need not be awaited. */
  async close(): Promise<void> {
    const connection = this.take();
    if (!connection) return;
    const isIdle = this.running === 0 && !connection.retired;
    if (isIdle && !this.needsTransaction) return connection.release();
    if (!isIdle || this.options.mode !== 'snapshot' || connection.isBehindPooler)
      return this.abandon(connection, isIdle ? this.options.limits.connectionTimeoutMs : GRACE_MS);
    // An idle snapshot ends at once, so the next operation may queue behind its COMMIT, in the same packet.
    this.control(connection, 'commit').catch(() => (connection.retired = true));
    connection.release();
  }

  /** Ends the session now, cancelling the SQL that is running. A commit that has begun is left to its own deadline. */
  abort(reason: OwnsideError): void {
    if (this.ended) return;
    this.fatal = reason;
    void this.close();
  }

  private abandon(connection: Connection, graceMs: number): Promise<void> {
    return finishRollback(connection, this.control(connection, this.needsTransaction ? 'rollback' : 'select'), graceMs);
  }

  private take(): Connection | undefined {
    const { connection } = this;
    this.ended = true;
    this.connection = undefined;
    this.meter.close();
    for (const { fail } of this.queue.splice(0)) fail(this.fatal ?? hasEnded());
    return connection;
  }
}

function hasEnded(): Error {
  return new Error('This operation has ended; its context can no longer reach the database.');
}

import pg from 'pg';
import { OwnsideError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import type { Cell } from '../../model/model.js';
import {
  causesOf,
  failedStatements,
  IN_FAILED_TRANSACTION,
  isConnectionLoss,
  isInParameter,
  isStalePlan,
  unavailable,
} from '../errors.js';
import type { Connection, QueryConfig } from '../pool/connection.js';
import { MAX_PARAMETERS, type Sql } from '../sql.js';
import { finishCommit, finishRollback } from './ending.js';

const BEGIN = {
  snapshot: 'begin isolation level repeatable read read only',
  'read committed': 'begin isolation level read committed',
  serializable: 'begin isolation level serializable',
} as const;

export interface TransactionOptions {
  connect(): Promise<Connection>;
  mode: keyof typeof BEGIN;
  limits: Limits;
  /** Runs first in the transaction, as row-level security's role and claims do. */
  setup?: Sql;
  /** Called as each statement is sent. */
  onStatement?(sql: Sql, answer: Promise<unknown>, connection: Connection): void;
}

interface Sending {
  /** The statement changes nothing, so it is safe to send before BEGIN is answered. */
  isRead?: boolean;
  /** The statement locks nothing either, so rows that were prefetched stay valid. */
  isNonLockingRead?: boolean;
  /** The viewer's role is set aside for this one statement. */
  seesAll?: boolean;
  /** If the statement succeeds, a rollback to a savepoint has undone any earlier failure. */
  endsFailure?: boolean;
  types?: pg.CustomTypesConfig;
  onBytes?(count: number): void;
}

interface Queued {
  isRead: boolean;
  /** No Sync precedes the statement. One does precede the ORM's statements, and a change of role. */
  joinsSegment?: boolean;
  send(connection: Connection): void;
  fail(error: unknown): void;
}

/** What the statements queued behind a failed one get: the transaction is aborted, or their Parse was refused. */
const AFTER_A_FAILURE: readonly unknown[] = [IN_FAILED_TRANSACTION, '26000'];
/** `role none` would give the login role, and not the one that it sets on connecting. */
const SEE_ALL = 'set local role to default; set local row_security = off';
const READ_ONLY = '25006';
/** Cancelling costs the connection and its prepared statements, so a statement gets this long to end by itself. */
const GRACE_MS = 100;

/**
 * A transaction's life, from the connection that its first statement takes to the end that gives the connection back.
 *
 * Statements are sent in the order of the calls, without waiting for earlier answers, and those of one tick share a
 * packet. So BEGIN leaves with the first reads, and `commit` with any statement that was not awaited.
 */
export class Transaction {
  /** Statements sent, not counting BEGIN, COMMIT and ROLLBACK. */
  statementCount = 0;
  /** Grows with each statement that may write or lock, as it is queued. */
  epoch = 0;
  /** Why the transaction was cut short: a time-out, a limit, a dropped client or a lost connection. */
  fatal: OwnsideError | undefined;
  /** The statement error that spoiled the transaction, until a rollback to a savepoint undoes it. */
  failure: unknown;

  /** Names the connection or prepared statement that may be to blame for a failure, and has been replaced. */
  private replaced: string | undefined;
  private readonly undoneFailures = new Set<unknown>();
  private readonly queue: Queued[] = [];
  protected connection: Connection | undefined;
  private isOpening = false;
  /** Set until BEGIN and the setup have been answered. Never rejects. */
  private beginning: Promise<void> | undefined;
  /** The pipeline segment that holds BEGIN and the setup. */
  private firstSegment: object | undefined;
  private needsTransaction = true;
  private hasAnswered = false;
  private ended = false;
  private running = 0;

  constructor(protected readonly options: TransactionOptions) {}

  get mode(): TransactionOptions['mode'] {
    return this.options.mode;
  }

  /** A read of one statement is its own snapshot. */
  expectOneStatement(): void {
    if (!this.isOpening && !this.options.setup) this.needsTransaction = false;
  }

  /** Whether a replaced connection or statement earns a retry. `blamed` spans the attempts, so each earns only one. */
  deservesRetry(blamed: Set<string>): boolean {
    const { replaced } = this;
    return replaced !== undefined && !blamed.has(replaced) && blamed.add(replaced).size > 0;
  }

  /** The statement error that decides how work that threw `thrown` ends. An undone one counts only if it was passed on. */
  failureBehind(thrown: unknown): unknown {
    return this.failure ?? causesOf(thrown).find((it) => this.undoneFailures.has(it));
  }

  /** Takes another viewer's role and claims, and resets the earlier viewer's. A setup's parameters are names and values. */
  async changeSetup(setup: Sql): Promise<void> {
    const earlier = this.options.setup?.params.filter((_, index) => index % 2 === 0) ?? [];
    this.options.setup = setup;
    const reset = earlier.map((name) => this.run({ text: 'select set_config($1, null, true)', params: [name] }));
    await Promise.all([...reset, this.run(setup)]);
  }

  protected run(sql: Sql, sending: Sending = {}): Promise<pg.QueryResult> {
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

  /** Nothing may be written unless BEGIN succeeds. If BEGIN fails, PostgreSQL skips the rest of that segment. */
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

  private async send(connection: Connection, sql: Sql, sending: Sending): Promise<pg.QueryResult> {
    const { seesAll, types, onBytes, endsFailure } = sending;
    const { text } = sql;
    const values = sql.params as Cell[];
    const name = types || sql.needsCustomPlan ? undefined : connection.nameFor(text);
    const config: QueryConfig = types ? { text, values, types } : { name, text, values, asText: true };
    const wasPrepared = name !== undefined && connection.client.hasPrepared(name);
    const setup = seesAll ? this.options.setup : undefined;
    this.statementCount++;
    this.running++;
    try {
      // Queued together, so that no other statement can come between them.
      const before = setup && this.control(connection, SEE_ALL);
      const answer = connection.query(config, onBytes);
      this.options.onStatement?.(sql, answer, connection);
      if (setup) {
        const restored = this.control(connection, 'set local row_security = on');
        await Promise.all([before, answer, restored, this.control(connection, setup.text, setup.params)]);
      }
      const result = await answer;
      this.hasAnswered = true;
      if (endsFailure && this.failure) {
        this.undoneFailures.add(this.failure);
        this.failure = undefined;
      }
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
    failedStatements.set(error, sql);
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
    this.options.onStatement?.({ text, params, origin: 'control' }, answer, connection);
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
    const { isCommitted, value } = await finishCommit(connection, answer, after, timeoutMs).catch((error: unknown) => {
      // Unless PostgreSQL has refused the COMMIT, another attempt might commit a second time, whatever failed before.
      if (error instanceof OwnsideError) [this.fatal, this.replaced] = [error, undefined];
      throw error;
    });
    if (!isCommitted) throw this.failure ?? unavailable(new Error('PostgreSQL rolled the transaction back.'));
    return value;
  }

  /** Rolls back whatever was not committed. The promise, which never rejects, need not be awaited. */
  async close(graceMs = GRACE_MS): Promise<void> {
    const connection = this.take();
    if (!connection) return;
    const isIdle = this.running === 0 && !connection.retired;
    if (isIdle && !this.needsTransaction) return connection.release();
    if (!isIdle || this.options.mode !== 'snapshot' || connection.isBehindPooler) {
      const answer = this.control(connection, this.needsTransaction ? 'rollback' : 'select');
      return finishRollback(connection, answer, isIdle ? this.options.limits.connectionTimeoutMs : graceMs);
    }
    // An idle snapshot ends at once, so the next operation may queue behind its COMMIT, in the same packet.
    this.control(connection, 'commit').catch(() => (connection.retired = true));
    connection.release();
  }

  /** Ends the transaction now, cancelling the SQL that is running. A commit that has begun is left to its own deadline. */
  abort(reason: OwnsideError, graceMs?: number): void {
    if (this.ended) return;
    this.fatal = reason;
    void this.close(graceMs);
  }

  protected take(): Connection | undefined {
    const { connection } = this;
    this.ended = true;
    this.connection = undefined;
    for (const { fail } of this.queue.splice(0)) fail(this.fatal ?? hasEnded());
    return connection;
  }
}

function hasEnded(): Error {
  return new Error('This operation has ended; its context can no longer reach the database.');
}

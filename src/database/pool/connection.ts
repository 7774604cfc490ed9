import { createHash } from 'node:crypto';
import type pg from 'pg';
import { type Client, lastRows } from '../driver/client.js';
import { type Segment, TextQuery } from '../driver/text-query.js';

const MAX_PREPARED_STATEMENTS = 256;
const MAX_PREPARED_LENGTH = 16_384;

// Values are read as text, so their form must not depend on the server's defaults.
const SETTINGS = [
  "time zone 'UTC'",
  "datestyle = 'ISO, YMD'",
  "intervalstyle = 'postgres'",
  "bytea_output = 'hex'",
  'extra_float_digits = 1',
  'jit = off',
];
const IDENTIFY = `select pg_backend_pid() as pid, extract(epoch from clock_timestamp())::text as "seenAt",
  extract(epoch from pg_postmaster_start_time())::text as server, pg_is_in_recovery() as "isStandby"`;
const SESSION_SETTINGS = SETTINGS.map((setting) => `set ${setting}`).join('; ');
const AFTER_POOLED_BEGIN = `${SETTINGS.map((setting) => `; set local ${setting}`).join('')}; ${IDENTIFY}`;

/** The server process that a connection talks to. A process id alone may be reused, or be another server's. */
export interface Backend {
  pid: number;
  seenAt: string;
  server: string;
  isStandby: boolean;
  /** Behind a pooler, the backend is ours only for the transaction that was open at `seenAt`. */
  isLent?: boolean;
}

/** What a connection's faults mean for the others to its server. */
export interface Siblings {
  retireAll(): void;
  forgetStatements(text?: string): void;
}

export type QueryConfig = pg.QueryConfig & { asText?: boolean };

interface Pending {
  config: QueryConfig;
  onBytes: ((count: number) => void) | undefined;
}

/** A pooled connection and the statements prepared on it. */
export class Connection {
  readonly openedAt = Date.now();
  /** The next transaction may get another server connection, so nothing may be left on one. */
  isBehindPooler = false;
  backend: Backend | undefined;
  /** The connection is closed on release, and not reused. */
  retired = false;
  /** For how many of the monitor's rounds the server has owed an answer and sent nothing. */
  quietRounds = 0;
  /** The text queries that have been sent since the last Sync. */
  segment: Segment | undefined;
  private readonly pending: Pending[] = [];
  private readonly names = new Map<string, string>();
  private namesUsed = 0;

  constructor(
    readonly client: Client & pg.PoolClient,
    readonly siblings: Siblings,
  ) {
    client.socket.prependListener('data', (chunk: Buffer) => {
      this.quietRounds = 0;
      this.pending[0]?.onBytes?.(chunk.length);
    });
  }

  /** Learns who is on the other end, before anything is set that a pooler would pass on to its other clients. */
  async greet(): Promise<void> {
    const backend = backendIn(await this.query({ text: `set transaction read only; ${IDENTIFY}` }));
    this.isBehindPooler = backend.pid !== this.client.announcedPid;
    if (this.isBehindPooler) return;
    this.backend = backend;
    await this.query({ text: SESSION_SETTINGS });
  }

  /** The text that opens a transaction here. */
  beginning(begin: string): string {
    return this.isBehindPooler ? begin + AFTER_POOLED_BEGIN : begin;
  }

  /** Takes the answer to `beginning`. */
  begun(answer: pg.QueryResult): void {
    if (this.isBehindPooler) this.backend = { ...backendIn(answer), isLent: true };
  }

  /** The name to prepare a statement under. Replacing a connection whose names are used up bounds their memory. */
  nameFor(text: string): string | undefined {
    if (this.isBehindPooler || text.length > MAX_PREPARED_LENGTH) return undefined;
    let name = this.names.get(text);
    if (name === undefined) {
      if (this.namesUsed >= MAX_PREPARED_STATEMENTS) {
        this.retired = true;
        return undefined;
      }
      // Whichever server connection the name reaches, it cannot mean another text there.
      name = `${createHash('sha256').update(text).digest('base64url').slice(0, 22)}_${this.namesUsed++}`;
      this.names.set(text, name);
    }
    return name;
  }

  /** The statement, or every one, will be prepared anew. */
  forget(text?: string): void {
    if (text === undefined) this.names.clear();
    else this.names.delete(text);
  }

  /** The statement whose answer is due. */
  get awaited(): QueryConfig | undefined {
    return this.pending[0]?.config;
  }

  /** About how many bytes the unanswered statements have. */
  get pendingSize(): number {
    return this.pending.reduce((size, { config }) => size + sizeOf(config), 0);
  }

  /** Statements that are sent in one tick leave in one packet. `onBytes` hears of the answer before it is parsed. */
  query(config: QueryConfig, onBytes?: (count: number) => void): Promise<pg.QueryResult> {
    const { socket } = this.client;
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => {
        this.endSegment();
        socket.uncork();
      });
    }
    if (!config.asText) this.endSegment();
    this.pending.push({ config, onBytes });
    return new Promise((resolve, reject) => {
      this.client.query(
        config.asText ? this.inSegment(config) : config,
        (error: Error | null, result: pg.QueryResult) => {
          this.pending.shift();
          if (error) reject(error);
          else resolve(result);
        },
      );
    });
  }

  private inSegment(config: QueryConfig): TextQuery {
    this.segment ??= {};
    return new TextQuery(config, this.segment);
  }

  /** Sends a Sync, so that later statements run even if an earlier one fails. */
  endSegment(): void {
    if (this.segment) this.client.sync();
    this.segment = undefined;
  }

  release(): void {
    if (this.isBehindPooler && !this.retired) this.backend = undefined;
    this.client.release(this.retired);
  }

  /** Closes the socket, so that every unanswered statement fails with this cause. */
  drop(cause: Error): void {
    this.retired = true;
    this.client.socket.destroy(cause);
  }

  /** Stops the running statement, and drops those behind it. A pooler passes a cancel on only while its client stays. */
  async cancel(cause: Error): Promise<void> {
    this.retired = true;
    this.client.socket.pause();
    await this.client.cancelStatement();
    this.drop(cause);
  }
}

function sizeOf({ text, values = [] }: pg.QueryConfig): number {
  return values.reduce((size: number, value) => size + String(value).length, text.length);
}

function backendIn(answer: pg.QueryResult): Backend {
  return lastRows(answer)[0];
}

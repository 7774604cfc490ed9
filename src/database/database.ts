import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Cell } from '../model/model.js';
import { unavailable } from './errors.js';
import { connectionString, unreachable } from './url.js';

export interface DatabaseOptions {
  url: string;
  poolSize: number;
  connectionTimeoutMs: number;
  /** In transaction mode the next transaction may get another server connection, so nothing may be left on one. */
  isBehindPooler: boolean;
}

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
const SESSION_SETTINGS = SETTINGS.map((setting) => `set ${setting}`).join('; ');
const TRANSACTION_SETTINGS = SETTINGS.map((setting) => `; set local ${setting}`).join('');

/** A pooled connection and the statements prepared on it. */
export class Connection {
  readonly client: pg.PoolClient;
  /** The SQL that must follow each BEGIN. If there is any, even one statement needs a transaction. */
  readonly afterBegin: string;
  private readonly prepared: Map<string, string> | undefined;
  /** It is closed, not reused, when it is released. */
  retired = false;

  constructor(client: pg.PoolClient, isBehindPooler: boolean) {
    this.client = client;
    this.prepared = isBehindPooler ? undefined : new Map();
    this.afterBegin = isBehindPooler ? TRANSACTION_SETTINGS : '';
  }

  /** The name to prepare a statement under. Replacing a connection whose names are used up bounds their memory. */
  nameFor(text: string): string | undefined {
    if (!this.prepared || text.length > MAX_PREPARED_LENGTH) return undefined;
    let name = this.prepared.get(text);
    if (name === undefined) {
      if (this.prepared.size >= MAX_PREPARED_STATEMENTS) {
        this.retired = true;
        return undefined;
      }
      name = `s${this.prepared.size}`;
      this.prepared.set(text, name);
    }
    return name;
  }

  /** Statements that are sent in one tick leave in one packet. */
  query(config: pg.QueryConfig | pg.QueryArrayConfig | string, values?: Cell[]): Promise<pg.QueryResult> {
    const { stream } = (this.client as unknown as ClientInternals).connection;
    if (stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    return this.client.query(config, values);
  }

  release(): void {
    this.client.release(this.retired);
  }

  /** Stops the running statement and drops those queued behind it. */
  destroy(): void {
    const { host, port, processID, secretKey, connection } = this.client as unknown as ClientInternals;
    const canceller = new pg.Connection() as unknown as Canceller;
    canceller.on('error', () => {});
    canceller.on('connect', () => canceller.cancel(processID, secretKey));
    if (host.startsWith('/')) canceller.connect(`${host}/.s.PGSQL.${port}`);
    else canceller.connect(port, host);
    connection.stream.destroy();
    this.client.release(true);
  }
}

// pg has no public way to cancel a pipelined query; its own Client.cancel uses these.
interface ClientInternals {
  host: string;
  port: number;
  processID: number;
  secretKey: number;
  connection: pg.Connection;
}

interface Canceller {
  on(event: string, listener: () => void): void;
  connect(portOrPath: number | string, host?: string): void;
  cancel(processId: number, secretKey: number): void;
}

/** A pool of connections to one PostgreSQL server. */
export class Database {
  private readonly options: DatabaseOptions;
  private readonly pool: pg.Pool;
  private readonly connections = new WeakMap<pg.PoolClient, Connection>();
  private readonly open = new Set<Connection>();

  constructor(options: DatabaseOptions) {
    this.options = options;
    this.pool = new pg.Pool({
      connectionString: connectionString(options.url),
      max: options.poolSize,
      connectionTimeoutMillis: options.connectionTimeoutMs,
      idleTimeoutMillis: 60_000,
      keepAlive: true,
      pipeline: true,
      fallback_application_name: 'ownside',
    });
    // A lost connection fails its own queries; unheard, the event would end the process.
    this.pool.on('error', () => {});
    this.pool.on('connect', (client) => {
      const connection = new Connection(client, options.isBehindPooler);
      const retire = (): void => {
        connection.retired = true;
      };
      this.connections.set(client, connection);
      this.open.add(connection);
      client.on('error', retire).on('end', () => this.open.delete(connection));
      if (!options.isBehindPooler) client.query(SESSION_SETTINGS).catch(retire);
    });
  }

  async connect(): Promise<Connection> {
    try {
      return this.connections.get(await this.pool.connect()) as Connection;
    } catch (error) {
      throw unavailable(error);
    }
  }

  /** One statement outside any transaction, with the driver's usual parsing. */
  async query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    return (await this.pool.query<Row>(text, values)).rows;
  }

  async isReady(timeoutMs: number): Promise<boolean> {
    const timedOut = sleep(timeoutMs, false, { ref: false });
    return Promise.race([
      this.query('select').then(
        () => true,
        () => false,
      ),
      timedOut,
    ]);
  }

  async assertReachable(): Promise<void> {
    await this.query('select 1').catch((error: unknown) => {
      throw unreachable(this.options.url, error);
    });
  }

  /** Replaces every connection, and so every prepared statement. */
  async forgetPreparedStatements(): Promise<void> {
    for (const connection of this.open) connection.retired = true;
    const idle = Array.from({ length: this.pool.idleCount }, () => this.connect().then((it) => it.release()));
    await Promise.allSettled(idle);
  }

  async close(): Promise<void> {
    if (!this.pool.ending) await this.pool.end();
  }
}

import pg from 'pg';
import { Client } from './driver/client.js';
import { describeUrl, unreachable } from './driver/url.js';
import { unavailable } from './errors.js';
import { Connection } from './pool/connection.js';
import { Monitor, type Watched } from './pool/monitor.js';
import { instruments, secondsSince } from './telemetry.js';

export interface DatabaseOptions {
  url: string;
  poolSize: number;
  connectionTimeoutMs: number;
  isReplica?: boolean;
}

/** In a failover the primary's URL may reach a standby for a while. A connection made then would read old rows for ever. */
const STANDBY_LIFETIME_MS = 5000;

/** A pool of connections to one PostgreSQL server. */
export class Database implements Watched {
  readonly open = new Set<Connection>();
  private readonly pool: pg.Pool;
  private readonly monitor: Monitor;
  private readonly connections = new WeakMap<pg.ClientBase, Connection>();
  private closing: Promise<void> | undefined;

  constructor(readonly options: DatabaseOptions) {
    this.monitor = new Monitor(options.url, options.connectionTimeoutMs, this);
    this.pool = new pg.Pool({
      Client: Client as never,
      connectionString: options.url,
      max: options.poolSize,
      connectionTimeoutMillis: options.connectionTimeoutMs,
      idleTimeoutMillis: 60_000,
      pipeline: true,
      fallback_application_name: 'ownside',
      onConnect: (client) => this.admit(client as Connection['client']),
    });
    // A lost connection fails its own queries; unheard, the event would end the process.
    this.pool.on('error', () => {});
  }

  private admit(client: Connection['client']): Promise<void> {
    const connection = new Connection(client, this);
    this.connections.set(client, connection);
    this.open.add(connection);
    client.on('end', () => this.open.delete(connection));
    client.on('error', () => {});
    client.once('error', () => {
      connection.retired = true;
      const mayHoldLocks = connection.awaited !== undefined || client.getTransactionStatus() !== 'I';
      if (connection.backend && mayHoldLocks) this.monitor.adopt(connection.backend);
    });
    return connection.greet();
  }

  async connect(): Promise<Connection> {
    const poolWait = instruments()?.poolWait;
    const started = poolWait ? performance.now() : 0;
    try {
      for (;;) {
        const connection = this.connections.get(await this.pool.connect()) as Connection;
        if (connection.backend?.isStandby && !this.options.isReplica)
          connection.retired ||= Date.now() - connection.openedAt > STANDBY_LIFETIME_MS;
        if (!connection.retired) return connection;
        connection.release();
      }
    } catch (error) {
      throw unavailable(error);
    } finally {
      poolWait?.record(secondsSince(started), { 'db.client.connection.pool.name': describeUrl(this.options.url) });
    }
  }

  /** One statement on its own, with the driver's usual parsing. */
  async query<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    const connection = await this.connect();
    try {
      if (!connection.isBehindPooler) return (await connection.query({ text, values })).rows;
      // Only a transaction has the settings, and tells the monitor which backend to ask about.
      connection.begun(await connection.query({ text: connection.beginning('begin') }));
      const answers = [connection.query({ text, values }), connection.query({ text: 'commit' })] as const;
      return (await Promise.all(answers))[0].rows;
    } catch (error) {
      connection.retired ||= connection.isBehindPooler;
      throw error;
    } finally {
      connection.release();
    }
  }

  /** Does not wait for the pool. */
  isReady(timeoutMs: number): Promise<boolean> {
    return this.monitor.isReady(timeoutMs);
  }

  async assertReachable(): Promise<{ isBehindPooler: boolean }> {
    const connection = await this.connect().catch((error: Error) => {
      throw unreachable(this.options.url, error.cause);
    });
    connection.release();
    return connection;
  }

  retireAll(): void {
    for (const connection of this.open) connection.retired = true;
  }

  forgetStatements(text?: string): void {
    for (const connection of this.open) connection.forget(text);
  }

  /** Waits for the connections that are in use, and cancels those that still are after `graceMs`. */
  close(graceMs: number): Promise<void> {
    this.closing ??= new Promise<void>((resolve) => {
      const cutOff = (): unknown =>
        Promise.all([...this.open].map((it) => it.cancel(new Error('The server has stopped.')))).then(() => resolve());
      const timer = setTimeout(cutOff, graceMs);
      void this.pool.end().then(() => resolve(clearTimeout(timer)));
    }).then(() => this.monitor.close());
    return this.closing;
  }
}

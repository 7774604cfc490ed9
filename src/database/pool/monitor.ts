import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { literal } from '../../model/quote.js';
import { Client, lastRows } from '../driver/client.js';
import type { Backend, Connection, Siblings } from './connection.js';

const ROUND_MS = 500;
/** A connection is asked about once it has been quiet for this many rounds. */
const PATIENCE_ROUNDS = 2;
/** A large statement gets more, since the server may still be reading it. */
const SLOWEST_BYTES_PER_ROUND = 50_000;
const KEPT_ANSWER_MS = 1000;
const NEW_ANSWER_MS = 4000;
const UNUSED_MS = 30_000;
const TOO_MANY_CONNECTIONS = '53300';

/**
 * Finds the given backends that may still exist, and ends the orphans among them. `ours` is NULL where this session cannot
 * tell, and such a backend is neither ended nor taken for gone. PostgreSQL shows a session to the role that logged in,
 * and not to a role that was set on connecting.
 */
const inspection = (backends: object[]): string => `set local role none;
  select b.index, case when b."isOrphan" and ours then pg_terminate_backend(a.pid) else a.wait_event_type = 'Client' end as "isIdle"
  from json_to_recordset(${literal(JSON.stringify(backends))})
    b(index int, pid int, "seenAt" numeric, server numeric, "isStandby" bool, "isLent" bool, "isOrphan" bool)
  cross join (select extract(epoch from pg_postmaster_start_time())::text::numeric as server) here
  left join pg_stat_activity a on a.pid = b.pid and b.server = here.server
  cross join lateral (select case
    -- A replicas' URL may lead to several servers. One that started later is a restart.
    when b.server <> here.server and b."isStandby" and here.server < b."seenAt" then null
    when a.pid is null or extract(epoch from a.backend_start) > b."seenAt" then false
    when a.backend_start is null or b."isLent" and a.state = 'disabled' then null
    else b."isLent" is not true or coalesce(extract(epoch from a.xact_start) <= b."seenAt", false) end as ours) judged
  where ours is not false`;

/** The server took a new connection, and then did not answer in time, as a pooler does when all of its own are busy. */
class Busy extends Error {}

export interface Watched extends Siblings {
  readonly open: ReadonlySet<Connection>;
}

/**
 * Asks the server, on a connection outside the pool, whether it is up and what became of connections that owe an answer.
 * From this end, a slow statement and a dead network look the same.
 */
export class Monitor {
  private readonly timer: NodeJS.Timeout;
  /** Backends whose connections were lost. The server may not know, and would keep their locks for hours. */
  private orphans: Backend[] = [];
  /** The connections found idle in the last round. An answer may have been on its way, so giving up takes two rounds. */
  private doubted = new Set<Connection>();
  private client: Client | undefined;
  private usedAt = 0;
  private turn: Promise<unknown> = Promise.resolve();
  private ping: Promise<boolean> | undefined;
  private isInspecting = false;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly waitMs: number,
    private readonly pool: Watched,
  ) {
    this.timer = setInterval(() => this.round(), ROUND_MS).unref();
  }

  isReady(timeoutMs: number): Promise<boolean> {
    const { open } = this.pool;
    this.ping ??= this.ask('select')
      .then(
        () => true,
        (error: pg.DatabaseError) => error.code === TOO_MANY_CONNECTIONS && open.size > 0,
      )
      .finally(() => (this.ping = undefined));
    // At a pooler, the ping itself queues behind our transactions. An open transaction shows that the server is up.
    const isLending = (): boolean => [...open].some(({ backend }) => backend?.isLent);
    return Promise.race([this.ping, sleep(isLending() ? ROUND_MS : timeoutMs, 0, { ref: false }).then(isLending)]);
  }

  adopt(orphan: Backend): void {
    this.orphans.push(orphan);
  }

  private round(): void {
    const suspects: Connection[] = [];
    for (const connection of this.pool.open) {
      const { awaited, backend } = connection;
      if (!awaited || connection.client.socket.isPaused()) continue;
      const overdue = ++connection.quietRounds - Math.floor(connection.pendingSize / SLOWEST_BYTES_PER_ROUND);
      if (!backend && (overdue - 1) * ROUND_MS >= this.waitMs) this.giveUp(connection, 'gave no server connection');
      else if (backend && overdue >= PATIENCE_ROUNDS) suspects.push(connection);
    }
    if (this.isInspecting) return;
    if (suspects.length > 0 || this.orphans.length > 0) {
      this.isInspecting = true;
      void this.inspect(suspects).finally(() => (this.isInspecting = false));
      return;
    }
    this.doubted.clear();
    if (!this.ping && Date.now() - this.usedAt > UNUSED_MS) void this.hangUp();
  }

  private async inspect(suspects: readonly Connection[]): Promise<void> {
    const awaited = suspects.map((it) => it.awaited);
    const isStillQuiet = (it: Connection, index: number): boolean =>
      it.awaited === awaited[index] && it.quietRounds >= PATIENCE_ROUNDS;
    const orphans = this.orphans.map((it) => ({ ...it, isOrphan: true }));
    const backends = [...suspects.map(({ backend }, index) => ({ ...backend, index })), ...orphans];
    try {
      const rows = await this.ask<{ index: number; isIdle: boolean | null }>(inspection(backends));
      this.orphans = this.orphans.slice(orphans.length);
      const atWork = new Set(rows.filter(({ isIdle }) => !isIdle).map(({ index }) => index));
      const idle = suspects.filter((it, index) => isStillQuiet(it, index) && !atWork.has(index));
      for (const it of idle) if (this.doubted.has(it)) this.giveUp(it, 'went silent');
      this.doubted = new Set(idle);
    } catch (error) {
      // A server that refuses, or a pooler that is busy, is still there.
      if (error instanceof pg.DatabaseError) this.orphans = [];
      else if (!(error instanceof Busy))
        for (const it of suspects.filter(isStillQuiet)) this.giveUp(it, 'went silent, and its server does not answer');
    }
  }

  /** What silenced one connection has probably silenced the idle ones too. */
  private giveUp(connection: Connection, what: string): void {
    this.pool.retireAll();
    connection.drop(new Error(`The database connection ${what}.`));
  }

  private ask<Row>(text: string): Promise<Row[]> {
    const answer = this.turn.then(async () => {
      this.usedAt = Date.now();
      if (this.client) {
        const rows = await this.within(KEPT_ANSWER_MS, this.client, text).catch(() => undefined);
        if (rows) return rows;
      }
      return this.within(NEW_ANSWER_MS, await this.connect(), text);
    });
    this.turn = answer.catch(() => {});
    return answer as Promise<Row[]>;
  }

  private async connect(): Promise<Client> {
    const settings = { application_name: 'ownside monitor', connectionTimeoutMillis: NEW_ANSWER_MS };
    const client = new Client({ ...settings, connectionString: this.url }).on('error', () => {});
    if (!this.isClosed) this.client = await client.connect();
    if (!this.isClosed) return client;
    await this.hangUp();
    throw new Busy();
  }

  private async within(ms: number, client: Client, text: string): Promise<unknown[]> {
    const timer = setTimeout(() => client.socket.destroy(new Busy()), ms);
    try {
      return lastRows(await client.query(text));
    } catch (error) {
      void this.hangUp();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  private async hangUp(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.end();
  }

  close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    return this.hangUp();
  }
}

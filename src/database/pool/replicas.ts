import type { Database } from '../database.js';
import { describeUrl } from '../driver/url.js';
import type { Connection } from './connection.js';

/** How long a replica that failed is left alone. */
const REST_MS = 5000;

export const WAL_POSITION = /^[\dA-F]{1,8}\/[\dA-F]{1,8}$/i;
export const SELECT_WAL_POSITION = 'select pg_current_wal_insert_lsn()::text';

/** Streaming replicas, taken in turn. */
export class Replicas {
  /** The replicas that are down, and when each was last tried. */
  private readonly down = new Map<Database, number>();
  private turn = 0;

  constructor(
    readonly databases: readonly Database[],
    private readonly logError: (error: unknown) => void,
  ) {}

  /** A connection to a replica that is up and has replayed `position`, if there is one. */
  async connect(position: string | undefined): Promise<{ replica: Database; connection: Connection } | undefined> {
    const first = this.turn++;
    for (let step = 0; step < this.databases.length; step++) {
      const replica = this.databases[(first + step) % this.databases.length] as Database;
      if (!this.isUp(replica)) continue;
      let connection: Connection | undefined;
      try {
        connection = await replica.connect();
        if (position === undefined || (await hasReplayed(connection, position))) return { replica, connection };
      } catch (error) {
        this.rest(replica, error);
      }
      connection?.release();
    }
    return undefined;
  }

  /** Takes a replica out of turn until it answers again. */
  rest(replica: Database, cause: unknown): void {
    if (!this.down.has(replica))
      this.logError(new Error(`The replica ${describeUrl(replica.options.url)} is out of use.`, { cause }));
    this.down.set(replica, Date.now());
  }

  /** A replica that is down is tried in the background, so that no query waits on a dead server. */
  private isUp(replica: Database): boolean {
    const triedAt = this.down.get(replica);
    if (triedAt === undefined) return true;
    if (Date.now() - triedAt >= REST_MS) {
      this.down.set(replica, Date.now());
      void replica.isReady(REST_MS).then((isReady) => isReady && this.down.delete(replica));
    }
    return false;
  }
}

/** Asked before the transaction begins, since its snapshot is taken by its first statement. */
async function hasReplayed(connection: Connection, position: string): Promise<boolean> {
  const text = 'select pg_last_wal_replay_lsn() >= $1::pg_lsn as done';
  return (await connection.query({ text, values: [position] })).rows[0]?.done === true;
}

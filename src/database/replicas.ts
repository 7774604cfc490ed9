import type { Connection, Database } from './database.js';

/** How long a replica that failed is left alone. */
const REST_MS = 5000;

export const WAL_POSITION = /^[\dA-F]{1,8}\/[\dA-F]{1,8}$/i;
export const SELECT_WAL_POSITION = 'select pg_current_wal_insert_lsn()::text';

/** Streaming replicas, taken in turn. */
export class Replicas {
  readonly databases: readonly Database[];
  private readonly failedAt = new Map<Database, number>();
  private turn = 0;

  constructor(databases: readonly Database[]) {
    this.databases = databases;
  }

  /** A connection to a replica that is up and has replayed `position`, if there is one. */
  async connect(position: string | undefined): Promise<Connection | undefined> {
    const first = this.turn++;
    for (let step = 0; step < this.databases.length; step++) {
      const replica = this.databases[(first + step) % this.databases.length] as Database;
      if (Date.now() - (this.failedAt.get(replica) ?? 0) < REST_MS) continue;
      let connection: Connection | undefined;
      try {
        connection = await replica.connect();
        if (position === undefined || (await hasReplayed(connection, position))) return connection;
      } catch {
        this.failedAt.set(replica, Date.now());
      }
      connection?.release();
    }
    return undefined;
  }
}

/** Asked before the transaction begins, since its snapshot is taken by its first statement. */
async function hasReplayed({ client }: Connection, position: string): Promise<boolean> {
  const { rows } = await client.query<{ done: boolean | null }>(
    'select pg_last_wal_replay_lsn() >= $1::pg_lsn as done',
    [position],
  );
  return rows[0]?.done === true;
}

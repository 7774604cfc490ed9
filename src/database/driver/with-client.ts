import type pg from 'pg';
import { Client } from './client.js';
import { unreachable } from './url.js';

/** Runs work on a connection of its own, which is closed afterwards. */
export async function withClient<T>(databaseUrl: string, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new Client({ connectionString: databaseUrl, connectionTimeoutMillis: 10_000 }).on('error', () => {});
  await client.connect().catch((error: unknown) => {
    throw unreachable(databaseUrl, error);
  });
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

/** Whether a pooler is on the other end, which may give each transaction another server connection. */
export async function isPooled(client: pg.Client): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>('select pg_backend_pid() as pid');
  return rows[0]?.pid !== (client as Client).announcedPid;
}

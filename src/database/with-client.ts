import pg from 'pg';
import { connectionString, unreachable } from './url.js';

/** Runs work on a connection of its own, which is closed afterwards. */
export async function withClient<T>(databaseUrl: string, work: (client: pg.Client) => Promise<T>): Promise<T> {
  const text = connectionString(databaseUrl);
  let client: pg.Client;
  try {
    client = new pg.Client({ connectionString: text, connectionTimeoutMillis: 10_000 }).on('error', () => {});
    await client.connect();
  } catch (error) {
    throw unreachable(databaseUrl, error);
  }
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

import pg from 'pg';
import { expect, vi } from 'vitest';

/** Runs a statement in a transaction that stays open. Gives the function that ends it. */
export async function holdLock({ url }, statement) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  await client.query(`begin; ${statement}`);
  return () => client.end();
}

/** Resolves once this many of the database's sessions wait for an event, or for any of its type. */
export function waitingFor({ value }, event, count, timeout = 20_000) {
  const waiting =
    'select count(*)::int from pg_stat_activity where datname = current_database() and $1 in (wait_event, wait_event_type)';
  return vi.waitFor(async () => expect(await value(waiting, [event])).toBe(count), timeout);
}

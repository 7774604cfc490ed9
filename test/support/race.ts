// Makes operations overlap for certain, with no reliance on the clock.
import pg from 'pg';
import { expect, vi } from 'vitest';
import { afterFile } from './app.js';

/** A connection of the test's own. */
export async function connect({ url }) {
  const client = new pg.Client(url);
  await client.connect();
  afterFile(() => client.end());
  return client;
}

/** Waits until this many of the database's transactions wait for a lock. */
export function whenWaiting({ value, name }, count) {
  const waiting = () =>
    value('select count(*)::int from pg_stat_activity where datname = $1 and cardinality(pg_blocking_pids(pid)) > 0', [
      name,
    ]);
  const least = () => (typeof count === 'function' ? count() : count);
  return vi.waitFor(async () => expect(await waiting()).toBeGreaterThanOrEqual(least()), {
    timeout: 20_000,
    interval: 3,
  });
}

/** Holds a lock from outside until `count` operations wait for one. */
export async function race(db, lock, count, operations) {
  const gate = await connect(db);
  await gate.query(`begin; ${lock}`);
  const results = Promise.all(operations.map((operation) => operation()));
  await whenWaiting(db, count);
  await gate.query('commit');
  return results;
}

/**
 * DDL that lets `overlap` hold up the commit of any transaction that wrote one of these tables.
 * A table's trigger hands over to another, deferred anew, so that `set constraints all immediate` does not meet the gate early.
 */
export const heldCommits = (tables) => `
  create function await_gate() returns trigger language plpgsql security definer as $$ begin
    if tg_name = 'at_commit' then perform pg_advisory_xact_lock_shared(1);
    else set constraints gate.at_commit deferred; insert into gate.arrival default values; end if;
    return null; end $$;
  create schema gate; create table gate.arrival ();
  create constraint trigger at_commit after insert on gate.arrival
    deferrable initially deferred for each row execute function await_gate();
  ${tables
    .map(
      (table) => `create constraint trigger gate after insert or update or delete on ${table}
        deferrable initially deferred for each row execute function await_gate();`,
    )
    .join('')}`;

const gates = new WeakMap();

/** Starts each operation once those before it have ended or wait, and lets none commit until then. */
export async function overlap(db, operations) {
  if (!gates.has(db)) gates.set(db, await connect(db));
  const gate = gates.get(db);
  await gate.query('begin; select pg_advisory_xact_lock(1)');
  const results = [];
  let running = 0;
  for (const operation of operations) {
    running++;
    results.push(operation().finally(() => running--));
    await whenWaiting(db, () => running);
  }
  await gate.query('commit');
  return Promise.all(results);
}

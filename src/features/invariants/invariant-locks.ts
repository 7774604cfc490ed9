// Writers whose changes meet in one rule take turns to run it. Their locks are advisory, and are taken after the last
// write, in one order. So whoever holds one waits for no row, and a rule cannot add a deadlock.
import { createHash } from 'node:crypto';
import type { Session } from '../../database/session/session.js';
import { rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Entity } from '../../model/model.js';
import { arrayText } from '../../model/values/value-type.js';
import { groupBy } from '../../util/collections.js';

export interface RuleLock {
  entity: Entity;
  /** The rows, by a unique value. Left out, all of them. */
  rows?: TupleSet;
  isShared: boolean;
}

/** PostgreSQL keeps locks in a table of fixed size, so more rows than this lock their whole entity. */
const MAX_ROW_LOCKS = 64;

const TAKE = `select case when shared then pg_advisory_xact_lock_shared(id) else pg_advisory_xact_lock(id) end
  from unnest($1::int8[], $2::bool[]) k(id, shared)`;

/** Every operation takes its `trees` locks, then its `links` ones, and then its `parents` ones. */
export async function takeRuleLocks(
  session: Session,
  round: 'trees' | 'links' | 'parents',
  locks: readonly RuleLock[],
): Promise<void> {
  const byTable = [...groupBy(locks, ({ entity }) => rootOf(entity).table.name)].sort(byName);
  const named = byTable.flatMap(([table, ofTable]) => namesOf(`${round} ${table}`, ofTable));
  if (named.length === 0) return;
  const ids = named.map(([name]) => String(createHash('sha256').update(name).digest().readBigInt64BE()));
  await Promise.all([
    // Left to the commit, a deferred constraint would wait for a rival's row while these locks are held, and a foreign
    // key would lock its parent too late for the rule to see a rival's soft delete.
    session.query({ text: 'set constraints all immediate', params: [] }),
    session.query({ text: TAKE, params: [arrayText(ids), arrayText(named.map(([, isShared]) => String(isShared)))] }),
  ]);
}

function byName([a]: [string, unknown], [b]: [string, unknown]): number {
  return a < b ? -1 : 1;
}

/** The table's lock and then its rows', each with whether it is shared. */
function namesOf(table: string, locks: readonly RuleLock[]): [string, boolean][] {
  const count = locks.reduce((sum, { rows }) => sum + (rows?.size ?? Infinity), 0);
  // Where equal values can be spelt differently, two writers might name one row in two ways.
  if (count > MAX_ROW_LOCKS || locks.some(({ rows }) => rows?.columns.some(({ type }) => type.isNonCanonical)))
    return [[table, false]];
  const names = new Map<string, boolean>();
  for (const { rows, isShared } of locks) {
    for (const tuple of rows?.tuples ?? []) {
      const name = `${table} ${tupleKey(rows?.columns ?? [], tuple)}`;
      names.set(name, isShared && (names.get(name) ?? true));
    }
  }
  return [[table, true], ...[...names].sort(byName)];
}

// A write to a set of rows is one statement where it can be. Otherwise its rows are first locked and listed.
import { concreteTypesOf } from '../../model/entities.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Permission } from '../../sql/modify/permission.js';
import type { RowSet } from '../../sql/modify/row-sets.js';
import { MAX_LISTED_ROWS } from '../../sql/notify/announcement.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { listRows } from './list-rows.js';

/** Undefined if one statement will do. `isWorthListing`: live queries gain by the keys, unless there are many. */
export async function keysIfNeeded(
  unit: UnitOfWork,
  rows: RowSet,
  mustList: boolean,
  isWorthListing: boolean,
): Promise<TupleSet | undefined> {
  if (mustList || unit.retryStrategy.locksFirst || unit.changes.affected || !unit.access.isSettled)
    return listRows(unit, rows);
  if (!isWorthListing) return undefined;
  const keys = await listRows(unit, rows, MAX_LISTED_ROWS + 1);
  return keys.size <= MAX_LISTED_ROWS ? keys : undefined;
}

/** What the rows need besides being visible. The commonest rule for a write is the one for reading. */
export function permissionBeyondSight(
  { policy }: UnitOfWork,
  { entity, isVisible }: RowSet,
  action: 'update' | 'delete',
): Permission | undefined {
  const isImplied = concreteTypesOf(entity).every((type) => {
    const predicate = policy.onRows(type, action);
    return predicate === true || (isVisible && predicate === policy.onRows(type, 'read'));
  });
  return isImplied ? undefined : { entity, actions: [action], members: [] };
}

// A write to a set of rows is one statement where it can be. Otherwise its rows are first locked and listed.
import { MAX_LISTED_ROWS } from '../../../database/notify/announcement.js';
import { concreteTypesOf } from '../../../model/entities.js';
import type { InputPath } from '../../../model/errors.js';
import { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Permission } from '../../../sql/modify/permission.js';
import type { RowSet } from '../../../sql/modify/row-sets.js';
import type { ColumnBatches, ColumnBatchesSql, Wanted } from '../../../sql/modify/select-column-batches.js';
import type { Effect } from '../../changes/cascades.js';
import type { Check } from '../../guards/judge.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { listRows } from './list-rows.js';

interface SetWrite {
  effect: Effect;
  /** The rows, which are locked and have passed their rule. Without them the statement finds and judges its rows. */
  keys: TupleSet | undefined;
  /** Which of the `keys` rows the statement will write. Left out, all of them. */
  changing?: RowSet['where'];
  path: InputPath;
  statement: ColumnBatchesSql;
  /** What the statement gives for the change record. Left out, the cascade analysis records the rows beforehand. */
  recorded?: readonly Wanted[];
  /** The updated rows' keys. */
  changed?: Wanted;
  /** The error for locked rows that were not all written. */
  fellShort(): Error;
  checksOf?(found: (wanted: Wanted) => TupleSet): Check[];
}

/** Writes a set in one statement, records the rows and their cascades, and judges what they have become. */
export async function writeSet(unit: UnitOfWork, write: SetWrite): Promise<ColumnBatches> {
  const { access, changes, cascadeAnalysis } = unit;
  const { effect, keys, path, statement, recorded, changed } = write;
  if (keys) await cascadeAnalysis.before(effect, keys, false, [], write.changing);
  else {
    access.noteWrite();
    await cascadeAnalysis.skip(effect);
    if (changes.isAnnounced) changes.noteUnlisted(effect);
  }
  const orphans = await unit.orphans.before(effect);
  const result = await unit.columnBatches(statement);
  if (result.count !== result.figures[effect.columns ? 1 : 0]) throw keys ? write.fellShort() : unit.contend();
  if (recorded) changes.noteBatches(effect, recorded, result);
  changes.newRows.noteWrite(effect, result.count);
  const found = (wanted: Wanted): TupleSet => result.values.get(wanted) ?? new TupleSet(wanted.columns);
  const arrivals = keys ? await cascadeAnalysis.after(effect, changed && found(changed)) : [];
  arrivals.push(...(await unit.orphans.adopted(orphans)));
  await access.checkAfter(write.checksOf?.(found) ?? [], [effect], arrivals, path);
  return result;
}

/** Undefined if one statement will do. Live queries gain by the keys, unless there are many. */
export async function keysIfNeeded(unit: UnitOfWork, rows: RowSet, mustList: boolean): Promise<TupleSet | undefined> {
  if (mustList || unit.retryStrategy.locksFirst || unit.changes.affected || !unit.access.isSettled)
    return listRows(unit, rows);
  if (!unit.changes.isAnnounced) return undefined;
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

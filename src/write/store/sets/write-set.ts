// The one sequence of checks for an update or a delete of many rows, whether a statement or chunks then write them.
import { MAX_LISTED_ROWS } from '../../../database/notify/announcement.js';
import { concreteTypesOf } from '../../../model/entities.js';
import type { InputPath } from '../../../model/errors.js';
import { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Action } from '../../../model/model.js';
import type { Permission } from '../../../sql/modify/permission.js';
import type { RowSet } from '../../../sql/modify/row-sets.js';
import type { ColumnBatches, ColumnBatchesSql, Wanted } from '../../../sql/modify/select-column-batches.js';
import type { Effect } from '../../changes/cascades.js';
import type { Check } from '../../guards/judge.js';
import type { Rows } from '../../guards/write-access.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { refused, updateFellShort } from '../failures/interceptions.js';
import { listRows } from './list-rows.js';

export interface SetWrite {
  path: InputPath;
  /** The rule that each row must pass, even an unchanged one, which is counted too. None if only related rows change. */
  action: Action | undefined;
  /** Left out where only each chunk can tell what it changes. */
  effect?: Effect;
  /** All rows that the write takes, where those are more than the listed ones. */
  reach?(keys: TupleSet): Promise<Rows[]>;
  memberChecks?(keys: TupleSet): Check[];
  /** Sends a statement that itself finds and judges the rows. Left out if the write needs their keys. */
  storeUnlisted?(permission: Permission | undefined): Promise<number>;
  /** Writes rows that are locked and have passed their rules. */
  storeListed(keys: TupleSet, reached: readonly Rows[]): Promise<number>;
}

/** Locks, lists and judges the rows, unless one statement can do all that, and writes them. Gives their number. */
export async function writeSet(unit: UnitOfWork, rows: RowSet, write: SetWrite): Promise<number> {
  const { access, changes, retryStrategy } = unit;
  const { path, action, effect, storeUnlisted } = write;
  const mayGoUnlisted = storeUnlisted && !retryStrategy.locksFirst && !changes.affected && access.isSettled;
  let keys: TupleSet | undefined;
  if (mayGoUnlisted) {
    // Live queries gain by the keys, unless there are many.
    keys = changes.isAnnounced ? await listRows(unit, rows, MAX_LISTED_ROWS + 1) : undefined;
    if (!keys || keys.size > MAX_LISTED_ROWS) return storeUnlisted(action && permissionBeyondSight(unit, rows, action));
  } else keys = await listRows(unit, rows);
  if (keys.size === 0) return 0;

  const reached = (await write.reach?.(keys)) ?? [{ entity: rows.entity, keys }];
  const rowChecks = reached.flatMap((it): Check[] =>
    action && !access.isFree(it.entity, action) ? [{ ...it, path, actions: [action], members: [] }] : [],
  );
  const intended = effect ? reached.map((it) => ({ ...effect, ...it })) : [];
  await access.checkBefore([...rowChecks, ...(write.memberChecks?.(keys) ?? [])], intended);
  return write.storeListed(keys, reached);
}

interface SetStatement {
  effect: Effect;
  /** The rows, which are locked and have passed their rule. Without them the statement finds and judges its rows. */
  keys?: TupleSet;
  /** Which of the `keys` rows the statement will write. Left out, all of them. */
  changing?: RowSet['where'];
  path: InputPath;
  statement: ColumnBatchesSql;
  /** What the statement gives for the change record. Left out, the cascade analysis records the rows beforehand. */
  recorded?: readonly Wanted[];
  /** The updated rows' keys. */
  changed?: Wanted;
  checksOf?(found: (wanted: Wanted) => TupleSet): Check[];
}

/** Writes a set in one statement, records the rows and their cascades, and judges what they have become. */
export async function sendSet(unit: UnitOfWork, write: SetStatement): Promise<ColumnBatches> {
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
  if (result.count !== result.figures[effect.columns ? 1 : 0]) {
    if (!keys) unit.contend();
    throw effect.columns ? updateFellShort(unit, effect.entity, path) : refused(effect.entity, path);
  }
  if (recorded) changes.noteBatches(effect, recorded, result);
  changes.newRows.noteWrite(effect, result.count);
  const found = (wanted: Wanted): TupleSet => result.values.get(wanted) ?? new TupleSet(wanted.columns);
  const arrivals = keys ? await cascadeAnalysis.after(effect, changed && found(changed)) : [];
  arrivals.push(...(await unit.orphans.adopted(orphans)));
  await access.checkAfter(write.checksOf?.(found) ?? [], [effect], arrivals, path);
  return result;
}

/** What the rows need besides being visible. The commonest rule for a write is the one for reading. */
function permissionBeyondSight({ policy }: UnitOfWork, rows: RowSet, action: Action): Permission | undefined {
  const { entity, isVisible } = rows;
  const isImplied = concreteTypesOf(entity).every((type) => {
    const predicate = policy.onRows(type, action);
    return predicate === true || (isVisible && predicate === policy.onRows(type, 'read'));
  });
  return isImplied ? undefined : { entity, actions: [action], members: [] };
}

// How to write a table whose rules, triggers or privileges keep a statement from saying what it did.

import { type InputPath, OwnsideError } from '../../../model/errors.js';
import type { Column, Command, Entity, Table, Tuple } from '../../../model/model.js';
import { traitsOf } from '../../../model/table-traits.js';
import { type Look, lockWhole, selectLook, selectMayLock } from '../../../sql/modify/interceptions.js';
import { at } from '../../../util/collections.js';
import type { UnitOfWork } from '../../unit-of-work.js';

/** A row as it is now. */
interface Seen {
  mark: string | null;
  holds: boolean;
  cells: Tuple;
}

export function refused(entity: Entity, inputPath?: InputPath): OwnsideError {
  const message = `A trigger, a rule or a policy in the database kept this ${entity.name} from being written as given.`;
  return new OwnsideError('FORBIDDEN', message, { inputPath });
}

/**
 * Whether each row has to be looked at before and after, to tell a write that was carried out in another way from one
 * that was vetoed. Most update triggers never skip a row, so that waits until one has.
 */
export function needsLooks({ retryStrategy }: UnitOfWork, table: Table, command: 'update' | 'delete'): boolean {
  const { rules, skips, isView } = traitsOf(table);
  if (rules[command] === 'instead') return true;
  return skips.includes(command) && (command === 'delete' || isView || retryStrategy.locksFirst);
}

/** Whether a set of rows cannot be written by one statement inside WITH. */
export function goesInChunks(unit: UnitOfWork, { table }: Entity, command: 'update' | 'delete'): boolean {
  const { rules, isView } = traitsOf(table);
  const isSpecial = table.query !== undefined || isView || rules[command] !== undefined;
  return isSpecial || needsLooks(unit, table, command) || unit.retryStrategy.isSparing;
}

/** Fewer rows were updated than are locked. If a trigger skipped them, the next attempt finds out why. */
export function updateFellShort(unit: UnitOfWork, entity: Entity, path: InputPath): OwnsideError {
  const maySkip = entity.tables.some((table) => traitsOf(table).skips.includes('update'));
  return maySkip && !unit.retryStrategy.locksFirst ? unit.contend() : refused(entity, path);
}

/** A write through a view may change any table. */
export async function beforeWriteTo(
  unit: UnitOfWork,
  entity: Entity,
  command: Command,
  path: InputPath,
): Promise<void> {
  const { isView, refuses } = traitsOf(entity.table);
  if (refuses.includes(command))
    throw new OwnsideError('FORBIDDEN', `PostgreSQL cannot ${command} rows of the view ${entity.name}.`, {
      inputPath: path,
    });
  if (isView) await unit.beforeUnrecordedWrite();
}

/** Undefined for each row that is not there, or not to be seen. */
export async function look(unit: UnitOfWork, what: Look, seesAll = false): Promise<(Seen | undefined)[]> {
  const seen = new Array<Seen | undefined>(what.rows.length).fill(undefined);
  for (const [number, mark = null, holds, ...cells] of (await unit.session.query(selectLook(what), seesAll)).rows)
    seen[Number(number) - 1] = { mark, holds: holds === 't', cells };
  return seen;
}

/** Whether the viewer's rules have to see a row once it is written. One that cannot be seen would pass them unjudged. */
export function isJudged(
  { access }: UnitOfWork,
  entity: Entity,
  action: 'create' | 'update',
  written: readonly Column[],
): boolean {
  return !access.isFree(entity, action) || access.guardedMembers(entity, (it) => written.includes(it)).length > 0;
}

/** A lock needs the right to update, which a role that only deletes lacks. Writers of a view that has no locks take turns. */
export async function mayLock(unit: UnitOfWork, table: Table): Promise<boolean> {
  if (!traitsOf(table).isLockable) {
    await unit.session.query(lockWhole(table));
    return false;
  }
  if (!unit.retryStrategy.isSparing) return !table.cannotLock || unit.engine.rowSecurity !== undefined;
  return at((await unit.session.query(selectMayLock(table))).rows, 0)[0] === 't';
}

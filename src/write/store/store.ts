// Sends drafts to PostgreSQL. The ORM's own statements are not used here: they inline values, split an
// identifier at a dot, and pass times through a Date.

import type { Column, Entity, Tuple } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { deleteRows, type Update, updateRows } from '../../sql/modify/changes.js';
import { at } from '../../util/collections.js';
import { groupByColumns, type RowDraft } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { beforeWriteTo, isJudged, look, needsLooks, refused, updateFellShort } from './failures/interceptions.js';
import type { Behind } from './reads-after.js';
import { inFreeingOrder } from './schedule.js';
import { keep, readable, returnedOf, tablesOf } from './stored-columns.js';

/** One UPDATE for each set of changed columns, so that no writer touches a column it did not change. */
export async function storeUpdates(
  unit: UnitOfWork,
  entity: Entity,
  drafts: readonly RowDraft[],
  behind?: Behind,
): Promise<void> {
  const { key } = entity;
  await beforeWriteTo(unit, entity, 'update', at(drafts, 0).path);
  for (const [table, all] of tablesOf(entity)) {
    const returned = returnedOf(unit, entity, 'update', all);
    const version = entity.version?.column.table === table ? entity.version.column : undefined;
    const changedIn = (draft: RowDraft): Column[] => all.filter((it) => it.table === table && draft.values.has(it));
    const unique = unit.retryStrategy.ordered.get(entity.table);
    const groups = unique ? inFreeingOrder(drafts, unique).map((draft) => [draft]) : groupByColumns(drafts, changedIn);
    for (const group of groups) {
      const columns = changedIn(at(group, 0));
      if (columns.length === 0 && !version) continue;
      const isAdded = (draft: RowDraft, column: Column): boolean =>
        draft.increments.some((it) => it.field.column === column);
      const added = columns.filter((column) => group.some((draft) => isAdded(draft, column)));
      const rows = group.map((draft) => [
        ...(draft.written ? draft.tuple(key) : draft.storedTuple(key)),
        ...columns.map((column) => draft.values.get(column) ?? null),
        ...added.map((column) => (isAdded(draft, column) ? (draft.stored?.get(column) ?? null) : null)),
      ]);
      const update = { table, key, columns, added, version, rows, returned };
      await sendUpdate(unit, update, group, readable(all), group.length === drafts.length ? behind : undefined);
    }
  }
}

/** A row that is not returned counts as written if it holds its values, or has been changed in some other way. */
async function sendUpdate(
  unit: UnitOfWork,
  update: Update,
  drafts: readonly RowDraft[],
  all: Column[],
  behind: Behind | undefined,
): Promise<void> {
  const { table, key, columns, rows, returned } = update;
  const { entity, path } = at(drafts, 0);
  const { rules, skipsOnlyRedundant, isView } = traitsOf(table);
  const marked = needsLooks(unit, table, 'update') ? all : undefined;
  const before = marked && (await look(unit, { table, key, rows, marked }));
  const sql = updateRows(rules.update === 'instead' ? { ...update, returned: [] } : update);
  const [result] = await Promise.all([unit.session.query(sql), behind?.()]);
  const pending = new Set(drafts.keys());
  for (const [number, ...cells] of result.rows) {
    pending.delete(Number(number) - 1);
    keep(at(drafts, Number(number) - 1), returned, cells);
  }
  if (pending.size > 0) {
    // Whether a row holds a value that the viewer may not read must not show in the outcome.
    const expected = drafts.some((draft) => columns.some((it) => draft.conceals(it))) ? [] : columns;
    const after = await look(unit, { table, key, rows, expected, marked, returned });
    for (const index of pending) {
      const now = after[index];
      const isRedundant = skipsOnlyRedundant || (expected.length > 0 && now?.holds && !update.version);
      if (!isRedundant && (!before || now?.mark === before[index]?.mark))
        throw updateFellShort(unit, entity, at(drafts, index).path);
      keep(at(drafts, index), now ? returned : [], now?.cells ?? []);
    }
  }
  if ((isView || pending.size > 0) && isJudged(unit, entity, 'update', columns)) {
    const keys = drafts.map((draft) => draft.tuple(key));
    if ((await look(unit, { table, key, rows: keys })).includes(undefined)) throw refused(entity, path);
  }
}

/** A row that stays counts as deleted if it has been changed, as by a soft delete. */
export async function storeDeletes(unit: UnitOfWork, entity: Entity, drafts: readonly RowDraft[]): Promise<void> {
  const { table, key } = entity;
  await beforeWriteTo(unit, entity, 'delete', at(drafts, 0).path);
  const rows: Tuple[] = drafts.map((draft) => draft.storedTuple(key));
  const marked = needsLooks(unit, table, 'delete') ? readable(at(tablesOf(entity), 0)[1]) : undefined;
  const before = marked && (await look(unit, { table, key, rows, marked }));
  const { rowCount } = await unit.session.query(deleteRows(entity, rows));
  const { rules, isView } = traitsOf(table);
  if (rowCount === drafts.length && rules.delete !== 'instead' && !(isView && before)) return;
  // A cascade may have come first, which is no fault.
  const after = await look(unit, { table, key, rows, marked });
  const vetoed = after.findIndex((now, index) => now && now.mark === (before?.[index]?.mark ?? null));
  if (vetoed >= 0) throw refused(entity, at(drafts, vetoed).path);
}

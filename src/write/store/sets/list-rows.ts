import { badInput } from '../../../model/errors.js';
import type { ColumnBatch, TupleSet } from '../../../model/keys/tuple-set.js';
import type { Entity } from '../../../model/model.js';
import { columnOf } from '../../../sql/alias.js';
import { type RowSet, rowsAmong } from '../../../sql/modify/row-sets.js';
import {
  type ColumnBatchOptions,
  selectColumnBatches,
  type Wanted,
} from '../../../sql/modify/select-column-batches.js';
import { anyOf } from '../../../sql/statement.js';
import { at } from '../../../util/collections.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { mayLock } from '../failures/interceptions.js';

/** So few rows are read whole without asking how large they are. */
export const FEW_ROWS = 8;

/** No constraint is behind the key of a view or a join table, and a row that lacks part of it would not be found again. */
function withoutKey({ key, table }: Entity): Wanted[] {
  const when: Wanted['when'] = (_scope, alias) => anyOf(key.map((it) => `${columnOf(alias, it)} is null`));
  return table.query === undefined ? [] : [{ columns: key, when }];
}

/** Locks some rows, and gives their keys. */
export async function listRows(unit: UnitOfWork, rows: RowSet, limit?: number): Promise<TupleSet> {
  const { entity } = rows;
  const nameless = withoutKey(entity);
  const list = async (options: ColumnBatchOptions): Promise<[keys: TupleSet, total: number | undefined]> => {
    const sql = selectColumnBatches(unit.policy, rows, [{ columns: entity.key }, ...nameless], { ...options, limit });
    const { values, figures } = await unit.columnBatches(sql);
    if (nameless.some((it) => values.get(it)?.size))
      throw badInput(`Some of these ${entity.name} rows have null in their key, so they cannot be written.`);
    return [at([...values.values()], 0), figures[0]];
  };
  const lock = (await mayLock(unit, entity.table)) ? 'no key update' : undefined;
  const [keys, total] = await list({ lock, inKeyOrder: !limit, withTotal: true });
  if (keys.size === total) return keys;
  // PostgreSQL tests a row that it had to wait for against the parents that the row had before. It keeps the lock
  // either way, so a second look is certain. Its policies leave out of a locking read what may be seen but not updated.
  const [again] = await list(entity.rowSecurity ? {} : { lock, inKeyOrder: !limit });
  return again;
}

/** The keys again, in column batches of as many rows as may be read whole at a time. */
export async function* chunksOf(
  unit: UnitOfWork,
  entity: Entity,
  keys: TupleSet,
  seesAll = false,
): AsyncGenerator<ColumnBatch> {
  if (keys.size > FEW_ROWS) {
    // Weighing a row takes the right to read all of it.
    const weighed = unit.retryStrategy.isSparing && !seesAll ? { ...entity, columns: [...entity.key] } : entity;
    const wanted = [{ columns: entity.key, inChunks: true }];
    for (const batch of keys.columnBatches) {
      const sql = selectColumnBatches(unit.policy, rowsAmong(weighed, batch), wanted, { inKeyOrder: true });
      for (const chunks of (await unit.columnBatches(sql, seesAll)).values.values()) yield* chunks.columnBatches;
    }
  } else if (keys.size > 0) yield keys.whole;
}

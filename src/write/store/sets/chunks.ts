// For a write to many rows that a hook or a validator has to see one by one.

import { referrersOf, reverseHop, rootOf } from '../../../model/entities.js';
import type { InputPath } from '../../../model/errors.js';
import { TupleSet, tuplesIn } from '../../../model/keys/tuple-set.js';
import type { Action, Entity } from '../../../model/model.js';
import { type Alias, columnOf } from '../../../sql/alias.js';
import { rowsAmong } from '../../../sql/modify/row-sets.js';
import { selectColumnBatches, type Wanted } from '../../../sql/modify/select-column-batches.js';
import { equal } from '../../../sql/operators.js';
import { reachFrom } from '../../../sql/source.js';
import { allOf, anyOf, type Scope, selectFrom } from '../../../sql/statement.js';
import type { RowDraft } from '../../input/draft.js';
import { Drafts } from '../../input/drafts.js';
import type { Purpose } from '../../input/row-loads.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { flushDrafts } from '../flush-drafts.js';
import { chunksOf, FEW_ROWS } from './list-rows.js';

export interface EachRow {
  path: InputPath;
  purpose: Purpose;
  fill(drafts: Drafts, row: RowDraft): unknown;
}

/** `permitted`: all rows have passed this action's rule already, since one chunk's writes may change the answer for the next. */
export async function writeInChunks(
  unit: UnitOfWork,
  entity: Entity,
  keys: TupleSet,
  { path, purpose, fill }: EachRow,
  permitted: Action | undefined,
): Promise<void> {
  const attemptedBefore = unit.attempted.length;
  for await (const chunk of chunksOf(unit, entity, keys)) {
    unit.attempted.length = attemptedBefore;
    const drafts = new Drafts(unit);
    const rows = await drafts.loadListed(entity, tuplesIn(chunk), purpose, path);
    for (const row of rows) row.permitted = permitted;
    await Promise.all(rows.map((row) => fill(drafts, row)));
    await flushDrafts(drafts);
  }
}

export function markingDeleted(path: InputPath): EachRow {
  return { path, purpose: { write: 'delete' }, fill: (_drafts, row) => Object.assign(row, { isDeleted: true }) };
}

/** Where rows may point at each other, those that nothing points at go first, as they would within one chunk. */
export async function deleteInChunks(unit: UnitOfWork, entity: Entity, keys: TupleSet, path: InputPath): Promise<void> {
  const each = markingDeleted(path);
  const loops = referrersOf(entity).filter(({ owner }) => rootOf(owner) === rootOf(entity));
  const hasChildren = (scope: Scope, alias: Alias): string => {
    const own = entity.key.map((column) => columnOf(alias, column));
    const tests = loops.map((relation) => {
      const children = reachFrom({ ...scope, inRule: true, withDeleted: true }, reverseHop(relation), alias);
      return `exists (${selectFrom('1', children, [`not ${allOf(equal(children.alias, entity.key, own))}`])})`;
    });
    return anyOf(tests);
  };
  const childless: Wanted = { columns: entity.key, when: (scope, alias) => `not ${hasChildren(scope, alias)}` };
  const parents: Wanted = { columns: entity.key, when: hasChildren };
  let left = keys;
  while (loops.length > 0 && left.size > FEW_ROWS) {
    const [leaves, others] = [new TupleSet(entity.key), new TupleSet(entity.key)];
    for (const batch of left.columnBatches) {
      const { values } = await unit.columnBatches(
        selectColumnBatches(unit.policy, rowsAmong(entity, batch), [childless, parents]),
      );
      leaves.addAll(values.get(childless) as TupleSet);
      others.addAll(values.get(parents) as TupleSet);
    }
    if (leaves.size === 0) break;
    await writeInChunks(unit, entity, leaves, each, 'delete');
    left = others;
  }
  await writeInChunks(unit, entity, left, each, 'delete');
}

import { concreteTypesOf, referrersOf } from '../../../model/entities.js';
import type { InputPath } from '../../../model/errors.js';
import { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Entity } from '../../../model/model.js';
import { deleteSet } from '../../../sql/modify/bulk-changes.js';
import { type RowSet, rowsAmong } from '../../../sql/modify/row-sets.js';
import { selectColumnBatches } from '../../../sql/modify/select-column-batches.js';
import { withoutSeen } from '../../changes/cascade-analysis.js';
import type { Rows } from '../../guards/write-access.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { goesInChunks } from '../failures/interceptions.js';
import { deleteInChunks, markingDeleted } from './chunks.js';
import { listRows } from './list-rows.js';
import { updateRowSet } from './update-set.js';
import { type SetWrite, sendSet, writeSet } from './write-set.js';

/** Deletes any number of rows, and gives that number. */
export async function deleteRowSet(unit: UnitOfWork, rows: RowSet, path: InputPath): Promise<number> {
  const { entity } = rows;
  if (entity.softDelete)
    return updateRowSet(unit, rows, { ...markingDeleted(path), action: 'delete', isFlat: true, writesRow: true });
  const effect = { entity };
  const mustList =
    seesEachRow(unit, entity) || dependantsOf(entity).length > 0 || unit.cascadeAnalysis.guardsCascades(effect);
  const storeUnlisted: SetWrite['storeUnlisted'] = async (permission) => {
    const wanted = unit.changes.wantedOf(effect);
    const statement = deleteSet(unit.policy, { rows, permission, wanted });
    return (await sendSet(unit, { effect, path, statement, recorded: wanted })).count;
  };
  return writeSet(unit, rows, {
    path,
    action: 'delete',
    effect,
    reach: (keys) => withDependants(unit, entity, keys),
    storeUnlisted: mustList ? undefined : storeUnlisted,
    async storeListed(keys, doomed) {
      for (const some of doomed.toReversed()) await deleteListed(unit, some, path);
      return keys.size;
    },
  });
}

function seesEachRow(unit: UnitOfWork, entity: Entity): boolean {
  const hasHooks = concreteTypesOf(entity).some((type) => unit.engine.lifecycle.appliesTo(type, 'delete'));
  return hasHooks || goesInChunks(unit, entity, 'delete');
}

/** The ORM's own cascade, as an existing OneToMany declares it. */
function dependantsOf(entity: Entity) {
  return referrersOf(entity).filter((relation) => relation.deleteWithTarget);
}

async function deleteListed(unit: UnitOfWork, { entity, keys }: Rows, path: InputPath): Promise<void> {
  if (seesEachRow(unit, entity)) return deleteInChunks(unit, entity, keys, path);
  const statement = deleteSet(unit.policy, { rows: rowsAmong(entity, keys.whole), wanted: [] });
  await sendSet(unit, { effect: { entity }, keys, path, statement });
}

/** Each entity's rows, after those of the entities that they depend on. */
async function withDependants(unit: UnitOfWork, entity: Entity, keys: TupleSet): Promise<Rows[]> {
  if (dependantsOf(entity).length === 0) return [{ entity, keys }];
  const doomed = new Map<Entity, TupleSet>();
  const seen = new Map<Entity, Set<string>>();
  const levels: [Entity, TupleSet][] = [[entity, keys]];
  for (const [parent, all] of levels) {
    const relations = dependantsOf(parent);
    // Rows that have dependants of their own may be met again, round a circle.
    const fresh = relations.length > 0 ? withoutSeen(seen, parent, all) : all;
    if (fresh.size === 0) continue;
    const known = doomed.get(parent) ?? new TupleSet(parent.key);
    known.addAll(fresh);
    doomed.delete(parent);
    doomed.set(parent, known);
    for (const { owner, near, far } of relations) {
      const { values } = await unit.columnBatches(
        selectColumnBatches(unit.policy, rowsAmong(parent, fresh.whole), [{ columns: far }]),
      );
      for (const targets of values.values())
        levels.push([owner, await listRows(unit, rowsAmong(owner, targets.whole, near))]);
    }
  }
  return [...doomed].map(([entity, keys]) => ({ entity, keys }));
}

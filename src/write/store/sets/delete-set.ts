import { concreteTypesOf, referrersOf } from '../../../model/entities.js';
import type { InputPath } from '../../../model/errors.js';
import { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Entity } from '../../../model/model.js';
import { deleteSet } from '../../../sql/modify/bulk-changes.js';
import { type RowSet, rowsAmong } from '../../../sql/modify/row-sets.js';
import { selectColumnBatches } from '../../../sql/modify/select-column-batches.js';
import { withoutSeen } from '../../changes/cascade-analysis.js';
import type { Check } from '../../guards/judge.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { goesInChunks, refused } from '../failures/interceptions.js';
import { deleteInChunks, markingDeleted } from './chunks.js';
import { listRows } from './list-rows.js';
import { updateRowSet } from './update-set.js';
import { keysIfNeeded, permissionBeyondSight, writeSet } from './write-set.js';

/** Deletes any number of rows, and gives that number. */
export async function deleteRowSet(unit: UnitOfWork, rows: RowSet, path: InputPath): Promise<number> {
  const { entity } = rows;
  if (entity.softDelete)
    return updateRowSet(unit, rows, { ...markingDeleted(path), action: 'delete', isFlat: true, writesRow: true });
  const effect = { entity };
  const mustList =
    seesEachRow(unit, entity) || dependantsOf(entity).length > 0 || unit.cascadeAnalysis.guardsCascades(effect);
  const keys = await keysIfNeeded(unit, rows, mustList);
  if (keys) {
    await deleteListed(unit, entity, keys, path);
    return keys.size;
  }
  const wanted = unit.changes.wantedOf(effect);
  const statement = deleteSet(unit.policy, { rows, permission: permissionBeyondSight(unit, rows, 'delete'), wanted });
  const fellShort = (): Error => refused(entity, path);
  return (await writeSet(unit, { effect, keys, path, statement, recorded: wanted, fellShort })).count;
}

function seesEachRow(unit: UnitOfWork, entity: Entity): boolean {
  const hasHooks = concreteTypesOf(entity).some((type) => unit.engine.lifecycle.appliesTo(type, 'delete'));
  return hasHooks || goesInChunks(unit, entity, 'delete');
}

/** The ORM's own cascade, as an existing OneToMany declares it. */
function dependantsOf(entity: Entity) {
  return referrersOf(entity).filter((relation) => relation.deleteWithTarget);
}

async function deleteListed(unit: UnitOfWork, entity: Entity, keys: TupleSet, path: InputPath): Promise<void> {
  if (keys.size === 0) return;
  const doomed = await withDependants(unit, entity, keys);
  const checks = [...doomed].map(([entity, keys]): Check => ({ entity, keys, path, actions: ['delete'], members: [] }));
  await unit.access.checkBefore(
    checks.filter((check) => !unit.access.isFree(check.entity, 'delete')),
    checks,
  );
  for (const check of checks.reverse()) {
    if (seesEachRow(unit, check.entity)) await deleteInChunks(unit, check.entity, check.keys, path);
    else await deleteAtOnce(unit, check);
  }
}

/** Each entity's rows, after those of the entities that they depend on. */
async function withDependants(unit: UnitOfWork, entity: Entity, keys: TupleSet): Promise<Map<Entity, TupleSet>> {
  if (dependantsOf(entity).length === 0) return new Map([[entity, keys]]);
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
  return doomed;
}

async function deleteAtOnce(unit: UnitOfWork, { entity, keys, path }: Check): Promise<void> {
  const statement = deleteSet(unit.policy, { rows: rowsAmong(entity, keys.whole), wanted: [] });
  await writeSet(unit, { effect: { entity }, keys, path, statement, fellShort: () => refused(entity, path) });
}

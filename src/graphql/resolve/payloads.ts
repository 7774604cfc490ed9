import { lookupHop } from '../../model/entities.js';
import { type TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Entity, Relation, Tuple } from '../../model/model.js';
import { Operation } from '../../operation/operation.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import type { Arguments } from '../types/registry.js';
import { refuseLostCondition } from './lost-conditions.js';
import { counted, loadRows, type Resolver } from './resolvers.js';
import { Selection } from './selection.js';

/** What a generated mutation leaves for its payload, which is read after the flush and the clear. */
export interface Payload {
  entity: Entity;
  result: unknown;
  affected: Map<Relation, TupleSet> | undefined;
}

export type Write = (unit: UnitOfWork, entity: Entity, args: Arguments) => Promise<unknown>;

export function mutation(entity: Entity, write: Write): Resolver<unknown> {
  return async (_root, args, context, info): Promise<Payload> => {
    const unit = Operation.of(context) as UnitOfWork;
    // Following cascades costs statements, so cascades are followed only when `affected` is selected.
    const isWanted = Selection.of(unit.reader, info).children.some(({ name }) => name === 'affected');
    const affected = isWanted ? new Map() : undefined;
    unit.changes.affected = affected;
    const result = await write(unit, entity, args);
    unit.changes.affected = undefined;
    return { entity, result, affected };
  };
}

export function bulkMutation(entity: Entity, write: Write): Resolver<unknown> {
  const resolve = mutation(entity, write);
  return (root, args, context, info) => {
    refuseLostCondition(entity, args, info);
    return resolve(root, args, context, info);
  };
}

export function resolveSubjects(entity: Entity, isList: boolean): Resolver<Payload> {
  return counted(async ({ result }, _args, context, info) => {
    const rows = await loadRows(Operation.of(context).reader, info, lookupHop(entity), result as Tuple[]);
    return isList ? rows.filter((row) => row !== null) : rows[0];
  });
}

export const resolveAffected: Resolver<Payload> = counted(async ({ affected = new Map() }, _args, context, info) => {
  const { reader, policy } = Operation.of(context);
  const shown = [...(affected as Map<Relation, TupleSet>)].filter(
    ([relation]) => !relation.hidden && policy.onField(relation, 'read') === true && relation.target.key.length > 0,
  );
  const rows = new Map<string, StoredRow>();
  const loads = shown.map(async ([relation, parents]) => {
    const found: StoredRow[] = [];
    for (const batch of parents.columnBatches) {
      for (const row of await loadRows(reader, info, relation, tuplesIn(batch))) if (row) found.push(row);
      // More rows cannot fit in the response, so counting them refuses it before the rest are loaded.
      if (found.length > 2 * reader.limits.maxObjects) reader.countObjects(found.length);
    }
    return found;
  });
  for (const row of (await Promise.all(loads)).flat()) rows.set(`${row.entity.name} ${row.id}`, row);
  return [...rows.values()];
});

import { type GraphQLResolveInfo, Kind, type ValueNode } from 'graphql';
import { isRecord } from '../../model/collections.js';
import { lookupHop } from '../../model/entities.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Entity, Relation, Tuple } from '../../model/model.js';
import { type TupleSet, tuplesIn } from '../../model/tuple-set.js';
import { Operation } from '../../operation/operation.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import type { Arguments } from '../types/registry.js';
import { counted, loadRows, type Resolver } from './resolvers.js';
import { Selection } from './selection.js';

/** What a generated mutation leaves for its payload, which is read after the flush and the clear. */
export interface Payload {
  entity: Entity;
  result: unknown;
  affected: Map<Relation, TupleSet> | undefined;
}

type Write = (unit: UnitOfWork, entity: Entity, args: Arguments) => Promise<unknown>;

export function mutation(entity: Entity, write: Write): Resolver<unknown> {
  return async (_root, args, context, info): Promise<Payload> => {
    const unit = Operation.of(context) as UnitOfWork;
    // Following cascades costs statements, so it is done only for a client that asks.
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
    const where = info.fieldNodes[0]?.arguments?.find(({ name }) => name.value === 'where');
    const lost =
      (where && !args.all && omittedVariable(where.value, info, ['where'])) || emptyCondition(args.where, ['where']);
    if (lost)
      throw badInput(
        'The filter has lost a condition to an omitted variable or an empty object, and would match more rows than meant.',
        lost,
      );
    return resolve(root, args, context, info);
  };
}

function omittedVariable(node: ValueNode, info: GraphQLResolveInfo, path: InputPath): InputPath | undefined {
  if (node.kind === Kind.VARIABLE) return Object.hasOwn(info.variableValues, node.name.value) ? undefined : path;
  if (node.kind === Kind.LIST)
    return node.values.map((it, index) => omittedVariable(it, info, [...path, index])).find(Boolean);
  if (node.kind !== Kind.OBJECT) return undefined;
  return node.fields.map(({ name, value }) => omittedVariable(value, info, [...path, name.value])).find(Boolean);
}

/** Inside a variable, a client's `undefined` leaves an empty object behind. Only `some: {}` and `none: {}` mean something. */
function emptyCondition(filter: unknown, path: InputPath): InputPath | undefined {
  if (Array.isArray(filter)) return filter.map((it, index) => emptyCondition(it, [...path, index])).find(Boolean);
  const last = String(path.at(-1));
  if (!isRecord(filter) || path.some((step) => /^(eq|ne|in|notIn)$/.test(String(step)))) return undefined;
  const entries = Object.entries(filter);
  if (last === 'at' && entries.length === 1 && Array.isArray(filter.path)) return path;
  if (entries.length === 0) return ['where', 'some', 'none'].includes(last) ? undefined : path;
  return entries.map(([name, value]) => emptyCondition(value, [...path, name])).find(Boolean);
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
    for (const pack of parents.packs) {
      for (const row of await loadRows(reader, info, relation, tuplesIn(pack))) if (row) found.push(row);
      // More will not fit in the response, which is then refused.
      if (found.length > 2 * reader.limits.maxObjects) reader.countObjects(found.length);
    }
    return found;
  });
  for (const row of (await Promise.all(loads)).flat()) rows.set(`${row.entity.name} ${row.id}`, row);
  return [...rows.values()];
});

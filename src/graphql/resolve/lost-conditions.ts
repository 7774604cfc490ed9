// A filter that has lost a condition matches more rows than were meant. A query may, but a write by filter must not.

import { type GraphQLResolveInfo, Kind, type ValueNode } from 'graphql';
import { Policy } from '../../model/access/policy.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Entity, Hop } from '../../model/model.js';
import type { Operator, Subject } from '../../sql/filter/operator.js';
import { JSON_CONTAINS } from '../../sql/filter/operators/json.js';
import { FilterParser } from '../../sql/filter/parse-filter.js';
import type { Condition } from '../../sql/filter/tree.js';
import { isRecord } from '../../util/collections.js';
import type { Arguments } from '../types/registry.js';

export function refuseLostCondition(entity: Entity, args: Arguments, info: GraphQLResolveInfo): void {
  const where = info.fieldNodes[0]?.arguments?.find(({ name }) => name.value === 'where');
  const omitted = where && !args.all && omittedVariable(where.value, info, ['where']);
  if (omitted) throw lostCondition(omitted);
  if (args.where) new LostConditions({ policy: Policy.trusted }).whole(entity, args.where, ['where']);
}

function lostCondition(path: InputPath): Error {
  return badInput(
    'The filter has lost a condition to an omitted variable or an empty object, and would match more rows than meant.',
    path,
  );
}

function omittedVariable(node: ValueNode, info: GraphQLResolveInfo, path: InputPath): InputPath | undefined {
  if (node.kind === Kind.VARIABLE) return Object.hasOwn(info.variableValues, node.name.value) ? undefined : path;
  if (node.kind === Kind.LIST)
    return node.values.map((it, index) => omittedVariable(it, info, [...path, index])).find(Boolean);
  if (node.kind !== Kind.OBJECT) return undefined;
  return node.fields.map(({ name, value }) => omittedVariable(value, info, [...path, name.value])).find(Boolean);
}

const isEmpty = (value: unknown): boolean => isRecord(value) && Object.keys(value).length === 0;

/** Inside a variable, a client's `undefined` leaves an empty object behind. This throws at the first. */
class LostConditions extends FilterParser {
  /** For a filter that may be empty as a whole. */
  whole(entity: Entity, filter: unknown, path: InputPath): void {
    if (!isEmpty(filter)) this.filter(entity, filter, path);
  }

  override entries(...[object, path, parse]: Parameters<FilterParser['entries']>): Condition | undefined {
    if (isEmpty(object)) throw lostCondition(path);
    return super.entries(object, path, parse);
  }

  /** `some: {}` and `none: {}` ask whether the list has any row. */
  protected override list(hop: Hop, quantifier: string, filter: unknown, path: InputPath): undefined {
    if (quantifier === 'some' || quantifier === 'none') this.whole(hop.target, filter, path);
    else super.list(hop, quantifier, filter, path);
  }

  protected override operand(_: Subject, operator: Operator, all: Record<string, unknown>, path: InputPath): undefined {
    const value = all[operator.name];
    if (operator === JSON_CONTAINS) refuseEmptyObject(value, path);
    // An operand that is an object has one required field, as `at` has its path, and needs another to test anything.
    if (typeof operator.takes === 'object' && Object.keys(value as object).length === 1) throw lostCondition(path);
  }
}

/** Every object contains the empty one. */
function refuseEmptyObject(value: unknown, path: InputPath): void {
  if (isEmpty(value)) throw lostCondition(path);
  if (typeof value !== 'object' || value === null) return;
  for (const [name, inner] of Array.isArray(value) ? value.entries() : Object.entries(value))
    refuseEmptyObject(inner, [...path, name]);
}

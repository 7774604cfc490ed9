// A filter that has lost a condition matches more rows than were meant. A query may, but a write by filter must not.

import { type GraphQLResolveInfo, Kind, type ValueNode } from 'graphql';
import type { Owner } from '../../model/entities.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Entity, Member } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import type { Arguments } from '../types/registry.js';

type Search = (value: unknown, path: InputPath, name: string) => InputPath | undefined;

export function refuseLostCondition(entity: Entity, args: Arguments, info: GraphQLResolveInfo): void {
  const where = info.fieldNodes[0]?.arguments?.find(({ name }) => name.value === 'where');
  const lost =
    (where && !args.all && omittedVariable(where.value, info, ['where'])) ||
    inFilter(entity, args.where, ['where'], true);
  if (lost)
    throw badInput(
      'The filter has lost a condition to an omitted variable or an empty object, and would match more rows than meant.',
      lost,
    );
}

function omittedVariable(node: ValueNode, info: GraphQLResolveInfo, path: InputPath): InputPath | undefined {
  if (node.kind === Kind.VARIABLE) return Object.hasOwn(info.variableValues, node.name.value) ? undefined : path;
  if (node.kind === Kind.LIST)
    return node.values.map((it, index) => omittedVariable(it, info, [...path, index])).find(Boolean);
  if (node.kind !== Kind.OBJECT) return undefined;
  return node.fields.map(({ name, value }) => omittedVariable(value, info, [...path, name.value])).find(Boolean);
}

/** Inside a variable, a client's `undefined` leaves an empty object behind. Gives the place of the first. */
function firstEmpty(value: unknown, path: InputPath, within: Search, mayBeEmpty = false): InputPath | undefined {
  if (Array.isArray(value)) return value.map((it, index) => firstEmpty(it, [...path, index], within)).find(Boolean);
  if (!isRecord(value)) return undefined;
  const entries = Object.entries(value);
  if (entries.length === 0 && !mayBeEmpty) return path;
  return entries.map(([name, inner]) => within(inner, [...path, name], name)).find(Boolean);
}

/** It goes by the model, since a field may have an operator's name. */
function inFilter(owner: Owner, filter: unknown, path: InputPath, mayBeEmpty = false): InputPath | undefined {
  const within: Search = (operand, here, name) => {
    const member: Member | undefined = owner.members.get(name);
    if (!member) return inFilter(owner, operand, here);
    if (member.kind === 'embedded') return inFilter(member, operand, here);
    if (member.kind === 'list') return firstEmpty(operand, here, inQuantifier(member.target));
    return 'target' in member ? inFilter(member.target, operand, here) : firstEmpty(operand, here, inOperator);
  };
  return firstEmpty(filter, path, within, mayBeEmpty);
}

/** `some: {}` and `none: {}` ask whether the list has any row. */
function inQuantifier(target: Entity): Search {
  return (operand, path, name) =>
    name === 'count' ? firstEmpty(operand, path, inOperator) : inFilter(target, operand, path, name !== 'every');
}

/** Any other operator takes an empty object as the JSON value that it is. */
const inOperator: Search = (operand, path, name) => {
  if (name === 'at') return isRecord(operand) && Object.keys(operand).length === 1 ? path : undefined;
  return name === 'contains' ? inJson(operand, path, name) : undefined;
};

/** Every object contains the empty one. */
const inJson: Search = (value, path) => firstEmpty(value, path, inJson);

// The one reader of `orderBy`.

import type { Owner } from '../../model/entities.js';
import { badInput, type InputPath, show } from '../../model/errors.js';
import type { Column, Hop, Member } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import { isPlainObject, mapData } from '../../util/plain-data.js';
import type { Aggregate } from '../aggregates.js';
import type { Direction } from '../order-term.js';
import type { FilterParser } from './parse-filter.js';
import type { Condition } from './tree.js';

export const DIRECTIONS = {
  ASC: { descending: false, nullsFirst: false },
  DESC: { descending: true, nullsFirst: true },
  ASC_NULLS_FIRST: { descending: false, nullsFirst: true },
  DESC_NULLS_LAST: { descending: true, nullsFirst: false },
} as const;

export type SortKey =
  | { kind: 'column'; column: Column; direction: Direction }
  /** Without an aggregate, the list's count. */
  | { kind: 'aggregate'; label: string; hop: Hop; aggregate?: Aggregate; where?: Condition; direction: Direction }
  | { kind: 'target'; name: string; hop: Hop; key: SortKey };

const SUFFIX = 'Aggregate';

/** The name of a list's second order. */
export function aggregateOrderName(list: Member): string {
  return list.name + SUFFIX;
}

/** The list whose second order has this name. A member that has the name itself keeps it. */
export function listOrderedBy(owner: Owner, name: string): (Member & Hop) | undefined {
  if (!name.endsWith(SUFFIX) || owner.members.has(name)) return undefined;
  const member: Member | undefined = owner.members.get(name.slice(0, -SUFFIX.length));
  return member?.kind === 'list' ? member : undefined;
}

export function parseOrder(parser: FilterParser, owner: Owner, orderBy: unknown): SortKey[] {
  return [orderBy ?? []].flat().flatMap((entry, index) => parseSortKeys(parser, owner, entry, ['orderBy', index]));
}

/** One entry of `orderBy`. An id has a key for each of its columns. */
export function parseSortKeys(parser: FilterParser, owner: Owner, entry: unknown, start: InputPath): SortKey[] {
  const [name, value] = onlyEntry(entry, start) ?? [];
  if (name === undefined) return [];
  const path = [...start, name];
  const member = parser.memberNamed(owner, listOrderedBy(owner, name)?.name ?? name, path);
  switch (member.kind) {
    case 'id':
    case 'field':
      return member.columns.map((column) => ({ kind: 'column', column, direction: parseDirection(value, path) }));
    case 'embedded':
      return parseSortKeys(parser, member, value, path);
    case 'list':
      return parseAggregateKey(parser, member, value, path);
    case 'relation':
    case 'one': {
      const keys = parseSortKeys(parser, member.target, value, path);
      return keys.map((key) => ({ kind: 'target', name, hop: member, key }));
    }
  }
}

function parseAggregateKey(
  parser: FilterParser,
  hop: Hop & { name: string },
  entry: unknown,
  path: InputPath,
): SortKey[] {
  const { where: filter, ...functions } = isRecord(entry) ? entry : { where: undefined };
  const [fn, value] = onlyEntry(isRecord(entry) ? functions : entry, path) ?? [];
  if (fn === undefined) return [];
  // The operands are part of the cursor's label. Parsing a copy keeps a cached statement from taking other operands.
  const where = filter ? parser.filter(hop.target, mapData(filter), [...path, 'where']) : undefined;
  const label = `${hop.name}.${fn}${where ? JSON.stringify(mapData(filter, operandText)) : ''}`;
  if (fn === 'count') return [{ kind: 'aggregate', label, hop, where, direction: parseDirection(value, path) }];
  const [name, direction] = onlyEntry(value, [...path, fn]) ?? [];
  if (name === undefined) return [];
  const here = [...path, fn, name];
  const aggregate = parser.aggregateNamed(hop.target, fn, name, here);
  return [
    { kind: 'aggregate', label: `${label}.${name}`, hop, aggregate, where, direction: parseDirection(direction, here) },
  ];
}

/** The text of an operand that JSON has no form for, such as a bigint. */
function operandText(holder: Record<string, unknown>, name: string): string | undefined {
  const value = holder[name];
  const isInstance = !(value instanceof Date) && isRecord(value) && !isPlainObject(value);
  return isInstance || typeof value === 'bigint' ? String(value) : undefined;
}

/** GraphQL does not keep the order of an object's fields, so each entry may have only one. */
export function onlyEntry(entry: unknown, path: InputPath): [string, unknown] | undefined {
  if (!isRecord(entry))
    throw badInput(`Expected an object with one field in ${path[0]}, but got ${show(entry)}.`, path);
  const given = Object.entries(entry).filter(([, value]) => value !== undefined && value !== null);
  if (given.length <= 1) return given[0];
  const asList = given.map(([name]) => `{ ${name}: … }`).join(', ');
  throw badInput(`Each entry of ${path[0]} takes one field, so that their order is plain: [${asList}].`, path);
}

export function parseDirection(name: unknown, path: InputPath): Direction {
  if (typeof name === 'string' && Object.hasOwn(DIRECTIONS, name)) return DIRECTIONS[name as keyof typeof DIRECTIONS];
  throw badInput(`Expected one of ${Object.keys(DIRECTIONS).join(', ')}, but got ${show(name)}.`, path);
}

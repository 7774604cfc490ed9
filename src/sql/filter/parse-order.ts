// The one reader of `orderBy`.

import type { Owner } from '../../model/entities.js';
import { badInput, type InputPath, show } from '../../model/errors.js';
import type { Column, Hop } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import type { Direction } from '../order-term.js';
import type { FilterParser } from './parse-filter.js';

export const DIRECTIONS = {
  ASC: { descending: false, nullsFirst: false },
  DESC: { descending: true, nullsFirst: true },
  ASC_NULLS_FIRST: { descending: false, nullsFirst: true },
  DESC_NULLS_LAST: { descending: true, nullsFirst: false },
} as const;

export type SortKey =
  | { kind: 'column'; column: Column; direction: Direction }
  | { kind: 'count'; name: string; hop: Hop; direction: Direction }
  | { kind: 'target'; name: string; hop: Hop; key: SortKey };

export function parseOrder(parser: FilterParser, owner: Owner, orderBy: unknown): SortKey[] {
  return [orderBy ?? []].flat().flatMap((entry, index) => parseSortKeys(parser, owner, entry, ['orderBy', index]));
}

/** One entry of `orderBy`. An id has a key for each of its columns. */
export function parseSortKeys(parser: FilterParser, owner: Owner, entry: unknown, start: InputPath): SortKey[] {
  const [name, value] = onlyEntry(entry, start) ?? [];
  if (name === undefined) return [];
  const path = [...start, name];
  const member = parser.memberNamed(owner, name, path);
  switch (member.kind) {
    case 'id':
    case 'field':
      return member.columns.map((column) => ({ kind: 'column', column, direction: parseDirection(value, path) }));
    case 'embedded':
      return parseSortKeys(parser, member, value, path);
    case 'list': {
      const [, direction] = onlyEntry(value, path) ?? [];
      if (direction === undefined) return [];
      return [{ kind: 'count', name, hop: member, direction: parseDirection(direction, path) }];
    }
    case 'relation':
    case 'one': {
      const keys = parseSortKeys(parser, member.target, value, path);
      return keys.map((key) => ({ kind: 'target', name, hop: member, key }));
    }
  }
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

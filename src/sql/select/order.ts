import { badInput, type InputPath, show } from '../../model/errors.js';
import type { Column, Embedded, Entity, Hop } from '../../model/model.js';
import { type ValueType, valueType } from '../../model/values/value-type.js';
import { isRecord } from '../../util/collections.js';
import { memberNamed } from '../filter/compile-filter.js';
import { reachFrom, reachToCount, selectFrom } from '../source.js';
import { comparable, type Scope } from '../statement.js';

export const DIRECTIONS = {
  ASC: { descending: false, nullsFirst: false },
  DESC: { descending: true, nullsFirst: true },
  ASC_NULLS_FIRST: { descending: false, nullsFirst: true },
  DESC_NULLS_LAST: { descending: true, nullsFirst: false },
} as const;

export type Direction = keyof typeof DIRECTIONS;

export interface OrderTerm {
  sql: string;
  /** The type of its value in a cursor. */
  type: ValueType;
  nullable: boolean;
  descending: boolean;
  nullsFirst: boolean;
  /** What it orders by, whatever the aliases; it ties a cursor to its order. */
  label: string;
}

export const COUNT_TYPE = valueType('int8');
const TEXT_TYPE = valueType('text');

/** The requested terms, or with none those `byDefault`, and then the key to break ties. */
export function compileOrder(
  scope: Scope,
  entity: Entity,
  alias: string,
  orderBy: unknown,
  byDefault: readonly OrderTerm[] = [],
  ownTieBreakers?: readonly OrderTerm[],
): OrderTerm[] {
  const entries = Array.isArray(orderBy) ? orderBy : [orderBy ?? {}];
  const given = entries.flatMap((entry, index) => termsOf(scope, entity, alias, entry, ['orderBy', index]));
  const requested = given.length > 0 ? given : byDefault;
  if (ownTieBreakers) return [...requested, ...ownTieBreakers];
  const tieBreakers = (entity.key.length > 0 ? entity.key : entity.columns)
    .map((column) => columnTerm(alias, column, 'ASC', []))
    .filter((term) => !requested.some(({ sql }) => sql === term.sql));
  return [...requested, ...tieBreakers];
}

function termsOf(scope: Scope, owner: Entity | Embedded, alias: string, entry: unknown, at: InputPath): OrderTerm[] {
  const [name, value] = onlyEntry(entry, at) ?? [];
  if (name === undefined) return [];
  const path = [...at, name];
  const member = memberNamed(scope, owner, name, path);
  if (member.kind === 'id' || member.kind === 'field') {
    return member.columns.map((column) => columnTerm(alias, column, value, path));
  }
  if (member.kind === 'embedded') return termsOf(scope, member, alias, value, path);
  return hopTerms(scope, member, alias, value, path).map((term) => ({ ...term, label: `${name}.${term.label}` }));
}

/** Orders by a list's count, or by the row that any other hop reaches. */
export function hopTerms(
  scope: Scope,
  hop: Hop & { kind?: string },
  alias: string,
  value: unknown,
  path: InputPath,
): OrderTerm[] {
  const bound = scope.statement.params.length;
  const rows = reachFrom(scope, hop, alias, reachToCount);
  const isList = hop.kind === 'list';
  const terms = isList ? countTerms(value, path) : termsOf(scope, hop.target, rows.alias, value, path);
  if (terms.length === 0) scope.statement.rewind(bound);
  return terms.map((term) => ({ ...term, sql: `(${selectFrom(term.sql, rows)})`, nullable: !isList }));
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

function countTerms(entry: unknown, path: InputPath): OrderTerm[] {
  const [, direction] = onlyEntry(entry, path) ?? [];
  if (direction === undefined) return [];
  return [{ sql: 'count(*)', type: COUNT_TYPE, nullable: false, label: 'count', ...directionOf(direction, path) }];
}

export function columnTerm(alias: string, column: Column, direction: unknown, path: InputPath): OrderTerm {
  const type = column.type.stored ?? column.type;
  return {
    sql: comparable(alias, column),
    // Arrays may hold more than a list can say, such as bounds, so their text form goes into the cursor.
    type: type.comparedAs === 'text' || type.element ? TEXT_TYPE : type,
    nullable: column.nullable,
    label: column.name,
    ...directionOf(direction, path),
  };
}

function directionOf(direction: unknown, path: InputPath): (typeof DIRECTIONS)[Direction] {
  if (typeof direction === 'string' && Object.hasOwn(DIRECTIONS, direction)) return DIRECTIONS[direction as Direction];
  throw badInput(`Expected one of ${Object.keys(DIRECTIONS).join(', ')}, but got ${show(direction)}.`, path);
}

export function reversed(terms: readonly OrderTerm[]): OrderTerm[] {
  return terms.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}

export function orderClause(
  terms: readonly OrderTerm[],
  expression = (term: OrderTerm, _: number) => term.sql,
): string {
  const parts = terms.map((term, index) => {
    // A needless NULLS clause would keep PostgreSQL from using a plain index.
    const isDefault = !term.nullable || term.nullsFirst === term.descending;
    const nulls = isDefault ? '' : ` nulls ${term.nullsFirst ? 'first' : 'last'}`;
    return expression(term, index) + (term.descending ? ' desc' : '') + nulls;
  });
  return `order by ${parts.join(', ')}`;
}

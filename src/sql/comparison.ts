import { at } from '../model/collections.js';
import { atPath, badInput, type InputPath, show } from '../model/errors.js';
import { decodeId } from '../model/ids.js';
import type { Column, Entity, Tuple } from '../model/model.js';
import { scalarToText } from '../model/values/scalars.js';
import { arrayText } from '../model/values/value-type.js';
import { columnOf, comparable, type Statement } from './statement.js';

export interface Condition {
  sql: string;
  /** Whether it is true of a row whose columns are all NULL. */
  holdsForNull: boolean;
}

const COMPARISONS = new Map(Object.entries({ eq: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' }));
const COMPLEMENTS = new Map(Object.entries({ ne: 'eq', notIn: 'in' }));
const ARRAY_OPERATORS = new Map(Object.entries({ contains: '@>', overlaps: '&&' }));

const literally = (text: string): string => text.replace(/[\\%_]/g, '\\$&');
const PATTERNS = new Map<string, (text: string) => string>([
  ['contains', (text) => `%${literally(text)}%`],
  ['startsWith', (text) => `${literally(text)}%`],
  ['endsWith', (text) => `%${literally(text)}`],
  ['like', checkedPattern],
  ['ilike', checkedPattern],
]);

function checkedPattern(pattern: string): string {
  if (pattern.replaceAll('\\\\', '').endsWith('\\')) throw badInput('A pattern cannot end in a lone backslash.');
  return pattern;
}

export function compareColumn(
  statement: Statement,
  column: Column,
  alias: string,
  operator: string,
  operand: unknown,
  path: InputPath,
): Condition {
  const toTuple = (value: unknown): Tuple => [column.type.toText(value)];
  return atPath(path, () => compare(statement, [column], alias, operator, operand, toTuple));
}

export function compareId(
  statement: Statement,
  entity: Entity,
  alias: string,
  operator: string,
  operand: unknown,
  path: InputPath,
): Condition {
  return atPath(path, () => compare(statement, entity.key, alias, operator, operand, (id) => decodeId(entity, id)));
}

function compare(
  statement: Statement,
  columns: readonly Column[],
  alias: string,
  operator: string,
  operand: unknown,
  toTuple: (value: unknown) => Tuple,
): Condition {
  const first = at(columns, 0);
  const complement = COMPLEMENTS.get(operator);
  if (complement) {
    const { sql } = compare(statement, columns, alias, complement, operand, toTuple);
    return { sql: `(${sql}) is not true`, holdsForNull: true };
  }
  if (operator === 'isNull') {
    // On a composite value, IS NULL would also be true when all of its parts are.
    return { sql: `${comparable(alias, first)} is ${operand ? '' : 'not '}null`, holdsForNull: Boolean(operand) };
  }
  if (operator === 'in') {
    if (!Array.isArray(operand)) throw badInput(`Expected a list, but got ${show(operand)}.`);
    return { sql: isAmong(statement, columns, alias, operand.map(toTuple)), holdsForNull: false };
  }
  const symbol = COMPARISONS.get(operator) ?? (first.type.element && ARRAY_OPERATORS.get(operator));
  if (symbol) {
    const values = toTuple(operand).map((cell, index) => statement.bind(cell) + widened(at(columns, index)));
    return { sql: `${row(columns.map((it) => comparable(alias, it)))} ${symbol} ${row(values)}`, holdsForNull: false };
  }
  const pattern = PATTERNS.get(operator);
  if (!pattern) throw new Error(`"${operator}" is not a filter operator.`);
  if (columns.length > 1) throw badInput(`"${operator}" does not apply to an id of several columns.`);
  // The cast also takes the padding off a char(n).
  const text = columnOf(alias, first) + (first.type.isText && first.type.sql !== 'bpchar' ? '' : '::text');
  const value = statement.bind(pattern(scalarToText('String', operand)));
  return { sql: `${text} ${operator === 'ilike' ? 'ilike' : 'like'} ${value}`, holdsForNull: false };
}

export function isAmong(
  statement: Statement,
  columns: readonly Column[],
  alias: string,
  tuples: readonly Tuple[],
): string {
  const arrays = columns.map((_, index) => statement.bind(arrayText(tuples.map((tuple) => tuple[index] ?? null))));
  const first = at(columns, 0);
  if (columns.length === 1 && !first.type.element) {
    return `${comparable(alias, first)} = any(${arrays[0]}${widened(first, '[]')})`;
  }
  const values = columns.map(({ type }, index) => `v.c${index}::${type.comparedAs ?? type.sql}`);
  const unnest = `unnest(${arrays.map((array) => `${array}::text[]`).join(', ')}) v(${columns.map((_, i) => `c${i}`).join(', ')})`;
  return `${row(columns.map((it) => comparable(alias, it)))} in (select ${values.join(', ')} from ${unnest})`;
}

/** Any Int may be compared with a smallint column. */
function widened(column: Column, suffix = ''): string {
  return column.type.sql === 'int2' ? `::int4${suffix}` : '';
}

export function row(values: readonly string[]): string {
  return values.length === 1 ? at(values, 0) : `(${values.join(', ')})`;
}

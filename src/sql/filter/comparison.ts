import { atPath, badInput, type InputPath, show } from '../../model/errors.js';
import { decodeId } from '../../model/keys/ids.js';
import { type ColumnBatch, columnBatchOf } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Tuple } from '../../model/model.js';
import { scalarToText } from '../../model/values/scalars.js';
import type { Comparison, ValueType } from '../../model/values/value-type.js';
import { at } from '../../util/collections.js';
import { compareRows, equal, isNull, matchesPattern, operandOf, operatorOf, row } from '../operators.js';
import { allOf, comparable, type Statement } from '../statement.js';

export interface Condition {
  sql: string;
  /** Whether it is true of a row whose columns are all NULL. */
  holdsForNull: boolean;
}

const COMPARISONS = new Map(Object.entries<Comparison>({ eq: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' }));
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
  if (operator === 'isNull')
    return { sql: isNull(first.type, comparable(alias, first), Boolean(operand)), holdsForNull: Boolean(operand) };
  if (operator === 'in') {
    if (!Array.isArray(operand)) throw badInput(`Expected a list, but got ${show(operand)}.`);
    return { sql: isAmong(statement, columns, alias, operand.map(toTuple)), holdsForNull: false };
  }
  const symbol = COMPARISONS.get(operator);
  const onArrays = first.type.element && ARRAY_OPERATORS.get(operator);
  if (symbol || onArrays) {
    const types = columns.map(({ type }) => type);
    const values = toTuple(operand).map((cell, index) => {
      const [type, value] = [at(types, index), statement.bind(cell)];
      return symbol === '=' && isRespelt(type) ? `${value}::${type.sql}::${type.comparedAs}` : operandOf(type, value);
    });
    const own = columns.map((column) => comparable(alias, column));
    const sql = symbol ? compareRows(types, own, symbol, values) : `${row(own)} ${onArrays} ${row(values)}`;
    return { sql, holdsForNull: false };
  }
  const pattern = PATTERNS.get(operator);
  if (!pattern) throw new Error(`"${operator}" is not a filter operator.`);
  if (columns.length > 1) throw badInput(`"${operator}" does not apply to an id of several columns.`);
  const value = statement.bind(pattern(scalarToText('String', operand)));
  return { sql: matchesPattern(alias, first, value, operator === 'ilike'), holdsForNull: false };
}

/** A built-in type with no equality, such as point, is compared as text, so an operand must be spelt as it prints. */
function isRespelt({ comparedAs, sql }: ValueType): boolean {
  return comparedAs?.startsWith('text') === true && !sql.includes('.');
}

export function isAmong(
  statement: Statement,
  columns: readonly Column[],
  alias: string,
  tuples: readonly Tuple[] | ColumnBatch,
): string {
  const batch = 'arrays' in tuples ? tuples : columnBatchOf(columns.length, tuples);
  const arrays = batch.arrays.map((array) => statement.bind(array));
  const first = at(columns, 0);
  if (columns.length === 1 && !first.type.sql.endsWith('[]') && !isRespelt(first.type))
    return `${comparable(alias, first)} ${operatorOf(first.type, '=')} any(${operandOf(first.type, at(arrays, 0), '[]')})`;
  const values = columns.map(({ type }, index) => `v.c${index}::${type.sql}`);
  const unnest = `unnest(${arrays.map((array) => `${array}::text[]`).join(', ')}) v(${columns.map((_, i) => `c${i}`).join(', ')})`;
  if (columns.some(({ type }) => type.operators || type.comparedAs || type.isComposite))
    return `exists (select from ${unnest} where ${allOf(equal(alias, columns, values))})`;
  return `${row(columns.map((it) => comparable(alias, it)))} in (select ${values.join(', ')} from ${unnest})`;
}

// The condition that a row's columns have one of many values, which travel as one array for each column.
import { type ColumnBatch, columnBatchOf } from '../../model/keys/tuple-set.js';
import type { Column, Tuple } from '../../model/model.js';
import type { ValueType } from '../../model/values/value-type.js';
import { at } from '../../util/collections.js';
import { type Alias, comparable } from '../alias.js';
import { equal, operandOf, operatorOf, row } from '../operators.js';
import { allOf, type Statement } from '../statement.js';

/** A built-in type with no equality, such as point, is compared as text, so an operand must be spelt as it prints. */
export function isRespelt({ comparedAs, sql }: ValueType): boolean {
  return comparedAs?.startsWith('text') === true && !sql.includes('.');
}

/** Whether only PostgreSQL can tell a malformed value of the type, as of `inet` or `point`. */
export function isUnchecked(type: ValueType): boolean {
  return (type.stored ?? type).scalar === 'String' && !type.isText && !type.enum;
}

/** An array cannot hold arrays, and an array of boxes is not separated by commas. */
export function hasArrayType({ sql }: ValueType): boolean {
  return !sql.endsWith('[]') && sql !== 'box';
}

export function isAmong(
  statement: Statement,
  columns: readonly Column[],
  alias: Alias,
  tuples: readonly Tuple[] | ColumnBatch,
): string {
  const batch = 'arrays' in tuples ? tuples : columnBatchOf(columns.length, tuples);
  const arrays = batch.arrays.map((array) => statement.bind(array));
  return amongArrays(columns, alias, arrays);
}

/** `arrays` are placeholders. */
export function amongArrays(columns: readonly Column[], alias: Alias, arrays: readonly string[]): string {
  const [first, array] = [at(columns, 0), at(arrays, 0)];
  const { type } = first;
  if (columns.length === 1 && hasArrayType(type)) {
    const operand = isRespelt(type) ? `${array}::${type.sql}[]::text[]` : operandOf(type, array, '[]');
    return `${comparable(alias, first)} ${operatorOf(type, '=')} any(${operand})`;
  }
  const values = columns.map(({ type }, index) => `v.c${index}::${type.sql}`);
  const unnest = `unnest(${arrays.map((it) => `${it}::text[]`).join(', ')}) v(${columns.map((_, i) => `c${i}`).join(', ')})`;
  if (columns.some(({ type }) => type.operators || type.comparedAs || type.isComposite))
    return `exists (select from ${unnest} where ${allOf(equal(alias, columns, values))})`;
  return `${row(columns.map((it) => comparable(alias, it)))} in (select ${values.join(', ')} from ${unnest})`;
}

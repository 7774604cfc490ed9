// How SQL refers to a row. Each mention of a column goes through `columnOf`, so a statement knows what it reads.
import type { Column } from '../model/model.js';
import { quote } from '../model/quote.js';
import type { ValueType } from '../model/values/value-type.js';
import { at } from '../util/collections.js';

/** Where a value comes from: a column of a table in the same statement, or a cell of a batch's parent. */
export type Provenance = { table: RowExpression; column: Column } | { parentCell: number };

export interface RowExpression {
  sqlOf(column: Column): string;
  provenanceOf(column: Column): Provenance | undefined;
}

/** A plain string names a row that is no table's, such as a subquery's. */
export type Alias = string | RowExpression;

export function columnOf(alias: Alias, column: Column): string {
  if (typeof alias !== 'string') return alias.sqlOf(column);
  return column.expression ? column.expression(alias) : `${alias}.${quote(column.name)}`;
}

export function provenanceOf(alias: Alias, column: Column): Provenance | undefined {
  return typeof alias === 'string' ? undefined : alias.provenanceOf(column);
}

/** A row whose columns have these SQL values. */
export function rowOfValues(columns: readonly Column[], values: readonly string[]): RowExpression {
  return { sqlOf: (column) => at(values, columns.indexOf(column)), provenanceOf: () => undefined };
}

/** An expression that is compared and ordered as a column would be. */
export function computedColumn(sql: string, type: ValueType): Column {
  const table = { name: '' };
  return { name: sql, table, type, nullable: true, hasDefault: true, readOnly: true, expression: () => sql };
}

/** The column in a form that has `=` and `<`. */
export function comparable(alias: Alias, column: Column): string {
  const { comparedAs } = column.type;
  if (column.isBytewise) return `(${columnOf(alias, column)} collate "C")`;
  return comparedAs ? `${columnOf(alias, column)}::${comparedAs}` : columnOf(alias, column);
}

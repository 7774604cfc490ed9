import { at } from '../model/collections.js';
import type { Cell, Column, Entity, Table, Tuple } from '../model/model.js';
import { quote, tableName } from '../model/quote.js';
import { arrayText } from '../model/values/value-type.js';
import { isAmong } from './comparison.js';
import { equal } from './operators.js';
import { type Sql, Statement, whereClause } from './statement.js';

export type Values = ReadonlyMap<Column, Cell>;

const names = (columns: readonly Column[]): string => columns.map((column) => quote(column.name)).join(', ');

/** The columns are plain ones of the table at hand, whichever table the entity is read from. */
const own = (columns: readonly Column[]): Column[] => columns.map((column) => ({ ...column, expression: undefined }));

const returning = (columns: readonly Column[]): string => columns.map((it) => `t.${quote(it.name)}`).join(', ');

/** One INSERT. Its result has a row for each of `rows`, in their order, unless no column is to be returned. */
export function insertRows(
  table: Table,
  columns: readonly Column[],
  rows: readonly Values[],
  returned: readonly Column[],
): Sql {
  const statement = new Statement();
  const tuples = rows.map((values) => {
    const cells = columns.map((column) =>
      values.has(column) ? statement.bind(values.get(column) ?? null) : 'default',
    );
    return `(${cells.join(', ')})`;
  });
  return statement.finish(
    `insert into ${tableName(table)} as t (${names(columns)}) values ${tuples.join(', ')}${returned.length > 0 ? ` returning ${returning(returned)}` : ''}`,
  );
}

export function nextVersion(column: Column, alias: string): string {
  const current = `${alias}.${quote(column.name)}`;
  const next = column.type.scalar.endsWith('DateTime')
    ? `greatest(clock_timestamp(), ${current} + interval '1 millisecond')`
    : `coalesce(${current}, 0) + 1`;
  return `${quote(column.name)} = ${next}`;
}

export interface Update {
  table: Table;
  key: readonly Column[];
  columns: readonly Column[];
  version?: Column;
  /** Each row's key, then its new values. */
  rows: readonly Tuple[];
  returned: readonly Column[];
}

/** One UPDATE that gives each row its own values. The first cell of a result row is the row's number. */
export function updateRows({ table, key, columns, version, rows, returned }: Update): Sql {
  const statement = new Statement();
  const all = [...key, ...columns];
  const arrays = all.map(
    (_, index) => `${statement.bind(arrayText(rows.map((cells) => cells[index] ?? null)))}::text[]`,
  );
  const value = (index: number): string => `v.c${index}::${at(all, index).type.sql}`;
  const assignments = columns.map((column, index) => `${quote(column.name)} = ${value(key.length + index)}`);
  if (version) assignments.push(nextVersion(version, 't'));
  const values = `unnest(${arrays.join(', ')}) with ordinality v(${all.map((_, index) => `c${index}`).join(', ')}, n)`;
  const matches = equal(
    't',
    own(key),
    key.map((_, index) => value(index)),
  );
  return statement.finish(
    `update ${tableName(table)} t set ${assignments.join(', ')} from ${values}${whereClause(matches)} returning v.n, ${returning(returned)}`,
  );
}

export function deleteRows(entity: Entity, keys: readonly Tuple[]): Sql {
  const statement = new Statement();
  return statement.finish(
    `delete from ${tableName(entity.table)} t where ${isAmong(statement, entity.key, 't', keys)}`,
  );
}

export function selectAnyOf(entity: Entity, keys: readonly Tuple[]): Sql {
  const statement = new Statement();
  return statement.finish(
    `select from ${tableName(entity.table)} t where ${isAmong(statement, entity.key, 't', keys)} limit 1`,
  );
}

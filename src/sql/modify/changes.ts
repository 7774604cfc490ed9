import { relationBehind } from '../../model/entities.js';
import type { Cell, Column, Entity, Table, Tuple } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';
import { traitsOf } from '../../model/table-traits.js';
import { arrayText, tickOf } from '../../model/values/value-type.js';
import { at } from '../../util/collections.js';
import type { Alias } from '../alias.js';
import { isAmong } from '../filter/among.js';
import { equal } from '../operators.js';
import { notingNewKey } from '../select/batch.js';
import { type Sql, Statement, whereClause } from '../statement.js';

export type Values = ReadonlyMap<Column, Cell>;

const names = (columns: readonly Column[]): string => columns.map((column) => quote(column.name)).join(', ');

/** The columns are plain ones of the table at hand, whichever table the entity is read from. */
export const own = (columns: readonly Column[]): Column[] =>
  columns.map((column) => ({ ...column, expression: undefined }));

const returning = (columns: readonly Column[]): string => columns.map((it) => `t.${quote(it.name)}`).join(', ');

/** A view's entity is read through a SELECT of its columns, and written by its name. */
export function writtenName(table: Table): string {
  return tableName(relationBehind(table) ?? table);
}

/** Rows as a table `v`, whose `n` numbers them, and the SQL of each column's value in it. */
export function unnested(
  statement: Statement,
  columns: readonly Column[],
  rows: readonly Tuple[],
): { from: string; values: string[] } {
  const values = columns.map(({ type }, index) => `v.c${index}::${type.sql}`);
  const [only] = rows;
  // PostgreSQL would plan anew for each call, since it expects an array to be longer.
  if (only && rows.length === 1) {
    const cells = columns.map((_, index) => `, ${statement.bind(only[index] ?? null)}::text as c${index}`);
    return { from: `(select 1::int8 as n${cells.join('')}) v`, values };
  }
  const arrays = columns.map(
    (_, index) => `${statement.bind(arrayText(rows.map((cells) => cells[index] ?? null)))}::text[]`,
  );
  return {
    from: `unnest(${arrays.join(', ')}) with ordinality v(${columns.map((_, index) => `c${index}`).join(', ')}, n)`,
    values,
  };
}

/** One INSERT. Its result has a row for each of `rows`, in their order, unless no column is to be returned. */
export function insertRows(
  table: Table,
  columns: readonly Column[],
  rows: readonly Values[],
  returned: readonly Column[],
  notedKey: readonly Column[] = [],
): Sql {
  const statement = new Statement();
  const tuples = rows.map((values) => {
    const cells = columns.map((column) =>
      values.has(column) ? statement.bind(values.get(column) ?? null) : 'default',
    );
    return `(${cells.join(', ')})`;
  });
  const noting = notingNewKey(notedKey.map(({ name }) => `t.${quote(name)}`));
  // Clients cannot give such a value, but it may have been drawn beforehand.
  const overriding = columns.some((it) => it.readOnly && traitsOf(table).defaults.get(it.name)?.identitySequence);
  return statement.finish(
    `insert into ${writtenName(table)} as t (${names(columns)})${overriding ? ' overriding system value' : ''} values ${tuples.join(', ')}${returned.length > 0 ? ` returning ${[returning(returned), ...noting].join(', ')}` : ''}`,
  );
}

export function nextVersion(column: Column, alias: Alias): string {
  const current = `${alias}.${quote(column.name)}`;
  const next = column.type.scalar.endsWith('DateTime')
    ? `greatest(clock_timestamp(), ${current} + interval '${tickOf(column.type)} milliseconds')`
    : `coalesce(${current}, 0) + 1`;
  return `${quote(column.name)} = ${next}`;
}

export interface Update {
  table: Table;
  key: readonly Column[];
  columns: readonly Column[];
  version?: Column;
  /** Those of `columns` that are added to. What a trigger has done to one since it was read is kept. */
  added: readonly Column[];
  /** Each row's key, then its new values, then for each of `added` the value that was added to, if any. */
  rows: readonly Tuple[];
  returned: readonly Column[];
}

/** One UPDATE that gives each row its own values. The first cell of a result row, if any are wanted, is the row's number. */
export function updateRows({ table, key, columns, added, version, rows, returned }: Update): Sql {
  const statement = new Statement();
  const { from, values } = unnested(statement, [...key, ...columns, ...added], rows);
  const assignments = columns.map((column, index) => {
    const [name, value] = [quote(column.name), at(values, key.length + index)];
    if (!added.includes(column)) return `${name} = ${value}`;
    const base = at(values, key.length + columns.length + added.indexOf(column));
    return `${name} = case when t.${name} <> ${base} then t.${name} + (${value} - ${base}) else ${value} end`;
  });
  if (version) assignments.push(nextVersion(version, 't'));
  const result = returned.length > 0 ? ` returning v.n, ${returning(returned)}` : '';
  return statement.finish(
    `update ${writtenName(table)} t set ${assignments.join(', ')} from ${from}${whereClause(equal('t', own(key), values))}${result}`,
  );
}

/** Removes for good the soft-deleted rows that have these values. */
export function purgeRows(
  entity: Entity,
  deletedAt: Column,
  columns: readonly Column[],
  values: readonly Tuple[],
): Sql {
  const statement = new Statement();
  const where = [isAmong(statement, columns, 't', values), `t.${quote(deletedAt.name)} is not null`];
  return statement.finish(`delete from ${writtenName(entity.table)} t${whereClause(where)}`);
}

export function deleteRows(entity: Entity, keys: readonly Tuple[]): Sql {
  const statement = new Statement();
  return statement.finish(
    `delete from ${writtenName(entity.table)} t where ${isAmong(statement, entity.key, 't', keys)}`,
  );
}

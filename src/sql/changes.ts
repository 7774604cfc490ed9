import { at } from '../model/collections.js';
import { badInput } from '../model/errors.js';
import type { Cell, Column, Entity, Filter, Table, Tuple } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import { quote, tableName } from '../model/quote.js';
import { arrayText } from '../model/values/value-type.js';
import { isAmong, row } from './comparison.js';
import { compileFilter } from './filter.js';
import { equal, type Source, selectFrom, source } from './source.js';
import { anyOf, columnOf, comparable, type Scope, type Sql, Statement, whereClause } from './statement.js';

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

function nextVersion(column: Column, alias: string): string {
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

/** Refuses a filter that would let a bulk write reach every row by accident. */
export function requireCondition(policy: Policy, entity: Entity, where: Filter): void {
  if (compileFilter({ statement: new Statement(), policy }, entity, 't', where, ['where'])) return;
  throw badInput('The filter is empty; to mean every row, give all: true in place of "where".', ['where']);
}

function bulkRows(policy: Policy, entity: Entity, where: Filter | undefined): [Scope, Source] {
  const scope: Scope = { statement: new Statement(), policy };
  const rows = source(scope, entity);
  const condition = where && compileFilter(scope, entity, rows.alias, where, ['where']);
  if (condition) rows.where.push(condition.sql);
  return [scope, rows];
}

/**
 * Gives `values` to every matching row, and `stamps` too where that changes it. The result is the number of
 * matching rows.
 */
export function updateWhere(
  policy: Policy,
  entity: Entity,
  where: Filter | undefined,
  values: Values,
  stamps: Values,
): Sql {
  const [{ statement }, rows] = bulkRows(policy, entity, where);
  const { alias } = rows;
  if (values.size === 0) return statement.finish(selectFrom('count(*)', rows));
  const typed = (column: Column, cell: Cell): string => `${statement.bind(cell)}::${column.type.sql}`;
  const given = new Map([...values].map(([column, cell]) => [column, typed(column, cell)]));
  const differences = [...given].map(([column, value]) => {
    const { keepsSpelling, isText, sql, comparedAs } = column.type;
    const cast = keepsSpelling || (isText && sql !== 'bpchar') ? 'text' : comparedAs;
    return cast
      ? `${columnOf(alias, column)}::${cast} is distinct from ${value}::${cast}`
      : `${comparable(alias, column)} is distinct from ${value}`;
  });
  for (const [column, cell] of stamps) given.set(column, typed(column, cell));
  const assignments = [...given].map(([column, value]) => `${quote(column.name)} = ${value}`);
  if (entity.version) assignments.push(nextVersion(entity.version.column, alias));
  const update = `update ${rows.from} set ${assignments.join(', ')}${whereClause([...rows.where, anyOf(differences)])}`;
  // Counting what the UPDATE returned leaves out a row that a concurrent writer took out of the filter.
  const count = selectFrom('count(*) + (select count(*) from changed)', rows, [
    `not ${anyOf(differences.map((it) => `(${it})`))}`,
  ]);
  return statement.finish(`with changed as (${update} returning 1) ${count}`);
}

export function deleteWhere(policy: Policy, entity: Entity, where: Filter | undefined): Sql {
  const [{ statement }, rows] = bulkRows(policy, entity, where);
  return statement.finish(`delete from ${rows.from}${whereClause(rows.where)}`);
}

/** For each value of some columns, a digest that changes whenever one of the rows that have it is written. */
export function selectFingerprints(entity: Entity, columns: readonly Column[]): Sql {
  const values = columns.map((column) => columnOf('t', column));
  const digest = `sum(hashtextextended(t.tableoid::text || t.ctid::text || t.xmin::text, 0))`;
  const text = `select ${digest}, ${values.join(', ')} from ${tableName(entity.table)} t where ${row(values)} is not null group by ${values.join(', ')}`;
  return { text, params: [] };
}

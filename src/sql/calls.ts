// Calls of the database's own functions.

import { lookupHop } from '../model/entities.js';
import { atPath, badInput } from '../model/errors.js';
import type { RowType, SqlFunction } from '../model/functions.js';
import type { Cell, Column, Entity, QueryHop } from '../model/model.js';
import { quote, tableName } from '../model/quote.js';
import { arrayText } from '../model/values/value-type.js';
import { type Alias, columnOf } from './alias.js';
import { equal } from './operators.js';
import { type Batch, finishBatch, parentRow } from './select/batch.js';
import { positionTerm } from './select/numbered-rows.js';
import { queryHop, source } from './source.js';
import { type Scope, type Source, type Sql, Statement, selectFrom, whereClause } from './statement.js';

/** A value for each parameter; undefined leaves it to its default. */
export type CallArguments = readonly (Cell | undefined)[];

/** The row at `alias`, as a function takes it. */
export function wholeRow({ entity, sql }: RowType, alias: string): string {
  if (entity.table.query === undefined) return `${alias}.*`;
  // A list with no key has had a column added, to number its rows.
  return `row(${entity.columns.map(({ name }) => `${alias}.${quote(name)}`).join(', ')})::${sql}`;
}

/** Checks a client's arguments. `names` are those that the parameters have in the field. */
export function callArguments(
  { parameters }: SqlFunction,
  names: readonly string[],
  args: Record<string, unknown>,
): CallArguments {
  // An argument after an omitted one is passed by name, which PostgreSQL cannot do for a variadic function.
  const isVariadic = parameters.some((it) => it.isVariadic);
  let isByName = false;
  return parameters.map(({ type, hasDefault, sqlName }, index) => {
    const name = names[index] as string;
    const value = Object.hasOwn(args, name) ? args[name] : undefined;
    if (value === undefined && !hasDefault) throw badInput(`"${name}" has no default; give a value, or null.`, [name]);
    if (value !== undefined && isByName && (sqlName === undefined || isVariadic)) {
      const reason = isVariadic ? 'belongs to a variadic function' : 'has no name in SQL';
      throw badInput(`"${name}" ${reason}, so the arguments before it must be given too.`, [name]);
    }
    isByName ||= value === undefined;
    return value === undefined || value === null ? value : atPath([name], () => type.toText(value));
  });
}

/** A function with its arguments. */
export interface Call {
  fn: SqlFunction;
  given: CallArguments;
  /** The cells that stand for the owning row, if the function has one. */
  near: readonly Column[];
}

function callOf(statement: Statement, { fn, given, near }: Call, from: Alias): string {
  const args = fn.parameters.flatMap(({ sqlName = '', cast, isVariadic }, index) => {
    const cell = given[index];
    if (cell === undefined) return [];
    const name = given.slice(0, index).includes(undefined) ? `${quote(sqlName)} => ` : '';
    return `${isVariadic ? 'variadic ' : ''}${name}${statement.bind(cell)}::${cast}`;
  });
  if (fn.volatility !== 'immutable') statement.readsAnyTable = true;
  return `${fn.sql}(${[...(fn.owner ? [owningRow(statement, near, fn.owner, from)] : []), ...args].join(', ')})`;
}

/** `near` is the row's key, by which its table is read, or else the whole row as text. */
function owningRow(statement: Statement, near: readonly Column[], owner: RowType, from: Alias): string {
  const { entity, sql } = owner;
  const values = near.map((column) => columnOf(from, column));
  if (near !== entity.key) return `${values[0]}::${sql}`;
  const own = statement.read(entity);
  own.join = { hop: lookupHop(entity), from };
  const where = whereClause(equal(own, entity.key, values));
  return `(select (${wholeRow(owner, own.whole())})::${sql} from ${tableName(entity.table)} ${own}${where} limit 1)`;
}

/** The way from an owning row, or from nowhere, to the rows that a function gives. */
export function hopThrough(call: Call, { entity }: RowType): QueryHop {
  return queryHop(entity, call.near, [], (scope, from) =>
    calledRows(scope, entity, callOf(scope.statement, call, from)),
  );
}

/** The way to rows that a volatile function has given already, as text. */
export function hopTo({ entity, sql }: RowType, rows: readonly Cell[]): QueryHop {
  return queryHop(entity, [], [], (scope) =>
    calledRows(scope, entity, `unnest(${scope.statement.bind(arrayText(rows))}::text[])::${sql}`),
  );
}

/**
 * A call's rows pass the same rules as the table's, and are then numbered in the call's own order, so that a cursor does
 * not count the hidden ones. PostgreSQL moves no client's condition beneath that numbering.
 */
function calledRows(scope: Scope, entity: Entity, call: string): Source {
  const rows = source(scope, entity);
  const { alias } = rows;
  alias.isFromCall = true;
  const spread = (select: string): string => `(${select}) ${alias}f, lateral (select (${alias}f.r).*) ${alias}`;
  const all = spread(`select r, row_number() over () as n from (select ${call} as r offset 0) s where not (r is null)`);
  const list = `${alias}f.r, row_number() over (order by ${alias}f.n) as n`;
  const from = rows.where.length === 0 ? all : spread(selectFrom(list, { ...rows, from: all }));
  return { alias, from, where: [], tieBreaker: positionTerm(`${alias}f.n`, 'call') };
}

function selectFromCall(statement: Statement, call: Call, most: number): string {
  const sql = callOf(statement, call, parentRow(call.near));
  const limit = call.fn.isSet ? ` limit ${most + 1}` : '';
  return call.fn.returns.kind === 'record' ? `select * from ${sql} f${limit}` : `select ${sql}${limit}`;
}

/** For each owning row, a function's values or records: at most one more than `most`. */
export function selectCall(call: Call, most: number): Batch {
  const statement = new Statement();
  return { ...finishBatch({ statement }, call, selectFromCall(statement, call, most)), isForResponse: true };
}

/** One call, in a statement of its own, so that it runs exactly once. */
export function runCall(fn: SqlFunction, given: CallArguments, most: number): Sql {
  const statement = new Statement();
  return statement.finish(selectFromCall(statement, { fn, given, near: [] }, most));
}

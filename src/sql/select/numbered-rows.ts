// With no key, equal rows differ only by their position, so that is what a cursor holds.

import { isStored, neverDangles } from '../../model/entities.js';
import type { Column } from '../../model/model.js';
import { columnOf, computedColumn } from '../alias.js';
import { isReadLeakproof } from '../filter/barrier.js';
import { DIRECTIONS } from '../filter/parse-order.js';
import { spelling } from '../operators.js';
import type { OrderTerm } from '../order-term.js';
import { reachFrom, readable } from '../source.js';
import { allOf, anyOf, type Scope, type Source, selectFrom } from '../statement.js';
import type { TableRead } from '../table-read.js';
import { COUNT_TYPE, columnTerm, orderClause, reversed } from './order.js';

/** How many rows from one end of the list a statement can need. */
export interface Extent {
  count: bigint;
  isFromEnd?: boolean;
}

const MAX_LIMIT = 2n ** 62n;

export function positionTerm(sql: string, label: string): OrderTerm {
  return { sql, label, type: COUNT_TYPE, nullable: false, isLeakproof: true, ...DIRECTIONS.ASC };
}

/** The conditions under which some member shows the viewer a column's value. Undefined if none ever does. */
function whereShown(scope: Scope, alias: TableRead, column: Column): string[] | undefined {
  const { policy } = scope;
  const members = [...alias.entity.members.values()].filter(isStored);
  const ways = members
    .filter((member) => !member.hidden && member.columns.includes(column))
    .map((member) => {
      const conditions = readable(scope, alias.entity, alias, member);
      if (member.kind !== 'relation' || (neverDangles(member) && policy.seesAll(member.target))) return conditions;
      return [...conditions, `exists (${selectFrom('1', reachFrom(scope, member, alias))})`];
    });
  if (ways.length === 0) return undefined;
  return ways.some((conditions) => conditions.length === 0) ? [] : [anyOf(ways.map(allOf))];
}

/** Orders by all that the viewer can read. A hidden value then decides only between rows that look the same. */
function tieBreakers(scope: Scope, { alias }: Source): OrderTerm[] {
  const shown: Column[] = [];
  const concealed: Column[] = [];
  for (const column of alias.entity.columns) {
    const conditions = whereShown(scope, alias, column);
    if (conditions?.length === 0) shown.push(column);
    else if (conditions)
      shown.push(computedColumn(`case when ${allOf(conditions)} then ${columnOf(alias, column)} end`, column.type));
    if (conditions?.length !== 0 && isReadLeakproof(column)) concealed.push(column);
  }
  // Rows that are equal but not alike, such as 1.0 and 1.00, must come in one order whatever the limit.
  const termsOf = (columns: readonly Column[]): OrderTerm[] => [
    ...columns.map((column) => columnTerm(alias, column)),
    ...columns
      .filter(({ type }) => type.isNonCanonical)
      .map((column) => ({ ...columnTerm(alias, column), sql: spelling(column.type, columnOf(alias, column)) })),
  ];
  return [...termsOf(shown), ...termsOf(concealed)];
}

/** The rows with an `ownside_position`. They are cut to `extent` first, which spares PostgreSQL a sort of them all. */
export function numberedRows(
  scope: Scope,
  rows: Source,
  given: readonly OrderTerm[],
  extent: Extent | undefined,
): Source {
  const { statement } = scope;
  const { alias } = rows;
  const terms = [...given, ...tieBreakers(scope, rows)];
  // The outer query sorts again, by the same terms, so they stay bare and the rows are fenced off beneath them.
  const isFenced = rows.visible !== undefined && terms.some(({ isLeakproof }) => !isLeakproof);
  const own = selectFrom(`${alias.whole()}.*`, rows);
  const visible = isFenced ? `select * from (${own} offset 0) ${alias}` : own;
  const order = orderClause(extent?.isFromEnd ? reversed(terms) : terms);
  const count = extent && (extent.count < 0n ? 0n : extent.count > MAX_LIMIT ? MAX_LIMIT : extent.count);
  const limit = count === undefined ? '' : ` ${order} limit ${statement.bind(String(count))}`;
  const number = `row_number() over (${order})`;
  const position = extent?.isFromEnd ? `(${selectFrom('count(*) + 1', rows)}) - ${number}` : number;
  const numbered = `select ${alias}.*, ${position} as ownside_position from (${visible}${limit}) ${alias}`;
  return { alias, from: `(${numbered}) ${alias}`, where: [] };
}

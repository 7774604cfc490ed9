// With no key, equal rows differ only by their position, so that is what a cursor holds.
import type { Entity } from '../../model/model.js';
import { spelling } from '../operators.js';
import { type Source, selectFrom } from '../source.js';
import { columnOf, type Statement } from '../statement.js';
import { COUNT_TYPE, DIRECTIONS, type OrderTerm, orderClause, reversed } from './order.js';

/** How many rows from one end of the list a statement can need. */
export interface Extent {
  count: bigint;
  isFromEnd?: boolean;
}

const MAX_LIMIT = 2n ** 62n;

export function positionTerm(sql: string, label: string): OrderTerm {
  return { sql, label, type: COUNT_TYPE, nullable: false, ...DIRECTIONS.ASC };
}

/** The rows with an `ownside_position`. They are cut to `extent` first, which spares PostgreSQL a sort of them all. */
export function numberedRows(
  statement: Statement,
  { columns }: Entity,
  rows: Source,
  given: readonly OrderTerm[],
  extent: Extent | undefined,
): Source {
  const { alias } = rows;
  // Rows that are equal but not alike, such as 1.0 and 1.00, must come in one order whatever the limit.
  const loose = columns.filter(({ type }) => type.isNonCanonical);
  const terms = [...given, ...loose.map((it) => positionTerm(spelling(it.type, columnOf(alias, it)), ''))];
  const order = orderClause(extent?.isFromEnd ? reversed(terms) : terms);
  const count = extent && (extent.count < 0n ? 0n : extent.count > MAX_LIMIT ? MAX_LIMIT : extent.count);
  const limit = count === undefined ? '' : ` ${order} limit ${statement.bind(String(count))}`;
  const number = `row_number() over (${order})`;
  const position = extent?.isFromEnd ? `(${selectFrom('count(*) + 1', rows)}) - ${number}` : number;
  const numbered = `select ${alias}.*, ${position} as ownside_position from (${selectFrom(`${alias}.*`, rows)}${limit}) ${alias}`;
  return { alias, from: `(${numbered}) ${alias}`, where: [] };
}

import { rootOf } from '../../model/entities.js';
import type { Filter, Hop } from '../../model/model.js';
import { at } from '../../util/collections.js';
import { readOperand } from '../cache/recording.js';
import { behindBarrier, sortKeyBehindBarrier } from '../filter/barrier.js';
import { recursionOf } from '../filter/matching-keys.js';
import type { Operand } from '../filter/operator.js';
import { FilterParser } from '../filter/parse-filter.js';
import { parseOrder } from '../filter/parse-order.js';
import type { OrderTerm } from '../order-term.js';
import { narrow } from '../source.js';
import { anyOf, type Scope, type Source, selectFrom } from '../statement.js';
import { type Batch, beginBatch, finishBatch, type Origin } from './batch.js';
import { Cursors, positionOperand, rangesAfter } from './keyset.js';
import { type Extent, numberedRows, positionTerm } from './numbered-rows.js';
import { columnTerm, orderClause, reversed, termOf, withTieBreakers } from './order.js';
import { type Layout, Projection, type Shape } from './projection.js';
import { pageByParent, tenancyOf } from './tenant-page.js';

/** The arguments that choose a list's rows. */
export interface RowFilter {
  where?: Filter;
  search?: string;
  /** For a recursive list. */
  maxDepth?: number;
}

/** A list's arguments, checked. */
export interface PageRequest extends RowFilter {
  orderBy?: unknown;
  after?: string;
  before?: string;
  /** Rows are taken from the end, and arrive last first. */
  backward: boolean;
  /** Undefined for every row. */
  size?: number;
  offset: number;
}

export interface PageBatch extends Batch {
  layout: Layout;
  cursors: Cursors;
  cursorCells: readonly number[];
}

/** The rows of a list that pass its `where`, and the arguments that features add. */
export function filteredRows(origin: Origin, hop: Hop, filter: RowFilter): { scope: Scope; rows: Source } {
  const { className, search, features } = hop.target;
  if (filter.search !== undefined && !search)
    throw new Error(`${className} cannot be searched; give it the "search" option of expose().`);
  const shortened = filter.maxDepth === undefined ? undefined : recursionOf(hop)?.within(filter.maxDepth);
  const { scope, rows } = beginBatch(origin, shortened ?? hop);
  narrow(scope, rows, filter.where);
  for (const feature of features) feature.shapeList?.(scope, rows, filter);
  return { scope, rows };
}

function defaultOrder(hop: Hop, rows: Source): readonly OrderTerm[] {
  const position = hop.query ? undefined : hop.relation?.position;
  return rows.defaultOrder ?? (position ? [columnTerm(rows.link ?? rows.alias, position.column)] : []);
}

interface Ordered {
  scope: Scope;
  rows: Source;
  terms: OrderTerm[];
  cursors: Cursors;
  isNumbered?: boolean;
}

/** `extentOf` serves a list with no key, and is given the positions of the request's cursors. */
function orderedRows(
  origin: Origin,
  hop: Hop,
  request: PageRequest,
  extentOf: (after: bigint | undefined, before: bigint | undefined) => Extent | undefined,
): Ordered {
  const { scope, rows } = filteredRows(origin, hop, request);
  const entity = hop.target;
  const keys = parseOrder(new FilterParser(scope), entity, request.orderBy);
  const requested = keys.length > 0 ? keys.map((key) => termOf(scope, rows.alias, key)) : defaultOrder(hop, rows);
  if (entity.key.length > 0 || rows.tieBreaker) {
    const whole = rows.tieBreaker
      ? [...requested, rows.tieBreaker]
      : withTieBreakers(requested, rows.alias, entity.key);
    const terms = whole.map((it) => (it.isLeakproof ? it : { ...it, sql: sortKeyBehindBarrier(rows, it.sql) }));
    return { scope, rows, terms, cursors: new Cursors(rootOf(entity).table.name, terms) };
  }

  const label = withTieBreakers(requested, rows.alias, entity.columns)
    .map((term) => [term.label, term.descending, term.nullsFirst])
    .join();
  const position = [positionTerm(`${rows.alias}.ownside_position`, label)];
  const cursors = new Cursors(entity.table.name, position);
  const [after, before] = (['after', 'before'] as const).map((side) => {
    const cursor = request[side];
    return cursor === undefined ? undefined : BigInt(cursors.decode(cursor, side)[0] ?? 0);
  });
  const numbered = numberedRows(scope, rows, requested, extentOf(after, before));
  return { scope, rows: numbered, terms: position, cursors, isNumbered: true };
}

/** The rows past the cursor in `after` or `before`, going away from it. */
function rangesPast(
  { scope, rows, terms, cursors, isNumbered }: Ordered,
  request: PageRequest,
  side: 'after' | 'before',
): string[] | undefined {
  if (request[side] === undefined) return undefined;
  const parse = (cursor: unknown): Operand => positionOperand(cursors.decode(cursor as string, side));
  // A position also decides how many rows are numbered, so no other request may replace it.
  const position = isNumbered ? parse(request[side]) : readOperand(scope.policy, request, side, parse);
  const ranges = rangesAfter(scope.statement, side === 'after' ? terms : reversed(terms), position);
  return terms.every(({ isLeakproof }) => isLeakproof) ? ranges : [behindBarrier(rows, anyOf(ranges))];
}

/** One page for each parent, with one row more than its size to show whether the list goes on. */
export function selectPage(
  origin: Origin,
  hop: Hop,
  request: PageRequest,
  shape: Shape,
  withCursors: boolean,
): PageBatch {
  const { backward, size, offset } = request;
  const ordered = orderedRows(origin, hop, request, (after = 0n, before) => {
    if (backward && before !== undefined) return { count: before };
    if (size === undefined) return undefined;
    return { count: (backward ? 0n : after) + BigInt(offset + size + 1), isFromEnd: backward };
  });
  const { scope, rows, cursors } = ordered;
  const starts = rangesPast(ordered, request, backward ? 'before' : 'after') ?? [];
  const ends = rangesPast(ordered, request, backward ? 'after' : 'before');
  if (ends) rows.where.push(anyOf(ends));

  const projection = new Projection();
  const layout = projection.addOwn(scope, shape, rows.alias);
  const terms = backward ? reversed(ordered.terms) : ordered.terms;
  const isRoot = hop.near.length === 0 && !hop.query && !ordered.isNumbered;
  const tenancy = isRoot && size !== undefined ? tenancyOf(scope, hop.target, terms) : undefined;
  // A union can only be ordered by what it selects.
  const cursorCells = withCursors || starts.length > 1 || tenancy ? terms.map((term) => projection.add(term.sql)) : [];
  const selected = cursorCells.map((cell, index) => ({ ...at(terms, index), sql: `c${cell}` }));
  const order = orderClause(selected.length > 0 ? selected : terms);
  // The size is written out because PostgreSQL replans a statement whose LIMIT is a parameter.
  const limit = (extra: number): string => (size === undefined ? '' : ` limit ${size + 1 + extra}`);
  const skip = offset > 0 ? ` offset ${scope.statement.bind(String(offset))}` : '';
  const range = (among: Source, start: string[]): string => `${selectFrom(projection.list, among, start)} ${order}`;
  const inOrder = (among: Source): string =>
    starts.length > 1
      ? `select * from (${starts.map((start) => `(${range(among, [start])}${limit(offset)})`).join(' union all ')}) u ${order}`
      : range(among, starts);
  const select = tenancy
    ? `select * from (${pageByParent(scope, tenancy, rows, (among) => inOrder(among) + limit(offset))}) u ${order}`
    : inOrder(rows);
  const whole = projection.around(scope, shape, layout, rows.alias, select + limit(0) + skip);
  return { ...finishBatch(scope, hop, whole.select), layout, cursors, cursorCells };
}

/** One row for each parent whose list has rows behind the page: at or before `after`, or at or past `before`. */
export function selectBehind(origin: Origin, hop: Hop, request: PageRequest, side: 'after' | 'before'): Batch {
  const ordered = orderedRows(origin, hop, request, (_, before = 1n) => ({
    count: side === 'after' || before < 1n ? 1n : before,
  }));
  const past = rangesPast(ordered, request, side);
  // Only the list's outermost row needs a look, and an index on the order finds it at once.
  const outermost = selectFrom(`${anyOf(past ?? [])} as past`, ordered.rows);
  const order = orderClause(side === 'after' ? ordered.terms : reversed(ordered.terms));
  return finishBatch(ordered.scope, hop, `select from (${outermost} ${order} limit 1) e where past is not true`);
}

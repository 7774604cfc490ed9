// The values that a set of rows has in some columns, which PostgreSQL gathers into column batches.

import type { Policy } from '../../model/access/policy.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Cell, Column, Entity } from '../../model/model.js';
import { at, includesAll } from '../../util/collections.js';
import { type Alias, columnOf } from '../alias.js';
import { Projection } from '../select/projection.js';
import { type Scope, type Sql, Statement, selectFrom, whereClause } from '../statement.js';
import { openRows, type RowSet } from './row-sets.js';

/** Some columns whose values are wanted. */
export interface Wanted {
  columns: readonly Column[];
  /** Only from the rows of which this is true. */
  when?(scope: Scope, alias: Alias): string;
  /** Only if there are at most this many rows. */
  ifAtMost?: number;
  /** Each batch is as many rows as may be read whole at a time. */
  inChunks?: boolean;
}

export interface ColumnBatchesSql extends Sql {
  wanted: readonly Wanted[];
  /** The statement changes no row, though it may lock some. */
  isRead?: boolean;
}

export interface ColumnBatches {
  count: number;
  /** What the statement gave besides. */
  figures: number[];
  values: Map<Wanted, TupleSet>;
}

export interface ColumnBatchOptions {
  /** `update` also keeps new children away. */
  lock?: 'no key update' | 'update';
  /** Rivals that lock in one order cannot deadlock. */
  inKeyOrder?: boolean;
  limit?: number;
  /** The statement's figure is the number of rows when it began. A lock that had to wait may give fewer. */
  withTotal?: boolean;
}

const BATCH_SIZE = 10_000;
const CHUNK_BYTES = 16 * 1024 * 1024;
const LEAST_ROW_BYTES = CHUNK_BYTES / 2000;

export function selectColumnBatches(
  policy: Policy,
  set: RowSet,
  wanted: readonly Wanted[],
  { lock, inKeyOrder, limit, withTotal }: ColumnBatchOptions = {},
): ColumnBatchesSql {
  const scope: Scope = { statement: new Statement(), policy };
  const rows = openRows(scope, set);
  const most = limit ? ` limit ${limit}` : '';
  const figures = withTotal ? [`select count(*) from (${selectFrom('1', rows)}${most}) every_row`] : [];
  // Many rows usually have few parents, and a WITH query that holds a row for each would spill to disk.
  const isGrouped =
    wanted.length > 0 && wanted.every(({ columns, ifAtMost }) => !ifAtMost && !includesAll(columns, set.entity.key));
  const count = isGrouped ? 'coalesce(sum(n), 0)::int8' : undefined;
  const { list, names, select } = batching(scope, set.entity, rows.alias, wanted, 'found', figures, count);
  const order = inKeyOrder ? ` order by ${set.entity.key.map((it) => columnOf(rows.alias, it)).join(', ')}` : '';
  const tail = order + most + (lock ? ` for ${lock} of ${rows.alias}` : '');
  const each = selectFrom(list, rows) + tail;
  const found = isGrouped ? `select *, count(*) as n from (${each}) r group by ${names}` : each;
  const text = `select * from (with found as (${found}) ${select}) p`;
  return { ...scope.statement.finish(text), wanted, isRead: true };
}

/**
 * `list` is what a WITH query called `name` must select or return, and `select` reads the column batches from it. A result row
 * is the number of a `Wanted`, a batch's number and size, and its arrays. The first has the count and the figures.
 */
export function batching(
  scope: Scope,
  entity: Entity,
  alias: Alias,
  wanted: readonly Wanted[],
  name: string,
  figures: readonly string[] = [],
  count = 'count(*)',
): { list: string; names: string; select: string } {
  const projection = new Projection();
  const names = new Set<string>();
  const cell = (expression: string): string => {
    const added = `c${projection.add(expression)}`;
    names.add(added);
    return added;
  };
  const width = Math.max(figures.length, ...wanted.map(({ columns }) => columns.length));
  const padded = (texts: readonly string[]): string =>
    Array.from({ length: width }, (_, index) => `, (${texts[index] ?? 'null'})::text as a${index}`).join('');

  const parts = wanted.map(({ columns, when, ifAtMost, inChunks }, number) => {
    const cells = columns.map((column) => cell(columnOf(alias, column)));
    const conditions = columns.flatMap(({ nullable }, index) => (nullable ? `num_nulls(${cells[index]}) = 0` : []));
    if (when) conditions.push(cell(when(scope, alias)));
    if (ifAtMost !== undefined) conditions.push(`not exists (select from ${name} offset ${ifAtMost})`);
    const values = [...new Set(cells), ...(inChunks ? [`${cell(bytesOf(entity, alias))} as bytes`] : [])].join(', ');
    const distinct = columns === entity.key ? '' : 'distinct ';
    const batch = inChunks
      ? `(sum(bytes) over (rows unbounded preceding) - bytes)::int8 / ${CHUNK_BYTES}`
      : `(row_number() over () - 1) / ${BATCH_SIZE}`;
    const numbered = `select *, ${batch} as batch from (select ${distinct}${values} from ${name}${whereClause(conditions)}) d`;
    const arrays = columns.map((column, index) => `array_agg(${asCell(column, at(cells, index))})`);
    return ` union all select ${number}, batch, count(*)${padded(arrays)} from (${numbered}) n group by batch`;
  });
  const head = `select -1 as wanted, 0::int8 as batch, ${count}${padded(figures)} from ${name}`;
  return { list: projection.list || '1', names: [...names].join(', '), select: head + parts.join('') };
}

/** A cast to text is quicker, but for some types it is not how the value prints. */
function asCell({ type }: Column, value: string): string {
  return type.isNonCanonical || type.sql === 'bool' ? `format('%s', ${value})` : `${value}::text`;
}

/** A guess that reads no long value. Of most types PostgreSQL knows only the compressed size. */
function bytesOf({ columns }: Entity, alias: Alias): string {
  const sizes = columns.flatMap((column) => {
    const { sql, scalar, element } = column.type;
    const value = columnOf(alias, column);
    if (column.expression || !(element || ['String', 'JSON', 'Base64'].includes(scalar))) return [];
    if (/^(text|varchar|bytea)$/.test(sql)) return `coalesce(octet_length(${value}), 0)`;
    return `coalesce(pg_column_size(${value}), 0)::int8 * 50`;
  });
  return [`${LEAST_ROW_BYTES}::int8`, ...sizes].join(' + ');
}

export function readColumnBatches({ wanted }: ColumnBatchesSql, rows: readonly (readonly Cell[])[]): ColumnBatches {
  const [head = [], ...columnBatches] = rows.toSorted(
    (a, b) => Number(a[0]) - Number(b[0]) || Number(a[1]) - Number(b[1]),
  );
  const values = new Map(wanted.map((it) => [it, new TupleSet(it.columns)]));
  for (const [number, , size, ...arrays] of columnBatches) {
    const one = at(wanted, Number(number));
    values.get(one)?.addBatch({ size: Number(size), arrays: arrays.slice(0, one.columns.length) as string[] });
  }
  return { count: Number(head[2]), figures: head.slice(3).map(Number), values };
}

import type { Policy } from '../../model/access/policy.js';
import type { InputPath } from '../../model/errors.js';
import type { Field, Hop, Tuple } from '../../model/model.js';
import type { ScalarName } from '../../model/values/scalars.js';
import { type ValueType, valueType } from '../../model/values/value-type.js';
import { type Alias, columnOf } from '../alias.js';
import { extremeOf } from '../operators.js';
import { reachToCount } from '../source.js';
import { selectFrom } from '../statement.js';
import { type Batch, beginBatch, finishBatch, type Origin } from './batch.js';
import { Projection } from './projection.js';
import { filteredRows, type RowFilter } from './select-page.js';

export const AGGREGATE_FUNCTIONS = ['sum', 'avg', 'min', 'max'] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

export interface Aggregate {
  fn: AggregateFunction;
  field: Field;
}

/** Some rows whose aggregates have been read. */
export interface Aggregated {
  aggregate(aggregate: Aggregate): unknown;
}

export interface TotalsBatch extends Batch {
  /** The cell of each aggregate, by `aggregateName`. The count is cell 1. */
  cells: Map<string, number>;
}

const [BIGINT, NUMERIC, FLOAT] = [valueType('int8'), valueType('numeric'), valueType('float8')];
const RESULT_TYPES: Record<'sum' | 'avg', Partial<Record<ScalarName, ValueType>>> = {
  sum: { Int: BIGINT, BigInt: NUMERIC, Decimal: NUMERIC, Float: FLOAT },
  avg: { Int: NUMERIC, BigInt: NUMERIC, Decimal: NUMERIC, Float: FLOAT },
};
const HAS_EXTREMES: readonly ScalarName[] = ['Int', 'BigInt', 'Decimal', 'Float', 'Date', 'DateTime', 'LocalDateTime'];

/** The type of an aggregate's value, or undefined where the function does not apply to the field. */
export function aggregateType({ fn, field }: Aggregate): ValueType | undefined {
  const { type } = field.column;
  if (type.element || type.enum || type.stored || field.hidden) return undefined;
  if (fn === 'sum' || fn === 'avg') return RESULT_TYPES[fn][type.scalar];
  return type.isText || HAS_EXTREMES.includes(type.scalar) ? type : undefined;
}

export function aggregateName({ fn, field }: Aggregate): string {
  return `${fn}.${field.name}`;
}

export function aggregateValue(batch: TotalsBatch | undefined, row: Tuple, aggregate: Aggregate): unknown {
  const cell = row[batch?.cells.get(aggregateName(aggregate)) ?? -1] ?? null;
  return cell === null ? null : aggregateType(aggregate)?.fromText(cell);
}

/** Adds an aggregate to the projection, and gives its cell. */
export function addAggregate(
  policy: Policy,
  projection: Projection,
  alias: Alias,
  { fn, field }: Aggregate,
  path?: InputPath,
): number {
  policy.assertSearchable(field, path);
  // PostgreSQL adds up a real column in single precision, and a plain cast would turn 9.8 into 9.800000190734863.
  const widen = (fn === 'sum' || fn === 'avg') && field.column.type.sql === 'float4' ? '::text::float8' : '';
  const name = fn === 'min' || fn === 'max' ? extremeOf(field.column.type, fn) : fn;
  return projection.add(`${name}(${columnOf(alias, field.column)}${widen})`);
}

/** One row for each parent: the count of its list, and these aggregates over it. */
export function selectTotals(
  origin: Origin,
  hop: Hop,
  filter: RowFilter,
  aggregates: readonly Aggregate[],
): TotalsBatch {
  const readsColumns = filter.where !== undefined || filter.search !== undefined || aggregates.length > 0 || hop.query;
  const { scope, rows } = readsColumns
    ? filteredRows(origin, hop, filter)
    : beginBatch(origin, hop, false, reachToCount);
  const projection = new Projection();
  projection.add('count(*)');
  const cells = new Map(
    aggregates.map((it) => [aggregateName(it), addAggregate(scope.policy, projection, rows.alias, it)]),
  );
  return { ...finishBatch(scope, hop, selectFrom(projection.list, rows)), cells };
}

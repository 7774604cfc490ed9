import type { Field, Filter, Hop } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import type { ScalarName } from '../model/values/scalars.js';
import { type ValueType, valueType } from '../model/values/value-type.js';
import { type Batch, beginBatch, finishBatch } from './batch.js';
import { Projection } from './projection.js';
import { filteredRows } from './select-page.js';
import { reachToCount, selectFrom } from './source.js';
import { columnOf } from './statement.js';

export const AGGREGATE_FUNCTIONS = ['sum', 'avg', 'min', 'max'] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

export interface Aggregate {
  fn: AggregateFunction;
  field: Field;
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

/** One row for each parent: the count of its list, and these aggregates over it. */
export function selectTotals(
  policy: Policy,
  hop: Hop,
  where: Filter | undefined,
  aggregates: readonly Aggregate[],
): TotalsBatch {
  const readsColumns = where !== undefined || aggregates.length > 0;
  const { scope, rows } = readsColumns
    ? filteredRows(policy, hop, where)
    : beginBatch(policy, hop, false, reachToCount);
  const projection = new Projection();
  projection.add('count(*)');
  const cells = new Map<string, number>();
  for (const aggregate of aggregates) {
    const { fn, field } = aggregate;
    policy.assertSearchable(field);
    // PostgreSQL adds up a real column in single precision, and a plain cast would turn 9.8 into 9.800000190734863.
    const widen = (fn === 'sum' || fn === 'avg') && field.column.type.sql === 'float4' ? '::text::float8' : '';
    cells.set(aggregateName(aggregate), projection.add(`${fn}(${columnOf(rows.alias, field.column)}${widen})`));
  }
  return { ...finishBatch(scope, hop, selectFrom(projection.list, rows)), cells };
}

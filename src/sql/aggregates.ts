// Which aggregates a field has, and their SQL.
import type { Entity, Field } from '../model/model.js';
import type { ScalarName } from '../model/values/scalars.js';
import { type ValueType, valueType } from '../model/values/value-type.js';
import { type Alias, columnOf } from './alias.js';
import { extremeOf } from './operators.js';

export const AGGREGATE_FUNCTIONS = ['sum', 'avg', 'min', 'max'] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

export interface Aggregate {
  fn: AggregateFunction;
  field: Field;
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

/** The type in which an aggregate is compared. A sum of integers may be compared with a fraction. */
export function comparedType(aggregate: Aggregate): ValueType {
  const type = aggregateType(aggregate) as ValueType;
  return type === BIGINT ? NUMERIC : type;
}

export function aggregatedFields(entity: Entity, fn: AggregateFunction): Field[] {
  return [...entity.members.values()].filter(
    (field): field is Field => field.kind === 'field' && aggregateType({ fn, field }) !== undefined,
  );
}

/** The functions that apply to at least one of the entity's fields. */
export function functionsOf(entity: Entity): AggregateFunction[] {
  return AGGREGATE_FUNCTIONS.filter((fn) => aggregatedFields(entity, fn).length > 0);
}

/** `isRepeatable` adds floats in a fixed order, since their sum depends on the order, and a cursor must find its value again. */
export function aggregateCall(alias: Alias, { fn, field: { column } }: Aggregate, isRepeatable = false): string {
  if (fn === 'min' || fn === 'max') return `${extremeOf(column.type, fn)}(${columnOf(alias, column)})`;
  // PostgreSQL adds up a real column in single precision, and a plain cast would turn 9.8 into 9.800000190734863.
  const value = columnOf(alias, column) + (column.type.sql === 'float4' ? '::text::float8' : '');
  return `${fn}(${value}${isRepeatable && column.type.scalar === 'Float' ? ` order by ${value}` : ''})`;
}

/** An aggregate as a filter or an order has it, where a sum of no rows is 0. Without an aggregate, the count. */
export function listAggregate(alias: Alias, aggregate: Aggregate | undefined, isRepeatable = false): string {
  if (!aggregate) return 'count(*)';
  const call = aggregateCall(alias, aggregate, isRepeatable);
  return aggregate.fn === 'sum' ? `coalesce(${call}, ${ofNoRows(aggregate)})` : call;
}

/** What `listAggregate` is for an empty list. */
export function ofNoRows(aggregate: Aggregate | undefined): string {
  if (!aggregate) return '0::int8';
  return `${aggregate.fn === 'sum' ? "'0'" : 'null'}::${comparedType(aggregate).sql}`;
}

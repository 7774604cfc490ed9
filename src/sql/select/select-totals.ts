import type { Policy } from '../../model/access/policy.js';
import type { Hop, Tuple } from '../../model/model.js';
import { type Aggregate, aggregateCall, aggregateType } from '../aggregates.js';
import type { Alias } from '../alias.js';
import { reachToCount } from '../source.js';
import { selectFrom } from '../statement.js';
import { type Batch, beginBatch, finishBatch, type Origin } from './batch.js';
import { Projection } from './projection.js';
import { filteredRows, type RowFilter } from './select-page.js';

/** Some rows whose aggregates have been read. */
export interface Aggregated {
  aggregate(aggregate: Aggregate): unknown;
}

export interface TotalsBatch extends Batch {
  /** The cell of each aggregate, by `aggregateName`. The count is cell 1. */
  cells: Map<string, number>;
}

export function aggregateName({ fn, field }: Aggregate): string {
  return `${fn}.${field.name}`;
}

export function aggregateValue(batch: TotalsBatch | undefined, row: Tuple, aggregate: Aggregate): unknown {
  const cell = row[batch?.cells.get(aggregateName(aggregate)) ?? -1] ?? null;
  return cell === null ? null : aggregateType(aggregate)?.fromText(cell);
}

/** Adds an aggregate to the projection, and gives its cell. */
export function addAggregate(policy: Policy, projection: Projection, alias: Alias, aggregate: Aggregate): number {
  policy.assertSearchable(aggregate.field);
  return projection.add(aggregateCall(alias, aggregate));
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

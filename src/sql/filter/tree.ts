// A filter once it is parsed. Its SQL, its live dependencies and its start-up checks all come from this tree.
import type { Column, Hop } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import type { Aggregate } from '../aggregates.js';
import { computedColumn } from '../alias.js';
import type { Operand, Operator, Subject } from './operator.js';

export type Condition =
  | { kind: 'and' | 'or'; parts: readonly Condition[] }
  /** A true complement: SQL's NOT would drop the rows for which the condition is NULL. */
  | { kind: 'not'; part: Condition }
  | Comparison
  /** A missing target counts as a row of NULLs, as in a left join. */
  | { kind: 'target'; hop: Hop; condition: Condition }
  /** At least one row of a list matches. `none` and `every` are complements of this. */
  | { kind: 'some'; hop: Hop; condition: Condition | undefined }
  | ListAggregates;

/** `condition` compares aggregates of those rows of a list that pass `where`. */
export interface ListAggregates {
  kind: 'aggregate';
  hop: Hop;
  where: Condition | undefined;
  /** What each column of `condition` stands for. The count has no aggregate. */
  aggregates: ReadonlyMap<Column, Aggregate | undefined>;
  condition: Condition;
}

export const NO_ROW: Condition = { kind: 'or', parts: [] };

export function conjunctsOf(condition: Condition | undefined): Condition[] {
  if (!condition) return [];
  return condition.kind === 'and' ? condition.parts.flatMap(conjunctsOf) : [condition];
}

/** Whether a condition compares a sum that is 0 for a missing row. Only PostgreSQL can compare 0 with any operand. */
export function comparesSum(condition: Condition): boolean {
  if ('parts' in condition) return condition.parts.some(comparesSum);
  if (condition.kind === 'not') return comparesSum(condition.part);
  if (condition.kind === 'target') return comparesSum(condition.condition);
  return condition.kind === 'aggregate' && [...condition.aggregates.values()].some((it) => it?.fn === 'sum');
}

/** Whether a condition is true of a row whose columns are all NULL, and whose lists are empty. Ask `comparesSum` first. */
export function holdsForNull(condition: Condition): boolean {
  switch (condition.kind) {
    case 'and':
      return condition.parts.every(holdsForNull);
    case 'or':
      return condition.parts.some(holdsForNull);
    case 'not':
      return !holdsForNull(condition.part);
    case 'comparison':
      return condition.operand.shape?.holdsForNull ?? false;
    case 'some':
      return false;
    case 'target':
    case 'aggregate':
      return holdsForNull(condition.condition);
  }
}

/** False only if a condition is sure to fail for a missing row. */
export function mayHoldForNull(condition: Condition): boolean {
  return comparesSum(condition) || holdsForNull(condition);
}

export interface Comparison {
  kind: 'comparison';
  subject: Subject;
  operator: Operator;
  operand: Operand;
}

/** The subject of a list's `count`. */
export const COUNT: Subject = { columns: [computedColumn('count', valueType('int4'))] };

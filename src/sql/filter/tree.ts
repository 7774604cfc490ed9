// A filter once it is parsed. Its SQL, its live dependencies and its start-up checks all come from this tree.
import type { Hop } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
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
  /** `condition` compares the number of a list's rows. */
  | { kind: 'count'; hop: Hop; condition: Condition };

export const NO_ROW: Condition = { kind: 'or', parts: [] };

export function conjunctsOf(condition: Condition | undefined): Condition[] {
  if (!condition) return [];
  return condition.kind === 'and' ? condition.parts.flatMap(conjunctsOf) : [condition];
}

/** Whether a condition is true of a row whose columns are all NULL, and whose lists are empty. */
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
    case 'count':
      return holdsForNull(condition.condition);
  }
}

export interface Comparison {
  kind: 'comparison';
  subject: Subject;
  operator: Operator;
  operand: Operand;
}

/** The subject of a list's `count`. */
export const COUNT: Subject = { columns: [computedColumn('count', valueType('int4'))] };

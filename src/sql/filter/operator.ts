// What an operator is. `operator-table.ts` lists them all.
import type { Cell, Column, Entity, Tuple } from '../../model/model.js';
import type { ValueType } from '../../model/values/value-type.js';
import type { Alias } from '../alias.js';

/** What an operator applies to: one column, or the columns of an id. */
export interface Subject {
  columns: readonly Column[];
  /** Set for an id, whose operands are the ids of this entity. */
  idOf?: Entity;
  /** The text search configuration of the subject's entity. */
  language?: string;
}

/** An operator's value, checked. SQL may depend on `shape` and on the number of cells, but never on their text. */
export interface Operand {
  cells: readonly Cell[];
  shape?: OperandShape;
  /** For an equality: the subject must have one of these values. */
  values?: readonly Tuple[];
  /** Where the cells were bound, so that a cached statement can take another request's. */
  places?: { params: readonly Cell[]; start: number }[];
}

export interface OperandShape {
  /** The comparison is true of a missing row: of NULL, or for a list's count, of 0. */
  holdsForNull?: boolean;
  /** A long pattern, text or JSON value can exhaust PostgreSQL's stack, on some rows and not on others. */
  isLong?: boolean;
  /** Whatever else the operator's SQL depends on. */
  variant?: readonly string[];
}

/** The kinds of field, each of which has its own set of operators. */
export type Family = 'value' | 'id' | 'text' | 'array' | 'json';

export function familyOfType(type: ValueType): Family {
  if (type.element) return 'array';
  if (type.scalar === 'JSON') return 'json';
  return type.scalar === 'String' && !type.enum ? 'text' : 'value';
}

/** An operator as a client and tsc see it. */
export interface OperatorSignature {
  name: string;
  description: string;
  /** `value` is of the field's own type, and `values` a list of those. */
  takes: 'value' | 'values' | 'Boolean' | 'String' | 'path' | OperandObject;
}

export interface OperandObject {
  name: string;
  description: string;
  fields: readonly OperatorSignature[];
}

export interface Operator extends OperatorSignature {
  families: readonly Family[];
  /** Throws BAD_USER_INPUT, so that a bad operand fails before any row is read. Undefined if it makes no condition. */
  parse(value: unknown, subject: Subject): Operand | undefined;
  sql(comparison: BoundComparison): string;
  /** The operator is true wherever `sql` is not, NULLs included. */
  isComplement?: boolean;
  /**
   * The operator cannot fail and its cost is bounded, whatever a row holds, so it may run before the viewer's rule
   * and use an index. An operator that does not say so stays behind the barrier.
   */
  isLeakproof?(subject: Subject, shape: OperandShape): boolean;
  needsCustomPlan?: boolean;
  /** Whether `sql` is true of the number 0. Only the operators that have this apply to a list's count. */
  holdsForZero?(value: unknown): boolean;
}

export interface BoundComparison {
  subject: Subject;
  /** The row that has the subject. */
  alias: Alias;
  /** A placeholder for each of the operand's cells. */
  params: readonly string[];
  shape: OperandShape;
}

const MAX_SHORT_OPERAND = 2000;

/** An operand of one text, which the operator takes apart or follows into a row's value. */
export function textOperand(text: string): Operand {
  return { cells: [text], shape: { isLong: text.length > MAX_SHORT_OPERAND } };
}

import type { Cell } from '../model/model.js';

/** A statement, with the values that are bound to it. */
export interface Sql {
  text: string;
  params: readonly Cell[];
  /** The ORM writes values into a statement's text, which must then be kept out of traces. */
  mayHoldValues?: boolean;
  /** A batch tells a live query what it reads, and a control statement reads no table. Any other may read anything. */
  origin?: 'batch' | 'control';
  /** The statement is not prepared, since PostgreSQL would soon plan it without regard to its values. */
  needsCustomPlan?: boolean;
}

export interface Result {
  rows: Cell[][];
  rowCount: number | null;
}

/** The wire protocol counts a statement's parameters in 16 bits. */
export const MAX_PARAMETERS = 65_535;

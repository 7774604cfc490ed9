import type { ValueType } from '../model/values/value-type.js';

export interface Direction {
  descending: boolean;
  nullsFirst: boolean;
}

export interface OrderTerm extends Direction {
  sql: string;
  /** The type of the term's value in a cursor. */
  type: ValueType;
  nullable: boolean;
  /** What the term orders by, whatever the aliases. It ties a cursor to its order. */
  label: string;
  /** The term may be computed on a hidden row. */
  isLeakproof?: boolean;
}

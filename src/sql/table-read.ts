import type { Column, Entity, KeyHop } from '../model/model.js';
import { type Alias, columnOf, type Provenance, type RowExpression } from './alias.js';
import type { Condition } from './filter/tree.js';

/** One use of a table in a statement: its alias, and what a live query learns from that use. */
export class TableRead implements RowExpression {
  readonly columns = new Set<Column>();
  /** The rows are those that this hop reaches from that row. */
  join: { hop: KeyHop; from: Alias } | undefined;
  /** A row matters only if it passes all of these. */
  readonly conditions: Condition[] = [];
  isReadWhole = false;
  isJoinedToKeys = false;
  /** A function gives the rows, so they may differ from the table's. */
  isFromCall = false;

  constructor(
    readonly name: string,
    readonly entity: Entity,
  ) {}

  sqlOf(column: Column): string {
    this.columns.add(column);
    return columnOf(this.name, column);
  }

  provenanceOf(column: Column): Provenance {
    return { table: this, column };
  }

  /** The alias, for SQL that takes every column. */
  whole(): string {
    this.isReadWhole = true;
    return this.name;
  }

  toString(): string {
    return this.name;
  }
}

import type { Sql } from '../database/sql.js';
import type { Policy } from '../model/access/policy.js';
import type { Cell, Column, Entity, Hop, Relation, Tuple } from '../model/model.js';
import { quote } from '../model/quote.js';
import type { ValueType } from '../model/values/value-type.js';

export type { Sql };

/** Some parameters in a row. It is empty once they have been taken back. */
export interface Span {
  start: number;
  length: number;
}

/** One use of a table in a statement, from which a live query learns what it depends on. */
export interface TableRead {
  entity: Entity;
  /** Its `far` columns equal these, which are SQL. */
  join?: { hop: Hop; values: readonly string[] };
  /** A row matters only if it passes at least one filter of each list. */
  filters: (readonly unknown[])[];
}

/** Collects the parameters and table aliases of one statement as its text is put together. */
export class Statement {
  private readonly cells: Cell[] = [];
  readonly params: readonly Cell[] = this.cells;
  /** By alias. */
  readonly reads = new Map<string, TableRead>();
  private spans: Span[] | undefined;
  private aliases = 0;

  bind(value: Cell): string {
    return `$${this.cells.push(value)}`;
  }

  /** Takes back the parameters past the first `count`, whose text is not used after all. */
  rewind(count: number): void {
    this.cells.length = count;
    for (const span of this.spans ?? []) if (span.start >= count) span.length = 0;
  }

  /** Also gives the parameters that `write` binds. */
  spanning<T>(write: () => T): [T, Span] {
    const start = this.cells.length;
    const result = write();
    const span = { start, length: this.cells.length - start };
    this.spans ??= [];
    this.spans.push(span);
    return [result, span];
  }

  alias(): string {
    return `t${this.aliases++}`;
  }

  /** Notes that the statement has no use for a row at this alias that passes none of these filters. */
  restrict(alias: string, filters: readonly unknown[]): void {
    this.reads.get(alias)?.filters.push(filters);
  }

  finish(text: string): Sql {
    return { text, params: this.params };
  }
}

/** Where a piece of SQL is being written, and for whom. */
export interface Scope {
  statement: Statement;
  policy: Policy;
  /** Inside an access rule or an ORM filter, which see every row and every field. */
  inRule?: boolean;
  /** Rows that are deleted softly count too. Otherwise they are as good as gone, even to a rule. */
  withDeleted?: boolean;
  /** This row counts as restored. */
  restoring?: { entity: Entity; key: Tuple };
  /** The conditions that leave some rows out of a relation's inverses. */
  without?(relation: Relation, alias: string): string[];
}

export function columnOf(alias: string, column: Column): string {
  return column.expression ? column.expression(alias) : `${alias}.${quote(column.name)}`;
}

/** An expression that is compared and ordered as a column would be. */
export function computedColumn(sql: string, type: ValueType): Column {
  const table = { name: '' };
  return { name: sql, table, type, nullable: true, hasDefault: true, readOnly: true, expression: () => sql };
}

/** The column in a form that has `=` and `<`. */
export function comparable(alias: string, column: Column): string {
  const { comparedAs } = column.type;
  return comparedAs ? `${columnOf(alias, column)}::${comparedAs}` : columnOf(alias, column);
}

export function allOf(conditions: readonly string[]): string {
  return conditions.length > 1 ? `(${conditions.join(' and ')})` : (conditions[0] ?? 'true');
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length > 1 ? `(${conditions.join(' or ')})` : (conditions[0] ?? 'false');
}

export function whereClause(conditions: readonly string[]): string {
  return conditions.length > 0 ? ` where ${conditions.join(' and ')}` : '';
}

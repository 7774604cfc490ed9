import type { Sql } from '../database/sql.js';
import type { Policy } from '../model/access/policy.js';
import type { Cell, Entity, Hop, Relation, Tuple } from '../model/model.js';
import type { Alias } from './alias.js';
import type { Operand } from './filter/operator.js';
import type { OrderTerm } from './order-term.js';
import { TableRead } from './table-read.js';

export type { Sql };

/** Collects the parameters of one statement, and what it reads, as its text is put together. */
export class Statement {
  private readonly cells: Cell[] = [];
  readonly params: readonly Cell[] = this.cells;
  readonly reads: TableRead[] = [];
  /** The statement calls a function that may read any table. */
  readsAnyTable = false;
  /** The best plan depends on the values, as where only the words tell whether a GIN index beats the list's order. */
  needsCustomPlan = false;
  private aliases = 0;

  bind(value: Cell): string {
    return `$${this.cells.push(value)}`;
  }

  bindOperand({ cells, places }: Operand): string[] {
    places?.push({ params: this.params, start: this.params.length });
    return cells.map((cell) => this.bind(cell));
  }

  alias(): string {
    return `t${this.aliases++}`;
  }

  /** A new alias for an entity's table. */
  read(entity: Entity): TableRead {
    const read = new TableRead(this.alias(), entity);
    this.reads.push(read);
    return read;
  }

  finish(text: string): Sql {
    return { text, params: this.params, needsCustomPlan: this.needsCustomPlan };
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
  /**
   * Many rows will be tested, so a rule that goes through a recursive list becomes a set of keys. The rows are either
   * found by a join to that set, or tested against a hash table of it.
   */
  ruleKeys?: 'joined' | 'hashed';
  /** This row counts as restored. */
  restoring?: { entity: Entity; key: Tuple };
  /** The conditions that leave some rows out of a relation's inverses. */
  without?(relation: Relation, alias: Alias): string[];
  /** Takes each hop in its own way, so that a write's rule meets rows as they were. */
  reachFrom?(scope: Scope, hop: Hop, from: Alias): Source;
}

/** Some rows of one entity, as the parts of a SELECT. */
export interface Source {
  alias: TableRead;
  from: string;
  where: string[];
  /** Those of `where` that are the viewer's read rule. */
  rule?: readonly string[];
  /** True of exactly the rows that the viewer may see here. Undefined if nothing in `from` is hidden. */
  visible?: string;
  /** `from` has a link's table beside the entity's own. */
  isJoin?: boolean;
  /** No filter may stand beside the join that finds the rows, or the planner might start from the filter's side. */
  isFenced?: boolean;
  /** In a write's prior state, the row with the key that it has now, by which its children know it. */
  present?: Alias;
  /** The link's row, in a many-to-many. */
  link?: TableRead;
  /** The order of a list that has no `orderBy`. */
  defaultOrder?: readonly OrderTerm[];
  /** Breaks ties in place of the key, where one row may come twice. */
  tieBreaker?: OrderTerm;
}

export function selectFrom(list: string, rows: Source, more: readonly string[] = []): string {
  return `select ${list} from ${rows.from}${whereClause([...rows.where, ...more])}`;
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

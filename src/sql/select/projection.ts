import type { Column, Entity, Hop, StoredMember } from '../../model/model.js';
import { type Alias, columnOf, provenanceOf, type RowExpression } from '../alias.js';
import { reach, reachFrom, readable } from '../source.js';
import { allOf, type Scope, type Source, selectFrom } from '../statement.js';
import { TableRead } from '../table-read.js';
import type { Batch, Parent } from './batch.js';
import { inlined } from './inline-rows.js';

/** What to read of an entity's rows. */
export interface Shape {
  entity: Entity;
  columns: Set<Column>;
  /** Read only where the rows come from a function. */
  columnsOfCalls: Set<Column>;
  /** Members whose read rule depends on the row, each with the type that declares it. */
  guards: Map<StoredMember, Entity>;
  /** To-one hops to read in the same statement. */
  joins: Map<Hop, Shape>;
  /** Lists to read in the same statement, each under a key of the caller's. */
  lists: Map<object, (parent: Parent) => InlineList>;
}

export interface InlineList {
  readonly batches: readonly (Batch | undefined)[];
}

/** Where a shape's values are among the cells of a result row. */
export interface Layout {
  entity: Entity;
  cells: Map<Column | StoredMember, number>;
  /** `found` is the cell that is NULL when the hop reaches no row. */
  joins: Map<Hop, { found: number; layout: Layout }>;
  /** `cells` has the cell of each of the list's batches. */
  lists?: Map<object, { list: InlineList; cells: readonly (number | undefined)[] }>;
}

export function emptyShape(entity: Entity): Shape {
  const columns = new Set(entity.discriminator ? [entity.discriminator] : []);
  return { entity, columns, columnsOfCalls: new Set(), guards: new Map(), joins: new Map(), lists: new Map() };
}

/** A SELECT list. Each expression is selected once, and cell 0 is kept for the batch. */
export class Projection {
  private readonly expressions = new Map<string, number>();
  /** The joins that follow the FROM list. */
  joins = '';

  add(expression: string): number {
    const cell = this.expressions.get(expression) ?? this.expressions.size + 1;
    this.expressions.set(expression, cell);
    return cell;
  }

  /** Adds the shape's columns and guards, which the rows themselves hold. */
  addOwn(scope: Scope, shape: Shape, alias: Alias): Layout {
    const layout: Layout = { entity: shape.entity, cells: new Map(), joins: new Map() };
    const isFromCall = alias instanceof TableRead && alias.isFromCall;
    const columns = isFromCall ? [...shape.columns, ...shape.columnsOfCalls] : shape.columns;
    for (const column of columns) layout.cells.set(column, this.add(columnOf(alias, column)));
    for (const [member, type] of shape.guards)
      layout.cells.set(member, this.add(allOf(readable(scope, type, alias, member))));
    return layout;
  }

  /**
   * Adds a shape's joins and lists to the rows of `select`, which has this list and must end in LIMIT or OFFSET. That
   * keeps PostgreSQL from following a row's relations before the row has passed its rule.
   */
  around(scope: Scope, shape: Shape, layout: Layout, alias: Alias, select: string): { select: string; width: number } {
    if (shape.joins.size + shape.lists.size === 0) return { select, width: this.expressions.size };
    const page = scope.statement.alias();
    const outer = new Projection();
    for (const cell of this.expressions.values()) outer.add(`${page}.c${cell}`);
    const row: RowExpression = {
      sqlOf: (column) => `${page}.c${layout.cells.get(column)}`,
      provenanceOf: (column) => provenanceOf(alias, column),
    };
    for (const [hop, joined] of shape.joins)
      layout.joins.set(hop, outer.addJoin(scope, reachFrom(scope, hop, row, reach, shape.entity), joined));
    for (const [key, build] of shape.lists) {
      const list = build({ policy: scope.policy, entity: shape.entity, inline: { statement: scope.statement, row } });
      const cells = list.batches.map((batch) => batch && outer.add(inlined(batch.select)));
      layout.lists = (layout.lists ?? new Map()).set(key, { list, cells });
    }
    return { select: `select ${outer.list} from (${select}) ${page}${outer.joins}`, width: outer.expressions.size };
  }

  private addJoin(scope: Scope, target: Source, shape: Shape): { found: number; layout: Layout } {
    const inner = new Projection();
    const found = inner.add('true');
    const layout = inner.addOwn(scope, shape, target.alias);
    // LIMIT keeps it an index lookup for each row, whatever the planner guesses about their number.
    const own = `${selectFrom(inner.list, target)} limit 1`;
    const { select, width } = inner.around(scope, shape, layout, target.alias, own);
    this.joins += ` left join lateral (${select}) ${target.alias}j on true`;
    const offset = this.expressions.size;
    for (let cell = 1; cell <= width; cell++) this.add(`${target.alias}j.c${cell}`);
    return { found: found + offset, layout: shifted(layout, offset) };
  }

  get list(): string {
    return [...this.expressions].map(([expression, cell]) => `${expression} as c${cell}`).join(', ');
  }
}

function shifted({ entity, cells, joins, lists }: Layout, offset: number): Layout {
  return {
    entity,
    cells: new Map([...cells].map(([slot, cell]) => [slot, cell + offset])),
    joins: new Map(
      [...joins].map(([hop, it]) => [hop, { found: it.found + offset, layout: shifted(it.layout, offset) }]),
    ),
    lists:
      lists &&
      new Map([...lists].map(([key, it]) => [key, { ...it, cells: it.cells.map((cell) => cell && cell + offset) }])),
  };
}

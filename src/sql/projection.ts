import type { Column, Entity, Hop, StoredMember } from '../model/model.js';
import { reachFrom, ruleCondition, selectFrom } from './source.js';
import { allOf, columnOf, type Scope } from './statement.js';

/** What to read of an entity's rows. */
export interface Shape {
  entity: Entity;
  columns: Set<Column>;
  /** Members whose read rule depends on the row, each with the type that declares it. */
  guards: Map<StoredMember, Entity>;
  /** To-one hops to read in the same statement. */
  joins: Map<Hop, Shape>;
}

/** Where a shape's values are among the cells of a result row. */
export interface Layout {
  entity: Entity;
  cells: Map<Column | StoredMember, number>;
  /** `found` is the cell that is NULL when the hop reaches no row. */
  joins: Map<Hop, { found: number; layout: Layout }>;
}

export function emptyShape(entity: Entity): Shape {
  const columns = new Set(entity.discriminator ? [entity.discriminator] : []);
  return { entity, columns, guards: new Map(), joins: new Map() };
}

/** A SELECT list. Each expression is selected once, and cell 0 is kept for the batch. */
export class Projection {
  private readonly expressions = new Map<string, number>();
  /** To follow the FROM list. */
  joins = '';

  add(expression: string): number {
    const cell = this.expressions.get(expression) ?? this.expressions.size + 1;
    this.expressions.set(expression, cell);
    return cell;
  }

  addShape(scope: Scope, shape: Shape, alias: string): Layout {
    const layout: Layout = { entity: shape.entity, cells: new Map(), joins: new Map() };
    for (const column of shape.columns) layout.cells.set(column, this.add(columnOf(alias, column)));
    for (const [member, type] of shape.guards) {
      layout.cells.set(
        member,
        this.add(allOf(ruleCondition(scope, type, alias, scope.policy.onField(member, 'read')))),
      );
    }
    for (const [hop, joined] of shape.joins) layout.joins.set(hop, this.addJoin(scope, hop, joined, alias));
    return layout;
  }

  private addJoin(scope: Scope, hop: Hop, shape: Shape, alias: string): { found: number; layout: Layout } {
    const target = reachFrom(scope, hop, alias);
    const inner = new Projection();
    const found = inner.add('true');
    const layout = inner.addShape(scope, shape, target.alias);
    const select = selectFrom(inner.list, { ...target, from: target.from + inner.joins });
    // LIMIT keeps it an index lookup for each row, whatever the planner guesses about their number.
    this.joins += ` left join lateral (${select} limit 1) ${target.alias}j on true`;
    const offset = this.expressions.size;
    for (const cell of inner.expressions.values()) this.add(`${target.alias}j.c${cell}`);
    return { found: found + offset, layout: shifted(layout, offset) };
  }

  get list(): string {
    return [...this.expressions].map(([expression, cell]) => `${expression} as c${cell}`).join(', ');
  }
}

function shifted({ entity, cells, joins }: Layout, offset: number): Layout {
  return {
    entity,
    cells: new Map([...cells].map(([slot, cell]) => [slot, cell + offset])),
    joins: new Map(
      [...joins].map(([hop, it]) => [hop, { found: it.found + offset, layout: shifted(it.layout, offset) }]),
    ),
  };
}

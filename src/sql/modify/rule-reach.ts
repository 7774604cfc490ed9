// What access rules read beyond the row that they judge. A write can vouch for itself only through these.

import type { Policy, RowPredicate } from '../../model/access/policy.js';
import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import type { Column, Entity, KeyHop, Relation } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { remember } from '../../util/collections.js';
import { parseRule } from '../filter/parse-rule.js';
import type { Condition } from '../filter/tree.js';

/** Where a hop starts: at the judged row, at the target of one of that row's relations, or further away. */
export type Origin = 'judged' | KeyHop | 'further';

interface Reached {
  columns: Set<Column>;
  origins: Set<Origin>;
}

export class RuleReach {
  /** The relations whose inverses the rules look through. */
  readonly inverses = new Set<Relation>();
  /** The columns that the rules read of the judged row itself. */
  readonly own = new Set<Column>();
  /** The rules read a formula, a view or a row that others can hide, and so may depend on any table. */
  private isOpaque = false;
  /** By the root of each entity. */
  private readonly reached = new Map<Entity, Reached>();

  constructor(
    private readonly policy: Policy,
    rules: readonly (readonly [Entity, RowPredicate])[] = [],
  ) {
    for (const [entity, predicate] of rules) this.add(entity, predicate);
  }

  add(entity: Entity, predicate: RowPredicate): void {
    this.visit(parseRule(this.policy, entity, predicate), entity, 'judged');
  }

  /** Undefined if no hop leads to the entity's rows. */
  of(entity: Entity): Reached | undefined {
    return this.reached.get(rootOf(entity));
  }

  /** Whether an update of some columns of one row, or without `changed` an insert, leaves alone all that the rules reach. */
  isUnaffectedBy(entity: Entity, changed?: readonly Column[]): boolean {
    if (this.isOpaque || traitsOf(entity.table).hasTriggers) return false;
    for (const [root, { columns }] of this.reached) {
      if (root.table.name !== entity.table.name) continue;
      if (root !== entity || !changed || changed.some((column) => columns.has(column))) return false;
    }
    return true;
  }

  private visit(condition: Condition | undefined, entity: Entity, origin: Origin): void {
    if (!condition) return;
    if (condition.kind === 'not') this.visit(condition.part, entity, origin);
    else if ('parts' in condition) for (const part of condition.parts) this.visit(part, entity, origin);
    else if (condition.kind === 'comparison') this.read(entity, origin, condition.subject.columns);
    else {
      const { hop } = condition;
      // The steps of a query start at the row, and again at any row that they reach.
      if (hop.query)
        for (const step of hop.steps) for (const from of [origin, 'further'] as const) this.take(step, entity, from);
      const next = hop.query ? 'further' : this.take(hop, entity, origin);
      this.visit(condition.kind === 'aggregate' ? condition.where : condition.condition, hop.target, next);
      if (condition.kind === 'aggregate')
        for (const it of condition.aggregates.values()) if (it) this.read(hop.target, next, it.field.columns);
    }
  }

  /** Gives the origin of the hops that follow this one. */
  private take(hop: KeyHop, entity: Entity, origin: Origin): Origin {
    const next = origin === 'judged' && !hop.relation ? hop : 'further';
    this.read(entity, origin, [...hop.near, ...(hop.when ?? []).map(({ column }) => column)]);
    if (hop.relation) this.inverses.add(hop.relation);
    if (hop.via) this.arrive(hop.via.owner, origin);
    this.arrive(hop.target, hop.via ? 'further' : origin);
    if (hop.where) this.visit(parseRule(this.policy, hop.target, [hop.where]), hop.target, next);
    return next;
  }

  private arrive(entity: Entity, origin: Origin): void {
    const root = rootOf(entity);
    const { isView, hasHeirs } = traitsOf(root.table);
    this.isOpaque ||= isView || hasHeirs || root.table.query !== undefined || root.hiddenWith !== undefined;
    // A row's foreign keys and its type decide which lists hold it, and whether a soft delete hides it.
    const placing = (): Column[] => [
      ...familyOf(root).flatMap((type) => relationsOf(type).flatMap(({ columns }) => columns)),
      ...(root.discriminator ? [root.discriminator] : []),
    ];
    remember(this.reached, root, () => ({ columns: new Set(placing()), origins: new Set<Origin>() })).origins.add(
      origin,
    );
  }

  private read(entity: Entity, origin: Origin, columns: readonly Column[]): void {
    // A total stands for its list, so a write to one of the list's rows may change it.
    const sources = columns.flatMap((column) => column.computedFrom ?? [column]);
    for (const { list, sum } of sources.flatMap(({ total }) => total ?? []))
      this.read(list.target, this.take(list, entity, origin), sum ? [sum] : []);
    const hasFormula = columns.some(isFormula);
    this.isOpaque ||= hasFormula;
    const all = hasFormula ? familyOf(rootOf(entity)).flatMap((type) => type.columns) : [];
    for (const column of [...columns, ...all]) (origin === 'judged' ? this.own : this.of(entity)?.columns)?.add(column);
  }
}

/** A formula or a row's function may read any of the row's columns. */
export function isFormula({ expression, readOnly }: Column): boolean {
  return expression !== undefined && readOnly;
}

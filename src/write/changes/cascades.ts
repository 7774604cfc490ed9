// What foreign keys do to other rows, by the model alone.

import { familyOf, referrersOf } from '../../model/entities.js';
import type { Column, DeleteRule, Entity, Relation } from '../../model/model.js';
import { remember } from '../../util/collections.js';

/** An update of some columns of an entity's rows or, with no `columns`, their delete. */
export interface Effect {
  entity: Entity;
  columns?: readonly Column[];
  /** An insert: the rows are new, and `columns` is empty. */
  isInsert?: boolean;
  /** The rows are not written: they vanish from reads, or come back, with a row that is deleted softly or restored. */
  isHidden?: boolean;
}

export interface Cascade extends Effect {
  /** The foreign key that passes it on. */
  relation: Relation;
  rule: DeleteRule;
}

export function overlaps(a: readonly Column[], b: readonly Column[]): boolean {
  return a.some((column) => b.includes(column));
}

const generated = new WeakMap<Entity, readonly Column[]>();

export function generatedColumns(entity: Entity): readonly Column[] {
  return remember(generated, entity, () =>
    familyOf(entity).flatMap(({ columns }) => columns.filter((it) => it.isGenerated)),
  );
}

/** An update of these columns, and of those that change with any update. */
export function updateOf(entity: Entity, written: readonly Column[]): Effect {
  return {
    entity,
    columns: [...new Set([...written, ...(entity.version?.columns ?? []), ...generatedColumns(entity)])],
  };
}

/** Whether rows vanish from reads, or come back, though they are neither deleted nor new. */
export function hides({ entity, columns = [], isHidden = false }: Effect): boolean {
  return isHidden || overlaps(entity.softDelete?.columns ?? [], columns);
}

/** What a write does to the rows that point at its rows. */
export function cascadesOf(effect: Effect): Cascade[] {
  const hidden = (hides(effect) ? referrersOf(effect.entity) : [])
    .filter((relation) => relation.owner.hiddenWith?.includes(relation))
    .map((relation): Cascade => ({ entity: relation.owner, relation, rule: 'cascade', isHidden: true }));
  return effect.isHidden ? hidden : [...hidden, ...byForeignKeys(effect)];
}

function byForeignKeys({ entity, columns }: Effect): Cascade[] {
  return referrersOf(entity).flatMap((relation): Cascade[] => {
    const { owner, near, far } = relation;
    const rule = (columns ? overlaps(far, columns) && relation.updateRule : relation.deleteRule) || 'no action';
    if (rule === 'no action' || rule === 'restrict') return [];
    const passed = columns && near.filter((_, index) => columns.includes(far[index] as Column));
    const written = rule === 'cascade' ? passed : near;
    return [{ entity: owner, columns: written && [...written, ...generatedColumns(owner)], relation, rule }];
  });
}

function isSameCascade(a: Cascade, b: Cascade): boolean {
  const [first, second] = [a, b].map(({ columns }) => columns?.map(({ name }) => name).join('\0'));
  return a.relation === b.relation && a.rule === b.rule && a.isHidden === b.isHidden && first === second;
}

/** The same, to any depth. */
export function reachOf(effect: Effect): Cascade[] {
  const reach = cascadesOf(effect);
  for (const cascade of reach)
    reach.push(...cascadesOf(cascade).filter((next) => !reach.some((known) => isSameCascade(known, next))));
  return reach;
}

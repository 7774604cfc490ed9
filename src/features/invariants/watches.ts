import { lookupHop, ownerRelationsOf, rootOf } from '../../model/entities.js';
import type { Column, Entity, Hop, Invariant, Model, Relation } from '../../model/model.js';
import { groupBy, remember } from '../../util/collections.js';

/** The values that changed rows of `watched` had or have in `columns` matter to a rule. */
export interface Watch {
  rule: Invariant;
  parent: Entity;
  watched: Entity;
  columns: readonly Column[];
  /** Leads from those values to the rows that the rule must run on. */
  hop?: Hop;
  /** On a many-to-many, the far rows that the values name. Who changes one and who links it have to take turns. */
  far?: { entity: Entity; isChanged: boolean };
  /** The row is the parent itself, so its rule ends with it. */
  isOwn?: boolean;
}

/** The values that changed rows had or have in `columns` name owners, whose versions have to rise. */
export interface OwnerWatch {
  relation: Relation;
  /** The relation's, in a list that no rule shares, since the record forgets their values after each field. */
  columns: readonly Column[];
}

export const isOwnerWatch = (watch: Watch | OwnerWatch): watch is OwnerWatch => 'relation' in watch;

const ownersByModel = new WeakMap<Model, Map<Entity, OwnerWatch[]>>();

/** By the root of each entity that has any. */
export function ownerWatchesOf(model: Model): Map<Entity, OwnerWatch[]> {
  return remember(ownersByModel, model, () => {
    const relations = model.entities.filter(({ base }) => !base).flatMap(ownerRelationsOf);
    const all = relations.map((relation) => ({ relation, columns: [...relation.near] }));
    return groupBy(all, ({ relation }) => rootOf(relation.owner));
  });
}

const byModel = new WeakMap<Model, Map<Entity, Watch[]>>();

/** Every rule's watches, by the root of the watched entity. */
export function watchesOf(model: Model): Map<Entity, Watch[]> {
  return remember(byModel, model, () => {
    const all = model.entities.flatMap((parent) => parent.rules.flatMap((rule) => watchesOfRule(parent, rule)));
    return groupBy(all, (watch) => rootOf(watch.watched));
  });
}

function watchesOfRule(parent: Entity, rule: Invariant): Watch[] {
  const watches: Omit<Watch, 'rule' | 'parent'>[] = [
    { watched: parent, columns: parent.key, hop: lookupHop(parent), isOwn: true },
  ];
  for (const { relation, via } of rule.lists) {
    watches.push({ watched: relation.owner, columns: relation.near, hop: relation });
    if (!via) continue;
    const hop = { target: parent, near: via.far, far: via.near, via: relation };
    watches.push(
      { watched: via.target, columns: via.far, hop, far: { entity: via.target, isChanged: true } },
      { watched: via.owner, columns: via.near, far: { entity: via.target, isChanged: false } },
    );
  }
  return watches.map((watch) => ({ ...watch, rule, parent }));
}

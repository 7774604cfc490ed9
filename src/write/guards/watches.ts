import { groupBy, remember } from '../../model/collections.js';
import { lookupHop, rootOf } from '../../model/entities.js';
import type { CrossRowRule, Entity, Hop, Model } from '../../model/model.js';

/** A change to a row of `watched` runs the rule on the parents that `hop` reaches from it. */
export interface Watch {
  rule: CrossRowRule;
  parent: Entity;
  watched: Entity;
  hop: Hop;
}

const byModel = new WeakMap<Model, Map<Entity, Watch[]>>();

/** Every rule's watches, by the root of the watched entity. */
export function watchesOf(model: Model): Map<Entity, Watch[]> {
  return remember(byModel, model, () => {
    const all = model.entities.flatMap((parent) => parent.rules.flatMap((rule) => watchesOfRule(parent, rule)));
    return groupBy(all, (watch) => rootOf(watch.watched));
  });
}

function watchesOfRule(parent: Entity, rule: CrossRowRule): Watch[] {
  const watches: Watch[] = [{ rule, parent, watched: parent, hop: lookupHop(parent) }];
  for (const { relation, via } of rule.lists) {
    watches.push({ rule, parent, watched: relation.owner, hop: relation });
    if (via)
      watches.push({
        rule,
        parent,
        watched: via.target,
        hop: { target: parent, near: via.far, far: via.near, via: relation },
      });
  }
  return watches;
}

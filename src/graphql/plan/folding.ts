import { groupBy } from '../../model/collections.js';
import type { Entity, Inverse, Relation } from '../../model/model.js';
import type { Policy } from '../../model/policy.js';
import type { Shape } from '../../sql/projection.js';
import { isAnsweredByKey, objectTypeOf, shapeFor } from '../resolve/needs.js';
import type { Selection } from '../resolve/selection.js';

/** Past this, one statement takes PostgreSQL longer to plan than several do to run. */
const MAX_JOINS = 8;

export interface Folded {
  shape: Shape;
  /** Nothing beneath needs another statement. */
  isComplete: boolean;
}

/** The shape of some rows, with the to-one hops beneath them joined into the same statement where `mayJoin`. */
export function foldedShape(
  policy: Policy,
  entity: Entity,
  selections: readonly Selection[],
  mayJoin: boolean,
): Folded {
  let joinsLeft = mayJoin ? MAX_JOINS : 0;
  let isComplete = true;
  const fold = (shape: Shape, parents: readonly Selection[]): Shape => {
    if (shape.entity.subtypes.length > 0) {
      isComplete = false;
      return shape;
    }
    const children = parents.flatMap((parent) => parent.on(objectTypeOf(parent, shape.entity)));
    if (
      children.some(({ role, name }) =>
        role ? role.kind === 'list' || role.kind === 'function' : name !== '__typename',
      )
    )
      isComplete = false;
    const hops = children.filter(({ role }) => role?.kind === 'relation' || role?.kind === 'one');
    for (const [hop, group] of groupBy(hops, ({ role }) => role as Relation | Inverse)) {
      const target = shapeFor(policy, hop.target, group);
      if (isAnsweredByKey(policy, hop, target) && group.every((it) => isLeaf(it, hop.target))) continue;
      const isShown = hop.kind !== 'relation' || policy.onField(hop, 'read') === true;
      if (isShown && joinsLeft-- > 0) shape.joins.set(hop, fold(target, group));
      else isComplete = false;
    }
    return shape;
  };
  const shape = fold(shapeFor(policy, entity, selections), selections);
  return { shape, isComplete };
}

function isLeaf(selection: Selection, entity: Entity): boolean {
  return selection
    .on(objectTypeOf(selection, entity))
    .every(({ role, name }) => name === '__typename' || role?.kind === 'id' || role?.kind === 'field');
}

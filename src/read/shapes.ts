import type { Policy } from '../model/access/policy.js';
import { familyOf, isDerived } from '../model/entities.js';
import type { Column, Entity, Member } from '../model/model.js';
import { emptyShape, type Shape } from '../sql/select/projection.js';

/** Adds what is needed to resolve a member of `type`, which is the shape's entity or one of its subtypes. */
export function addMember(shape: Shape, policy: Policy, type: Entity, member: Member): void {
  if (member.kind !== 'id' && !isDerived(member) && member.access) {
    const predicate = policy.onField(member, 'read');
    if (predicate === false) return;
    if (predicate !== true) shape.guards.set(member, type);
  }
  for (const column of isDerived(member) ? member.near : member.columns) shape.columns.add(column);
  if (member.kind === 'field' && member.wholeRow) shape.columnsOfCalls.add(member.wholeRow);
}

/** Adds every property, for the application's own code, whose needs are unknown. */
export function addProperties(shape: Shape, policy: Policy, type: Entity): void {
  for (const column of type.key) shape.columns.add(column);
  for (const member of type.properties.values()) addMember(shape, policy, type, member);
}

export function wholeShape(entity: Entity, policy: Policy): Shape {
  const shape = emptyShape(entity);
  for (const type of familyOf(entity)) addProperties(shape, policy, type);
  return shape;
}

export function shapeOf(entity: Entity, columns: readonly Column[]): Shape {
  const shape = emptyShape(entity);
  for (const column of columns) shape.columns.add(column);
  return shape;
}

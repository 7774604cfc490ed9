// From what a query selects to what its SQL has to read.
import type { GraphQLObjectType } from 'graphql';
import type { Policy } from '../../model/access/policy.js';
import { concreteTypesOf, neverDangles, pointsAtKey } from '../../model/entities.js';
import type { Entity, Hop, Relation } from '../../model/model.js';
import { objectTypeName } from '../../model/naming/type-names.js';
import type { ListNeeds } from '../../read/list-query.js';
import { addMember, addProperties } from '../../read/shapes.js';
import type { Aggregate, AggregateFunction } from '../../sql/aggregates.js';
import { emptyShape, type Shape } from '../../sql/select/projection.js';
import type { Selection } from './selection.js';

export function objectTypeOf({ request }: Selection, entity: Entity): GraphQLObjectType {
  return request.schema.getType(objectTypeName(entity)) as GraphQLObjectType;
}

/** The columns behind some selections of one entity's rows. */
export function shapeFor(policy: Policy, entity: Entity, selections: readonly Selection[]): Shape {
  const shape = emptyShape(entity);
  for (const type of concreteTypesOf(entity)) {
    for (const selection of selections) {
      for (const { fieldKind, name } of selection.on(objectTypeOf(selection, type))) {
        if (fieldKind && 'name' in fieldKind) addMember(shape, policy, type, fieldKind);
        else if (fieldKind?.kind === 'function' && fieldKind.subject) addMember(shape, policy, type, fieldKind.subject);
        else if (name !== '__typename') addProperties(shape, policy, type);
      }
    }
  }
  return shape;
}

function named(parents: readonly Selection[], name: string): Selection[] {
  return parents.flatMap((parent) => parent.children.filter((child) => child.name === name));
}

/** Every selection of a connection's rows, under `nodes` or `edges`, with any alias. */
export function nodeSelections(connection: Selection): Selection[] {
  return [...named([connection], 'nodes'), ...named(named([connection], 'edges'), 'node')];
}

/** The aggregates under the `aggregate` of a connection or a group. */
export function selectedAggregates(holder: Selection): Aggregate[] {
  return named([holder], 'aggregate')
    .flatMap((aggregate) => aggregate.children)
    .flatMap(({ name, children }) =>
      children.flatMap(({ fieldKind }): Aggregate[] =>
        fieldKind?.kind === 'field' ? [{ fn: name as AggregateFunction, field: fieldKind }] : [],
      ),
    );
}

export function listNeeds(policy: Policy, entity: Entity, connection: Selection): ListNeeds {
  const edges = named([connection], 'edges');
  const nodes = nodeSelections(connection);
  const pageInfo = named([connection], 'pageInfo').flatMap((it) => it.children.map(({ name }) => name));
  const aggregates = selectedAggregates(connection);
  const cursors = edges.length > 0 || pageInfo.some((name) => name.endsWith('Cursor'));
  return {
    shape: cursors || nodes.length > 0 ? shapeFor(policy, entity, nodes) : undefined,
    cursors,
    hasNextPage: pageInfo.includes('hasNextPage'),
    hasPreviousPage: pageInfo.includes('hasPreviousPage'),
    aggregates: aggregates.length > 0 || named([connection], 'totalCount').length > 0 ? aggregates : undefined,
  };
}

/** Whether the foreign key already holds all that is wanted of its target, as in `artist { id }`. */
export function isAnsweredByKey(policy: Policy, hop: Hop, shape: Shape): boolean {
  if (hop.query) return false;
  const relation = hop as Relation;
  return (
    relation.kind === 'relation' &&
    neverDangles(relation) &&
    shape.guards.size === 0 &&
    [...shape.columns].every((column) => hop.far.includes(column)) &&
    pointsAtKey(relation) &&
    policy.seesAll(hop.target) &&
    // Where equal values can be spelt differently, a foreign key's text may not be its target's.
    hop.far.every(({ type }, index) => !type.isNonCanonical && type.scalar === hop.near[index]?.type.scalar)
  );
}

import type { Entity } from '../model.js';
import { SCALARS } from '../values/scalars.js';
import { upperFirst } from './names.js';

/** Every type generated for an entity is its name and one of these. */
export const ENTITY_TYPE_SUFFIXES = [
  'Connection',
  'Edge',
  'Aggregate',
  'Sum',
  'Avg',
  'Extreme',
  'Filter',
  'ToManyFilter',
  'OrderBy',
  'Key',
  'CreateInput',
  'UpdateInput',
  'RelationInput',
  'ListInput',
  'ChangeInput',
  'SubtypeInput',
  'Payload',
  'BulkPayload',
] as const;

export const BUILT_IN_TYPES: readonly string[] = [
  ...[...Object.keys(SCALARS), 'ID'].flatMap((name) => [name, `${name}Filter`, `${name}ListFilter`]),
  'Query',
  'Mutation',
  'Entity',
  'PageInfo',
  'OrderDirection',
  'CountOrderBy',
  'DeletePayload',
  'CountPayload',
];

/** An entity with subtypes lends its name to their interface, so its own rows need another. */
export function objectTypeName(entity: Entity): string {
  return entity.subtypes.length > 0 ? `Plain${entity.name}` : entity.name;
}

export function mutationName(verb: string, rootField: string): string {
  return verb + upperFirst(rootField);
}

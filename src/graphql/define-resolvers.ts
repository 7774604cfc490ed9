import type { InputObjectRef, InterfaceRef, ObjectRef } from '@pothos/core';
import type { Filter } from '../model/model.js';
import type { EntityDefinition } from '../orm/options/expose.js';
import type { Row, RowReference } from '../read/row-types.js';
import type { Builder, SchemaTypes } from './builder.js';

/** The generated types. A field of one may return an ORM entity, a row or an id; a field added to one gets a row. */
export interface GeneratedTypes<Extra extends object = object> {
  object<Entity>(entity: EntityDefinition<Entity>): ObjectRef<SchemaTypes<Extra>, RowReference<Entity>, Row<Entity>>;
  /** For an entity that has subtypes. */
  interface<Entity>(
    entity: EntityDefinition<Entity>,
  ): InterfaceRef<SchemaTypes<Extra>, RowReference<Entity>, Row<Entity>>;
  /** The type of `where`, whose value `ctx.find` and `ctx.inverse` take. */
  filter<Entity>(entity: EntityDefinition<Entity>): InputObjectRef<SchemaTypes<Extra>, Filter>;
  orderBy<Entity>(entity: EntityDefinition<Entity>): InputObjectRef<SchemaTypes<Extra>, Filter>;
}

const RESOLVERS = Symbol.for('ownside.resolvers');

/** What `defineResolvers` makes. Export it from a module in `resolvers/`. */
export interface Resolvers {
  define(builder: Builder, types: GeneratedTypes): void;
}

/**
 * Adds the application's own fields, with Pothos. `Extra` is what the `context` option adds to the context.
 *
 * @example
 * export default defineResolvers((builder, types) => {
 *   builder.objectField(types.object(Book), 'shout', (t) => t.string({ resolve: (book) => book.title.toUpperCase() }));
 * });
 */
export function defineResolvers<Extra extends object = object>(
  define: (builder: Builder<Extra>, types: GeneratedTypes<Extra>) => void,
): Resolvers {
  return Object.assign({ define: define as unknown as Resolvers['define'] }, { [RESOLVERS]: true });
}

export function isResolvers(value: unknown): value is Resolvers {
  return typeof value === 'object' && value !== null && RESOLVERS in value;
}

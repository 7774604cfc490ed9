// Fits the application's own resolvers into the operation.

import {
  defaultFieldResolver,
  defaultTypeResolver,
  type GraphQLField,
  type GraphQLOutputType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isAbstractType,
  isIntrospectionType,
  isListType,
  isObjectType,
} from 'graphql';
import { lookupHop } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Entity } from '../../model/model.js';
import { objectTypeName } from '../../model/naming/type-names.js';
import { Operation } from '../../operation/operation.js';
import type { OrmModel } from '../../orm/to-model/build-model.js';
import { keyOf, originOf, plainRow } from '../../read/plain-row.js';
import { StoredRow } from '../../read/stored-row.js';
import { isRecord } from '../../util/collections.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { kindOf } from '../field-kind.js';
import { typeNameOf } from '../types/entity-types.js';
import { counted, loadRow, type Resolver } from './resolvers.js';

type Field = GraphQLField<unknown, unknown>;

export function adaptCustomFields(schema: GraphQLSchema, model: OrmModel): void {
  const entities = new Map(
    model.entities.flatMap((entity) => [entity.name, objectTypeName(entity)].map((name) => [name, entity] as const)),
  );
  for (const type of Object.values(schema.getTypeMap())) {
    if (isAbstractType(type)) {
      const resolveOwn = type.resolveType ?? defaultTypeResolver;
      type.resolveType = (value, ...rest) =>
        value instanceof StoredRow ? typeNameOf(value) : resolveOwn(value, ...rest);
    }
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    const isMutation = type === schema.getMutationType();
    for (const field of Object.values(type.getFields())) {
      if (!kindOf(field) && type === schema.getSubscriptionType()) {
        throw new SetupError(
          `The subscription field "${field.name}" is not supported; add it to a generated type, whose live queries then have it.`,
        );
      }
      if (!kindOf(field)) field.resolve = adapt(model, field, isMutation, entities.get(getNamedType(field.type).name));
      else if (isMutation) field.resolve = asMutationField(field.resolve as Resolver<unknown>);
    }
  }
}

function adapt(model: OrmModel, field: Field, isMutation: boolean, entity: Entity | undefined): Resolver<unknown> {
  const own = (field.resolve ?? defaultFieldResolver) as Resolver<unknown>;
  const called: Resolver<unknown> = (source, args, context, info) => {
    const operation = Operation.of(context);
    if (isMutation && !allowsDryRun(field)) operation.refuseDryRun(field.name);
    const call = (): unknown =>
      own(source instanceof StoredRow ? plainRow(source, operation.policy) : source, args, context, info);
    return operation.hasEntityManager ? call() : operation.entityManager().then(call);
  };
  const resolve = isMutation ? asMutationField(called) : called;
  const named = getNamedType(field.type);
  if (!entity && !isAbstractType(named)) return isObjectType(named) ? counted(resolve) : resolve;
  return counted(async (source, args, context, info) => {
    const value = await resolve(source, args, context, info);
    await Operation.of(context).flush();
    // A row that a resolver returns is read again by its key, or the response could show unsaved or hidden values.
    return toStoredRows(field.type, value, async (item) => {
      const type = entityOfValue(model, item) ?? entity;
      if (!type) return item;
      if (type.key.length === 0) return originOf(item as object);
      return loadRow(context, info, lookupHop(type), keyOf(type, item));
    });
  });
}

export function allowsDryRun(field: Field): boolean {
  return field.extensions.dryRun === true;
}

function asMutationField(resolve: Resolver<unknown>): Resolver<unknown> {
  return (source, args, context, info) =>
    (Operation.of(context) as UnitOfWork).runField(() => resolve(source, args, context, info));
}

function entityOfValue(model: OrmModel, value: unknown): Entity | undefined {
  if (!isRecord(value)) return undefined;
  const className = (value.__meta as { className?: string } | undefined)?.className;
  return originOf(value)?.entity ?? model.entities.find((entity) => entity.className === className);
}

/** A row that is gone or hidden is left out of a list that has no place for null. */
async function toStoredRows(
  type: GraphQLOutputType,
  value: unknown,
  convert: (item: unknown) => Promise<unknown>,
): Promise<unknown> {
  if (value === null || value === undefined || value instanceof Error) return value;
  const list = getNullableType(type);
  if (!isListType(list)) return convert(value);
  const items = await Promise.all(
    [...(value as Iterable<unknown>)].map(async (item) => toStoredRows(list.ofType, await item, convert)),
  );
  return getNullableType(list.ofType) === list.ofType ? items : items.filter((item) => item !== null);
}

import { GraphQLScalarType } from 'graphql';
import { atPath, badInput, OwnsideError, show } from '../../model/errors.js';
import { decodeId } from '../../model/keys/ids.js';
import type { Address } from '../../model/keys/node-ids.js';
import type { Entity } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import { printSdl } from '../print-sdl.js';
import { addressedField } from '../resolve/resolvers.js';
import { objectField } from './connection-types.js';
import { type EntityTypes, typeNameOf } from './entity-types.js';
import type { FieldSpec, Registry } from './registry.js';
import { literalValue } from './scalars.js';

/** The `federation` option: the two fields that a gateway calls. Gives the names of the types that have a key. */
export function addFederation(types: EntityTypes, entities: readonly Entity[], introspection: boolean): Set<string> {
  const { registry } = types;
  const keyed = entities.filter(({ key }) => key.length > 0);
  const byName = new Map(keyed.flatMap((entity) => types.outputsOf(entity).map(({ name }) => [name, entity] as const)));
  registry.newFields('Query', {
    _service: () => serviceField(registry, introspection),
    ...(keyed.length > 0 && { _entities: () => entitiesField(types, keyed, byName) }),
  });
  return new Set(byName.keys());
}

function serviceField(registry: Registry, introspection: boolean): FieldSpec<unknown> {
  const sdl: FieldSpec<unknown> = {
    type: 'String',
    required: true,
    description: 'Its schema, with the directives of Federation 2.',
    resolve(_service, _args, _context, { schema }) {
      if (introspection) return printSdl(schema);
      throw new OwnsideError('FORBIDDEN', 'Introspection is off; compose from what "ownside schema" prints.');
    },
  };
  const type = registry.object('_Service', { description: 'This subgraph.', fields: () => ({ sdl }) });
  return objectField(type, 'For a gateway.', () => ({}));
}

function entitiesField(
  types: EntityTypes,
  keyed: readonly Entity[],
  byName: ReadonlyMap<string, Entity>,
): FieldSpec<unknown> {
  const { builder } = types.registry;
  const representation = new GraphQLScalarType({
    name: '_Any',
    description: 'A `__typename` and an `id`.',
    parseValue: (value) => value,
    parseLiteral: (node, variables) => literalValue(node, variables ?? {}),
  });
  builder.addScalarType('_Any' as never, representation, {});
  const type = builder.unionType('_Entity', {
    description: 'A row that has a key.',
    types: keyed.filter((entity) => !entity.abstract).map((entity) => types.object(entity)) as never,
    resolveType: typeNameOf as never,
  });
  return {
    type,
    list: 'of nullables',
    required: true,
    args: { representations: { type: '_Any', list: true, required: true, description: 'The rows to read.' } },
    description: 'For a gateway: these rows in the order given, with null for each that is missing or hidden.',
    ...addressedField((args) => (args.representations as unknown[]).map((it, index) => addressOf(byName, it, index))),
  };
}

function addressOf(byName: ReadonlyMap<string, Entity>, given: unknown, index: number): Address | OwnsideError {
  const path = ['representations', index];
  const { __typename, id } = isRecord(given) ? given : { __typename: undefined, id: undefined };
  const entity = byName.get(__typename as string);
  if (!entity) return badInput(`Expected the __typename of a type with a key, but got ${show(__typename)}.`, path);
  try {
    return { entity, key: atPath([...path, 'id'], () => decodeId(entity, id)) };
  } catch (error) {
    if (error instanceof OwnsideError) return error;
    throw error;
  }
}

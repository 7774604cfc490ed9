import SchemaBuilder from '@pothos/core';
import { DirectiveLocation, GraphQLDirective, GraphQLSchema, specifiedDirectives, validateSchema } from 'graphql';
import { messageOf, SetupError } from '../model/errors.js';
import type { EntityDefinition } from '../orm/options/expose.js';
import type { OrmModel } from '../orm/to-model/build-model.js';
import type { Builder } from './builder.js';
import type { GeneratedTypes, Resolvers } from './define-resolvers.js';
import { markAsSubgraph } from './print-sdl.js';
import { adaptCustomFields } from './resolve/custom-fields.js';
import { EntityTypes } from './types/entity-types.js';
import { addFederation } from './types/federation.js';
import { fillInputs } from './types/fill-inputs.js';
import { filterInput, orderInput } from './types/filter-inputs.js';
import { addFunctionFields } from './types/function-fields.js';
import { addGroups } from './types/group-types.js';
import { outputFields, Registry } from './types/registry.js';
import { addRelay } from './types/relay.js';
import { mutationFields, queryFields } from './types/root-fields.js';
import { addScalars } from './types/scalars.js';
import { isWritable } from './types/write-inputs.js';

export interface SchemaOptions {
  resolvers?: readonly Resolvers[];
  /** The schema has no Mutation type. */
  readOnly?: boolean;
  /** `Subscription` has the generated fields of `Query`, each of which sends its result again when it changes. */
  live?: boolean;
  /** Adds Relay's `Node` interface with `nodeId`, the field `node`, and `deletedNodeId`. */
  relay?: boolean;
  /** Makes the server an Apollo Federation 2 subgraph. */
  federation?: boolean;
  /** Options for Pothos's SchemaBuilder, such as `plugins`. */
  pothos?: object;
}

export const DRY_RUN = new GraphQLDirective({
  name: 'dryRun',
  description: 'Runs the mutation and all of its checks, returns its payloads, and rolls back.',
  locations: [DirectiveLocation.MUTATION],
});

export function buildSchema(
  model: OrmModel,
  options: SchemaOptions & { introspection?: boolean },
  denyByDefault: boolean,
): GraphQLSchema {
  const builder = new SchemaBuilder({
    ...options.pothos,
    defaultFieldNullability: false,
  } as never) as unknown as Builder;
  const registry = new Registry(builder, model);
  const types = new EntityTypes(registry, denyByDefault);
  const entities = model.entities.filter((entity) => !entity.internal);
  const subscriptionName = entities.some(({ name }) => name === 'Subscription') ? 'SubscriptionRoot' : 'Subscription';

  addScalars(registry);
  builder.queryType({ description: 'Each query reads one snapshot of the database.' });
  builder.mutationType({ description: 'Each mutation operation is one transaction.' });
  builder.subscriptionType({
    name: subscriptionName,
    description: 'Each field sends its result at once, and again whenever a commit changes it.',
  });
  for (const entity of entities) {
    if (!entity.abstract) types.object(entity);
    builder.queryFields(outputFields(queryFields(types, entity)));
    addGroups(types, entity);
    if (options.live) builder.subscriptionFields(outputFields(queryFields(types, entity)));
    const hasMutations = !options.readOnly && isWritable(entity);
    if (hasMutations) registry.mutationFields(() => mutationFields(types, entity));
    for (const feature of entity.features) feature.extendSchema?.(types, entity, hasMutations);
  }
  const keyedTypes = options.federation && addFederation(types, entities, options.introspection !== false);
  let schema: GraphQLSchema;
  try {
    for (const resolvers of options.resolvers ?? []) resolvers.define(builder, generatedTypes(model, types));
    const queries = options.live ? ['Query', subscriptionName] : ['Query'];
    if (model.functions)
      addFunctionFields(types, model.functions, { queries, mutations: options.readOnly ? [] : ['Mutation'] });
    if (options.relay) addRelay(types, entities, queries);
    registry.finish();
    const built = builder.toSchema({ sortSchema: false, directives: [...specifiedDirectives, DRY_RUN] });
    if (registry.unfilledInputs) fillInputs(built, registry.unfilledInputs);
    schema = withoutEmptyRoots(built, options);
  } catch (error) {
    if (error instanceof SetupError) throw error;
    throw new SetupError(`The schema cannot be built: ${messageOf(error)}. Check the names and types in resolvers/.`, {
      cause: error,
    });
  }
  const [invalid] = validateSchema(schema);
  if (invalid) throw new SetupError(`The schema is not valid: ${invalid.message}`);
  adaptCustomFields(schema, model);
  registry.newNames.recordFor(schema);
  if (keyedTypes) markAsSubgraph(schema, keyedTypes);
  return schema;
}

function withoutEmptyRoots(built: GraphQLSchema, { readOnly }: SchemaOptions): GraphQLSchema {
  const config = built.toConfig();
  const unused = [config.mutation, config.subscription].filter(
    (root) => root && (Object.keys(root.getFields()).length === 0 || (readOnly && root === config.mutation)),
  );
  const kept = <Type>(type: Type): Type | undefined => (unused.includes(type as never) ? undefined : type);
  return new GraphQLSchema({
    ...config,
    mutation: kept(config.mutation),
    subscription: kept(config.subscription),
    types: config.types.filter(kept).sort((a, b) => (a.name < b.name ? -1 : 1)),
    assumeValid: false,
  });
}

function generatedTypes(model: OrmModel, types: EntityTypes): GeneratedTypes {
  const entityOf = (definition: unknown) => model.entityOf(definition as EntityDefinition);
  const output =
    (kind: 'object' | 'interface') =>
    (definition: unknown): never => {
      const entity = entityOf(definition);
      if (kind === 'interface' ? entity.subtypes.length === 0 : entity.abstract) {
        throw new SetupError(
          `${entity.name} has no ${kind} type; use types.${kind === 'object' ? 'interface' : 'object'}(${entity.className}).`,
        );
      }
      return (kind === 'object' ? types.object(entity) : types.output(entity)) as never;
    };
  return {
    object: output('object'),
    interface: output('interface'),
    filter: (definition) => filterInput(types.registry, entityOf(definition)) as never,
    orderBy: (definition) => orderInput(types.registry, entityOf(definition)) as never,
  };
}

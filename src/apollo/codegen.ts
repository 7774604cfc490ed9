// A plugin for GraphQL Code Generator. It asks nothing of graphql-js, whose copy there may be another than ownside's.
import type { GraphQLField, GraphQLNamedType, GraphQLSchema } from 'graphql';
import type { SchemaOutline } from './cache-config.js';

type Field = GraphQLField<unknown, unknown>;

/** Writes a module that exports `cacheConfig`, for `new InMemoryCache(cacheConfig)`. */
export function plugin(schema: GraphQLSchema): string {
  return `// Written by ownside/apollo-codegen. Do not edit.
import { cacheConfigFor } from 'ownside/apollo';

export const cacheConfig = cacheConfigFor(${JSON.stringify(outlineOf(schema), null, 2)});
`;
}

/** For a program that has the schema at hand, and so needs no generated file. */
export function outlineOf(schema: GraphQLSchema): SchemaOutline {
  const types = Object.values(schema.getTypeMap()).filter(({ name }) => !name.startsWith('__'));
  const kindOf = (type: GraphQLNamedType): string => type[Symbol.toStringTag];
  const objects = types.filter((type) => kindOf(type) === 'GraphQLObjectType');
  const fieldsOf = (type: GraphQLNamedType | null | undefined): Field[] =>
    type && 'getFields' in type ? (Object.values(type.getFields()) as Field[]) : [];
  const typeOf = (field: Field): GraphQLNamedType =>
    schema.getType(String(field.type).replace(/\W/g, '')) as GraphQLNamedType;
  const has = (type: GraphQLNamedType, name: string): boolean => fieldsOf(type).some((field) => field.name === name);
  const isConnection = (field: Field): boolean => has(typeOf(field), 'nodes') && has(typeOf(field), 'pageInfo');

  const possibleTypes = Object.fromEntries(
    types
      .filter((type) => ['GraphQLInterfaceType', 'GraphQLUnionType'].includes(kindOf(type)))
      .map((type) => [type.name, schema.getPossibleTypes(type as never).map(({ name }) => name)]),
  );
  const connections = objects.flatMap((type) => {
    const fields = fieldsOf(type).filter(isConnection);
    return fields.length > 0 ? [[type.name, fields.map(({ name }) => name)]] : [];
  });
  const mutations = schema.getMutationType()?.getFields() ?? {};
  const deletes = fieldsOf(schema.getQueryType()).flatMap((lookup) => {
    const mutation = mutations[`delete${lookup.name.charAt(0).toUpperCase()}${lookup.name.slice(1)}`];
    const { name } = typeOf(lookup);
    return mutation && has(typeOf(mutation), 'deletedId') ? [[mutation.name, possibleTypes[name] ?? [name]]] : [];
  });

  // An embeddable can be filtered on, as a row can, but has no list of its own.
  const embeddablesOf = (holder: GraphQLNamedType): GraphQLNamedType[] =>
    fieldsOf(holder)
      .map(typeOf)
      .filter(
        (type) =>
          objects.includes(type) &&
          !has(type, 'id') &&
          schema.getType(`${type.name}Filter`) &&
          !schema.getType(`${type.name}Connection`),
      )
      .flatMap((type) => [type, ...embeddablesOf(type)]);
  const embeddables = new Set(objects.filter((type) => has(type, 'id')).flatMap(embeddablesOf));
  return {
    connections: Object.fromEntries(connections),
    deletes: Object.fromEntries(deletes),
    embeddables: [...embeddables].map(({ name }) => name),
    possibleTypes,
  };
}

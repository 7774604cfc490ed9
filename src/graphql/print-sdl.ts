import { type GraphQLSchema, printSchema } from 'graphql';
import { subgraphSdl } from './subgraph-sdl.js';

const subgraphs = new WeakMap<GraphQLSchema, { keyedTypes: ReadonlySet<string>; sdl?: string }>();

/** Makes the schema print as a federation subgraph. */
export function markAsSubgraph(schema: GraphQLSchema, keyedTypes: ReadonlySet<string>): void {
  subgraphs.set(schema, { keyedTypes });
}

export function printSdl(schema: GraphQLSchema): string {
  const subgraph = subgraphs.get(schema);
  if (!subgraph) return plainSdl(schema);
  subgraph.sdl ??= subgraphSdl(plainSdl(schema), subgraph.keyedTypes);
  return subgraph.sdl;
}

function plainSdl(schema: GraphQLSchema): string {
  const sdl = printSchema(schema);
  // graphql-js omits the `schema` block, and a reader would then take an entity called Subscription for the root type.
  const isMisleading = schema.getType('Subscription') && !schema.getSubscriptionType();
  const roots = `schema {\n  query: Query\n${schema.getMutationType() ? '  mutation: Mutation\n' : ''}}\n\n`;
  return `${isMisleading ? roots : ''}${sdl}\n`;
}

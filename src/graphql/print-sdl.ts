import { type GraphQLSchema, printSchema } from 'graphql';

export function printSdl(schema: GraphQLSchema): string {
  const sdl = printSchema(schema);
  // graphql-js leaves the roots unsaid, which would make a reader take an entity called Subscription for one.
  const isMisleading = schema.getType('Subscription') && !schema.getSubscriptionType();
  const roots = `schema {\n  query: Query\n${schema.getMutationType() ? '  mutation: Mutation\n' : ''}}\n\n`;
  return `${isMisleading ? roots : ''}${sdl}\n`;
}

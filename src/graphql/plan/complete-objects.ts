// Has graphql-js resolve fields on objects that the planned executor has already loaded.
import {
  execute,
  type FieldNode,
  type GraphQLError,
  type GraphQLField,
  GraphQLList,
  GraphQLObjectType,
  GraphQLScalarType,
  type GraphQLSchema,
  Kind,
  type NameNode,
  type OperationDefinitionNode,
  type SelectionNode,
} from 'graphql';
import { at, remember } from '../../util/collections.js';
import type { Running } from './fallback.js';
import type { Output } from './leaves.js';

/** Fields that some objects of one level still lack. */
export interface DeferredFields {
  type: GraphQLObjectType;
  selections: readonly SelectionNode[];
  sources: readonly unknown[];
  outputs: readonly Output[];
}

/** The type of a variable that has been coerced already. graphql-js has no other way to skip coercion. */
const COERCED = new GraphQLScalarType({ name: '__Coerced' });
const WRAPPER = '__lists';

const wrappingSchemas = new WeakMap<GraphQLSchema, { schema: GraphQLSchema; root: GraphQLObjectType }>();

/**
 * Runs `{ __lists { 0: Book { … } 1: Author { … } } }` against the same schema under another root. One execution serves
 * all lists, and they are one level down since a mutation's root fields would run one after another. An object
 * is null if one of its non-null fields failed, and an error's path starts with `__lists`, the list and the row.
 */
export async function completeAll(
  { args, definition, variables }: Running,
  lists: readonly DeferredFields[],
): Promise<{ results: (Output | null)[][]; errors: readonly GraphQLError[] }> {
  const { schema, root } = remember(wrappingSchemas, args.schema, () => wrap(args.schema));
  const fields = lists.map(({ type, selections }, index) => {
    root.getFields()[type.name] ??= listField(type);
    return { ...fieldNode(type.name, selections), alias: nameNode(String(index)) };
  });
  const operation: OperationDefinitionNode = {
    ...definition,
    variableDefinitions: definition.variableDefinitions?.map(({ kind, variable }) => ({
      kind,
      variable,
      type: { kind: Kind.NAMED_TYPE, name: nameNode(COERCED.name) },
    })),
    selectionSet: { kind: Kind.SELECTION_SET, selections: [fieldNode(WRAPPER, fields)] },
  };
  const fragments = args.document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  const { data, errors = [] } = await execute({
    ...args,
    schema,
    document: { kind: Kind.DOCUMENT, definitions: [operation, ...fragments] },
    variableValues: variables,
    rootValue: { [WRAPPER]: lists },
  });
  return { results: Object.values(data?.[WRAPPER] as Record<string, (Output | null)[]>), errors };
}

function wrap(own: GraphQLSchema): { schema: GraphQLSchema; root: GraphQLObjectType } {
  const root: GraphQLObjectType = new GraphQLObjectType({
    name: 'Lists',
    fields: () => ({ [WRAPPER]: { type: root } }),
  });
  const getType = (name: string): unknown => (name === COERCED.name ? COERCED : own.getType(name));
  return { root, schema: Object.create(own, { getRootType: { value: () => root }, getType: { value: getType } }) };
}

type ListField = GraphQLField<readonly DeferredFields[], unknown>;

function listField(type: GraphQLObjectType): ListField {
  const resolve: ListField['resolve'] = (lists, _args, _context, { path }) => at(lists, Number(path.key)).sources;
  return { name: type.name, type: new GraphQLList(type), args: [], extensions: {}, resolve } as unknown as ListField;
}

function nameNode(value: string): NameNode {
  return { kind: Kind.NAME, value };
}

function fieldNode(name: string, selections: readonly SelectionNode[]): FieldNode {
  return { kind: Kind.FIELD, name: nameNode(name), selectionSet: { kind: Kind.SELECTION_SET, selections } };
}

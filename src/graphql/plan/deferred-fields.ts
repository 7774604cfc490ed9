// The fields that the planned executor leaves to graphql-js: custom fields, SQL functions and parts of payloads.
import {
  type ExecutionResult,
  execute,
  type FieldNode,
  GraphQLError,
  type GraphQLField,
  GraphQLList,
  GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLScalarType,
  type GraphQLSchema,
  getNullableType,
  isListType,
  isNonNullType,
  Kind,
  type NameNode,
  type OperationDefinitionNode,
  type SelectionNode,
} from 'graphql';
import type { InputPath } from '../../model/errors.js';
import { at, groupBy, remember } from '../../util/collections.js';
import type { Selection } from '../resolve/selection.js';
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

/** Resolves each field once, whether or not it fails. `roots` are the selections of `data`. */
export async function resolveDeferred(
  running: Running,
  roots: readonly Selection[],
  data: Output,
  deferred: readonly DeferredFields[],
): Promise<ExecutionResult> {
  if (deferred.length === 0) return { data };
  const { results, errors } = await completeAll(running, deferred);
  const failures = new Map<Output, Failure>();
  for (const error of errors) {
    const [list, row] = [Number(error.path?.[1]), Number(error.path?.[2])];
    const isNull = at(results, list)[row] === null;
    const failure = remember(failures, at(at(deferred, list).outputs, row), (): Failure => ({ errors: [], isNull }));
    failure.errors.push(error);
  }
  const result = errors.length > 0 ? propagateErrors(failures, roots, data) : { data };
  for (const [list, { outputs }] of deferred.entries())
    for (const [row, values] of at(results, list).entries()) Object.assign(at(outputs, row), values);
  return result;
}

/**
 * Runs `{ __lists { 0: Book { … } 1: Author { … } } }` against the same schema under another root. One execution serves
 * all lists, and they are one level down since a mutation's root fields would run one after another. An object
 * is null if one of its non-null fields failed, and an error's path starts with `__lists`, the list and the row.
 */
async function completeAll(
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

interface Failure {
  errors: GraphQLError[];
  /** A non-null field failed, which makes the object null. */
  isNull: boolean;
}

/** Gives each error its full path, and passes a null up to the nearest place that allows one, as graphql-js does. */
function propagateErrors(failures: Map<Output, Failure>, roots: readonly Selection[], data: Output): ExecutionResult {
  const errors: GraphQLError[] = [];

  /** False if the object must be null. */
  const keepsObject = (output: Output, fields: readonly Selection[], path: InputPath): boolean => {
    const failure = failures.get(output);
    for (const { message, nodes, originalError, path: rest = [] } of failure?.errors ?? [])
      errors.push(new GraphQLError(message, { nodes, originalError, path: [...path, ...rest.slice(3)] }));
    if (failure?.isNull) return false;
    // Under an abstract type one key has a selection for each subtype, and validation has given them one shape.
    return [...groupBy(fields, ({ key }) => key)].every(([key, group]) => {
      const children = output[key] ? group.flatMap((it) => it.children) : [];
      return children.length === 0 || keepsPlace(output, key, at(group, 0).field.type, children, path);
    });
  };

  /** False if the value at `holder[step]` must be null, and its type does not allow that. */
  const keepsPlace = (
    holder: Output,
    step: string | number,
    type: GraphQLOutputType,
    fields: readonly Selection[],
    parentPath: InputPath,
  ): boolean => {
    const [value, path, nullable] = [holder[step] as Output | null, [...parentPath, step], getNullableType(type)];
    if (value === null) return true;
    const isKept = isListType(nullable)
      ? Object.keys(value).every((index) => keepsPlace(value, Number(index), nullable.ofType, fields, path))
      : keepsObject(value, fields, path);
    if (!isKept) holder[step] = null;
    return isKept || !isNonNullType(type);
  };

  const isKept = keepsObject(data, roots, []);
  return { errors, data: isKept ? data : null };
}

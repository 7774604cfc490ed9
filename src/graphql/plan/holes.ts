// The application's own fields in a planned response.
import {
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  type FieldNode,
  GraphQLError,
  GraphQLList,
  GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
} from 'graphql';
import type { InputPath } from '../../model/errors.js';
import { at, remember } from '../../util/collections.js';
import type { Selection } from '../resolve/selection.js';
import type { Output } from './leaves.js';

/** Custom fields that some objects of one level still lack. */
export interface Hole {
  type: GraphQLObjectType;
  selections: readonly Selection[];
  sources: readonly unknown[];
  outputs: readonly Output[];
}

/** Gives undefined if a non-null field failed, since only graphql-js's executor knows what else that takes with it. */
export async function fillHoles(
  args: ExecutionArgs,
  operation: OperationDefinitionNode,
  data: Output,
  holes: readonly Hole[],
): Promise<ExecutionResult | undefined> {
  const failed = new Map<unknown, GraphQLError[]>();
  const results = await Promise.all(holes.map((hole) => runHole(args, operation, hole)));
  for (const [index, { outputs }] of holes.entries()) {
    const result = at(results, index);
    const { rows } = result.data as { rows: (Output | null)[] };
    if (rows.includes(null)) return undefined;
    for (const [row, values] of rows.entries()) Object.assign(at(outputs, row), values);
    for (const error of result.errors ?? []) {
      remember(failed, at(outputs, Number(error.path?.[1])), (): GraphQLError[] => []).push(error);
    }
  }
  return failed.size === 0 ? { data } : { errors: withFullPaths(failed, data, []), data };
}

/** Runs `{ rows { …the custom fields } }` on the hole's objects. */
function runHole(
  args: ExecutionArgs,
  operation: OperationDefinitionNode,
  { type, selections, sources }: Hole,
): Promise<ExecutionResult> {
  const rows: FieldNode = {
    kind: Kind.FIELD,
    name: { kind: Kind.NAME, value: 'rows' },
    selectionSet: { kind: Kind.SELECTION_SET, selections: selections.flatMap(({ nodes }) => nodes) },
  };
  const field = remember(rowsFields, type, () => ({ name: 'rows', type: new GraphQLList(type) }));
  return executeOn(
    args,
    operation,
    { field, nodes: [rows] },
    sources.map((it) => it ?? {}),
  );
}

interface RootField {
  name: string;
  type: GraphQLOutputType;
}

const rowsFields = new WeakMap<GraphQLObjectType, RootField>();
const rootSchemas = new WeakMap<RootField, GraphQLSchema>();

/** Has graphql-js complete a value, against the same schema but with a root whose one field gives that value. */
export async function executeOn(
  args: ExecutionArgs,
  operation: OperationDefinitionNode,
  { field, nodes }: { field: RootField; nodes: readonly FieldNode[] },
  value: unknown,
): Promise<ExecutionResult> {
  const schema = remember(rootSchemas, field, () => {
    const root = new GraphQLObjectType({ name: 'Hole', fields: { [field.name]: { type: field.type } } });
    return Object.create(args.schema, { getRootType: { value: () => root } }) as GraphQLSchema;
  });
  const definitions = [
    { ...operation, selectionSet: { kind: Kind.SELECTION_SET, selections: nodes } } as const,
    ...args.document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION),
  ];
  return execute({
    ...args,
    schema,
    document: { kind: Kind.DOCUMENT, definitions },
    rootValue: { [field.name]: value },
  });
}

/** Finds the objects that have errors in the response. Until then, each error's path starts at `rows.N`. */
function withFullPaths(failed: ReadonlyMap<unknown, GraphQLError[]>, value: unknown, path: InputPath): GraphQLError[] {
  if (typeof value !== 'object' || value === null) return [];
  const own = (failed.get(value) ?? []).map(
    ({ message, nodes, originalError, path: inner = [] }) =>
      new GraphQLError(message, { nodes, originalError, path: [...path, ...inner.slice(2)] }),
  );
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return [...own, ...entries.flatMap(([step, item]) => withFullPaths(failed, item, [...path, step]))];
}

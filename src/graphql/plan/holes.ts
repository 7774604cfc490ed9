// The application's own fields in a planned response.
import { type ExecutionResult, GraphQLError, type GraphQLObjectType } from 'graphql';
import type { InputPath } from '../../model/errors.js';
import { at, remember } from '../../util/collections.js';
import type { Selection } from '../resolve/selection.js';
import { completeAll, type Running } from './complete-objects.js';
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
  running: Running,
  data: Output,
  holes: readonly Hole[],
): Promise<ExecutionResult | undefined> {
  const failed = new Map<unknown, GraphQLError[]>();
  const result = await completeAll(
    running,
    holes.map(({ type, selections, sources }) => ({
      type,
      selections: selections.flatMap(({ nodes }) => nodes),
      sources: sources.map((it) => it ?? {}),
    })),
  );
  for (const [index, { outputs }] of holes.entries()) {
    const rows = at(result.lists, index);
    if (rows.includes(null)) return undefined;
    for (const [row, values] of rows.entries()) Object.assign(at(outputs, row), values);
  }
  for (const { list, row, error } of result.errors)
    remember(failed, at(at(holes, list).outputs, row), (): GraphQLError[] => []).push(error);
  return failed.size === 0 ? { data } : { errors: withFullPaths(failed, data, []), data };
}

/** Finds the objects that have errors in the response. Until then, each error's path starts at its object. */
function withFullPaths(failed: ReadonlyMap<unknown, GraphQLError[]>, value: unknown, path: InputPath): GraphQLError[] {
  if (typeof value !== 'object' || value === null) return [];
  const own = (failed.get(value) ?? []).map(
    ({ message, nodes, originalError, path: inner = [] }) =>
      new GraphQLError(message, { nodes, originalError, path: [...path, ...inner] }),
  );
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return [...own, ...entries.flatMap(([step, item]) => withFullPaths(failed, item, [...path, step]))];
}

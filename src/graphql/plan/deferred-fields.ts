// The fields that the planned executor leaves to graphql-js: custom fields, SQL functions and parts of payloads.
import {
  type ExecutionResult,
  GraphQLError,
  type GraphQLOutputType,
  getNullableType,
  isListType,
  isNonNullType,
} from 'graphql';
import type { InputPath } from '../../model/errors.js';
import { at, groupBy, remember } from '../../util/collections.js';
import type { Selection } from '../resolve/selection.js';
import { completeAll, type DeferredFields } from './complete-objects.js';
import type { Running } from './fallback.js';
import type { Output } from './leaves.js';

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

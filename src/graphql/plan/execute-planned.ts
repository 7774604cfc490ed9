import {
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  getVariableValues,
  type OperationDefinitionNode,
} from 'graphql';
import type { Operation } from '../../operation/operation.js';
import { fillHoles } from './holes.js';
import { isPlannable, runMutations } from './plan-mutation.js';
import { type Plan, withPlan } from './plans.js';
import { Shaper } from './shaper.js';

/**
 * Runs a query a level at a time, shaping rows straight into the response. The application's own fields run last,
 * on graphql-js's executor.
 *
 * Gives undefined if a generated field or a non-null custom one fails. The caller then runs the query again on
 * graphql-js's executor, which knows where each error and each null belongs.
 */
export async function executePlanned(
  args: ExecutionArgs,
  definition: OperationDefinitionNode,
  operation: Operation,
): Promise<ExecutionResult | undefined> {
  const { coerced, errors } = variablesOf(args, definition);
  if (!coerced) return { errors };
  return withPlan(args, definition, coerced, async (plan) => {
    if (!plan.roots.some(({ fieldKind }) => fieldKind)) return execute(args);
    const shaper = new Shaper(operation.reader, coerced, definition.operation);
    const data = await shaper.shapeRoot(plan);
    return shaper.holes.length > 0
      ? fillHoles({ args, definition, variables: coerced, operation }, data, shaper.holes)
      : { data };
  }).catch(() => undefined);
}

/** A mutation cannot simply be run again, so only a payload that fails goes to graphql-js's executor. */
export async function executePlannedMutation(
  args: ExecutionArgs,
  definition: OperationDefinitionNode,
  operation: Operation,
): Promise<ExecutionResult> {
  const { coerced: variables, errors } = variablesOf(args, definition);
  if (!variables) return { errors };
  let hasStarted = false;
  const run = async (plan: Plan): Promise<ExecutionResult | undefined> => {
    hasStarted = isPlannable(plan);
    return hasStarted ? runMutations({ args, definition, variables, operation }, plan) : undefined;
  };
  // Planning fails on a directive's bad argument, which graphql-js then reports.
  const unlessStarted = (error: unknown): undefined => {
    if (hasStarted) throw error;
  };
  return (await withPlan(args, definition, variables, run).catch(unlessStarted)) ?? execute(args);
}

function variablesOf(
  { schema, variableValues, options }: ExecutionArgs,
  { variableDefinitions = [] }: OperationDefinitionNode,
): ReturnType<typeof getVariableValues> {
  return getVariableValues(schema, variableDefinitions, variableValues ?? {}, {
    maxErrors: options?.maxCoercionErrors,
  });
}

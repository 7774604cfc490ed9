import {
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  getVariableValues,
  type OperationDefinitionNode,
} from 'graphql';
import type { Operation } from '../../operation/operation.js';
import { fillHoles } from './holes.js';
import { withPlan } from './plans.js';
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
  const { coerced } = getVariableValues(args.schema, definition.variableDefinitions ?? [], args.variableValues ?? {}, {
    maxErrors: 1,
  });
  if (!coerced) return execute(args);
  return withPlan(args, definition, coerced, async (plan) => {
    if (!plan.roots.some(({ role }) => role)) return execute(args);
    const shaper = new Shaper(operation.reader, coerced, definition.operation);
    const data = await shaper.shapeRoot(plan);
    return shaper.holes.length > 0 ? fillHoles(args, definition, data, shaper.holes) : { data };
  }).catch(() => undefined);
}

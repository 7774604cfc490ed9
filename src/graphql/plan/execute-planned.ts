import { type ExecutionResult, execute, getVariableValues } from 'graphql';
import { resolveDeferred } from './deferred-fields.js';
import { fallBack, type Running } from './fallback.js';
import { isPlannable, runMutations } from './plan-mutation.js';
import { type Plan, withPlan } from './plans.js';
import { ResponseBuilder } from './response-builder.js';

/**
 * Runs an operation a level at a time, turning rows straight into the response. Custom fields run last, on graphql-js.
 *
 * Gives undefined if a query's generated field fails, which is before any custom field has run. The caller then runs the
 * query in a new snapshot on graphql-js's executor, which knows where each error and each null belongs.
 */
export async function executePlanned(attempt: Omit<Running, 'variables'>): Promise<ExecutionResult | undefined> {
  const { args, definition } = attempt;
  const { coerced, errors } = getVariableValues(
    args.schema,
    definition.variableDefinitions ?? [],
    args.variableValues ?? {},
    { maxErrors: args.options?.maxCoercionErrors },
  );
  if (!coerced) return { errors };
  const running = { ...attempt, variables: coerced };
  return withPlan(running, (plan) => {
    if (definition.operation === 'mutation') return isPlannable(plan) ? runMutations(running, plan) : execute(args);
    // Federation's `_service` is a generated root field that reads no rows, and needs the real schema in its `info`.
    const kinds = plan.roots.map(({ fieldKind }) => fieldKind?.kind);
    return kinds.some(Boolean) && !kinds.includes('wrapper') ? runQuery(running, plan) : execute(args);
  });
}

async function runQuery(running: Running, plan: Plan): Promise<ExecutionResult | undefined> {
  const builder = new ResponseBuilder(running);
  const data = await builder.completeRoot(plan).catch((error: unknown) => fallBack(running, error));
  return data && resolveDeferred(running, plan.roots, data, builder.deferred);
}

import { type ExecutionArgs, GraphQLError, type OperationDefinitionNode } from 'graphql';
import { Faults, isInApplication, OwnsideError } from '../../model/errors.js';
import type { Operation } from '../../operation/operation.js';

/** One attempt at an operation. */
export interface Running {
  args: ExecutionArgs;
  definition: OperationDefinitionNode;
  /** Coerced. */
  variables: Record<string, unknown>;
  operation: Operation;
  onFallback?(cause: unknown): void;
}

/** Thrown where graphql-js would report a field error, or where only graphql-js can build the response. */
export class NeedsStandardExecutor extends Error {}

/** The application's own type may refuse a stored value, which fails only that field. */
export function convertValue<From>(convert: (value: From) => unknown, value: From): unknown {
  try {
    return convert(value);
  } catch (cause) {
    throw new NeedsStandardExecutor('A value cannot be converted.', { cause });
  }
}

/** Throws anything but a field's failure or a failed statement. Falling back would hide a bug here as mere slowness. */
export function assertExpected({ operation: { session } }: Running, error: unknown): void {
  const isFieldFailure = [NeedsStandardExecutor, OwnsideError, Faults, GraphQLError].some((it) => error instanceof it);
  if (!isFieldFailure && !isInApplication(error) && !session.fatal && !session.failure) throw error;
}

/** For `catch`. Undefined stands for "run this on graphql-js's executor". */
export function fallBack(running: Running, error: unknown): undefined {
  assertExpected(running, error);
  running.onFallback?.(error);
}

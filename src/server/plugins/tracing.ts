import {
  type Context,
  context,
  propagation,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  trace,
} from '@opentelemetry/api';
import type { ExecutionResult, OperationDefinitionNode } from 'graphql';
import type { TransactionOptions } from '../../database/session/transaction.js';
import { instruments, observeStatement, SCOPE, secondsSince } from '../../database/telemetry.js';

const FROM_HEADERS: TextMapGetter<Headers> = {
  get: (headers, name) => headers.get(name) ?? undefined,
  keys: (headers) => [...headers.keys()],
};

/** Under the span of an instrumented HTTP server if there is one, and else under the trace that the headers name. */
export function incomingTrace(headers: Headers): Context {
  const active = context.active();
  return trace.getSpan(active) ? active : propagation.extract(active, headers, FROM_HEADERS);
}

/** Runs an operation in its span. The document is not recorded, since its literals are values. */
export function traced(
  operation: OperationDefinitionNode | null | undefined,
  parent: Context,
  run: (onStatement?: TransactionOptions['onStatement']) => Promise<ExecutionResult>,
): Promise<ExecutionResult> {
  const type = { 'graphql.operation.type': operation?.operation };
  const options = { kind: SpanKind.SERVER, attributes: { ...type, 'graphql.operation.name': operation?.name?.value } };
  const span = trace.getTracer(SCOPE).startSpan(operation?.operation ?? 'GraphQL Operation', options, parent);
  const duration = instruments()?.operation;
  if (!span.isRecording() && !duration) return run();

  const started = performance.now();
  const own = trace.setSpan(parent, span);
  const finish = (code: unknown): void => {
    const outcome = code === undefined ? undefined : { 'error.type': String(code) };
    duration?.record(secondsSince(started), { ...type, ...outcome });
    if (outcome) span.setAttributes(outcome).setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  };
  const statementParent = span.isRecording() ? own : undefined;
  const result = context.with(own, () => run((...sent) => observeStatement(...sent, statementParent)));
  result.then(
    ({ errors }) => finish(errors?.[0]?.extensions.code),
    () => finish('INTERNAL_SERVER_ERROR'),
  );
  return result;
}

import { type DocumentNode, GraphQLError, Kind } from 'graphql';
import { type ErrorCode, Faults, isInner, OwnsideError } from '../../model/errors.js';
import type { Engine } from '../../operation/engine.js';
import { inputPathOf } from './input-path.js';

/** graphql-js's own words when a resolver's value does not fit, which may quote that value. */
const BAD_RESULT =
  /^(\w+ cannot represent|Enum "\w+" cannot represent|Expected (value of type|Iterable)|Abstract type|Runtime Object type)/;

/** An error with one of these codes and a cause is logged, since the database's state or set-up may be at fault. */
const MAY_BE_THE_SERVERS: readonly ErrorCode[] = [
  'UNAVAILABLE',
  'OUTCOME_UNKNOWN',
  'LIMIT_EXCEEDED',
  'FORBIDDEN',
  'INTERNAL_SERVER_ERROR',
];

const MAX_MESSAGE_LENGTH = 2000;

/** A message may quote megabytes of input. Its start names the value, and its end gives the reason. */
function shortened(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, half)}…${message.slice(-half)}` : message;
}

/** All that a client is told of an unexpected error. */
export function maskedError(): GraphQLError {
  const extensions = { code: 'INTERNAL_SERVER_ERROR' };
  return new GraphQLError('The server failed unexpectedly; its log has the cause.', { extensions });
}

/** What a client is told: one entry for each fault, each with a code, and nothing of an unexpected error. */
export async function toClientErrors(
  thrown: readonly unknown[],
  explain: (error: unknown) => unknown,
  log: Engine['logError'],
): Promise<GraphQLError[]> {
  const seen = new Set<unknown>();
  const errors: GraphQLError[] = [];
  for (const error of thrown) {
    const place = error instanceof GraphQLError ? error : undefined;
    const cause = place?.path ? (place.originalError ?? place) : error;
    if (seen.has(cause)) continue;
    seen.add(cause);
    const explained = await explain(cause);
    for (const fault of explained instanceof Faults ? explained.errors : [explained]) {
      const { message, extensions: all } = describe(fault, log);
      const { inputPath, ...rest } = all;
      const extensions = place && isInner(cause) && !beginsWithArgument(inputPath, place) ? rest : all;
      errors.push(new GraphQLError(shortened(message), { nodes: place?.nodes, path: place?.path, extensions }));
    }
  }
  return errors;
}

/** A custom field may hand an argument on under its own name. Any other path is into an input that the client never sent. */
function beginsWithArgument(inputPath: unknown, { nodes: [field] = [] }: GraphQLError): boolean {
  const given = field?.kind === Kind.FIELD ? (field.arguments ?? []) : [];
  return Array.isArray(inputPath) && given.some(({ name }) => name.value === inputPath[0]);
}

function describe(fault: unknown, log: Engine['logError']): { message: string; extensions: Record<string, unknown> } {
  if (fault instanceof OwnsideError) {
    if (fault.cause !== undefined && MAY_BE_THE_SERVERS.includes(fault.code)) log(fault);
    return fault;
  }
  if (fault instanceof GraphQLError && !BAD_RESULT.test(fault.message)) {
    return { message: fault.message, extensions: { code: 'BAD_USER_INPUT', ...fault.extensions } };
  }
  log(fault);
  return maskedError();
}

/** An error that stops a request before it runs. A client that accepts graphql-response+json gets status 400. */
export function requestError(error: OwnsideError | GraphQLError, document?: DocumentNode): GraphQLError {
  if (error instanceof OwnsideError)
    return new GraphQLError(shortened(error.message), { extensions: { ...error.extensions, ...BAD_REQUEST } });
  const inputPath = document && inputPathOf(error, document);
  const extensions = { code: 'BAD_USER_INPUT', ...(inputPath && { inputPath }), ...error.extensions, ...BAD_REQUEST };
  return new GraphQLError(shortened(error.message), {
    nodes: error.nodes,
    source: error.source,
    positions: error.positions,
    extensions,
  });
}

const BAD_REQUEST = { http: { status: 400, spec: true } };

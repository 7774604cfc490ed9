/** What a client finds in an error's `extensions.code`. */
export type ErrorCode =
  | 'BAD_USER_INPUT'
  | 'NOT_FOUND'
  | 'CONFLICT'
  | 'RESTRICTED'
  | 'STALE_VERSION'
  | 'RULE_VIOLATED'
  | 'UNAUTHENTICATED'
  | 'FORBIDDEN'
  | 'LIMIT_EXCEEDED'
  | 'UNAVAILABLE'
  | 'OUTCOME_UNKNOWN'
  | 'INTERNAL_SERVER_ERROR';

export type InputPath = readonly (string | number)[];

/**
 * A fault whose message and code reach the client. Any other exception is masked.
 *
 * @example throw new OwnsideError('BAD_USER_INPUT', 'The basket is empty.', { inputPath: ['items'] });
 */
export class OwnsideError extends Error {
  override readonly name = 'OwnsideError';
  readonly code: ErrorCode;
  readonly inputPath: InputPath | undefined;

  constructor(code: ErrorCode, message: string, options: { inputPath?: InputPath; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.inputPath = options.inputPath;
  }

  get extensions(): { code: ErrorCode; inputPath?: InputPath } {
    return this.inputPath ? { code: this.code, inputPath: this.inputPath } : { code: this.code };
  }
}

/** Several faults found together; each becomes its own entry in `errors`. */
export class Faults extends AggregateError {
  declare readonly errors: OwnsideError[];

  constructor(faults: readonly OwnsideError[]) {
    super(faults, faults.map((fault) => fault.message).join(' '));
  }
}

/** Stops start-up. The message gives the cause and the fix. */
export class SetupError extends Error {
  override readonly name = 'SetupError';
}

export function badInput(message: string, inputPath?: InputPath): OwnsideError {
  return new OwnsideError('BAD_USER_INPUT', message, { inputPath });
}

export function tokenExpired(): OwnsideError {
  return new OwnsideError('UNAUTHENTICATED', 'The token has expired.');
}

/** Runs a conversion, and places its fault in the input. A path of the fault's own goes on from the converted value. */
export function atPath<T>(inputPath: InputPath, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof OwnsideError)) throw error;
    throw new OwnsideError(error.code, error.message, { inputPath: [...inputPath, ...(error.inputPath ?? [])] });
  }
}

const innerFailures = new WeakSet<object>();

/** Throws the failure of a read or a write that the application's code asked for, whose input is not the client's. */
export function throwInner(error: unknown): never {
  if (error instanceof Error) innerFailures.add(error);
  throw error;
}

export function isInner(error: unknown): boolean {
  return error instanceof Error && innerFailures.has(error);
}

const applicationFaults = new WeakSet<object>();

/** Marks an error as that of an access rule, which fails only the field that needed the rule. */
export function inApplication(error: unknown): unknown {
  if (error instanceof Error) applicationFaults.add(error);
  return error;
}

export function isInApplication(error: unknown): boolean {
  return error instanceof Error && applicationFaults.has(error);
}

export function throwFaults(faults: readonly OwnsideError[]): void {
  if (faults.length > 0) throw faults.length === 1 ? faults[0] : new Faults(faults);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** A user's value, short enough to quote in a message. */
export function show(value: unknown): string {
  const text = typeof value === 'bigint' ? String(value) : (JSON.stringify(value) ?? String(value));
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}

export function comparePaths(a: InputPath, b: InputPath): number {
  for (const [index, step] of a.entries()) {
    const other = b[index];
    if (other === undefined) return 1;
    if (step !== other) return step < other ? -1 : 1;
  }
  return a.length - b.length;
}

import { OwnsideError } from './errors.js';

/** What one request may cost. Past a limit it gets LIMIT_EXCEEDED. */
export interface Limits {
  /** Rows in a page when neither `first` nor `last` is given. */
  defaultPageSize: number;
  maxPageSize: number;
  /** Objects in one response, repeats counted. */
  maxObjects: number;
  /** Bytes in one response, counted as rows arrive and through aliases. */
  maxResponseBytes: number;
  /** Rows named in one operation's inputs. */
  maxInputRows: number;
  /** Conditions and order entries in one operation, a variable's counted at each use. An `in` list is one. */
  maxConditions: number;
  maxSelectionDepth: number;
  maxInputDepth: number;
  /** Bytes in one request, and the bytes that its aliases and fragments repeat. */
  maxBodyBytes: number;
  maxTokens: number;
  /** Open subscriptions on one server. */
  maxSubscriptions: number;
  operationTimeoutMs: number;
  /** How long an operation waits for a database connection. */
  connectionTimeoutMs: number;
}

export const DEFAULT_LIMITS: Limits = {
  defaultPageSize: 100,
  maxPageSize: 1000,
  maxObjects: 100_000,
  maxResponseBytes: 128 * 1024 * 1024,
  maxInputRows: 10_000,
  maxConditions: 10_000,
  maxSelectionDepth: 30,
  maxInputDepth: 30,
  maxBodyBytes: 5 * 1024 * 1024,
  maxTokens: 20_000,
  maxSubscriptions: 5000,
  operationTimeoutMs: 30_000,
  connectionTimeoutMs: 5000,
};

/** For a bound that is derived from a limit. Raising the limit raises the bound, and lowering the limit leaves it. */
export function atLeastDefault(limits: Limits, setting: keyof Limits): number {
  return Math.max(limits[setting], DEFAULT_LIMITS[setting]);
}

/** A body of 5 MB can hold millions of list items, and each item costs far more time and memory than its bytes. */
export function maxInputValues(limits: Limits): number {
  return Math.max(atLeastDefault(limits, 'maxBodyBytes') / 10, limits.maxInputRows * 50);
}

export function limitExceeded(what: string, limits: Limits, setting: keyof Limits): OwnsideError {
  return new OwnsideError('LIMIT_EXCEEDED', `${what}: limits.${setting} is ${limits[setting]}.`);
}

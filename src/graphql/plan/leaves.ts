import { type GraphQLLeafType, GraphQLString, getNamedType, getNullableType, isListType, isNonNullType } from 'graphql';
import type { Selection } from '../resolve/selection.js';
import { convertValue, NeedsStandardExecutor } from './fallback.js';

export type Output = Record<string, unknown>;

/** Does to a leaf's value what graphql-js would: serialises it, and refuses a null that the schema does not allow. */
export function leafCompleter({ field }: Selection): (value: unknown) => unknown {
  const leaf = getNamedType(field.type) as GraphQLLeafType;
  // JSON has a null of its own.
  const whenNull = nullCompleter(isNonNullType(field.type) && String(field.type) !== 'JSON!');
  const serialize = leaf.serialize.bind(leaf);
  const one = (value: unknown): unknown => (leaf === GraphQLString ? value : convertValue(serialize, value));
  if (!isListType(getNullableType(field.type)))
    return (value) => (value === null || value === undefined ? whenNull() : one(value));
  const item = (value: unknown): unknown => (value === null ? null : convertValue(serialize, value));
  return (value) => (value === null ? whenNull() : (value as unknown[]).map(item));
}

export function nullCompleter(isNonNull: boolean): () => null {
  return () => {
    if (isNonNull) throw new NeedsStandardExecutor();
    return null;
  };
}

/** Refuses the alias `__proto__`, since assigning to that key would set the output's prototype. */
export function plainKey({ key }: Selection): string {
  if (key === '__proto__') throw new NeedsStandardExecutor();
  return key;
}

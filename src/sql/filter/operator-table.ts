// Every filter operator. The GraphQL inputs, the types in `ownside.d.ts`, the SQL and the live dependencies come from here.

import type { Family, Operator } from './operator.js';
import { ARRAY_OPERATORS } from './operators/array.js';
import { JSON_OPERATORS } from './operators/json.js';
import { PATTERN_OPERATORS } from './operators/pattern.js';
import { MATCHES } from './operators/text-search.js';
import { IS_NULL, VALUE_OPERATORS } from './operators/value.js';

export const OPERATORS: readonly Operator[] = [
  ...VALUE_OPERATORS,
  ...ARRAY_OPERATORS,
  IS_NULL,
  ...PATTERN_OPERATORS,
  MATCHES,
  ...JSON_OPERATORS,
];

export function operatorsOf(family: Family): Operator[] {
  return OPERATORS.filter(({ families }) => families.includes(family));
}

/** The application's own filters may also use the operators of text on any column, which is then read as text. */
export function operatorNamed(name: string, family: Family): Operator | undefined {
  const named = OPERATORS.filter((it) => it.name === name);
  return named.find((it) => it.families.includes(family)) ?? named.find((it) => it.families.includes('text'));
}

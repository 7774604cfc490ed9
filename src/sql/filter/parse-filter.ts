// How the entries of a filter add up to one condition.

import { badInput, type InputPath, show } from '../../model/errors.js';
import { isRecord } from '../../util/collections.js';
import { allOf, anyOf } from '../statement.js';
import type { Condition } from './comparison.js';

export function eachEntry(
  object: unknown,
  path: InputPath,
  compile: (name: string, operand: unknown, path: InputPath) => Condition | undefined,
): Condition | undefined {
  if (!isRecord(object))
    throw new Error(`Expected a filter such as { eq: … } at ${path.join('.')}, but got ${show(object)}.`);
  const conditions = Object.entries(object).map(([name, operand]) => {
    if (operand === null) throw badInput(`"${name}" cannot be null; use isNull to match NULL.`, [...path, name]);
    return operand === undefined ? undefined : compile(name, operand, [...path, name]);
  });
  return combine('and', conditions);
}

/** A client's omitted variable leaves no key. In code, `{ eq: viewer?.sub }` must not come to mean every row. */
export function eachOperator(...[operators, path, compile]: Parameters<typeof eachEntry>): Condition | undefined {
  if (isRecord(operators) && Object.values(operators).includes(undefined)) throw undefinedOperand(path);
  return eachEntry(operators, path, compile);
}

export function undefinedOperand(path: InputPath): Error {
  return badInput(
    `The filter on "${path.at(-1)}" has an undefined operand; leave the condition out to match every row.`,
  );
}

export function combine(operator: 'and' | 'or', all: readonly (Condition | undefined)[]): Condition | undefined {
  const conditions = all.filter((condition) => condition !== undefined);
  if (conditions.length <= 1) return conditions[0];
  const texts = conditions.map(({ sql }) => sql);
  return operator === 'and'
    ? { sql: allOf(texts), holdsForNull: conditions.every((it) => it.holdsForNull) }
    : { sql: anyOf(texts), holdsForNull: conditions.some((it) => it.holdsForNull) };
}

/** A true complement: SQL's NOT would drop the rows for which the condition is NULL. */
export function negate(condition: Condition | undefined): Condition | undefined {
  return condition && { sql: `(${condition.sql}) is not true`, holdsForNull: !condition.holdsForNull };
}

import type { InputPath } from '../../model/errors.js';
import type { Hop } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import { reachFrom, reachToCount, selectFrom } from '../source.js';
import type { Scope } from '../statement.js';
import { computedColumn } from '../statement.js';
import { type Condition, compareColumn } from './comparison.js';
import { eachOperator } from './parse-filter.js';

const INT = valueType('int4');

/** Whether each operator holds of a count of zero. */
const OF_ZERO: Record<string, (operand: unknown) => boolean> = {
  eq: (it) => Number(it) === 0,
  ne: (it) => Number(it) !== 0,
  in: (all) => (all as unknown[]).map(Number).includes(0),
  notIn: (all) => !(all as unknown[]).map(Number).includes(0),
  lt: (it) => Number(it) > 0,
  lte: (it) => Number(it) >= 0,
  gt: (it) => Number(it) < 0,
  gte: (it) => Number(it) <= 0,
  isNull: (it) => !it,
};

/** A list's `count` filter. The list of a missing row is empty. */
export function countCondition(
  scope: Scope,
  hop: Hop,
  alias: string,
  operators: unknown,
  path: InputPath,
): Condition | undefined {
  return eachOperator(operators, path, (operator, operand, here) => {
    const holdsOfZero = Object.hasOwn(OF_ZERO, operator) ? OF_ZERO[operator] : undefined;
    if (!holdsOfZero) throw new Error(`"${operator}" is not an operator of a list's count.`);
    const count = computedColumn(`(${selectFrom('count(*)', reachFrom(scope, hop, alias, reachToCount))})`, INT);
    const { sql } = compareColumn(scope.statement, count, alias, operator, operand, here);
    return { sql, holdsForNull: holdsOfZero(operand) };
  });
}

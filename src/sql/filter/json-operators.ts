import { atPath, badInput, type InputPath, show } from '../../model/errors.js';
import type { Column } from '../../model/model.js';
import { type ScalarName, scalarToText } from '../../model/values/scalars.js';
import { arrayText } from '../../model/values/value-type.js';
import { isRecord } from '../../util/collections.js';
import { columnOf, type Statement } from '../statement.js';
import type { Condition } from './comparison.js';
import { eachOperator, negate, undefinedOperand } from './parse-filter.js';

const ORDERINGS = new Map(Object.entries({ lt: '<', lte: '<=', gt: '>', gte: '>=' }));

export function isJsonOperator({ type }: Column, operator: string): boolean {
  return type.scalar === 'JSON' && !type.element && ['contains', 'hasKey', 'at'].includes(operator);
}

export function compareJson(
  statement: Statement,
  column: Column,
  alias: string,
  operator: string,
  operand: unknown,
  path: InputPath,
): Condition | undefined {
  const stored = column.type.stored ?? column.type;
  if (stored.scalar !== 'JSON' || stored.element)
    throw badInput(`"${operator}" applies only to what the database stores as JSON.`, path);
  const json = `${columnOf(alias, column)}::jsonb`;
  if (operator === 'at') return compareAt(statement, json, operand, path);
  if (hasUndefined(operand)) throw undefinedOperand(path);
  const sql =
    operator === 'hasKey'
      ? `${json} ? ${bound(statement, 'String', operand, path)}`
      : `${json} @> ${bound(statement, 'JSON', operand, path)}::jsonb`;
  return { sql, holdsForNull: false };
}

function compareAt(statement: Statement, json: string, filter: unknown, path: InputPath): Condition | undefined {
  const { path: steps, ...operators } = isRecord(filter) ? filter : { path: undefined };
  if (!Array.isArray(steps)) throw badInput(`"at" needs a path such as ["a", "b"], but got ${show(steps)}.`, path);
  const texts = steps.map((step, index) =>
    atPath([...path, 'path', index], () => scalarToText('String', Number.isInteger(step) ? String(step) : step)),
  );
  return eachOperator(operators, path, (operator, operand, here) => {
    const value = `(${json} #> ${statement.bind(arrayText(texts))}::text[])`;
    if (operator === 'isNull')
      return { sql: `nullif(${value}, 'null') is ${operand ? '' : 'not '}null`, holdsForNull: Boolean(operand) };
    const other = `${bound(statement, 'JSON', operand, here)}::jsonb`;
    const isEqual = { sql: `${value} = ${other}`, holdsForNull: false };
    if (operator === 'eq' || operator === 'ne') return operator === 'eq' ? isEqual : negate(isEqual);
    const symbol = ORDERINGS.get(operator);
    if (!symbol) throw new Error(`"${operator}" is not an operator of "at".`);
    // jsonb orders its types too, so that `true` is greater than any number.
    const sql = `(jsonb_typeof(${value}) = jsonb_typeof(${other}) and ${value} ${symbol} ${other})`;
    return { sql, holdsForNull: false };
  });
}

function bound(statement: Statement, scalar: ScalarName, operand: unknown, path: InputPath): string {
  return statement.bind(atPath(path, () => scalarToText(scalar, operand)));
}

/** JSON would drop it, and what is left of `{ org: undefined }` is contained in every object. */
function hasUndefined(value: unknown): boolean {
  return value === undefined || (typeof value === 'object' && Object.values(value ?? {}).some(hasUndefined));
}

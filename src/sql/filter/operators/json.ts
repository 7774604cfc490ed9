import { atPath, badInput, show } from '../../../model/errors.js';
import { type ScalarName, scalarToText } from '../../../model/values/scalars.js';
import { arrayText } from '../../../model/values/value-type.js';
import { at, isRecord } from '../../../util/collections.js';
import { columnOf } from '../../alias.js';
import { allOf } from '../../statement.js';
import { type BoundComparison, type Operand, type Operator, type Subject, textOperand } from '../operator.js';
import { VALUE_OPERATORS } from './value.js';

const ORDERINGS: Record<string, string> = { lt: '<', lte: '<=', gt: '>', gte: '>=' };
const AT_PATH = VALUE_OPERATORS.filter(({ name }) => ['eq', 'ne', ...Object.keys(ORDERINGS)].includes(name));

const jsonOf = ({ subject, alias }: BoundComparison): string => `${columnOf(alias, at(subject.columns, 0))}::jsonb`;

function assertStoredAsJson(name: string, { columns }: Subject): void {
  const { type } = at(columns, 0);
  const { scalar, element } = type.stored ?? type;
  if (scalar !== 'JSON' || element) throw badInput(`"${name}" applies only to what the database stores as JSON.`);
}

/** JSON would drop it, and what is left of `{ org: undefined }` is contained in every object. */
function hasUndefined(value: unknown): boolean {
  return value === undefined || (typeof value === 'object' && Object.values(value ?? {}).some(hasUndefined));
}

function refuseUndefined(name: string, value: unknown): void {
  if (hasUndefined(value))
    throw badInput(`The filter on "${name}" has an undefined operand; leave the condition out to match every row.`);
}

function indexed(name: string, symbol: string, scalar: ScalarName, description: string): Operator {
  return {
    name,
    description,
    takes: scalar === 'JSON' ? 'value' : 'String',
    families: ['json'],
    parse(value, subject) {
      assertStoredAsJson(name, subject);
      refuseUndefined(name, value);
      return textOperand(scalarToText(scalar, value));
    },
    sql: (it) => `${jsonOf(it)} ${symbol} ${it.params[0]}${scalar === 'JSON' ? '::jsonb' : ''}`,
    isLeakproof: (_, { isLong }) => !isLong,
    needsCustomPlan: true,
  };
}

/** The cells are the path, and then a value for each test that takes one. The variant names the tests. */
function parseAt(filter: unknown, subject: Subject): Operand | undefined {
  assertStoredAsJson('at', subject);
  const { path, ...tests } = isRecord(filter) ? filter : { path: undefined };
  if (!Array.isArray(path)) throw badInput(`"at" needs a path such as ["a", "b"], but got ${show(path)}.`);
  const steps = path.map((step, index) =>
    atPath(['path', index], () => scalarToText('String', Number.isInteger(step) ? String(step) : step)),
  );
  const cells = [arrayText(steps)];
  const variant = Object.entries<unknown>(tests).map(([name, value]) => {
    if (value === undefined) refuseUndefined('at', value);
    if (value === null) throw badInput(`"${name}" cannot be null; use isNull to match NULL.`, [name]);
    if (name === 'isNull') return value ? 'null' : 'not null';
    if (!AT_PATH.some((it) => it.name === name)) throw new Error(`"${name}" is not an operator of "at".`);
    cells.push(atPath([name], () => scalarToText('JSON', value)));
    return name;
  });
  const holdsForNull = variant.every((test) => test === 'null' || test === 'ne');
  return variant.length > 0 ? { cells, shape: { variant, holdsForNull } } : undefined;
}

function compareAt(comparison: BoundComparison): string {
  const [path, ...operands] = comparison.params;
  const value = `(${jsonOf(comparison)} #> ${path}::text[])`;
  const tests = (comparison.shape.variant ?? []).map((test) => {
    if (test.endsWith('null')) return `nullif(${value}, 'null') is ${test}`;
    const other = `${operands.shift()}::jsonb`;
    if (test === 'eq') return `${value} = ${other}`;
    if (test === 'ne') return `(${value} = ${other}) is not true`;
    // jsonb orders its types too, so that `true` is greater than any number.
    return `(jsonb_typeof(${value}) = jsonb_typeof(${other}) and ${value} ${ORDERINGS[test]} ${other})`;
  });
  return allOf(tests);
}

const AT: Operator = {
  name: 'at',
  description: 'The value at a path matches.',
  takes: {
    name: 'JSONPathFilter',
    description: 'Conditions on a part of a JSON value. `lt` and its like match only values of their own JSON type.',
    fields: [
      { name: 'path', takes: 'path', description: 'Keys and array indexes, from the top down.' },
      ...AT_PATH,
      { name: 'isNull', takes: 'Boolean', description: 'Is missing or null, or with false, is neither.' },
    ],
  },
  families: ['json'],
  parse: parseAt,
  sql: compareAt,
  isLeakproof: () => true,
  needsCustomPlan: true,
};

export const JSON_CONTAINS = indexed('contains', '@>', 'JSON', 'Has all of these keys, items and values.');

export const JSON_OPERATORS: readonly Operator[] = [
  JSON_CONTAINS,
  indexed('hasKey', '?', 'String', 'Has this key, or in an array this string, at its top.'),
  AT,
];

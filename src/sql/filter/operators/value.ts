// Equality and order, which every type has.

import { badInput, show } from '../../../model/errors.js';
import { decodeId } from '../../../model/keys/ids.js';
import { columnBatchOf } from '../../../model/keys/tuple-set.js';
import type { Tuple } from '../../../model/model.js';
import type { Comparison } from '../../../model/values/value-type.js';
import { at } from '../../../util/collections.js';
import { comparable } from '../../alias.js';
import { compareRows, isNull, operandOf } from '../../operators.js';
import { anyOf } from '../../statement.js';
import { amongArrays, hasArrayType, isRespelt, isUnchecked } from '../among.js';
import type { BoundComparison, Family, Operator, Subject } from '../operator.js';

const SINGLE: readonly Family[] = ['value', 'id', 'text', 'json'];
const isLeakproof = (): boolean => true;

export function tupleOf(value: unknown, { columns, idOf }: Subject): Tuple {
  return idOf ? decodeId(idOf, value) : [at(columns, 0).type.toText(value)];
}

function compare(symbol: Comparison, { subject: { columns }, alias, params }: BoundComparison): string {
  const types = columns.map(({ type }) => type);
  const values = types.map((type, index) =>
    symbol === '=' && isRespelt(type)
      ? `${params[index]}::${type.sql}::${type.comparedAs}`
      : operandOf(type, at(params, index)),
  );
  const own = columns.map((column) => comparable(alias, column));
  return compareRows(types, own, symbol, values);
}

const EQ: Operator = {
  name: 'eq',
  description: 'Equals this.',
  takes: 'value',
  families: [...SINGLE, 'array'],
  parse(value, subject) {
    const cells = tupleOf(value, subject);
    return { cells, values: [cells] };
  },
  sql: (comparison) => compare('=', comparison),
  isLeakproof,
  holdsForZero: (value) => Number(value) === 0,
};

/**
 * PostgreSQL reads a parameter before any row, but casts an array's items only when a row needs them. So where only
 * PostgreSQL can tell a malformed value, and no array of the type will do, each value is a parameter of its own.
 */
function isBoundOneByOne({ columns }: Subject): boolean {
  return columns.some(({ type }) => isUnchecked(type) && (columns.length > 1 || !hasArrayType(type)));
}

const IN: Operator = {
  name: 'in',
  description: 'Is one of these.',
  takes: 'values',
  families: SINGLE,
  parse(list, subject) {
    if (!Array.isArray(list)) throw badInput(`Expected a list, but got ${show(list)}.`);
    const values = list.map((value) => tupleOf(value, subject));
    const cells = isBoundOneByOne(subject) ? values.flat() : columnBatchOf(subject.columns.length, values).arrays;
    return { cells, values };
  },
  sql(comparison) {
    const { subject, alias, params } = comparison;
    if (!isBoundOneByOne(subject)) return amongArrays(subject.columns, alias, params);
    const width = subject.columns.length;
    const tuples = Array.from({ length: params.length / width }, (_, n) => params.slice(n * width, (n + 1) * width));
    return anyOf(tuples.map((tuple) => compare('=', { ...comparison, params: tuple })));
  },
  isLeakproof,
  holdsForZero: (list) => (list as unknown[]).map(Number).includes(0),
};

function ordering(name: string, symbol: Comparison, description: string, ofZero: (bound: number) => boolean): Operator {
  return {
    name,
    description,
    takes: 'value',
    families: SINGLE,
    parse: (value, subject) => ({ cells: tupleOf(value, subject) }),
    sql: (comparison) => compare(symbol, comparison),
    isLeakproof,
    holdsForZero: (value) => ofZero(Number(value)),
  };
}

export const VALUE_OPERATORS: readonly Operator[] = [
  EQ,
  { ...EQ, name: 'ne', description: 'Differs from this, or is NULL.', isComplement: true },
  IN,
  { ...IN, name: 'notIn', description: 'Is none of these, or is NULL.', isComplement: true },
  ordering('lt', '<', 'Is less than this.', (bound) => 0 < bound),
  ordering('lte', '<=', 'Is at most this.', (bound) => 0 <= bound),
  ordering('gt', '>', 'Is greater than this.', (bound) => 0 > bound),
  ordering('gte', '>=', 'Is at least this.', (bound) => 0 >= bound),
];

export const IS_NULL: Operator = {
  name: 'isNull',
  description: 'Is NULL, or with false, is not.',
  takes: 'Boolean',
  families: [...SINGLE, 'array'],
  parse: (value) => ({ cells: [], shape: { holdsForNull: Boolean(value), variant: value ? ['null'] : [] } }),
  sql({ subject: { columns }, alias, shape }) {
    const first = at(columns, 0);
    return isNull(first.type, comparable(alias, first), shape.variant?.[0] === 'null');
  },
  isLeakproof,
  holdsForZero: (value) => !value,
};

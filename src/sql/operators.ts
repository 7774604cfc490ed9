// Every comparison of a column is written here, so that each uses its type's own operators and collation.

import type { Column, KeyHop } from '../model/model.js';
import type { Comparison, ValueType } from '../model/values/value-type.js';
import { at } from '../util/collections.js';
import { type Alias, columnOf, comparable } from './alias.js';
import { allOf } from './statement.js';

export function operatorOf(type: ValueType, symbol: Comparison): string {
  return type.operators?.[symbol] ?? symbol;
}

/** A parameter, to be compared with `comparable` of a column; with `suffix`, an array of such values. */
export function operandOf(type: ValueType, placeholder: string, suffix: '' | '[]' = ''): string {
  // Any Int may be compared with a smallint column.
  if (type.sql === 'int2') return `${placeholder}::int4${suffix}`;
  const { scalar, isText, enum: enumType, comparedAs } = type.stored ?? type;
  // Left to PostgreSQL's guess, a composite would be an anonymous record, and a regclass a number.
  const isObvious = scalar !== 'String' || isText || enumType || comparedAs || /^(text|varchar)\[/.test(type.sql);
  return isObvious ? placeholder : `${placeholder}::${type.sql}${suffix}`;
}

export function isNull(type: ValueType, value: string, holds = true): string {
  // On a composite value, IS NULL would also be true when all of its parts are.
  if (type.isComposite) return `${value} is ${holds ? 'not ' : ''}distinct from null`;
  return `${value} is ${holds ? '' : 'not '}null`;
}

export function row(values: readonly string[]): string {
  return values.length === 1 ? at(values, 0) : `(${values.join(', ')})`;
}

/** Compares two tuples, part by part. */
export function compareRows(
  types: readonly ValueType[],
  left: readonly string[],
  symbol: Comparison,
  right: readonly string[],
): string {
  if (!types.some((type) => type.operators)) return `${row(left)} ${symbol} ${row(right)}`;
  // A row comparison has one operator name for all of its parts.
  const part = (index: number, how: Comparison): string =>
    `${left[index]} ${operatorOf(at(types, index), how)} ${right[index]}`;
  if (symbol === '=') return allOf(types.map((_, index) => part(index, '=')));
  const [strictly, loosely] = symbol.startsWith('<') ? (['<', '<='] as const) : (['>', '>='] as const);
  const from = (index: number): string =>
    index === types.length - 1
      ? part(index, symbol)
      : `(${part(index, loosely)} and (${part(index, strictly)} or ${from(index + 1)}))`;
  return from(0);
}

const asComparable = ({ comparedAs }: ValueType, value: string): string =>
  comparedAs ? `(${value})::${comparedAs}` : value;

/** The conditions that each column equals its value, which is SQL of the column's own type. */
export function equal(alias: Alias, columns: readonly Column[], values: readonly string[]): string[] {
  return columns.map(
    (column, index) =>
      `${comparable(alias, column)} ${operatorOf(column.type, '=')} ${asComparable(column.type, at(values, index))}`,
  );
}

/** The conditions that a hop's far columns equal these values of its near ones, as a foreign key compares them. */
export function joined(
  alias: Alias,
  hop: Pick<KeyHop, 'near' | 'far' | 'relation'>,
  values: readonly string[],
): string[] {
  return hop.far.map((column, index) => {
    const [near, far] = [at(hop.near, index).type, column.type];
    const operator = near.operators?.['='] === far.operators?.['='] ? operatorOf(far, '=') : '=';
    // The referenced side decides what is equal. Where both go by bytes, the far one's collation keeps its index usable.
    const referenced = hop.relation ? near : far;
    const collation =
      near.collation?.isNonCanonical || far.collation?.isNonCanonical ? referenced.collation : far.collation;
    const collate = collation && near.collation && near.collation !== far.collation ? ` collate ${collation.sql}` : '';
    return `${comparable(alias, column)} ${operator} ${asComparable(near, at(values, index))}${collate}`;
  });
}

/** A column's text against a LIKE pattern. */
export function matchesPattern(alias: Alias, column: Column, pattern: string, ignoresCase: boolean): string {
  const { isText, sql, operators, collation, comparedAs } = column.type;
  // The cast also takes the padding off a char(n).
  const text = columnOf(alias, column) + (isText && sql !== 'bpchar' && !comparedAs ? '' : '::text');
  // A nondeterministic collation takes no ILIKE, and before PostgreSQL 18 no LIKE.
  if (collation?.isNonCanonical && (ignoresCase || !collation.takesPatterns))
    return `${text} collate "und-x-icu" ${ignoresCase || collation.ignoresCase ? 'ilike' : 'like'} ${pattern}`;
  if (isText && operators) return `${text} operator(${operators.schema}.${ignoresCase ? '~~*' : '~~'}) ${pattern}`;
  return `${text} ${ignoresCase ? 'ilike' : 'like'} ${pattern}`;
}

/** The name of `min` or `max` for a type. */
export function extremeOf({ operators }: ValueType, fn: string): string {
  return operators ? `${operators.schema}.${fn}` : fn;
}

/** The text that a value has once it is stored. Equal values may differ in it, as `1 mon` and `30 days` do. */
export function spelling({ exact }: ValueType, value: string): string {
  return `(${value})${exact ? `::${exact}` : ''}::text collate "C"`;
}

/** The condition that storing a value, which is SQL of the column's own type, would change the column. */
export function wouldChange(alias: Alias, column: Column, value: string): string {
  return `${spelling(column.type, columnOf(alias, column))} is distinct from ${spelling(column.type, value)}`;
}

import { badInput } from '../../model/errors.js';
import { decodeParts, encodeParts, keyPartFromText, keyPartToText } from '../../model/keys/ids.js';
import type { Tuple } from '../../model/model.js';
import { shortHash } from '../../model/naming/names.js';
import type { Comparison } from '../../model/values/value-type.js';
import { at } from '../../util/collections.js';
import type { Operand } from '../filter/operator.js';
import { compareRows, isNull, operandOf, operatorOf } from '../operators.js';
import type { OrderTerm } from '../order-term.js';
import { allOf, anyOf, type Statement } from '../statement.js';

/** Writes and reads the cursors of one order over one entity. */
export class Cursors {
  private hash: string | undefined;

  constructor(
    private readonly entityName: string,
    private readonly terms: readonly OrderTerm[],
  ) {}

  private get signature(): string {
    this.hash ??= shortHash(
      JSON.stringify([this.entityName, this.terms.map((t) => [t.label, t.descending, t.nullsFirst])]),
    );
    return this.hash;
  }

  encode(values: Tuple): string {
    const parts = values.map((cell, index) =>
      cell === null ? null : keyPartFromText(at(this.terms, index).type, cell),
    );
    return encodeParts([this.signature, ...parts]);
  }

  decode(cursor: string, argument: string): Tuple {
    const [signature, ...parts] = decodeParts(cursor) ?? [];
    const malformed = (): Error =>
      badInput(`"${argument}" is not a cursor; send one back as the server gave it.`, [argument]);
    if (signature === undefined) throw malformed();
    if (signature !== this.signature) {
      throw badInput(`The cursor in "${argument}" belongs to another type or orderBy.`, [argument]);
    }
    if (parts.length !== this.terms.length) throw malformed();
    try {
      return this.terms.map(({ type, nullable }, index) =>
        parts[index] === null && nullable ? null : keyPartToText(type, parts[index]),
      );
    } catch {
      throw malformed();
    }
  }
}

/** A cursor's values. Which of them are NULL decides the SQL. */
export function positionOperand(position: Tuple): Operand {
  const variant = position.map((cell) => (cell === null ? 'null' : 'value'));
  return { cells: position.filter((cell) => cell !== null), shape: { variant } };
}

/**
 * The rows that come after a position, as disjoint conditions that an index on the order can each seek to.
 * There are two when the first term's NULLs and its values both follow.
 */
export function rangesAfter(statement: Statement, terms: readonly OrderTerm[], position: Operand): string[] {
  const params = statement.bindOperand(position);
  const values = terms.map(({ type }, index) =>
    position.shape?.variant?.[index] === 'null' ? null : operandOf(type, params.shift() as string),
  );
  const beyond = (term: OrderTerm): '<' | '>' => (term.descending ? '<' : '>');
  // The rows that are NULL where the position is not, or the reverse, if those come later.
  const otherKind = (index: number): string[] => {
    const { type, sql, nullable, nullsFirst } = at(terms, index);
    const isAtNull = values[index] === null;
    return nullable && isAtNull === nullsFirst ? [isNull(type, sql, !isAtNull)] : [];
  };

  // Rows after the position among those whose term at `index` is, like the position's, NULL or not NULL.
  const sameKind = (index: number): string => {
    const term = at(terms, index);
    const value = values[index];
    const rest = terms.slice(index);
    const later = (): string =>
      index + 1 < terms.length ? anyOf([sameKind(index + 1), ...otherKind(index + 1)]) : 'false';
    if (value === null) return allOf([isNull(term.type, term.sql), later()]);
    if (rest.every((it, i) => it.descending === term.descending && (i === 0 || !it.nullable))) {
      const types = rest.map(({ type }) => type);
      const own = rest.map(({ sql }) => sql);
      return compareRows(types, own, beyond(term), values.slice(index) as string[]);
    }
    const is = (symbol: Comparison): string => `${term.sql} ${operatorOf(term.type, symbol)} ${value}`;
    return allOf([is(`${beyond(term)}=`), anyOf([is(beyond(term)), later()])]);
  };
  return [sameKind(0), ...otherKind(0)];
}

import { type AccessRule, Transition } from '../model.js';

/** As a contextual type, it keeps `'open'` in a function's filter from widening to `string`, which no enum's filter takes. */
type KeepsLiterals = { readonly [name: string]: Literal | readonly Literal[] };
type Literal = '' | KeepsLiterals;

/**
 * An entry of an `update` rule: `from` judges the row as it was, and `to` as it is left.
 *
 * @example update: [host, transition({ from: guest, to: (v) => ({ ...guest(v), status: { eq: 'cancelled' } }) })]
 */
export function transition<
  const From extends AccessRule<object | KeepsLiterals>,
  const To extends AccessRule<object | KeepsLiterals>,
>(halves: { from: From; to: To }): Transition<From | To> {
  return new Transition<From | To>(halves.from, halves.to);
}

import type { AccessRule, Filter } from '../model.js';

/** An entry of an `update` rule whose halves must both hold. */
export class Transition<Where = Filter> {
  readonly from: AccessRule<Where>;
  readonly to: AccessRule<Where>;
  /** Keeps a filter on fields called `from` and `to` from passing for a transition. */
  protected readonly kind = 'transition';

  constructor(from: AccessRule<Where>, to: AccessRule<Where>) {
    this.from = from;
    this.to = to;
  }
}

/**
 * An entry of an `update` rule: `from` judges the row as it was, and `to` as it is left.
 *
 * @example update: [host, transition({ from: guest, to: (v) => ({ ...guest(v), status: { eq: 'cancelled' } }) })]
 */
export function transition<Where = Filter>(halves: {
  from: AccessRule<NoInfer<Where>>;
  to: AccessRule<NoInfer<Where>>;
}): Transition<Where> {
  return new Transition(halves.from, halves.to);
}

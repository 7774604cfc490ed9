import type { Policy, RowPredicate } from '../../model/access/policy.js';
import { inApplication, OwnsideError } from '../../model/errors.js';
import type { Entity } from '../../model/model.js';
import { combine, FilterParser } from './parse-filter.js';
import { type Condition, NO_ROW } from './tree.js';

/** The condition that an access rule comes to. Undefined for every row. */
export function parseRule(policy: Policy, entity: Entity, predicate: RowPredicate): Condition | undefined {
  if (typeof predicate === 'boolean') return predicate ? undefined : NO_ROW;
  const parser = new FilterParser({ policy, inRule: true });
  const branches: (Condition | undefined)[] = [];
  for (const filter of predicate) {
    try {
      const branch = parser.filter(entity, filter);
      if (!branch && !entity.isStrict) return undefined;
      branches.push(branch);
    } catch (error) {
      // A claim that is no value of its column, such as `sub: "abc"` for an integer key, matches no row.
      if (!(error instanceof OwnsideError)) throw inApplication(error);
    }
  }
  return combine('or', branches) ?? NO_ROW;
}

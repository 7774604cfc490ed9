// Whether seeing one row proves the right to see those next to it.

import type { Policy } from '../../model/access/policy.js';
import type { Entity, Filter, KeyHop, Relation } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import { isSameData } from '../../util/plain-data.js';
import { parseRule } from './parse-rule.js';
import { NO_ROW } from './tree.js';

/**
 * Whether every row that a hop first reaches passes its read rule, given that the row of `seen` passed its own in the
 * same snapshot. That is so when the child's rule asks of its parent what the parent's own rule does.
 */
export function impliesRule(policy: Policy, seen: Entity, hop: KeyHop): boolean {
  const relation = hop.relation ?? (hop as Relation);
  const { owner, target, name } = relation;
  if (!relation.isCertain || seen !== (hop.relation ? target : owner) || owner.members.get(name) !== relation)
    return false;
  if ([owner, target].some((it) => it.discriminator || it.rowSecurity)) return false;
  const [child, parent] = [policy.onRows(owner, 'read'), policy.onRows(target, 'read')];
  if (typeof child === 'boolean' || typeof parent === 'boolean') return false;
  // Under `strict`, a filter with no condition allows nothing.
  const grants = (entity: Entity, filter: Filter): boolean =>
    !entity.isStrict || parseRule(policy, entity, [filter]) !== NO_ROW;
  const asksOnlyOfParent = (it: Filter): boolean => Object.keys(it).length === 1;
  return hop.relation
    ? parent.every((known) => child.some((it) => asksOnlyOfParent(it) && implies(known, it[name]) && grants(owner, it)))
    : child.every((known) => parent.some((it) => implies(known[name], it) && grants(target, it)));
}

/** A filter's entries must all hold, so it implies any part of itself. */
function implies(known: unknown, wanted: unknown): boolean {
  if (!isRecord(known) || !isRecord(wanted)) return false;
  return Object.keys(wanted).every((name) => isSameData(known[name], wanted[name]));
}

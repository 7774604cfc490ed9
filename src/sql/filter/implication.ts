// Whether seeing one row proves the right to see those next to it.

import type { Policy } from '../../model/access/policy.js';
import type { Entity, Filter, KeyHop, Relation } from '../../model/model.js';
import { at, isRecord } from '../../util/collections.js';
import { isSameData } from '../../util/plain-data.js';
import { recursionOf } from './matching-keys.js';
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
  if (hop.relation && owner === target && isInherited(policy, relation, child)) return true;
  const asksOnlyOfParent = (it: Filter): boolean => Object.keys(it).length === 1;
  return hop.relation
    ? parent.every((known) => child.some((it) => asksOnlyOfParent(it) && implies(known, it[name]) && grants(owner, it)))
    : child.every((known) => parent.some((it) => implies(known[name], it) && grants(target, it)));
}

/** Whether a rule asks the same of a row or of any of its ancestors, so that a child passes if its parent does. */
function isInherited(policy: Policy, relation: Relation, rule: readonly Filter[]): boolean {
  const { owner } = relation;
  const askedAbove = (filter: unknown): unknown[] => {
    const [name = '', list] = onlyEntryOf(filter);
    const member = owner.members.get(name);
    const [quantifier, asked] = onlyEntryOf(list);
    const isAbove = member?.kind === 'list' && recursionOf(member)?.step === relation && quantifier === 'some';
    return isAbove ? branchesOf(asked) : [];
  };
  const branches = rule.flatMap(branchesOf);
  const [own, above] = [branches.filter((it) => askedAbove(it).length === 0), branches.flatMap(askedAbove)];
  const covers = (some: unknown[], others: unknown[]): boolean =>
    others.every((other) => some.some((it) => isSameData(it, other)));
  // A branch with a malformed claim, or with no condition, does not mean the same in both places.
  const isSound = (it: unknown): boolean => ![undefined, NO_ROW].includes(parseRule(policy, owner, [it as Filter]));
  return above.length > 0 && covers(own, above) && covers(above, own) && own.every(isSound);
}

function onlyEntryOf(filter: unknown): [name?: string, operand?: unknown] {
  const entries = isRecord(filter) ? Object.entries(filter) : [];
  return entries.length === 1 ? at(entries, 0) : [];
}

function branchesOf(filter: unknown): unknown[] {
  const [name, branches] = onlyEntryOf(filter);
  return name === 'or' && Array.isArray(branches) ? branches.flatMap(branchesOf) : [filter];
}

/** A filter's entries must all hold, so it implies any part of itself. */
function implies(known: unknown, wanted: unknown): boolean {
  if (!isRecord(known) || !isRecord(wanted)) return false;
  return Object.keys(wanted).every((name) => isSameData(known[name], wanted[name]));
}

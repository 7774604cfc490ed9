// A root list whose rule goes through a parent. Left alone, PostgreSQL reads all of the viewer's rows and sorts them,
// or walks every tenant's rows in order until a page has passed the rule.

import { reverseHop } from '../../model/entities.js';
import type { Entity, Relation } from '../../model/model.js';
import { sameSet } from '../../util/collections.js';
import { columnOf } from '../alias.js';
import { parseRule } from '../filter/parse-rule.js';
import { type Condition, conjunctsOf, mayHoldForNull } from '../filter/tree.js';
import { joined } from '../operators.js';
import type { OrderTerm } from '../order-term.js';
import { readRule, source } from '../source.js';
import { type Scope, type Source, selectFrom } from '../statement.js';

/** Each parent costs up to a page of rows. A viewer with more parents is likely to fill a page soon in the plain order. */
const MAX_PARENTS = 100;

export interface Tenancy {
  relation: Relation;
  /** Selects the `far` columns of the parents that the rule allows. */
  parents: string;
  /** The rule asks nothing else. */
  isWholeRule: boolean;
}

/** Undefined unless an index has each parent's rows in the list's order. */
export function tenancyOf(scope: Scope, entity: Entity, [first]: readonly OrderTerm[]): Tenancy | undefined {
  const { policy } = scope;
  if (entity.discriminator || !entity.table.indexOrders) return undefined;
  const parts = conjunctsOf(parseRule(policy, entity, policy.onRows(entity, 'read')));
  for (const part of parts) {
    // A row with no parent must not pass.
    if (part.kind !== 'target' || mayHoldForNull(part)) continue;
    const relation = part.hop as Relation;
    const near = relation.near.map((column) => column.name);
    const serves = (index: readonly string[]): boolean =>
      sameSet(index.slice(0, near.length), near) && index[near.length] === first?.label;
    if (relation.isCertain && entity.table.indexOrders.some(serves))
      return { relation, parents: selectParents(scope, relation, part.condition), isWholeRule: parts.length === 1 };
  }
  return undefined;
}

function selectParents(outer: Scope, { target, far }: Relation, condition: Condition): string {
  const scope = { ...outer, inRule: true };
  const rows = source(scope, target);
  rows.alias.conditions.push(condition);
  rows.where.push(...readRule({ ...scope, ruleKeys: 'joined' }, target, rows.alias, condition));
  return selectFrom(far.map((column, index) => `${columnOf(rows.alias, column)} as c${index}`).join(', '), rows);
}

/** Rows among which the page is, in no order: the first of each parent, or with many parents the first of all. */
export function pageByParent(
  scope: Scope,
  { relation, parents, isWholeRule }: Tenancy,
  rows: Source,
  firstOf: (rows: Source) => string,
): string {
  const alias = `ownside_${scope.statement.alias()}`;
  const areFew = `(select count(*) from ${alias}) <= ${MAX_PARENTS}`;
  const keys = relation.far.map((_, index) => `${alias}.c${index}`);
  const others = rows.where.filter((condition) => !(isWholeRule && rows.rule?.includes(condition)));
  const ofParent = firstOf({ ...rows, where: [...joined(rows.alias, reverseHop(relation), keys), ...others] });
  const ofAll = firstOf({ ...rows, where: [`not ${areFew}`, ...rows.where] });
  return `with ${alias} as materialized (${parents} limit ${MAX_PARENTS + 1}) select e.* from ${alias}, lateral (${ofParent}) e where ${areFew} union all (${ofAll})`;
}

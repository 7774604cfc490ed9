// A root list whose rule goes through a parent. Left alone, PostgreSQL reads all of the viewer's rows and sorts them,
// or walks every tenant's rows in order until a page has passed the rule.

import { reverseHop } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import type { Entity, Relation } from '../../model/model.js';
import { sameSet } from '../../util/collections.js';
import { compileFilter } from '../filter/compile-filter.js';
import { joined } from '../operators.js';
import { type Source, selectFrom, source } from '../source.js';
import { columnOf, type Scope } from '../statement.js';
import type { OrderTerm } from './order.js';

/** Each costs up to a page of rows. Who sees more is likely to find a page soon in the plain order. */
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
  if (entity.discriminator || !entity.table.indexOrders) return undefined;
  const predicate = scope.policy.onRows(entity, 'read');
  const [rule, another] = typeof predicate === 'boolean' ? [] : predicate;
  if (!rule || another) return undefined;
  for (const name of Object.keys(rule)) {
    const relation = entity.members.get(name);
    if (relation?.kind !== 'relation' || !relation.isCertain) continue;
    const near = relation.near.map((column) => column.name);
    const serves = (index: readonly string[]): boolean =>
      sameSet(index.slice(0, near.length), near) && index[near.length] === first?.label;
    const parents = entity.table.indexOrders.some(serves) && selectParents(scope, relation, rule[name]);
    if (parents) return { relation, parents, isWholeRule: Object.keys(rule).length === 1 };
  }
  return undefined;
}

/** Undefined if a row with no parent might pass. */
function selectParents(outer: Scope, { target, far }: Relation, filter: unknown): string | undefined {
  if (filter === undefined || filter === null) return undefined;
  const scope = { ...outer, inRule: true };
  const bound = scope.statement.params.length;
  const rows = source(scope, target);
  scope.statement.restrict(rows.alias, [filter]);
  try {
    const condition = compileFilter(scope, target, rows.alias, filter, []);
    const list = far.map((column, index) => `${columnOf(rows.alias, column)} as c${index}`).join(', ');
    if (condition && !condition.holdsForNull) return selectFrom(list, rows, [condition.sql]);
  } catch (error) {
    if (!(error instanceof OwnsideError)) throw error;
  }
  scope.statement.rewind(bound);
  return undefined;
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

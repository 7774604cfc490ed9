// A foreign key holds its target's key, so a filter that needs nothing else of the target need not join it.
import { canBeDeletedSoftly } from '../../model/access/policy.js';
import type { Column, Hop, Relation } from '../../model/model.js';
import { at, includesAll } from '../../util/collections.js';
import { type Alias, columnOf, provenanceOf, type RowExpression } from '../alias.js';
import type { Scope } from '../statement.js';
import type { Condition } from './tree.js';

/** The target as the owning row's columns show it, if they are all that the condition reads. */
export function targetWithoutJoin(
  { policy, inRule, reachFrom }: Scope,
  hop: Hop,
  owner: Alias,
  condition: Condition,
): RowExpression | undefined {
  if (hop.query) return undefined;
  const relation = hop as Relation;
  const { target, near, far } = relation;
  if (reachFrom || !relation.isCertain || !holdsSameValues(relation)) return undefined;
  // A subtype, a policy and a soft delete hide a row even from a rule.
  if (target.discriminator || target.rowSecurity || canBeDeletedSoftly(target)) return undefined;
  if (!readsOnly(far, condition) || !(inRule || policy.seesAll(target))) return undefined;
  const own = (column: Column): Column => at(near, far.indexOf(column));
  return { sqlOf: (it) => columnOf(owner, own(it)), provenanceOf: (it) => provenanceOf(owner, own(it)) };
}

/** PostgreSQL checks no foreign key that is partly NULL. */
function holdsSameValues({ near, far }: Relation): boolean {
  return near.every(({ type, nullable }, index) => {
    const other = at(far, index).type;
    const isAlike =
      type.sql === other.sql && type.collation === other.collation && !type.isNonCanonical && !other.isNonCanonical;
    return isAlike && (near.length === 1 || !nullable);
  });
}

function readsOnly(columns: readonly Column[], condition: Condition): boolean {
  switch (condition.kind) {
    case 'and':
    case 'or':
      return condition.parts.every((part) => readsOnly(columns, part));
    case 'not':
      return readsOnly(columns, condition.part);
    case 'comparison':
      return includesAll(columns, condition.subject.columns);
    case 'target':
    case 'some':
    case 'aggregate':
      return !condition.hop.query && !condition.hop.when && includesAll(columns, condition.hop.near);
  }
}

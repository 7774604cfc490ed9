// A foreign key holds its target's key, so a filter that needs nothing else of the target need not join it.

import { canBeDeletedSoftly } from '../../model/access/policy.js';
import type { Column, Entity, Hop, Member, Relation } from '../../model/model.js';
import { at, includesAll, isRecord, remember } from '../../util/collections.js';
import type { Scope } from '../statement.js';

const unjoinedTargets = new WeakMap<Relation, Entity>();

/** The target as the owning row's columns show it, if they are all that the filter reads. */
export function targetWithoutJoin({ policy, inRule }: Scope, hop: Hop, filter: unknown): Entity | undefined {
  const relation = hop as Relation;
  const { target } = relation;
  if (!relation.isCertain || !holdsSameValues(relation)) return undefined;
  // These hide a row even from a rule.
  if (target.discriminator || target.rowSecurity || canBeDeletedSoftly(target)) return undefined;
  const unjoined = remember(unjoinedTargets, relation, () => withOwnersColumns(relation));
  return namesOnly(unjoined, filter) && (inRule || policy.seesAll(target)) ? unjoined : undefined;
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

function withOwnersColumns({ target, near, far }: Relation): Entity {
  const own = (columns: readonly Column[]): Column[] =>
    columns.map((column) => ({ ...at(near, far.indexOf(column)), type: column.type }));
  const moved = (member: Member): Member | undefined => {
    if (member.kind === 'embedded' || (member.kind === 'relation' && member.when)) return undefined;
    if (!includesAll(far, 'near' in member ? member.near : member.columns)) return undefined;
    if (member.kind === 'field') return { ...member, column: at(own([member.column]), 0) };
    return member.kind === 'id' ? member : { ...member, near: own(member.near) };
  };
  const members = new Map<string, Member>();
  for (const [name, member] of target.members) {
    const unjoined = moved(member);
    if (unjoined) members.set(name, unjoined);
  }
  return { ...target, key: includesAll(far, target.key) ? own(target.key) : [], members };
}

function namesOnly(entity: Entity, filter: unknown): boolean {
  if (!isRecord(filter)) return false;
  return Object.entries(filter).every(([name, operand]) =>
    name === 'and' || name === 'or' || name === 'not'
      ? [operand].flat().every((branch) => namesOnly(entity, branch))
      : entity.members.has(name),
  );
}

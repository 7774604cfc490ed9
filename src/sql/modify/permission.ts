// Whether the viewer may write some rows.

import type { Policy } from '../../model/access/policy.js';
import { lookupHop, relationsOf } from '../../model/entities.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Action, Entity, Relation, StoredMember } from '../../model/model.js';
import type { Alias } from '../alias.js';
import { sharedBatch } from '../cache/templates.js';
import { isAmong } from '../filter/among.js';
import { type Batch, beginBatch, finishBatch } from '../select/batch.js';
import { permitted, reachEvenDeleted, ruleCondition } from '../source.js';
import { allOf, anyOf, type Scope, type Sql, Statement, selectFrom } from '../statement.js';
import { isWrittenHere, openRows, type RowSet } from './row-sets.js';

export interface Permission {
  entity: Entity;
  /** The rule of any one of these will do; with none, no rule of the row is asked. */
  actions: readonly Action[];
  /** The members that are written and have a rule of their own. */
  members: readonly StoredMember[];
}

/** For each relation, the keys of rows that its inverses are to leave out. */
export type Absent = ReadonlyMap<Relation, TupleSet>;

/** Past this, every row that the transaction wrote is left out, since each statement would carry all of the keys. */
const MAX_ABSENT_KEYS = 10_000;

/** The rules must hold as things are, and without the absent rows too. */
export function permissionAt(scope: Scope, alias: Alias, permission: Permission, absent?: Absent): string[] {
  const { entity, actions, members } = permission;
  const without: Scope['without'] = (relation, inner) => {
    const keys = absent?.get(relation);
    const others = scope.without?.(relation, inner) ?? [];
    if (!keys) return others;
    const isAbsent =
      keys.size > MAX_ABSENT_KEYS ? isWrittenHere(inner) : isAmong(scope.statement, keys.columns, inner, keys.whole);
    return [...others, `not (${isAbsent})`];
  };
  return (absent?.size ? [scope, { ...scope, without }] : [scope]).flatMap((view) => [
    ...(actions.length > 0 ? [anyOf(actions.map((action) => allOf(permitted(view, entity, alias, action))))] : []),
    ...members.flatMap((member) => ruleCondition(view, entity, alias, scope.policy.onField(member, 'write'))),
  ]);
}

export interface PermittedBatch extends Batch {
  /** The relations whose inverses its rules look through. */
  inverses: ReadonlySet<Relation>;
}

/** For each key whose row exists, if only deleted softly, whether it is permitted. */
export function selectPermitted(viewer: Policy, permission: Permission, absent?: Absent): PermittedBatch {
  const { entity, actions, members } = permission;
  const build = (policy: Policy): PermittedBatch => {
    const hop = lookupHop(entity);
    const { scope, rows } = beginBatch(policy, hop, true, reachEvenDeleted);
    const inverses = new Set<Relation>();
    const conditions = permissionAt(notingInverses(scope, inverses), rows.alias, permission, absent);
    return { ...finishBatch(scope, hop, selectFrom(allOf(conditions), rows)), inverses };
  };
  return absent ? build(viewer) : sharedBatch(viewer, entity, ['permitted', ...actions, ...members], build);
}

/** A scope that adds to `found` each relation whose inverse is looked through. */
function notingInverses(scope: Scope, found: Set<Relation>): Scope {
  const without: Scope['without'] = (relation) => {
    found.add(relation);
    return [];
  };
  return { ...scope, without };
}

/** How many rows there are, and how many are permitted. As two counts, each rule is a join and not a test for each row. */
export function countPermitted(policy: Policy, set: RowSet, permission: Permission, absent: Absent): Sql {
  const scope: Scope = { statement: new Statement(), policy };
  const rows = openRows(scope, set);
  const allowed = selectFrom('count(*)', rows, permissionAt(scope, rows.alias, permission, absent));
  return scope.statement.finish(`select (${selectFrom('count(*)', rows)}), (${allowed})`);
}

/** The relations whose inverses the viewer's rules look through. A row that joins one of these may grant access. */
export function grantingRelations(policy: Policy, entities: readonly Entity[]): Set<Relation> {
  const found = new Set<Relation>();
  const scope = notingInverses({ statement: new Statement(), policy }, found);
  for (const entity of entities) {
    const predicates = [
      ...(['read', 'create', 'update', 'delete'] as const).map((action) => policy.onRows(entity, action)),
      ...[...entity.properties.values(), ...relationsOf(entity)].flatMap((member) =>
        member.access ? [policy.onField(member, 'read'), policy.onField(member, 'write')] : [],
      ),
    ];
    for (const predicate of predicates) ruleCondition(scope, entity, 't', predicate);
  }
  return found;
}

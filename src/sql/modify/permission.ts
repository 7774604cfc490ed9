// Whether the viewer may write some rows.

import type { Policy, RowPredicate } from '../../model/access/policy.js';
import { concreteTypesOf, lookupHop } from '../../model/entities.js';
import type { Action, Entity, Relation, StoredMember } from '../../model/model.js';
import type { Alias } from '../alias.js';
import { sharedBatch } from '../cache/templates.js';
import { type Batch, beginBatch, finishBatch } from '../select/batch.js';
import { perType, reachEvenDeleted, ruleCondition } from '../source.js';
import { allOf, anyOf, type Scope, type Sql, Statement, selectFrom } from '../statement.js';
import { inPriorState, type PriorState } from './prior-state.js';
import { openRows, type RowSet } from './row-sets.js';
import { RuleReach } from './rule-reach.js';

export interface Permission {
  entity: Entity;
  /** The rule of any one of these will do; with none, no rule of the row is asked. */
  actions: readonly Action[];
  /** The members that are written and have a rule of their own. */
  members: readonly StoredMember[];
  /** In place of the update rule, one half of some of its transitions, by their numbers. */
  transitions?: { half: 'from' | 'to'; numbers: readonly number[] };
  /** The relations through which each of the rows is known to point at a new row. */
  newParents?: readonly Relation[];
}

function predicatesOf(policy: Policy, type: Entity, { actions, transitions }: Permission): RowPredicate[] {
  return actions.flatMap((action) => {
    if (action !== 'update' || !transitions) return [policy.onRows(type, action)];
    const { half, numbers } = transitions;
    return policy.ask((it) => numbers.map((number) => it.transitionsOf(type)[number]?.[half] ?? false));
  });
}

function reachOfPermission(policy: Policy, permission: Permission): RuleReach {
  const { entity, members } = permission;
  return new RuleReach(policy, [
    ...concreteTypesOf(entity).flatMap((type) =>
      predicatesOf(policy, type, permission).map((it) => [type, it] as const),
    ),
    ...members.map((member) => [entity, policy.onField(member, 'write')] as const),
  ]);
}

/** The rules must hold as things are, and in the prior state too. */
export function permissionAt(scope: Scope, alias: Alias, permission: Permission, prior?: PriorState): string[] {
  const { policy } = scope;
  const { entity, actions, members } = permission;
  const views = [scope, ...statesOf(prior).map((state) => inPriorState(scope, entity, alias, state))];
  return views.flatMap((view) => {
    const ofRow = (type: Entity): string[] => [
      anyOf(predicatesOf(policy, type, permission).map((it) => allOf(ruleCondition(view, type, alias, it)))),
    ];
    return [
      ...(actions.length > 0 ? perType(view, entity, alias, ofRow) : []),
      ...members.flatMap((member) => ruleCondition(view, entity, alias, policy.onField(member, 'write'))),
    ];
  });
}

/** A row that joins a moved parent must not be judged only by where that parent was, so it is judged in both places. */
function statesOf(prior: PriorState | undefined): PriorState[] {
  if (!prior?.unverified.length) return [];
  const absent = prior.unverified.filter(({ image }) => !image);
  return absent.length > 0 && absent.length < prior.unverified.length
    ? [prior, { ...prior, unverified: absent }]
    : [prior];
}

/** Permissions of one kind share a statement. */
export function kindOf({ entity, actions, members, transitions, newParents = [] }: Permission): string {
  const rules = `${entity.name} ${actions.length === 1 ? actions[0] : actions}`;
  if (members.length + newParents.length === 0 && !transitions) return rules;
  const [written, parents] = [members, newParents].map((list) => list.map(({ name }) => name));
  return `${rules} ${written} ${parents} ${transitions?.half} ${transitions?.numbers}`;
}

export interface PermittedBatch extends Batch {
  /** What the rules read. It depends on their form alone, so it is cached with the statement. */
  reach: RuleReach;
}

/** For each key whose row exists, if only deleted softly, whether it is permitted. */
export function selectPermitted(viewer: Policy, permission: Permission, prior?: PriorState): PermittedBatch {
  const { entity, members } = permission;
  const build = (policy: Policy): PermittedBatch => {
    const hop = lookupHop(entity);
    const { scope, rows } = beginBatch(policy, hop, true, reachEvenDeleted);
    const select = selectFrom(allOf(permissionAt(scope, rows.alias, permission, prior)), rows);
    return { ...finishBatch(scope, hop, select), reach: reachOfPermission(viewer, permission) };
  };
  return prior ? build(viewer) : sharedBatch(viewer, entity, ['permitted', kindOf(permission), ...members], build);
}

/** How many rows there are, and how many are permitted. As two counts, each rule is a join and not a test for each row. */
export function countPermitted(policy: Policy, set: RowSet, permission: Permission, prior?: PriorState): Sql {
  const scope: Scope = { statement: new Statement(), policy };
  const rows = openRows(scope, set);
  const allowed = selectFrom('count(*)', rows, permissionAt(scope, rows.alias, permission, prior));
  return scope.statement.finish(`select (${selectFrom('count(*)', rows)}), (${allowed})`);
}

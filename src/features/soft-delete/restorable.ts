import type { Policy } from '../../model/access/policy.js';
import type { Entity, Relation, Tuple } from '../../model/model.js';
import type { Alias } from '../../sql/alias.js';
import { isAmong } from '../../sql/filter/among.js';
import { type Permission, permissionAt } from '../../sql/modify/permission.js';
import type { PriorState } from '../../sql/modify/prior-state.js';
import { reachFrom, source } from '../../sql/source.js';
import { allOf, anyOf, type Scope, type Sql, Statement, selectFrom } from '../../sql/statement.js';
import { notDeleted } from './not-deleted.js';

/**
 * Locks a row if the viewer would see it once it was restored, and tells whether they could then delete it. Like new
 * rows, it and those that come back with it do not vouch from the list of a parent that was there all along.
 */
export function selectRestorable(policy: Policy, entity: Entity, key: Tuple, prior: PriorState): Sql {
  const present: Scope = { statement: new Statement(), policy, inRule: true };
  const scope: Scope = { ...present, inRule: false, restoring: { entity, key } };
  const without = (relation: Relation, alias: Alias): string[] => {
    const isThere = notDeleted(present, relation.owner, alias);
    if (isThere.length === 0) return [];
    return [anyOf([allOf(isThere), `not exists (${selectFrom('1', reachFrom(present, relation, alias))})`])];
  };
  const rows = source(scope, entity);
  const permission: Permission = { entity, actions: ['delete'], members: [] };
  const isPermitted = allOf([
    ...permissionAt(scope, rows.alias, permission),
    ...permissionAt({ ...scope, without }, rows.alias, permission, prior),
  ]);
  const select = selectFrom(isPermitted, rows, [isAmong(scope.statement, entity.key, rows.alias, [key])]);
  return scope.statement.finish(`${select} for no key update of ${rows.alias}`);
}

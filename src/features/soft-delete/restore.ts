import type { Policy } from '../../model/access/policy.js';
import { atPath } from '../../model/errors.js';
import { decodeId } from '../../model/keys/ids.js';
import type { Entity, Field, Relation, Tuple } from '../../model/model.js';
import type { Alias } from '../../sql/alias.js';
import { isAmong } from '../../sql/filter/among.js';
import { type Permission, permissionAt } from '../../sql/modify/permission.js';
import type { PriorState } from '../../sql/modify/prior-state.js';
import { reachFrom, source } from '../../sql/source.js';
import { allOf, anyOf, type Scope, type Sql, Statement, selectFrom } from '../../sql/statement.js';
import { Drafts, describeKey, type Input } from '../../write/input/drafts.js';
import { flushDrafts } from '../../write/store/flush-drafts.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { notDeleted } from './not-deleted.js';

/** Undoes a soft delete. The row is judged first, as it would be, so that a refusal tells nothing and runs no hook. */
export async function restoreRow(unit: UnitOfWork, entity: Entity, { id }: Input): Promise<Tuple[]> {
  const { name, column } = entity.softDelete as Field;
  const path = ['id'];
  const key = atPath(path, () => decodeId(entity, id));
  const drafts = new Drafts(unit);
  const [found] = (await unit.session.read(selectRestorable(unit.policy, entity, key, unit.access.priorState()))).rows;
  if (!found) drafts.notFound(`No ${entity.name} has ${describeKey({ id })}.`, path);
  else if (found[0] !== 't') drafts.fault(unit.policy.denial(`restore this ${entity.name}`, path));
  drafts.throwFaults();
  for (const draft of await drafts.loadListed(entity, [key], { input: { [name]: null } }, path)) {
    draft.isRestored = true;
    if (draft.stored?.get(column) !== null) draft.values.set(column, null);
  }
  await flushDrafts(drafts);
  return [key];
}

/**
 * Locks a row if the viewer would see it once it was restored, and tells whether they could then delete it. Like new
 * rows, it and those that come back with it do not vouch from the list of a parent that was there all along.
 */
function selectRestorable(policy: Policy, entity: Entity, key: Tuple, prior: PriorState): Sql {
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

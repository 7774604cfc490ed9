// A row counts as deleted when its own time is set, or that of any row whose delete would have cascaded to it.

import { canBeDeletedSoftly } from '../../model/access/policy.js';
import { rootOf } from '../../model/entities.js';
import type { Entity, Relation } from '../../model/model.js';
import { type Alias, columnOf } from '../../sql/alias.js';
import { isAmong } from '../../sql/filter/among.js';
import { equal } from '../../sql/operators.js';
import { reachFrom, source } from '../../sql/source.js';
import type { Source } from '../../sql/statement.js';
import { anyOf, type Scope, selectFrom } from '../../sql/statement.js';

/** The conditions under which the row at `alias` is not deleted. */
export function notDeleted(scope: Scope, entity: Entity, alias: Alias): string[] {
  const root = rootOf(entity);
  if (scope.withDeleted || !canBeDeletedSoftly(root)) return [];
  const raw: Scope = { ...scope, inRule: true, withDeleted: true };
  return [...isUnmarked(raw, root, alias), ...deletedAbove(raw, root, alias).map((test) => `not ${test}`)];
}

function isUnmarked({ restoring, statement }: Scope, { softDelete, key, table }: Entity, alias: Alias): string[] {
  if (!softDelete) return [];
  const isRestored = restoring?.entity.table === table ? [isAmong(statement, key, alias, [restoring.key])] : [];
  return [anyOf([`${columnOf(alias, softDelete.column)} is null`, ...isRestored])];
}

/** One EXISTS for each way in which a deleted row may be above this one. */
function deletedAbove(scope: Scope, root: Entity, alias: Alias): string[] {
  const circle = circleOf(root);
  return circle.length > 0
    ? [deletedInCircle(scope, circle, root, alias)]
    : (root.hiddenWith ?? []).map((relation) => deletedThrough(scope, relation, alias));
}

function deletedThrough(scope: Scope, relation: Relation, alias: Alias): string {
  const parent = reachFrom(scope, relation, alias);
  const root = rootOf(relation.target);
  const tests = [...isMarked(scope, root, parent.alias), ...deletedAbove(scope, root, parent.alias)];
  return `exists (${selectFrom('1', parent, [anyOf(tests)])})`;
}

function isMarked(scope: Scope, root: Entity, alias: Alias): string[] {
  return isUnmarked(scope, root, alias).map((test) => `not (${test})`);
}

function above(root: Entity): Set<Entity> {
  const found = new Set((root.hiddenWith ?? []).map(({ target }) => rootOf(target)));
  for (const entity of found) for (const { target } of entity.hiddenWith ?? []) found.add(rootOf(target));
  return found;
}

/** The entities whose cascades lead from this one back to it, as a tree's do. */
function circleOf(root: Entity): Entity[] {
  return [...above(root)].filter((entity) => above(entity).has(root));
}

/**
 * Climbs through rows of the circle, each known by its entity's number and its key as text, and each visited once.
 * `offset 0` keeps each step a lookup by key. As a join, it may scan the table for every row that is tested.
 */
function deletedInCircle(scope: Scope, circle: readonly Entity[], start: Entity, alias: Alias): string {
  const up = scope.statement.alias();
  const place = (entity: Entity, of: Alias): string =>
    `${circle.indexOf(entity)}, array[${entity.key.map((it) => `(${columnOf(of, it)})::text collate "default"`).join(', ')}]`;
  const visited = (entity: Entity): Source => {
    const rows = source(scope, entity);
    const key = entity.key.map(
      ({ type }, index) =>
        `(case when ${up}.n = ${circle.indexOf(entity)} then ${up}.k[${index + 1}] end)::${type.sql}`,
    );
    return { ...rows, where: [...rows.where, ...equal(rows.alias, entity.key, key)] };
  };
  const relationsOf = (entity: Entity, isInside: boolean): Relation[] =>
    (entity.hiddenWith ?? []).filter(({ target }) => circle.includes(rootOf(target)) === isInside);

  const steps = circle.flatMap((entity) =>
    relationsOf(entity, true).map((relation) => {
      const child = visited(entity);
      const parent = reachFrom(scope, relation, child.alias);
      const both = { ...parent, from: `${child.from}, ${parent.from}` };
      return `(${selectFrom(place(rootOf(relation.target), parent.alias), both, child.where)} offset 0)`;
    }),
  );
  const tests = circle.flatMap((entity) => {
    const rows = visited(entity);
    const outside = relationsOf(entity, false).map((relation) => deletedThrough(scope, relation, rows.alias));
    const causes = [...isMarked(scope, entity, rows.alias), ...outside];
    return causes.length > 0 ? `exists (${selectFrom('1', rows, [anyOf(causes)])} offset 0)` : [];
  });
  const climb = `select ${place(start, alias)} union select step.* from ${up}, lateral (${steps.join(' union all ')}) step`;
  return `exists (with recursive ${up}(n, k) as (${climb}) select from ${up} where ${anyOf(tests)})`;
}

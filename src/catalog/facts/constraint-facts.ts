// What the database's constraints do by themselves. An entity may not say it, or may say it wrongly.
import { relationsOf } from '../../model/entities.js';
import type { Column, DeleteRule, Entity, Relation, Table } from '../../model/model.js';
import { groupBy, sameSet } from '../../util/collections.js';
import { type ActualForeignKey, type Catalog, type CatalogTable, findTable } from '../catalog.js';

const acts = (given: DeleteRule): boolean => given !== 'no action' && given !== 'restrict';
const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

export function applyConstraintFacts(entities: readonly Entity[], catalog: Catalog): void {
  const tableOf = (table: Table): CatalogTable | undefined => {
    const found = findTable(catalog, table);
    return found?.isTable ? found : undefined;
  };
  const byOwner = groupBy(catalog.foreignKeys, ({ tableId }) => tableId);
  const modelled = new Set<ActualForeignKey>();
  for (const entity of entities) {
    const table = tableOf(entity.table);
    const indexes = table?.indexes ?? [];
    const orders = indexes.filter((it) => it.isOrdered && it.columns.length > 1).map(({ columns }) => columns);
    if (table)
      Object.assign(entity.table, { cannotLock: !table.canLock, indexOrders: orders.length > 0 ? orders : undefined });
    entity.table.indexExpressions = indexes.flatMap(({ expressions }) => expressions ?? []);
    entity.nullsEqual = entity.uniques.filter((unique) =>
      indexes.some((it) => it.isUnique && it.nullsNotDistinct && sameSet(it.columns, namesOf(unique))),
    );
    for (const relation of relationsOf(entity)) {
      const targets = relation.target.tables.map((table) => tableOf(table)?.id);
      const keys = (byOwner.get(tableOf(relation.near[0]?.table ?? entity.table)?.id ?? 0) ?? []).filter(
        ({ targetRootId, columns }) => targets.includes(targetRootId) && sameSet(columns, namesOf(relation.near)),
      );
      for (const key of keys) modelled.add(key);
      relation.mayDangle = table !== undefined && !keys.some((key) => key.coversAllRows);
      if (keys.length === 0) continue;
      relation.isCertain = keys.some((key) => guarantees(key, relation));
      relation.deleteRule = keys.map((key) => key.deleteRule).find(acts) ?? 'no action';
      relation.updateRule = keys.map((key) => key.updateRule).find(acts) ?? 'no action';
    }
  }
  const idsOf = (entity: Entity): number[] => entity.tables.flatMap((table) => tableOf(table)?.id ?? []);
  const isInheritance = ({ tableId, targetRootId }: ActualForeignKey): boolean =>
    entities.some((it) => [tableId, targetRootId].every((id) => idsOf(it).includes(id)));
  const acting = catalog.foreignKeys.filter((key) => acts(key.deleteRule) || acts(key.updateRule));
  const unseen = acting.filter((key) => !modelled.has(key) && !isInheritance(key));
  if (unseen.length > 0) markUnseenCascades(entities, idsOf, acting, unseen);
}

function guarantees(key: ActualForeignKey, { owner, target, near, far, isReference }: Relation): boolean {
  if (!key.isCertain || isReference || owner.table.query !== undefined || target.table.query !== undefined)
    return false;
  return near.every(({ name }, index) => key.targetColumns[key.columns.indexOf(name)] === far[index]?.name);
}

/** A cascade may pass through a table or a foreign key that is not served, and come out in one that is. */
function markUnseenCascades(
  entities: readonly Entity[],
  idsOf: (entity: Entity) => number[],
  acting: readonly ActualForeignKey[],
  unseen: readonly ActualForeignKey[],
): void {
  const byTarget = groupBy(acting, ({ targetRootId }) => targetRootId);
  for (const entity of entities) {
    const reach = new Set(idsOf(entity));
    for (const id of reach) for (const { tableId } of byTarget.get(id) ?? []) reach.add(tableId);
    entity.hasUnseenCascades = unseen.some(({ targetRootId }) => reach.has(targetRootId));
  }
}

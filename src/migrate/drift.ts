import { type Catalog, type CatalogColumn, type CatalogTable, findTable } from '../catalog/catalog.js';
import { shortType } from '../catalog/pull/column-property.js';
import { storedName } from '../catalog/stored-name.js';
import { relationBehind, relationsOf } from '../model/entities.js';
import type { Column, Entity, Model, Relation, Table } from '../model/model.js';
import { quote, tableName } from '../model/quote.js';
import { valueType } from '../model/values/value-type.js';
import { sameSet } from '../util/collections.js';

const isStoredIn =
  (table: Table) =>
  (column: Column): boolean =>
    column.table === table && !(column.expression && column.readOnly);
const ownRelations = (entity: Entity): Relation[] => relationsOf(entity).filter(({ owner }) => owner === entity);
const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => storedName(name));

/** What is left once a migration has no step to take: views, and what `expose` says that the database has. */
export function findUnmendable(model: Model, catalog: Catalog): string[] {
  return findDrift(model, catalog).map(
    (sentence) => `${sentence}; no generated migration changes this, so edit the entity, or write one with --blank.`,
  );
}

/** What the served model relies on and the database lacks, each as a sentence. */
export function findDrift(model: Model, catalog: Catalog): string[] {
  const drift = new Set<string>();
  for (const entity of model.entities.filter(({ table }) => table.query === undefined)) {
    const own = entity.tables.at(-1) as Table;
    const table = findTable(catalog, own);
    if (!table) {
      drift.add(`The table ${tableName(own)} of ${entity.className} does not exist`);
      continue;
    }
    for (const column of entity.columns.filter(isStoredIn(own)).filter((it) => !entity.base?.columns.includes(it))) {
      const stored = table.columns.find(({ name }) => name === storedName(column.name));
      const problem = stored ? !table.isTable && typeDrift(column, stored) : 'does not exist';
      if (problem) drift.add(`The column ${tableName(own)}.${quote(column.name)} ${problem}`);
    }
    if (table.isTable) for (const problem of constraintDrift(entity, own, table)) drift.add(problem);
  }
  return [...drift];
}

const bare = (type: string): string => type.replaceAll('"', '').replace(/^.*\./, '');

function typeDrift(column: Column, stored: CatalogColumn): string | undefined {
  const declared = column.type.stored ?? column.type;
  const actual = [stored.type, stored.baseType]
    .map((type) => valueType(shortType(type)))
    .find(({ sql }) => bare(sql) === bare(declared.sql));
  if (!actual || (declared.size ?? actual.size) !== actual.size)
    return `is ${stored.type}, but its entity says ${declared.sql}${declared.size ?? ''}`;
  return undefined;
}

function constraintDrift(entity: Entity, own: Table, table: CatalogTable): string[] {
  const problems: string[] = [];
  for (const unique of entity.uniques.filter((columns) => columns.every(isStoredIn(own)))) {
    const exists = table.indexes.some(
      (index) => (index.isUnique || index.isPrimary) && sameSet(index.columns, namesOf(unique)),
    );
    if (!exists) problems.push(`${tableName(own)} has no unique constraint on (${namesOf(unique).join(', ')})`);
  }
  for (const relation of ownRelations(entity).filter(({ enforced }) => enforced)) {
    const rules = table.foreignKeys
      .filter(({ columns }) => sameSet(columns, namesOf(relation.near)))
      .map((key) => key.deleteRule);
    const name = `${entity.className}.${relation.property}`;
    if (rules.length === 0) problems.push(`${name} has no foreign key`);
    else if (!rules.includes(relation.deleteRule))
      problems.push(`The foreign key of ${name} is ON DELETE ${rules[0]}, but its entity says ${relation.deleteRule}`);
  }
  return problems;
}

/** Each inverse list that has no index to find a parent's rows by, with the statement that makes one. */
export function findMissingIndexes(model: Model, catalog: Catalog): string[] {
  return model.entities.flatMap((entity) =>
    ownRelations(entity).flatMap(({ near, property }) => {
      const behind = near[0] && relationBehind(near[0].table);
      const table = behind && findTable(catalog, behind);
      const columns = namesOf(near);
      const isServed = table?.indexes.some(
        (index) => index.isGeneral && sameSet(index.columns.slice(0, columns.length), columns),
      );
      if (!table?.isTable || isServed) return [];
      const indexed = [...new Set([...columns, ...namesOf(entity.key)])].map(quote).join(', ');
      return [
        `The foreign key of ${entity.className}.${property} has no index; run: create index on ${tableName(table)} (${indexed});`,
      ];
    }),
  );
}

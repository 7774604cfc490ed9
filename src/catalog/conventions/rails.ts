import { plural } from '../../model/naming/names.js';
import type { CatalogColumn, CatalogForeignKey, CatalogTable } from '../catalog.js';
import {
  type Convention,
  hasTable,
  impliedKey,
  isInForeignKey,
  isInteger,
  isTime,
  withAssumedKey,
  withTraits,
} from './convention.js';

export const rails: Convention = {
  keepsUtc: true,
  isRecognised: hasTable('ar_internal_metadata'),
  adapt({ tables }) {
    const byName = new Map(tables.filter((it) => it.isTable).map((it) => [it.name, it]));
    return tables.map((table) => {
      const implied = table.isTable ? table.columns.flatMap((column) => belongsTo(table, column, byName)) : [];
      return withJoinKey(withTraits({ ...table, foreignKeys: [...table.foreignKeys, ...implied] }, traitOf));
    });
  },
};

function traitOf(column: CatalogColumn): CatalogColumn['trait'] | false {
  if (column.name === 'lock_version') return isInteger(column) && 'version';
  const [, stamp] = /^(created|updated)_(?:at|on)$/.exec(column.name) ?? [];
  return isTime(column) && (stamp as 'created' | 'updated' | undefined);
}

/** The table of a `has_and_belongs_to_many` has no key, but its two references serve as one. It may have timestamps. */
function withJoinKey(table: CatalogTable): CatalogTable {
  const ends = table.columns.filter(({ trait }) => !trait);
  const isLink = table.foreignKeys.length === 2 && ends.every((column) => isInForeignKey(table, column));
  return isLink ? withAssumedKey(table, ends) : table;
}

/** Rails knows fewer irregular nouns than the pluraliser does: it has `heros`, `criterions` and `staffs`, but `media`. */
function tableNamesOf(model: string): string[] {
  const plurals = [plural(model), model.replace(/(?<=[ti])um$/, 'a'), `${model}s`];
  return [...plurals.filter((name) => name !== model), model];
}

function belongsTo(
  table: CatalogTable,
  column: CatalogColumn,
  tables: ReadonlyMap<string, CatalogTable>,
): CatalogForeignKey[] {
  const [, model] = /^(.+)_id$/.exec(column.name) ?? [];
  const isPolymorphic = table.columns.some(({ name }) => name === `${model}_type`);
  if (!model || isPolymorphic || isInForeignKey(table, column)) return [];
  const [target] = tableNamesOf(model).flatMap((name) => tables.get(name) ?? []);
  return impliedKey(column, target);
}

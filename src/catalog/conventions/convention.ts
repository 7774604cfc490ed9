// What a convention is, and the questions about a table that several of them ask.

import { pascalCase, singular } from '../../model/naming/names.js';
import { sameSet } from '../../util/collections.js';
import type { Catalog, CatalogColumn, CatalogForeignKey, CatalogTable } from '../catalog.js';
import type { Query } from '../queries/query.js';

/** One schema's tables and sequences. */
export type Neighbours = Pick<Catalog, 'tables' | 'sequences'>;

export interface Convention {
  /** The tool stores UTC in a `timestamp`. */
  keepsUtc?: boolean;
  isRecognised(schema: Neighbours): boolean;
  /** The tables, with what the tool knows of them added. */
  adapt(schema: Neighbours, query: Query): CatalogTable[] | Promise<CatalogTable[]>;
}

export const typeNameOf = (table: string): string => singular(pascalCase(table));
export const nounOf = (name: string): string => typeNameOf(name).toLowerCase();

export const isInteger = ({ baseType }: CatalogColumn): boolean =>
  /^(smallint|integer|bigint|numeric\(\d+,0\))$/.test(baseType);
export const isTimestamp = ({ baseType }: CatalogColumn): boolean => /^timestamp.*zone$/.test(baseType);
export const isTime = (column: CatalogColumn): boolean => isTimestamp(column) || column.baseType === 'date';

export const hasTable =
  (name: string) =>
  ({ tables }: Neighbours): boolean =>
    tables.some((table) => table.name === name);

export const isInForeignKey = ({ foreignKeys }: CatalogTable, { name }: CatalogColumn): boolean =>
  foreignKeys.some(({ columns }) => columns.includes(name));

export function soleKeyOf({ indexes, columns }: CatalogTable): CatalogColumn | undefined {
  const key = indexes.find(({ isPrimary }) => isPrimary)?.columns ?? [];
  return columns.find(({ name }) => sameSet(key, [name]));
}

/** A one-column key that neither the database nor a parent row fills. */
export function unfilledKeyOf(table: CatalogTable): CatalogColumn | undefined {
  const key = soleKeyOf(table);
  return key && key.default === null && !key.identity && !isInForeignKey(table, key) ? key : undefined;
}

export function withTraits(
  table: CatalogTable,
  traitOf: (column: CatalogColumn) => CatalogColumn['trait'] | false,
): CatalogTable {
  const columns = table.columns.map((it) => ({
    ...it,
    trait: (table.isTable && !it.generated && traitOf(it)) || undefined,
  }));
  return { ...table, columns };
}

/** The key of a table that turns out to have none of its own. */
export function withAssumedKey(table: CatalogTable, key: readonly CatalogColumn[]): CatalogTable {
  return table.isTable && table.isWritable ? { ...table, assumedKey: key.map(({ name }) => name) } : table;
}

/** A foreign key that only the tool knows of, if the column can hold the target's key. */
export function impliedKey(column: CatalogColumn, target: CatalogTable | undefined): CatalogForeignKey[] {
  const key = target && soleKeyOf(target);
  const kindOf = (it: CatalogColumn): string =>
    isInteger(it) ? 'integer' : it.baseType.replace(/^character varying.*/, 'text');
  if (!key || key === column || kindOf(key) !== kindOf(column)) return [];
  const rules = { deleteRule: 'no action', updateRule: 'no action', deferred: null } as const;
  const ends = { columns: [column.name], targetId: target.id, targetColumns: [key.name] };
  return [{ name: column.name, ...ends, ...rules, isGuaranteed: false, isTemporal: false }];
}

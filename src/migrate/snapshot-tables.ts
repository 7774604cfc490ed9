// The part of MikroORM's snapshot format that ownside edits.
import type { Catalog } from '../catalog/read-catalog.js';

export interface TableName {
  schema?: string;
  name: string;
}

interface OnColumns {
  columnNames: string[];
}

export interface SnapshotTable extends TableName {
  columns: Record<string, unknown>;
  indexes: OnColumns[];
  foreignKeys: Record<string, OnColumns>;
}

export function findTable<T extends TableName>(
  tables: readonly T[],
  { schema = 'public', name }: TableName,
): T | undefined {
  return tables.find((it) => it.name === name && (it.schema ?? 'public') === schema);
}

/** `before`, with the columns added and removed that both the entities and the database have gained and lost since. */
export function caughtUp(before: SnapshotTable[], entities: SnapshotTable[], catalog: Catalog): SnapshotTable[] {
  const tables = [...before, ...entities.filter((table) => !findTable(before, table))].map((table) => {
    const empty = { ...table, columns: {}, indexes: [], foreignKeys: {} };
    const [was, is] = [findTable(before, table) ?? empty, findTable(entities, table) ?? empty];
    const stored = findTable(catalog.tables, table)?.columns.map(({ name }) => name) ?? [];
    const isSettled = (name: string): boolean => {
      const isDeclared = Object.hasOwn(is.columns, name);
      return isDeclared === stored.includes(name) && isDeclared !== Object.hasOwn(was.columns, name);
    };
    const mixed = <T>(partsOf: (table: SnapshotTable) => T[], columnsOf: (part: T) => string[]): T[] => [
      ...partsOf(was).filter((part) => !columnsOf(part).some(isSettled)),
      ...partsOf(is).filter((part) => columnsOf(part).some(isSettled)),
    ];
    return {
      ...table,
      columns: Object.fromEntries(
        mixed(
          (it) => Object.entries(it.columns),
          ([name]) => [name],
        ),
      ),
      indexes: mixed(
        (it) => it.indexes,
        (index) => index.columnNames,
      ),
      foreignKeys: Object.fromEntries(
        mixed(
          (it) => Object.entries(it.foreignKeys),
          ([, key]) => key.columnNames,
        ),
      ),
    };
  });
  return tables.filter(({ columns }) => Object.keys(columns).length > 0);
}

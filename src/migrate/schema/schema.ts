// A schema as plain data. Three are compared: `desired`, what the entities say; `previous`, what they said at the last
// migration; and `actual`, what a database has. Snapshots store it as it is, so its keys, such as `parts`, are fixed.

import { createHash } from 'node:crypto';
import { MAX_NAME_BYTES, storedName } from '../../catalog/stored-name.js';
import { tableName } from '../../model/quote.js';

export interface Named {
  /** Left out for the schema in which a name with none is made. */
  schema?: string;
  name: string;
}

export interface Column {
  name: string;
  /** The property that the column stores; a path, for part of an embedded value. */
  property?: string;
  /** What stored rows hold once the column is required, until an addition gives them their values. */
  placeholder?: string;
  type: string;
  nullable: boolean;
  default?: string;
  numbering?: 'serial' | 'always' | 'by default';
  /** What follows `generated always as`. */
  generated?: string;
  collation?: string;
  comment?: string;
  /** The labels of an enum that is stored as text. */
  labels?: string[];
  /** The ORM's `ignoreSchemaChanges`. */
  ignores?: string[];
}

/** A constraint or an index; in a database, also a trigger, a policy or a rule, as `other`. */
export interface TableObject {
  kind: 'primary' | 'unique' | 'index' | 'foreign' | 'check' | 'other';
  name: string;
  columns: string[];
  deferral?: 'immediate' | 'deferred';
  target?: Named;
  targetColumns?: string[];
  onDelete?: string;
  onUpdate?: string;
  /** A check's. */
  expression?: string;
  /** The whole statement, where the fields above cannot say it. */
  sql?: string;
  /** The index that ownside gives a foreign key. */
  isImplied?: boolean;
}

export interface Table extends Named {
  /** The classes stored in it, the root first. A pivot table has `Owner.property`. */
  entities?: string[];
  comment?: string;
  columns: Column[];
  parts: TableObject[];
  /** What follows `partition by`. */
  partitioning?: string;
}

export interface EnumType extends Named {
  labels: string[];
}

/** Any other object, such as a view or a routine. It is compared by its SQL, and is made anew when that changes. */
export interface RawObject {
  /** As in a sentence: `index "x"`. */
  title: string;
  create: string[];
  drop: string[];
  /** A condition in SQL. */
  exists: string;
  /** A stricter condition: the object is whole, and is this version. While that fails, `create` replaces it. */
  isIntact?: string;
  /** The table that an index is on. */
  on?: Named;
}

export interface Schema {
  tables: Table[];
  enums: EnumType[];
  extras: RawObject[];
}

export interface PreviousSchema extends Schema {
  /** The subjects of the steps by which pulled entities differed from their database from the start. */
  acceptedDrift?: string[];
}

/** A constraint's or an index's name. One that would be cut to a name that is taken gets a digest in place of its end. */
export function objectName(name: string, taken: readonly string[]): string {
  const cut = storedName(name);
  if (cut === name || !taken.includes(cut)) return cut;
  return `${storedName(name, MAX_NAME_BYTES - 9)}_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
}

/** `home` is the schema that goes without saying. */
export function named(schema: string | undefined, name: string, home: string | undefined): Named {
  return { schema: schema === undefined || schema === home ? undefined : storedName(schema), name: storedName(name) };
}

export const sqlName: (named: Named) => string = tableName;

export const nameOnly = ({ schema, name }: Named): Named => ({ schema, name });

export const entityOf = (table: Table): string => table.entities?.[0] ?? table.name;

export const isSame = (a: Named | undefined, b: Named | undefined): boolean =>
  a?.name === b?.name && a?.schema === b?.schema;

export function find<T extends Named>(items: readonly T[] | undefined, wanted: Named): T | undefined {
  return items?.find((item) => isSame(item, wanted));
}

export function byName<T extends { name: string }>(items: readonly T[] | undefined, name: string): T | undefined {
  return items?.find((item) => item.name === name);
}

export const columnIn = ({ tables }: Schema, table: Named, name: string): Column | undefined =>
  byName(find(tables, table)?.columns, name);

export const sameList = (a: readonly string[] = [], b: readonly string[] = []): boolean =>
  a.length === b.length && a.every((item, index) => item === b[index]);

/** Whether a new row has to be given a value. */
export const isRequired = (column: Column): boolean =>
  !column.nullable && column.default === undefined && !column.numbering && !column.generated;

/** Whether the column is of the type, or an array of it. */
export const isOfType = (column: Column, type: Named): boolean => column.type.replace(/\[\]$/, '') === sqlName(type);

export function columnsOfType<T extends Table>({ tables }: { tables: T[] }, type: Named): [T, T['columns'][number]][] {
  return tables.flatMap((table) =>
    table.columns.filter((it) => isOfType(it, type)).map((it): [T, Column] => [table, it]),
  );
}

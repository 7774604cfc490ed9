// MikroORM's description of a schema, in memory or in a snapshot of format 1, to ownside's.

import { storedName } from '../../catalog/stored-name.js';
import { literal, quote } from '../../model/quote.js';
import { terminated } from './ddl.js';
import {
  type Column,
  type Named,
  named,
  objectName,
  type Schema,
  sqlName,
  type Table,
  type TableObject,
} from './schema.js';

export interface OrmColumn {
  name: string;
  type: string;
  nullable?: boolean;
  autoincrement?: boolean;
  default?: string | number | boolean | null;
  generated?: string;
  collation?: string | null;
  comment?: string | null;
  nativeEnumName?: string;
  enumItems?: unknown[];
  /** A type in memory, and its name in a snapshot. */
  mappedType?: object | string;
  ignoreSchemaChanges?: string[];
}

export interface OrmIndex {
  keyName: string;
  columnNames: string[];
  primary?: boolean;
  unique?: boolean;
  expression?: string;
  type?: unknown;
  deferMode?: TableObject['deferral'];
}

interface OrmForeignKey {
  constraintName: string;
  columnNames: string[];
  referencedTableName: string;
  referencedColumnNames: string[];
  deleteRule?: string;
  updateRule?: string;
  deferMode?: TableObject['deferral'];
}

export interface OrmTable extends Named {
  comment?: string | null;
  columns: Record<string, OrmColumn>;
  indexes: OrmIndex[];
  checks: { name: string; expression: string }[];
  foreignKeys: Record<string, OrmForeignKey>;
}

export interface OrmSchema {
  tables: OrmTable[];
  nativeEnums?: Record<string, Named & { items: string[] }>;
}

export interface OrmContext {
  /** The schema that goes without saying. */
  home: string | undefined;
  /** The statement for an index that is more than a list of columns. */
  indexSql?(table: OrmTable, index: OrmIndex): string | undefined;
  checkName?(table: string, column: string): string;
}

const INTEGER = /^(smallint|int|integer|bigint|int[248])$/;
const SERIALS: Record<string, string> = { smallserial: 'smallint', serial: 'int', bigserial: 'bigint' };
const MADE_NAME = /\b(?:index(?: if not exists)?|add constraint)\s+(?!on\b)(?:"((?:[^"]|"")+)"|([^\s(]+))/i;

/** The ORM calls the schema of an entity that names none `public`, wherever its table is made. */
const ormNamed = (schema: string | undefined, name: string, home: string | undefined): Named =>
  named(home !== undefined && schema === 'public' ? undefined : schema, name, home);

export function fromOrm({ tables, nativeEnums = {} }: OrmSchema, context: OrmContext): Schema {
  return {
    tables: tables.map((table) => tableOf(table, tables, context)),
    enums: Object.values(nativeEnums).map((it) => ({
      ...ormNamed(it.schema, it.name, context.home),
      labels: it.items,
    })),
    extras: [],
  };
}

function tableOf(table: OrmTable, all: readonly OrmTable[], context: OrmContext): Table {
  const key = table.indexes.find(({ primary }) => primary)?.columnNames ?? [];
  const labelChecks = Object.values(table.columns)
    .filter((it) => isTextEnum(it) && !it.type.endsWith('[]'))
    .map(({ name, enumItems = [] }) => ({
      name: context.checkName?.(table.name, name) ?? `${table.name}_${name}_check`,
      expression: `${quote(name)} in (${enumItems.map((label) => literal(String(label))).join(', ')})`,
    }));
  const parts: TableObject[] = [
    ...table.indexes.map((index) => indexOf(table, index, context)),
    ...[...table.checks, ...labelChecks].map(
      ({ name, expression }): TableObject => ({ kind: 'check', name, columns: [], expression }),
    ),
    ...Object.values(table.foreignKeys).map((foreignKey) => foreignKeyOf(foreignKey, all, context.home)),
  ];
  const taken = [storedName(table.name)];
  return {
    ...ormNamed(table.schema, table.name, context.home),
    comment: table.comment || undefined,
    columns: Object.values(table.columns).map((column) => columnOf(table, column, key, context.home)),
    parts: parts
      .filter((object, index) => parts.findIndex((it) => isRepeat(it, object)) === index)
      .map((object) => {
        const name = objectName(object.name, taken);
        taken.push(name);
        return { ...object, name, columns: object.columns.map((column) => storedName(column)) };
      }),
  };
}

const isRepeat = (a: TableObject, b: TableObject): boolean =>
  a.name === b.name && a.kind === b.kind && a.expression === b.expression;

function isTextEnum({ mappedType, nativeEnumName, enumItems }: OrmColumn): boolean {
  const isEnum = mappedType === 'enum' || mappedType?.constructor.name === 'EnumType';
  return isEnum && !nativeEnumName && Boolean(enumItems?.length);
}

function columnOf(table: OrmTable, column: OrmColumn, key: readonly string[], home: string | undefined): Column {
  // `columnType` is free text, and is often used to give a collation or a generation too.
  const [, written = '', collation, generation] =
    /^(.*?)(?:\s+collate\s+(\S+))?(?:\s+generated (?:always as )?(.*))?$/is.exec(column.type) ?? [];
  const generated = column.generated ?? generation;
  const identity = /^(by default as )?identity\b/i.exec(generated ?? '');
  const type = SERIALS[written] ?? written;
  const given = column.default === null || column.default === undefined ? undefined : String(column.default);
  const fallback = /^null$/i.test(given ?? '') ? undefined : given;
  const isSerial =
    (written in SERIALS || (column.autoincrement && key.length <= 1)) && INTEGER.test(type) && !generated && !fallback;
  return {
    name: storedName(column.name),
    type: column.nativeEnumName ? enumTypeOf(table, column, home) : type,
    nullable: Boolean(column.nullable) && !key.includes(column.name) && !isSerial,
    default: generated ? undefined : fallback,
    numbering: identity ? (identity[1] ? 'by default' : 'always') : isSerial ? 'serial' : undefined,
    generated: identity ? undefined : generated,
    collation: column.collation ? quote(column.collation) : collation,
    comment: column.comment || undefined,
    labels: column.nativeEnumName || !column.enumItems?.length ? undefined : column.enumItems.map(String),
    ignores: column.ignoreSchemaChanges,
  };
}

function enumTypeOf(table: OrmTable, { nativeEnumName = '', type }: OrmColumn, home: string | undefined): string {
  const [first = '', ...rest] = nativeEnumName.split('.');
  const name = rest.length > 0 ? ormNamed(first, rest.join('.'), home) : ormNamed(table.schema, first, home);
  return sqlName(name) + (type.endsWith('[]') ? '[]' : '');
}

function indexOf(table: OrmTable, index: OrmIndex, { indexSql }: OrmContext): TableObject {
  const { keyName, columnNames, primary, unique, deferMode } = index;
  const given = index.expression ?? indexSql?.(table, index);
  // A migration is one transaction, in which nothing can be built concurrently.
  const sql = given && terminated(given).replace(/^(create (?:unique )?index) concurrently/i, '$1');
  const [, quoted, bare] = MADE_NAME.exec(sql ?? '') ?? [];
  return {
    kind: primary ? 'primary' : unique ? 'unique' : 'index',
    name: quoted?.replaceAll('""', '"') ?? bare?.toLowerCase() ?? keyName,
    columns: sql ? [] : columnNames,
    deferral: deferMode,
    sql,
  };
}

function foreignKeyOf(key: OrmForeignKey, tables: readonly OrmTable[], home: string | undefined): TableObject {
  // The ORM joins a schema and a name with a dot, though either may hold one.
  const written = key.referencedTableName;
  const [first = '', ...rest] = written.split('.');
  const { schema, name } =
    tables.find((it) => `${it.schema}.${it.name}` === written) ??
    tables.find((it) => it.name === written) ??
    (rest.length > 0 ? { schema: first, name: rest.join('.') } : { name: first });
  return {
    kind: 'foreign',
    name: key.constraintName,
    columns: key.columnNames,
    target: ormNamed(schema, name, home),
    targetColumns: key.referencedColumnNames.map((column) => storedName(column)),
    onDelete: key.deleteRule?.toLowerCase() ?? 'no action',
    onUpdate: key.updateRule?.toLowerCase() ?? 'no action',
    deferral: key.deferMode,
  };
}

// The pieces of SQL that steps are made of.
import { doBlock, literal, quote } from '../../model/quote.js';
import {
  type Column,
  type EnumType,
  type Named,
  type Schema,
  sqlName,
  type Table,
  type TableObject,
} from './schema.js';

export const columnList = (names: readonly string[]): string => names.map(quote).join(', ');
export const alterTable = (table: Named, action: string): string => `alter table ${sqlName(table)} ${action};`;
export const alterColumn = (table: Named, column: string, action: string): string =>
  alterTable(table, `alter column ${quote(column)} ${action}`);
export const commentOn = (object: string, comment: string | undefined): string =>
  `comment on ${object} is ${comment === undefined ? 'null' : literal(comment)};`;

const oidOf = (relation: Named): string => `to_regclass(${literal(sqlName(relation))})`;

export const hasRelation = (relation: Named): string => `${oidOf(relation)} is not null`;
export const hasType = (type: Named): string => `to_regtype(${literal(sqlName(type))}) is not null`;
export const hasColumn = (table: Named, name: string): string =>
  `exists (select from pg_attribute where attrelid = ${oidOf(table)} and attname = ${literal(name)})`;
export const hasObject = (table: Named, { kind, name }: TableObject): string =>
  kind === 'foreign' || kind === 'check'
    ? `exists (select from pg_constraint where conrelid = ${oidOf(table)} and conname = ${literal(name)})`
    : hasRelation({ schema: table.schema, name });
export const hasLabel = (type: Named, label: string): string =>
  `exists (select from pg_enum where enumtypid = to_regtype(${literal(sqlName(type))}) and enumlabel = ${literal(label)})`;
export const terminated = (sql: string): string => sql.trim().replace(/;?$/, ';');

export const not = (condition: string): string => `not (${condition})`;

export const onlyIf = (condition: string, statements: readonly string[]): string =>
  doBlock(`begin if ${condition} then ${statements.join(' ')} end if; end`);

const SERIALS: Record<string, string> = {
  smallint: 'smallserial',
  int2: 'smallserial',
  bigint: 'bigserial',
  int8: 'bigserial',
};

export function columnSql(column: Column): string {
  const { name, type, numbering, collation, generated, nullable } = column;
  if (numbering === 'serial') return `${quote(name)} ${SERIALS[type] ?? 'serial'}`;
  return [
    quote(name),
    type,
    collation && `collate ${collation}`,
    numbering && `generated ${numbering} as identity`,
    generated && `generated always as ${generated}`,
    nullable ? 'null' : 'not null',
    column.default !== undefined && `default ${column.default}`,
  ]
    .filter(Boolean)
    .join(' ');
}

export const addColumnSql = (table: Named, column: Column): string =>
  alterTable(table, `add column ${columnSql(column)}`);
export const dropColumnSql = (table: Named, name: string): string => alterTable(table, `drop column ${quote(name)}`);

function constraintSql(object: TableObject): string {
  const { kind, columns, target, targetColumns = [], deferral } = object;
  const rule = (event: string, action = 'no action'): string =>
    action === 'no action' ? '' : ` on ${event} ${action}`;
  const body = target
    ? `foreign key (${columnList(columns)}) references ${sqlName(target)} (${columnList(targetColumns)})${rule('update', object.onUpdate)}${rule('delete', object.onDelete)}`
    : kind === 'check'
      ? `check (${object.expression})`
      : `${kind === 'primary' ? 'primary key' : 'unique'} (${columnList(columns)})`;
  return `constraint ${quote(object.name)} ${body}${deferral ? ` deferrable initially ${deferral}` : ''}`;
}

export function addObject(table: Named, object: TableObject): string {
  if (object.sql) return object.sql;
  if (object.kind === 'index')
    return `create index ${quote(object.name)} on ${sqlName(table)} (${columnList(object.columns)});`;
  return alterTable(table, `add ${constraintSql(object)}`);
}

export function dropObject(table: Named, name: string, isConstraint: boolean): string {
  return isConstraint
    ? alterTable(table, `drop constraint ${quote(name)}`)
    : `drop index ${sqlName({ ...table, name })};`;
}

export const columnComment = (table: Named, { name, comment }: Column): string =>
  commentOn(`column ${sqlName(table)}.${quote(name)}`, comment);

/** A table with its primary key and its comments, and no other constraint or index. */
export function createTable(table: Table): string[] {
  const key = table.parts.filter(({ kind }) => kind === 'primary').map(constraintSql);
  const partitioning = table.partitioning ? ` partition by ${table.partitioning}` : '';
  return [
    `create table ${sqlName(table)} (${[...table.columns.map(columnSql), ...key].join(', ')})${partitioning};`,
    ...(table.comment ? [commentOn(`table ${sqlName(table)}`, table.comment)] : []),
    ...table.columns.filter(({ comment }) => comment).map((column) => columnComment(table, column)),
  ];
}

export const createEnum = (type: EnumType): string =>
  `create type ${sqlName(type)} as enum (${type.labels.map(literal).join(', ')});`;

export const schemasOf = ({ tables, enums }: Schema): string[] => [
  ...new Set([...tables, ...enums].flatMap(({ schema }) => schema ?? [])),
];

/** Builds a schema's enums and tables in an empty database. */
export function createAll(schema: Schema): string[] {
  const parts = (isWanted: (object: TableObject) => boolean): string[] =>
    schema.tables.flatMap((table) => table.parts.filter(isWanted).map((object) => addObject(table, object)));
  return [
    ...schemasOf(schema).map((name) => `create schema if not exists ${quote(name)};`),
    ...schema.enums.map((type) => onlyIf(not(hasType(type)), [createEnum(type)])),
    ...schema.tables.flatMap(createTable),
    ...parts(({ kind }) => kind !== 'primary' && kind !== 'foreign'),
    ...parts(({ kind }) => kind === 'foreign'),
  ];
}

/** Replaces names in an expression, and leaves its strings, functions and types alone. */
export function renameIn(expression: string, from: string, to: string): string {
  return expression.replace(/'(?:[^']|'')*'|::[\w."]+|"(?:[^"]|"")*"|[\p{L}_][\p{L}\d_$]*\(?/gu, (token) =>
    token === from || token === quote(from) ? quote(to) : token,
  );
}

export const mentions = (expression: string, column: string): boolean =>
  renameIn(expression, column, '') !== expression;

/** The strings in an expression. */
export function literalsIn(expression: string): string[] {
  return [...expression.matchAll(/"(?:[^"]|"")*"|'((?:[^']|'')*)'/g)].flatMap(
    ([, text]) => text?.replaceAll("''", "'") ?? [],
  );
}

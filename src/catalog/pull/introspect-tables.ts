import { IDEMPOTENCY_TABLE } from '../../database/own-tables.js';
import { SetupError } from '../../model/errors.js';
import type { NameBook } from '../../model/naming/name-book.js';
import { pascalCase, singular } from '../../model/naming/names.js';
import { assertKnown } from '../../model/suggest.js';
import { sameSet } from '../../util/collections.js';
import type { Catalog, CatalogForeignKey, CatalogTable } from '../catalog.js';
import type { EntitySpec, TableOptions } from './entity-spec.js';
import { introspectTable, type Served } from './introspect-table.js';
import { CLASSES, releaseUnheld } from './kept-names.js';

export interface Introspection {
  specs: EntitySpec[];
  /** What was left out or renamed, each as a sentence with its fix. */
  notes: string[];
  /** A line that names the conventions which the database seems to follow, where none were chosen. */
  suggestion?: string;
}

const NEVER_SERVED = ['mikro_orm_migrations', IDEMPOTENCY_TABLE.name];

/** The ORM takes a relation to a class with one of these names for a scalar. The type is served without the `_`. */
const ORM_TYPE_NAME =
  /^(constructor|jsonb?|array|buffer|uint8array|date|object|string|number|boolean|any|bigint|bigserial|int8|serial8|double|float8|decimal|numeric|interval)$/i;

export const qualifiedName = ({ schema, name }: Pick<CatalogTable, 'schema' | 'name'>): string => `${schema}.${name}`;

/** Chooses the tables to serve, and describes an entity for each. */
export function introspectTables(
  catalog: Catalog,
  schemas: readonly string[],
  configured: Record<string, TableOptions | false>,
  names: NameBook,
): Introspection {
  assertKnown(schemas, catalog.schemas, 'a schema of this database');
  const notes: string[] = [];
  const candidates = schemas.flatMap((schema) =>
    catalog.tables.filter((table) => table.schema === schema && !NEVER_SERVED.includes(table.name)),
  );
  const candidateNames = candidates.map(({ name }) => name);
  const find = (name: string): CatalogTable => {
    const table = candidates.find((it) => qualifiedName(it) === name) ?? candidates.find((it) => it.name === name);
    if (!table) assertKnown([name], candidateNames, 'a table in the served schemas');
    return table as CatalogTable;
  };
  const optionsOf = new Map(Object.entries(configured).map(([name, options]) => [find(name), options]));

  const served = new Map<number, Served>();
  const keptClass = (table: CatalogTable): string | undefined => names.keptName(CLASSES, qualifiedName(table));
  const classNames = new Set(candidates.flatMap((table) => keptClass(table)?.replace(/_$/, '').toLowerCase() ?? []));
  for (const table of new Set(candidates)) {
    const options = optionsOf.get(table);
    const readable =
      options !== false &&
      (options?.writable && isWriteOnly(table) ? asIfReadable(table) : readableSubset(table, options, notes));
    if (readable)
      served.set(table.id, {
        table: readable,
        key: keyOf(readable),
        className: keptClass(table) ?? claimClassName(table, schemas, classNames, notes),
      });
  }
  const specs = [...served.values()].map((own) => {
    const foreignKeys = usableForeignKeys(own.table, served, catalog, notes);
    return introspectTable(own, foreignKeys, served, names, notes);
  });
  for (const [table, options] of optionsOf) {
    const spec = specs.find(({ className }) => className === served.get(table.id)?.className);
    if (!spec || !options) continue;
    if (options.writable) openForWriting(spec, served.get(table.id)?.table ?? table, options);
    configure(spec, options, (name) => served.get(find(name).id)?.className ?? name);
  }
  releaseUnheld(names, specs);
  return { specs, notes };
}

/** This role can add rows to the table, and read none. */
function isWriteOnly(table: CatalogTable): boolean {
  const { columns } = table;
  return keyOf(table).length > 0 && columns.some((it) => it.writable) && !columns.some((it) => it.readable);
}

/** Lets a write-only table have an entity. PostgreSQL still refuses each read of it. */
function asIfReadable(table: CatalogTable): CatalogTable {
  return { ...table, columns: table.columns.map((column) => ({ ...column, readable: true })) };
}

function readableSubset(
  table: CatalogTable,
  options: TableOptions | undefined,
  notes: string[],
): CatalogTable | undefined {
  const name = qualifiedName(table);
  const columns = table.columns.filter((column) => column.readable);
  const skip = (reason: string): undefined => void notes.push(`${name} is skipped: ${reason}.`);
  if (table.columns.length === 0) return skip('it has no columns; add one');
  if (isWriteOnly(table))
    return skip('this role may not read it; GRANT SELECT on it, or serve its creates with writable: true');
  if (columns.length === 0) return skip('this role may not read it; GRANT SELECT on it');
  if (!table.isPopulated) return skip('it holds no data yet; run REFRESH MATERIALIZED VIEW');
  const hidden = table.columns.filter((column) => !column.readable).map((column) => column.name);
  if (hidden.length > 0)
    notes.push(
      `${name} is served without the values of ${hidden.join(', ')}, which this role may not read; GRANT SELECT on them.`,
    );
  const indexes = table.indexes.filter((index) => !index.columns.some((column) => hidden.includes(column)));
  const readable = { ...table, columns, indexes };
  if (keyOf(readable).length > 0) readable.columns = table.columns.filter((it) => it.readable || it.writable);
  if (table.isTable && keyOf(readable).length === 0 && !table.assumedKey && !options?.key)
    notes.push(
      `${name} has no key, so it is a read-only list; give it a primary key, or the options "key" and "writable".`,
    );
  return readable;
}

/** The primary key, or else a unique index whose columns cannot be NULL. */
function keyOf({ isTable, indexes, columns }: CatalogTable): string[] {
  const isRequired = (name: string): boolean => columns.some((column) => column.name === name && !column.nullable);
  const key =
    indexes.find((index) => index.isPrimary) ??
    indexes.find((index) => index.isUnique && index.columns.every(isRequired));
  return isTable && key ? [...new Set(key.columns)] : [];
}

/** The first schema's tables keep their names. A later table with the same name takes its schema's in front, or a number. */
function claimClassName(table: CatalogTable, schemas: readonly string[], taken: Set<string>, notes: string[]): string {
  const wanted = singular(pascalCase(table.servedAs ?? table.name));
  // Without regard to case, since each becomes a file.
  const isFree = (name: string): boolean => !taken.has(name.toLowerCase());
  const stem = isFree(wanted) || table.schema === schemas[0] ? wanted : pascalCase(table.schema) + wanted;
  let name = stem;
  for (let number = 2; !isFree(name); number++) name = `${stem}${number}`;
  taken.add(name.toLowerCase());
  if (name !== wanted)
    notes.push(
      `${qualifiedName(table)} is served as ${name}, since ${wanted} is taken; choose its name with the "name" option.`,
    );
  return ORM_TYPE_NAME.test(name) ? `${name}_` : name;
}

function usableForeignKeys(
  table: CatalogTable,
  served: ReadonlyMap<number, Served>,
  catalog: Catalog,
  notes: string[],
): CatalogForeignKey[] {
  const has = (holder: CatalogTable, names: readonly string[]): boolean =>
    names.every((name) => holder.columns.some((it) => it.name === name && it.readable));
  const pairs = (key: CatalogForeignKey): string[] =>
    key.columns.map((name, index) => JSON.stringify([name, key.targetColumns[index]]));
  const usable: CatalogForeignKey[] = [];
  for (const key of table.foreignKeys) {
    const target = served.get(key.targetId)?.table;
    if (usable.some((other) => other.targetId === key.targetId && sameSet(pairs(other), pairs(key)))) continue;
    if (target && !key.isTemporal && has(table, key.columns) && has(target, key.targetColumns)) usable.push(key);
    else {
      const schema = catalog.tables.find(({ id }) => id === key.targetId)?.schema;
      const isElsewhere = schema !== undefined && ![...served.values()].some((it) => it.table.schema === schema);
      const reason = key.isTemporal
        ? 'it matches periods, not values'
        : `its target is not served${isElsewhere ? `; add --db-schema ${schema}` : ''}`;
      notes.push(`The foreign key ${key.name} of ${qualifiedName(table)} is served as plain columns: ${reason}.`);
    }
  }
  return usable;
}

/** A view has no defaults or constraints of its own, so what a create must give is left to the tables beneath. */
function openForWriting({ options, properties }: EntitySpec, table: CatalogTable, { key = [] }: TableOptions): void {
  if (!table.isUpdatable) {
    throw new SetupError(
      `PostgreSQL cannot write through ${qualifiedName(table)}; give it INSTEAD OF triggers, or take "writable" off.`,
    );
  }
  if (table.isTable) return;
  for (const [index, property] of [...properties.keys()].entries()) {
    const settings = table.columns[index]?.isUpdatable
      ? key.includes(property) && { optional: true }
      : { readOnly: true };
    if (settings) options.fields = { ...options.fields, [property]: { ...options.fields?.[property], ...settings } };
  }
}

function configure(spec: EntitySpec, given: TableOptions, classOf: (table: string) => string): void {
  const { fields = {}, relations = {}, references = {}, ...rest } = given;
  const { options } = spec;
  Object.assign(options, rest);
  for (const [name, field] of Object.entries(fields))
    options.fields = { ...options.fields, [name]: { ...options.fields?.[name], ...field } };
  for (const [name, reference] of Object.entries(references)) {
    options.references = { ...options.references, [name]: { ...reference, target: classOf(reference.target) } };
  }
  // To the user each foreign key is a relation, however it had to be declared.
  for (const [name, relation] of Object.entries(relations)) {
    if (options.references && Object.hasOwn(options.references, name))
      Object.assign(options.references[name] ?? {}, relation);
    else options.relations = { ...options.relations, [name]: { ...options.relations?.[name], ...relation } };
  }
}

// A database's structure as statements. The embedded PostgreSQL comes without pg_dump.

import type pg from 'pg';
import { IS_USER_SCHEMA } from '../../catalog/queries/fragments.js';
import { inSnapshot } from '../../catalog/queries/query.js';
import { literal } from '../../model/quote.js';
import { FIRST_USER_OID } from '../../sql/first-user-oid.js';
import { groupBy } from '../../util/collections.js';
import { remade } from '../plan/column-steps.js';
import { columnSql } from '../schema/ddl.js';
import { commentsOf } from '../schema/definitions.js';
import { type ActualColumn, type ActualSchema, type ActualTable, readActual, rowsOf } from '../schema/read-actual.js';
import { isSame, type Named, sqlName } from '../schema/schema.js';
import { KINDS, type Kind, LEFT_OUT } from './dump-queries.js';

export interface DumpedObject {
  /** PostgreSQL's words for the object, such as `view` and `public.totals`. */
  type: string;
  identity: string;
  create: string;
  drop: string;
  /** A condition in SQL. */
  exists: string;
  schema: string;
  needs: DumpedObject[];
  table?: ActualTable;
}

export interface Dump {
  /** In dependency order. */
  objects: DumpedObject[];
  /** With every name qualified. */
  actual: ActualSchema;
  leftOut: string[];
}

interface Row extends Omit<DumpedObject, 'needs' | 'exists'> {
  address: string;
  catalog: string;
  id: string;
  tableId?: string;
  comments: string;
}

interface Dependency {
  address: string;
  on: string;
  deptype: string;
}

/** A function's text may name tables that come later. */
export const PREAMBLE = 'set local check_function_bodies = off;';

const objectsQuery = ({ catalog, namespace, table, where, create }: Kind): string => `
  select o.tableoid || ':' || o.oid as address, '${catalog}' as catalog, o.oid::int8 as id, ${table ?? 'null'}::int8 as "tableId",
    n.nspname as schema, i.type, i.identity, ${create} as create,
    ${/namespace|extension/.test(catalog) ? "''" : commentsOf('o.tableoid', 'o.oid')} as comments,
    ${catalog === 'pg_constraint' ? "format('alter table %s drop constraint if exists %I;', o.conrelid::regclass, o.conname)" : "format('drop %s if exists %s;', i.type, i.identity)"} as drop
  from ${catalog} o join pg_namespace n on n.oid = ${namespace ?? `(select relnamespace from pg_class where oid = ${table})`},
    pg_identify_object(o.tableoid, o.oid, 0) i
  where o.oid >= ${FIRST_USER_OID} and ${where} and ${IS_USER_SCHEMA}
    and not exists (select from pg_depend where classid = o.tableoid and objid = o.oid and objsubid = 0 and deptype in ('e', 'i'))
  order by i.identity collate "C"`;

const DEPENDENCIES = `select distinct classid || ':' || objid as address, refclassid || ':' || refobjid as "on", deptype
  from pg_depend where objid >= ${FIRST_USER_OID} and refobjid >= ${FIRST_USER_OID} order by 1, 2`;

const SECURED =
  'select oid::regclass::text as name, relforcerowsecurity as "isForced" from pg_class where relrowsecurity order by 1';

/** Everything in some schemas, and in those on which they depend. `omitted` is the table that records migrations. */
export function dump(client: pg.Client, schemas: readonly string[], omitted: Named): Promise<Dump> {
  return inSnapshot(client, async () => {
    // With nothing on the path, every name is printed with its schema.
    await client.query("set local search_path = ''");
    const actual = await readActual(client, undefined);
    const rows: Row[][] = [];
    for (const kind of KINDS) rows.push(await rowsOf<Row>(client, objectsQuery(kind)));
    const all = link(rows.flat(), await rowsOf<Dependency>(client, DEPENDENCIES), actual, omitted);
    const reached = schemasReached(all, schemas);
    const objects = inDependencyOrder(all, reached);
    const secured = await rowsOf<{ name: string; isForced: boolean }>(client, SECURED);
    const others = schemasInUse(all).filter((schema) => !reached.includes(schema));
    const leftOut = (await client.query(LEFT_OUT, [reached])).rows.map(({ words }) => words);
    return {
      objects: [...objects, ...secured.flatMap((it) => rowSecurityOf(objects, it.name, it.isForced))],
      actual: {
        ...actual,
        tables: objects.flatMap(({ table }) => table ?? []),
        enums: actual.enums.filter((it) => reached.includes(it.schema ?? '')),
      },
      leftOut: [...leftOut, ...others.map((schema) => `the schema ${schema}`)],
    };
  });
}

/** The schemas that hold more than an extension. */
export function schemasInUse(objects: readonly DumpedObject[]): string[] {
  return [...new Set(objects.filter(({ type }) => !/schema|extension/.test(type)).map(({ schema }) => schema))];
}

function rowSecurityOf(objects: readonly DumpedObject[], identity: string, isForced: boolean): DumpedObject[] {
  const table = objects.find((it) => it.table && it.identity === identity);
  if (!table) return [];
  return [
    {
      type: 'row security',
      identity,
      create: `alter table ${identity} enable row level security${isForced ? ', force row level security' : ''};`,
      drop: `alter table if exists ${identity} disable row level security, no force row level security;`,
      exists: `exists (select from pg_class where oid = to_regclass(${literal(identity)}) and relrowsecurity)`,
      schema: table.schema,
      needs: [table],
    },
  ];
}

/** In a dump, a serial's sequence is an object of its own. */
export const dumpedColumn = (column: ActualColumn): ActualColumn => ({
  ...column,
  ...remade(column),
  numbering: column.numbering === 'serial' ? undefined : column.numbering,
});

function objectOf(row: Row, table: ActualTable | undefined): DumpedObject {
  const { type, identity, catalog, schema, drop } = row;
  const columns = table?.columns.map((column) => `\n      ${columnSql(dumpedColumn(column))}`);
  const head = table && !table.isPartition ? `create table ${sqlName(table)} (${columns?.join(',')}\n    )` : '';
  const exists = `exists (select from ${catalog} o, pg_identify_object(o.tableoid, o.oid, 0) i where o.oid >= ${FIRST_USER_OID} and i.identity = ${literal(identity)})`;
  return { type, identity, schema, drop, exists, table, create: head + row.create + row.comments, needs: [] };
}

function link(
  rows: readonly Row[],
  dependencies: readonly Dependency[],
  actual: ActualSchema,
  omitted: Named,
): DumpedObject[] {
  const tables = new Map(actual.tables.filter(({ isTable }) => isTable).map((table) => [String(table.id), table]));
  const record = actual.tables.find((table) => isSame(table, omitted));
  const isRecord = ({ id, identity }: Row): boolean =>
    Number(id) === record?.id || identity.replaceAll('"', '') === `${omitted.schema}.${omitted.name}_id_seq`;
  const relations = new Set(rows.filter((row) => row.catalog === 'pg_class' && !isRecord(row)).map(({ id }) => id));
  const objects = new Map(
    rows
      .filter((row) => (row.tableId ? relations.has(row.tableId) : row.catalog !== 'pg_class' || relations.has(row.id)))
      .map((row) => [row.address, objectOf(row, row.catalog === 'pg_class' ? tables.get(row.id) : undefined)]),
  );
  // A default, a row type or an extension's function is made with its owner.
  const owners = groupBy(
    dependencies.filter(({ deptype, address, on }) => deptype !== 'n' && address !== on),
    ({ address }) => address,
  );
  const resolve = (address: string | undefined, depth = 0): DumpedObject | undefined =>
    address === undefined || depth > 5
      ? undefined
      : (objects.get(address) ?? resolve(owners.get(address)?.[0]?.on, depth + 1));
  for (const { address, on, deptype } of dependencies) {
    const [object, needed] = [resolve(address), resolve(on)];
    if (!object || !needed || object === needed) continue;
    // An internal object, such as a foreign key's own trigger, gives its owner no dependency.
    if (!objects.has(address) && (deptype !== 'n' || object.type === 'extension')) continue;
    // A table's own sequence comes before it.
    if (object.type === 'sequence' && deptype === 'a') needed.needs.push(object);
    else object.needs.push(needed);
  }
  return [...objects.values()];
}

/** PostgreSQL does not know what a function's text needs, so a schema that is needed at all is taken whole. */
function schemasReached(objects: readonly DumpedObject[], schemas: readonly string[]): string[] {
  const reached = new Set(schemas);
  for (const schema of reached)
    for (const needed of objects.filter((it) => it.schema === schema).flatMap(({ needs }) => needs))
      if (needed.type !== 'extension') reached.add(needed.schema);
  return [...reached];
}

function inDependencyOrder(all: readonly DumpedObject[], schemas: readonly string[]): DumpedObject[] {
  const position = new Map(all.map((object, index) => [object, index]));
  const [seen, ordered] = [new Set<DumpedObject>(), [] as DumpedObject[]];
  const visit = (object: DumpedObject): void => {
    if (seen.has(object)) return;
    seen.add(object);
    for (const needed of object.needs.toSorted((a, b) => (position.get(a) ?? 0) - (position.get(b) ?? 0)))
      visit(needed);
    ordered.push(object);
  };
  for (const object of all) if (schemas.includes(object.schema)) visit(object);
  return ordered;
}

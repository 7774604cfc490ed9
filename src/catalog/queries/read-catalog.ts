import type pg from 'pg';
import type { DeleteRule } from '../../model/model.js';
import { groupBy } from '../../util/collections.js';

export interface CatalogColumn {
  name: string;
  /** As written in DDL, and qualified unless it is built in. */
  type: string;
  /** The same with any domains taken off. */
  baseType: string;
  enum?: { schema: string; name: string; labels: string[] };
  nullable: boolean;
  default: string | null;
  identity: 'a' | 'd' | '';
  generated: 's' | 'v' | '';
  readable: boolean;
  /** This role may give it a value. */
  writable: boolean;
  /** False for a view's column that PostgreSQL cannot write through. */
  isUpdatable: boolean;
  comment: string | null;
  /** From a convention: how the tool that made the table fills it. */
  trait?: 'created' | 'updated' | 'uuid' | 'version' | 'discriminator' | { sequence: string };
}

export interface CatalogIndex {
  name: string;
  /** Up to the first expression. */
  columns: string[];
  isPrimary: boolean;
  /** No two rows share the values of `columns`: it is unique, valid, and has no predicate or expression. */
  isUnique: boolean;
  /** It can find all the rows that have given leading columns. */
  isGeneral: boolean;
}

export interface CatalogForeignKey {
  name: string;
  columns: string[];
  targetId: number;
  targetColumns: string[];
  deleteRule: DeleteRule;
  updateRule: DeleteRule;
  deferred: 'immediate' | 'deferred' | null;
  /** False for NOT VALID and NOT ENFORCED, and for one that only partitions have. */
  isGuaranteed: boolean;
  isTemporal: boolean;
  /** From a convention: its column's name says nothing. */
  servedAs?: 'target';
  /** From a convention: the name of the many-to-many that leads to its target. */
  shortcut?: string;
  /** From a convention: the row is a part of its target. */
  leadsToOwner?: boolean;
}

export interface CatalogTable {
  id: number;
  schema: string;
  name: string;
  isTable: boolean;
  isPopulated: boolean;
  isWritable: boolean;
  /** A table, or a view that was asked about and takes inserts, updates or deletes. */
  isUpdatable: boolean;
  rowSecurity: boolean;
  comment: string | null;
  columns: CatalogColumn[];
  indexes: CatalogIndex[];
  foreignKeys: CatalogForeignKey[];
  /** From a convention: the name that its type's is made from, and a key for want of a real one. */
  servedAs?: string;
  assumedKey?: string[];
}

export interface CatalogSequence {
  id: number;
  schema: string;
  name: string;
  /** Some column's default or identity draws from it. */
  fillsColumn: boolean;
}

export interface Catalog {
  schemas: string[];
  /** Where a table with no schema is looked for. */
  searchPath: string[];
  /** Tables and views. A partitioned table is one; its partitions, and what extensions own, are left out. */
  tables: CatalogTable[];
  sequences: CatalogSequence[];
}

const USER_SCHEMA = "n.nspname !~ '^pg_' and n.nspname <> 'information_schema'";
const IN_USER_SCHEMA = `in (select c.oid from pg_class c join pg_namespace n on n.oid = c.relnamespace where ${USER_SCHEMA} and c.relkind in ('r', 'p', 'v', 'm', 'f'))`;

const columnNames = (table: string, numbers: string): string =>
  `array(select a.attname::text from unnest(${numbers}) with ordinality part(attnum, position)
    left join pg_attribute a on a.attrelid = ${table} and a.attnum = part.attnum order by part.position)`;

const rule = (code: string): string =>
  `case ${code} when 'c' then 'cascade' when 'n' then 'set null' when 'd' then 'set default' when 'r' then 'restrict' else 'no action' end`;

// Asking opens the view and all beneath it, which may be locked or broken, so only those to be written are asked.
const IS_ASKED_ABOUT = "c.relkind = 'v' and c.relname = any($1::name[])";

const TABLES = `
  select c.oid as id, n.nspname as schema, c.relname as name, c.relkind in ('r', 'p') as "isTable",
    c.relispopulated as "isPopulated", c.relrowsecurity as "rowSecurity", obj_description(c.oid, 'pg_class') as comment,
    has_any_column_privilege(c.oid, 'insert, update') or has_table_privilege(c.oid, 'delete') as "isWritable",
    case when ${IS_ASKED_ABOUT} then pg_relation_is_updatable(c.oid, true) <> 0 else c.relkind in ('r', 'p') end as "isUpdatable"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.oid ${IN_USER_SCHEMA} and not c.relispartition
    and not exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'e')
  order by n.nspname collate "C", c.relname collate "C"`;

// `layers` peels domains and arrays off each type, down to the element at the bottom.
const COLUMNS = `
  with recursive layers(top, id, typmod, dimensions, not_null, fallback, depth) as (
    select distinct atttypid, atttypid, -1, 0, false, null::text collate "C", 0 from pg_attribute where attrelid ${IN_USER_SCHEMA}
    union all
    select l.top, case t.typtype when 'd' then t.typbasetype else t.typelem end, greatest(l.typmod, t.typtypmod),
      l.dimensions + (t.typtype <> 'd')::int, l.not_null or (t.typnotnull and l.dimensions = 0),
      coalesce(l.fallback, case l.dimensions when 0 then t.typdefault end), l.depth + 1
    from layers l join pg_type t on t.oid = l.id
    where t.typtype = 'd' or exists (select from pg_type e where e.oid = t.typelem and e.typarray = t.oid)
  ), bottom as materialized (select distinct on (top) * from layers order by top, depth desc)
  select a.attrelid as "tableId", a.attname as name,
    format_type(a.atttypid, a.atttypmod) || repeat('[]', a.attndims - 1) as type,
    format_type(b.id, greatest(a.atttypmod, b.typmod)) || repeat('[]', greatest(b.dimensions, a.attndims)) as "baseType",
    (select json_build_object('schema', t.typnamespace::regnamespace, 'name', t.typname,
        'labels', array(select enumlabel from pg_enum where enumtypid = t.oid order by enumsortorder))
      from pg_type t where t.oid = b.id and t.typtype = 'e') as enum,
    not (a.attnotnull or (b.not_null and c.relkind in ('r', 'p'))) or exists (
      select from pg_constraint k where k.conrelid = a.attrelid and k.contype = 'n' and not k.convalidated and k.conkey[1] = a.attnum
    ) as nullable,
    coalesce(pg_get_expr(d.adbin, d.adrelid), b.fallback) as default, a.attidentity as identity, a.attgenerated as generated,
    has_schema_privilege(c.relnamespace, 'usage') and has_column_privilege(a.attrelid, a.attnum, 'select') as readable,
    has_column_privilege(a.attrelid, a.attnum, 'insert, update') as writable,
    case when ${IS_ASKED_ABOUT} then pg_column_is_updatable(c.oid, a.attnum, true) else true end
      or exists (select from pg_trigger where tgrelid = c.oid and tgtype & 64 > 0)
      or exists (select from pg_rewrite where ev_class = c.oid and ev_type <> '1') as "isUpdatable",
    col_description(a.attrelid, a.attnum) as comment
  from pg_attribute a
  join pg_class c on c.oid = a.attrelid
  join bottom b on b.top = a.atttypid
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  where a.attrelid ${IN_USER_SCHEMA} and a.attnum > 0 and not a.attisdropped
  order by a.attrelid, a.attnum`;

const INDEXES = `
  select i.indrelid as "tableId", c.relname as name, i.indisprimary as "isPrimary",
    ${columnNames('i.indrelid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')} as columns,
    i.indisunique and i.indpred is null and i.indexprs is null as "isUnique",
    i.indpred is null or pg_get_expr(i.indpred, i.indrelid) ~ '^\\(\\S+ IS NOT NULL\\)$' as "isGeneral"
  from pg_index i join pg_class c on c.oid = i.indexrelid
  where i.indrelid ${IN_USER_SCHEMA} and i.indisvalid
  order by c.relname collate "C"`;

const FOREIGN_KEYS = `
  select coalesce(pg_partition_root(k.conrelid)::oid, k.conrelid) as "tableId", k.conname as name, k.confrelid as "targetId",
    ${columnNames('k.conrelid', 'k.conkey')} as columns, ${columnNames('k.confrelid', 'k.confkey')} as "targetColumns",
    ${rule('k.confdeltype')} as "deleteRule", ${rule('k.confupdtype')} as "updateRule",
    case when k.condeferred then 'deferred' when k.condeferrable then 'immediate' end as deferred,
    k.convalidated and not c.relispartition as "isGuaranteed",
    coalesce((to_jsonb(k) ->> 'conperiod')::boolean, false) as "isTemporal"
  from pg_constraint k join pg_class c on c.oid = k.conrelid
  where k.contype = 'f' and k.conparentid = 0
  order by k.conkey, "isGuaranteed" desc, k.conname collate "C"`;

const SEQUENCES = `
  select c.oid as id, n.nspname as schema, c.relname as name,
    exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'i')
      or exists (select from pg_depend d where d.refclassid = 'pg_class'::regclass and d.refobjid = c.oid
        and d.classid = 'pg_attrdef'::regclass) as "fillsColumn"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.relkind = 'S' order by c.relname collate "C"`;

/** Reads the whole catalogue in one snapshot and a fixed number of statements. It writes nothing. */
export async function readCatalog(client: pg.Client, writableViews: readonly string[] = []): Promise<Catalog> {
  const rows = async <Row>(text: string): Promise<Row[]> =>
    (await client.query(text, text.includes(IS_ASKED_ABOUT) ? [writableViews] : [])).rows;
  const byTable = async <Row>(text: string): Promise<Map<number, Row[]>> =>
    groupBy(await rows<Row & { tableId: number }>(text), (row) => row.tableId);
  await client.query('begin isolation level repeatable read read only');
  const searchPath = await rows<{ name: string }>('select unnest(current_schemas(false))::text as name');
  // With nothing on the path, every type and function is printed with its schema.
  await client.query("set local search_path = ''; set local jit = off");
  const schemas = await rows<{ name: string }>(
    `select nspname as name from pg_namespace n where ${USER_SCHEMA} order by 1`,
  );
  const tables = await rows<CatalogTable>(TABLES);
  const columns = await byTable<CatalogColumn>(COLUMNS);
  const indexes = await byTable<CatalogIndex>(INDEXES);
  const foreignKeys = await byTable<CatalogForeignKey>(FOREIGN_KEYS);
  const sequences = await rows<CatalogSequence>(SEQUENCES);
  await client.query('commit');
  const upToExpression = (index: CatalogIndex): CatalogIndex => {
    const end = index.columns.indexOf(null as never);
    return end < 0 ? index : { ...index, columns: index.columns.slice(0, end) };
  };
  return {
    schemas: schemas.map(({ name }) => name),
    searchPath: searchPath.map(({ name }) => name),
    sequences,
    tables: tables.map((table) => ({
      ...table,
      columns: columns.get(table.id) ?? [],
      indexes: (indexes.get(table.id) ?? []).map(upToExpression),
      foreignKeys: foreignKeys.get(table.id) ?? [],
    })),
  };
}

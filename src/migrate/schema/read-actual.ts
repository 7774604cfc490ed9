import type pg from 'pg';
import {
  columnNames,
  deferralOf,
  ENUM_LABELS,
  INDEX_COLUMNS,
  IS_RELATION,
  IS_USER_SCHEMA,
  referentialAction,
} from '../../catalog/queries/fragments.js';
import { groupBy } from '../../util/collections.js';
import { CONSTRAINT, INDEX, IS_OWN_CONSTRAINT, IS_OWN_TRIGGER, POLICY, TRIGGER } from './definitions.js';
import {
  type Column,
  type EnumType,
  type Named,
  named,
  type Schema,
  sqlName,
  type Table,
  type TableObject,
} from './schema.js';

export interface ActualColumn extends Column {
  /** The column's name before this migration's renames. */
  was: string;
  /** An array's declared dimensions, which PostgreSQL notes and does not enforce. */
  dimensions: number;
  /** Set where this migration renames its enum type, or a label of that. */
  before?: Pick<Column, 'type' | 'default'>;
  /** What the column has from its domain. */
  domain?: { type: string; isRequired: boolean; default: string | null };
  sequence?: Named & { type: string; isOwned: boolean };
  /** A view, a trigger, a policy or a rewrite rule names the column, so PostgreSQL would refuse to change its type. */
  hasDependants: boolean;
}

export interface ActualObject extends TableObject {
  /** The statement that would make the object again, under the names from before this migration's renames. */
  create: string;
  /** Dropping any of these columns drops the object. */
  uses: string[];
  isConstraint: boolean;
  /** The kind and the columns say everything: there is no predicate, expression or other method. */
  isPlain: boolean;
  /** An index whose concurrent build failed. */
  isInvalid?: boolean;
  /** A trigger's function. */
  source?: string;
}

export interface ActualTable extends Table {
  id: number;
  was: Named;
  /** Otherwise a view or a foreign table. */
  isTable: boolean;
  isPartition: boolean;
  columns: ActualColumn[];
  parts: ActualObject[];
}

export interface ActualSchema extends Schema {
  schemas: string[];
  tables: ActualTable[];
}

const RELATIONS = `select c.oid from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where ${IS_USER_SCHEMA} and ${IS_RELATION}`;

const TABLES = `
  select c.oid::int8 as id, n.nspname as schema, c.relname as name, c.relkind in ('r', 'p') as "isTable", c.relispartition as "isPartition",
    obj_description(c.oid, 'pg_class') as comment, pg_get_partkeydef(c.oid) as partitioning
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.oid in (${RELATIONS})
  order by n.nspname collate "C", c.relname collate "C"`;

/** A type's text, and the enum that it is or is an array of. */
export const typeOf = (id: string, modifier: string): string => `format_type(${id}, ${modifier}) as type,
  (select json_build_object('schema', n.nspname, 'name', e.typname, 'isArray', e.oid <> t.oid)
    from pg_type t join pg_type e on e.oid in (t.oid, t.typelem) join pg_namespace n on n.oid = e.typnamespace
    where t.oid = ${id} and e.typtype = 'e') as enum`;

export interface TypeRow {
  type: string;
  enum?: Required<Named> & { isArray: boolean };
}

/** An enum is spelled as the entities spell it, since it may be renamed, or be yet to be made. */
export function typeText({ type, enum: it }: TypeRow, home: string | undefined): string {
  return it ? sqlName(named(it.schema, it.name, home)) + (it.isArray ? '[]' : '') : type;
}

const COLUMNS = `
  with recursive layers(top, id, modifier, is_required) as (
    select oid, typbasetype, typtypmod, typnotnull from pg_type where typtype = 'd'
    union all
    select top, typbasetype, typtypmod, is_required or typnotnull from layers join pg_type on oid = id and typtype = 'd'
  ), domains as materialized (
    select top, json_build_object('type', format_type(id, modifier), 'isRequired', is_required, 'default', pg_get_expr(d.typdefaultbin, 0)) as domain
    from layers join pg_type base on base.oid = id and base.typtype <> 'd' join pg_type d on d.oid = top
  ), sequences as materialized (
    select distinct on (relation, number) relation, number,
      json_build_object('schema', n.nspname, 'name', c.relname, 'type', format_type(seqtypid, null), 'isOwned', is_owned) as sequence
    from (
      select refobjid as relation, refobjsubid as number, objid as id, true as is_owned from pg_depend
        where classid = 'pg_class'::regclass and refclassid = classid and deptype in ('a', 'i') and refobjsubid > 0
      union all
      select adrelid, adnum, refobjid, false from pg_attrdef a
        join pg_depend on classid = 'pg_attrdef'::regclass and objid = a.oid and refclassid = 'pg_class'::regclass
    ) link join pg_sequence on seqrelid = id join pg_class c on c.oid = id join pg_namespace n on n.oid = c.relnamespace
    order by relation, number, is_owned desc
  )
  select a.attrelid::int8 as "tableId", a.attname as name, ${typeOf('a.atttypid', 'a.atttypmod')}, not a.attnotnull as nullable, a.attndims as dimensions,
    case when a.attgenerated = '' then pg_get_expr(d.adbin, d.adrelid) end as default,
    '(' || pg_get_expr(d.adbin, d.adrelid) || ') ' || case a.attgenerated when 's' then 'stored' when 'v' then 'virtual' end as generated,
    case when a.attidentity = 'a' then 'always' when a.attidentity = 'd' then 'by default'
      when pg_get_expr(d.adbin, d.adrelid) like 'nextval(%' then 'serial' end as numbering,
    case when a.attcollation <> t.typcollation then a.attcollation::regcollation::text end as collation,
    col_description(a.attrelid, a.attnum) as comment, domain, sequence,
    (a.attrelid, a.attnum) in (select refobjid, refobjsubid from pg_depend where refclassid = 'pg_class'::regclass
      and classid in ('pg_rewrite'::regclass, 'pg_trigger'::regclass, 'pg_policy'::regclass)) as "hasDependants"
  from pg_attribute a join pg_type t on t.oid = a.atttypid
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  left join domains on top = a.atttypid
  left join sequences on relation = a.attrelid and number = a.attnum
  where a.attrelid in (${RELATIONS}) and a.attnum > 0 and not a.attisdropped order by a.attrelid, a.attnum`;

const uses = (catalog: string, table: string): string =>
  `array(select distinct attname::text from pg_depend join pg_attribute on attrelid = refobjid and attnum = refobjsubid
    where classid = '${catalog}'::regclass and objid = o.oid and refclassid = 'pg_class'::regclass and refobjid = ${table}) as uses`;

const CONSTRAINTS = `
  select o.conrelid::int8 as "tableId", o.conname as name, ${CONSTRAINT} as create, ${uses('pg_constraint', 'o.conrelid')},
    case o.contype when 'p' then 'primary' when 'u' then 'unique' when 'f' then 'foreign' when 'c' then 'check' else 'index' end as kind,
    true as "isConstraint", o.contype <> 'x' as "isPlain", ${columnNames('o.conrelid', 'o.conkey')} as columns,
    ${deferralOf('o')} as deferral,
    nullif(o.confrelid, 0)::int8 as "targetId", ${columnNames('o.confrelid', 'o.confkey')} as "targetColumns",
    ${referentialAction('o.confdeltype')} as "onDelete", ${referentialAction('o.confupdtype')} as "onUpdate", pg_get_expr(o.conbin, o.conrelid) as expression
  from pg_constraint o where ${IS_OWN_CONSTRAINT} and o.conrelid in (${RELATIONS}) order by o.conname collate "C"`;

const INDEXES = `
  select i.indrelid::int8 as "tableId", o.relname as name, ${INDEX} as create, ${uses('pg_class', 'i.indrelid')},
    case when i.indisunique then 'unique' else 'index' end as kind, false as "isConstraint",
    not i.indisvalid and o.relkind = 'i' as "isInvalid", i.indisvalid and i.indpred is null and i.indexprs is null and m.amname = 'btree' as "isPlain",
    ${INDEX_COLUMNS} as columns
  from pg_index i join pg_class o on o.oid = i.indexrelid join pg_am m on m.oid = o.relam
  where i.indrelid in (${RELATIONS}) and not o.relispartition
    and o.oid not in (select conindid from pg_constraint where contype in ('p', 'u', 'x'))
  order by o.relname collate "C"`;

const OTHERS = `
  select *, 'other' as kind, false as "isConstraint", false as "isPlain", '{}'::text[] as columns from (
    select o.tgrelid::int8 as "tableId", o.tgname as name, ${TRIGGER} as create, ${uses('pg_trigger', 'o.tgrelid')},
      (select prosrc from pg_proc where oid = o.tgfoid) as source from pg_trigger o where ${IS_OWN_TRIGGER}
    union all
    select o.polrelid::int8, o.polname, ${POLICY}, ${uses('pg_policy', 'o.polrelid')}, null from pg_policy o
    union all
    select o.ev_class::int8, o.rulename, pg_get_ruledef(o.oid), ${uses('pg_rewrite', 'o.ev_class')}, null
      from pg_rewrite o where o.rulename <> '_RETURN' and o.ev_class in (${RELATIONS})
  ) other order by name collate "C"`;

const ENUMS = `
  select n.nspname as schema, t.typname as name, ${ENUM_LABELS} as labels
  from pg_type t join pg_namespace n on n.oid = t.typnamespace where t.typtype = 'e' order by 1, 2`;

/** Rows without their nulls. */
export async function rowsOf<Row>(client: pg.Client, text: string): Promise<Row[]> {
  const { rows } = await client.query(text);
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as Row);
}

/** Call it inside `inSnapshot`. It writes nothing. */
export async function readActual(client: pg.Client, home: string | undefined): Promise<ActualSchema> {
  const byTable = async <Row>(...texts: string[]): Promise<Map<number, Row[]>> => {
    const rows: (Row & { tableId: string })[] = [];
    for (const text of texts) rows.push(...(await rowsOf<Row & { tableId: string }>(client, text)));
    return groupBy(rows, ({ tableId }) => Number(tableId));
  };
  const local = <T extends Named>(it: T): T => ({ ...it, ...named(it.schema, it.name, home) });
  const tables = (await rowsOf<ActualTable>(client, TABLES)).map((it) => ({ ...local(it), id: Number(it.id) }));
  const nameOf = new Map(tables.map(({ id, schema, name }) => [id, { schema, name }]));
  const columns = await byTable<ActualColumn & TypeRow>(COLUMNS);
  const parts = await byTable<ActualObject & { targetId?: string }>(CONSTRAINTS, INDEXES, OTHERS);
  const schemas = await rowsOf<Named>(client, 'select nspname as name from pg_namespace');
  return {
    schemas: schemas.map(({ name }) => name),
    enums: (await rowsOf<EnumType>(client, ENUMS)).map(local),
    extras: [],
    tables: tables.map((table) => ({
      ...table,
      was: { schema: table.schema, name: table.name },
      columns: (columns.get(table.id) ?? []).map((column) => ({
        ...column,
        was: column.name,
        type: typeText(column, home),
        sequence: column.sequence && local(column.sequence),
      })),
      parts: (parts.get(table.id) ?? []).map((object) => ({ ...object, target: nameOf.get(Number(object.targetId)) })),
    })),
  };
}

/** Where tables with no schema are: the first schema on the search path that holds one of them, or else the first. */
export async function findHome(client: pg.Client, tableNames: readonly string[]): Promise<string> {
  const { rows } = await client.query(
    `select name::text from unnest(current_schemas(false)) with ordinality path(name, position)
    order by not exists (select from pg_class c join pg_namespace n on n.oid = c.relnamespace
      where n.nspname = name and c.relname = any($1::name[])), position`,
    [tableNames],
  );
  return rows[0]?.name ?? 'public';
}

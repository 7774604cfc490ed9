// In each query, `$1` chooses the tables, and `$2` names the views that are to be written.
import {
  collationOf,
  columnNames,
  deferralOf,
  ENUM_LABELS,
  INDEX_COLUMNS,
  IS_RELATION,
  IS_USER_SCHEMA,
  referentialAction,
} from './fragments.js';

// Asking whether a view is updatable opens all beneath it, which may be locked or broken.
const IS_ASKED_ABOUT = "(c.relkind = 'v' and c.relname = any($2::name[]))";

/** Each command's code in pg_rewrite, and its bit in a trigger's type and in pg_relation_is_updatable. */
const COMMANDS = `(values ('insert', '3', 4, 8), ('update', '2', 16, 4), ('delete', '4', 8, 16)) command(name, rule, trigger, updatable)`;

const TRAITS = `json_build_object('isView', c.relkind = 'v', 'hasHeirs', c.relkind = 'r' and c.relhassubclass,
  'refuses', array(select name from ${COMMANDS} where case when ${IS_ASKED_ABOUT} then pg_relation_is_updatable(c.oid, true) & updatable = 0 end
    and not exists (select from pg_rewrite where ev_class = c.oid and ev_type::text = rule)),
  'rules', (select coalesce(json_object_agg(name, kind), '{}') from (
    select name, max(case when is_instead then 'instead' else 'also' end) as kind from ${COMMANDS}
    join pg_rewrite on ev_class = c.oid and ev_type::text = rule and ev_enabled in ('O', 'A') group by name) kinds),
  'skips', array(select name from ${COMMANDS} where s.types & trigger > 0),
  'statementTriggers', array(select name from ${COMMANDS} where exists (select from pg_trigger where tgrelid = c.oid
    and tgtype & 1 = 0 and tgtype & trigger > 0 and tgname !~ '^ownside_(announce|total)_')),
  'hasTriggers', c.oid in (select top from family join pg_trigger on tgrelid = family.id
    where not tgisinternal and tgname !~ '^ownside_announce_'),
  'skipsOnlyRedundant', coalesce(s.only_redundant, false) and not c.relrowsecurity,
  'isLockable', case when ${IS_ASKED_ABOUT} then pg_relation_is_updatable(c.oid, false) & 4 > 0
    and not exists (select from pg_rewrite where ev_class = c.oid and ev_type = '2') else true end,
  'showsVersions', c.relkind in ('r', 'p') and has_table_privilege(c.oid, 'select'))`;

/**
 * `$1` is names, or null for the user's own tables.
 * `skipping` are the row triggers that run BEFORE or INSTEAD OF, those of partitions and child tables included.
 */
export const TABLES = `
  with recursive chosen(id) as (
    select c.oid from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where ${IS_RELATION} and (c.relname = any($1::name[]) or $1 is null and ${IS_USER_SCHEMA} and not c.relispartition
      and not exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'e'))
  ), family(top, id) as (
    select id, id from chosen union select top, inhrelid from family join pg_inherits on inhparent = id
  ), skipping as (
    select top, bit_or(tgtype) as types, bool_or(is_redundancy) filter (where tgtype & 16 > 0)
      and bool_and(is_redundancy or is_harmless) filter (where tgtype & 16 > 0) as only_redundant
    from family join pg_trigger t on t.tgrelid = id join pg_proc p on p.oid = t.tgfoid join pg_language l on l.oid = p.prolang,
      lateral (select p.proname = 'suppress_redundant_updates_trigger' as is_redundancy,
        l.lanname = 'plpgsql' and p.prosrc !~* 'return(?!\\s+(new|old)\\s*;)(?!ing)' as is_harmless) body
    where t.tgenabled in ('O', 'A') and t.tgtype & 1 > 0 and t.tgtype & 66 > 0 and t.tgname !~ '^ownside_total_' group by top
  )
  select c.oid as id, n.nspname as schema, c.relname as name, c.relkind in ('r', 'p') as "isTable",
    c.relkind = 'p' or c.oid in (select inhrelid from pg_inherits union all select inhparent from pg_inherits) as "isInHierarchy",
    c.relispopulated as "isPopulated", c.relrowsecurity as "rowSecurity", obj_description(c.oid, 'pg_class') as comment,
    has_any_column_privilege(c.oid, 'insert, update') or has_table_privilege(c.oid, 'delete') as "isWritable",
    has_any_column_privilege(c.oid, 'update') as "canLock",
    case when ${IS_ASKED_ABOUT} then pg_relation_is_updatable(c.oid, true) <> 0 else c.relkind in ('r', 'p') end as "isUpdatable",
    case when c.relkind <> 'm' and has_schema_privilege(n.oid, 'usage') then ${TRAITS} end as "writeTraits"
  from chosen join pg_class c on c.oid = id join pg_namespace n on n.oid = c.relnamespace left join skipping s on s.top = c.oid
  order by n.nspname collate "C", c.relname collate "C"`;

// `layers` peels domains and arrays off each type, down to the element at the bottom. `plain` are the columns of views
// that only hand on a table's stored column, as the view's parsed query says of every output that has their name.
export const COLUMNS = `
  with recursive layers(top, id, typmod, dimensions, not_null, fallback, depth) as (
    select distinct atttypid, atttypid, -1, 0, false, null::text collate "C", 0 from pg_attribute where attrelid = any($1::oid[])
    union all
    select l.top, case t.typtype when 'd' then t.typbasetype else t.typelem end, greatest(l.typmod, t.typtypmod),
      l.dimensions + (t.typtype <> 'd')::int, l.not_null or (t.typnotnull and l.dimensions = 0),
      coalesce(l.fallback, case l.dimensions when 0 then t.typdefault end), l.depth + 1
    from layers l join pg_type t on t.oid = l.id
    where t.typtype = 'd' or exists (select from pg_type e where e.oid = t.typelem and e.typarray = t.oid)
  ), bottom as materialized (select distinct on (top) * from layers order by top, depth desc),
  plain as materialized (
    select r.ev_class, m[1] as name from pg_rewrite r
    cross join regexp_matches(r.ev_action::text, ':resname (\\S+) :ressortgroupref \\d+ :resorigtbl (\\d+) :resorigcol (\\d+)', 'g') m
    left join pg_class t on t.oid = m[2]::oid and t.relkind <> 'v'
    left join pg_attribute o on o.attrelid = t.oid and o.attnum = m[3]::int and o.attgenerated <> 'v'
    where r.ev_class = any($1::oid[]) and r.ev_type = '1' group by 1, 2 having bool_and(o.attnum is not null)
  )
  select a.attrelid as "tableId", a.attname as name, a.atttypid as "typeId", ${collationOf('a.attcollation')} as collation,
    format_type(a.atttypid, a.atttypmod) || repeat('[]', a.attndims - 1) as type,
    format_type(b.id, greatest(a.atttypmod, b.typmod)) || repeat('[]', greatest(b.dimensions, a.attndims)) as "baseType",
    (select json_build_object('schema', t.typnamespace::regnamespace, 'name', t.typname, 'labels', ${ENUM_LABELS})
      from pg_type t where t.oid = b.id and t.typtype = 'e') as enum,
    not (a.attnotnull or (b.not_null and c.relkind in ('r', 'p'))) or exists (
      select from pg_constraint k where k.conrelid = a.attrelid and k.contype = 'n' and not k.convalidated and k.conkey[1] = a.attnum
    ) as nullable,
    coalesce(pg_get_expr(d.adbin, d.adrelid), b.fallback) as default, a.attidentity as identity, a.attgenerated as generated,
    a.attgenerated = 'v' or c.relkind = 'v' and (c.oid, a.attname::text) not in (table plain) as "isComputedOnRead",
    a.atthasdef as "hasOwnDefault", case when a.attidentity <> '' and has_schema_privilege(c.relnamespace, 'usage')
      then pg_get_serial_sequence(c.oid::regclass::text, a.attname) end as "identitySequence",
    has_schema_privilege(c.relnamespace, 'usage') and has_column_privilege(a.attrelid, a.attnum, 'select') as readable,
    has_column_privilege(a.attrelid, a.attnum, 'insert, update') as writable,
    not has_column_privilege(c.oid, a.attnum, 'select') and has_column_privilege(c.oid, a.attnum, 'insert, update') as "isWriteOnly",
    case when ${IS_ASKED_ABOUT} then pg_column_is_updatable(c.oid, a.attnum, true) else true end
      or exists (select from pg_trigger where tgrelid = c.oid and tgtype & 64 > 0)
      or exists (select from pg_rewrite where ev_class = c.oid and ev_type <> '1') as "isUpdatable",
    col_description(a.attrelid, a.attnum) as comment
  from pg_attribute a
  join pg_class c on c.oid = a.attrelid
  join bottom b on b.top = a.atttypid
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  where a.attrelid = any($1::oid[]) and a.attnum > 0 and not a.attisdropped
  order by a.attrelid, a.attnum`;

// `indnullsnotdistinct` is read through JSON, since servers before 15 lack it.
export const INDEXES = `
  select i.indrelid as "tableId", c.relname as name, i.indisprimary as "isPrimary", ${INDEX_COLUMNS} as columns,
    i.indisunique and i.indpred is null and i.indexprs is null as "isUnique",
    i.indpred is null or pg_get_expr(i.indpred, i.indrelid) ~ '^\\(\\S+ IS NOT NULL\\)$' as "isGeneral",
    i.indpred is null and c.relam = (select oid from pg_am where amname = 'btree') as "isOrdered",
    case when i.indpred is null then pg_get_expr(i.indexprs, i.indrelid) end as expressions,
    coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false) as "nullsNotDistinct"
  from pg_index i join pg_class c on c.oid = i.indexrelid
  where i.indrelid = any($1::oid[]) and i.indisvalid
  order by c.relname collate "C"`;

const rootOf = (table: string): string => `coalesce(pg_partition_root(${table})::oid, ${table})`;

export const FOREIGN_KEYS = `
  select ${rootOf('k.conrelid')} as "tableId", k.conname as name, k.confrelid as "targetId", ${rootOf('k.confrelid')} as "targetRootId",
    ${columnNames('k.conrelid', 'k.conkey')} as columns, ${columnNames('k.confrelid', 'k.confkey')} as "targetColumns",
    ${referentialAction('k.confdeltype')} as "deleteRule", ${referentialAction('k.confupdtype')} as "updateRule",
    ${deferralOf('k')} as deferred,
    k.convalidated and not c.relispartition as "isGuaranteed",
    coalesce((to_jsonb(k) ->> 'conperiod')::boolean, false) as "isTemporal",
    "coversAllRows", "coversAllRows" and not k.condeferrable
      and not exists (select from pg_class e where e.oid = k.confrelid
        and (e.relispartition or e.relkind = 'r' and e.relhassubclass or e.relrowsecurity)) as "isCertain"
  from pg_constraint k join pg_class c on c.oid = k.conrelid,
    lateral (select k.convalidated and not c.relispartition and not (c.relkind = 'r' and c.relhassubclass)
      and not exists (select from pg_trigger g where g.tgconstraint = k.oid and g.tgenabled = 'D') as "coversAllRows") coverage
  where k.contype = 'f' and k.conparentid = 0
  order by k.conkey, "isGuaranteed" desc, k.conname collate "C"`;

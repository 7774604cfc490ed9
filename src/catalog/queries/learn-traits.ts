import type { Database } from '../../database/database.js';
import { relationBehind } from '../../model/entities.js';
import type { Model } from '../../model/model.js';
import type { TableTraits } from '../../model/table-traits.js';
import { groupBy } from '../../util/collections.js';

/** Each command's code in pg_rewrite, and its bit in a trigger's type and in pg_relation_is_updatable. */
const COMMANDS = `(values ('insert', '3', 4, 8), ('update', '2', 16, 4), ('delete', '4', 8, 16)) command(name, rule, trigger, updatable)`;

// `skipping` are the row triggers that run BEFORE or INSTEAD OF, those of partitions and child tables included.
const TRAITS = `
  with recursive family(top, id) as (
    select oid, oid from pg_class where relname = any($1::name[]) and relkind in ('r', 'p', 'v', 'f')
    union select top, inhrelid from family join pg_inherits on inhparent = id
  ), skipping as (
    select top, tgtype, p.proname = 'suppress_redundant_updates_trigger' as is_redundancy,
      l.lanname = 'plpgsql' and p.prosrc !~* 'return(?!\\s+(new|old)\\s*;)(?!ing)' as is_harmless
    from family join pg_trigger t on t.tgrelid = id join pg_proc p on p.oid = t.tgfoid join pg_language l on l.oid = p.prolang
    where t.tgenabled in ('O', 'A') and t.tgtype & 1 > 0 and t.tgtype & 66 > 0
  )
  select n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as "isOnPath",
    c.relkind = 'v' as "isView", c.relkind = 'r' and c.relhassubclass as "hasHeirs",
    array(select name from ${COMMANDS} where case when asked then pg_relation_is_updatable(c.oid, true) & updatable = 0 end
      and not exists (select from pg_rewrite where ev_class = c.oid and ev_type::text = rule)) as refuses,
    (select coalesce(json_object_agg(name, kind), '{}') from (
      select name, max(case when is_instead then 'instead' else 'also' end) as kind from ${COMMANDS}
      join pg_rewrite on ev_class = c.oid and ev_type::text = rule and ev_enabled in ('O', 'A') group by name) kinds) as rules,
    array(select name from ${COMMANDS} where exists (select from skipping where top = c.oid and tgtype & trigger > 0)) as skips,
    array(select name from ${COMMANDS} where exists (select from pg_trigger where tgrelid = c.oid and tgtype & 1 = 0
      and tgtype & trigger > 0 and tgname !~ '^ownside_announce_')) as "statementTriggers",
    coalesce((select bool_or(is_redundancy) and bool_and(is_redundancy or is_harmless) from skipping
      where top = c.oid and tgtype & 16 > 0), false) and not c.relrowsecurity as "skipsOnlyRedundant",
    case when asked then pg_relation_is_updatable(c.oid, false) & 4 > 0 else true end
      and not (asked and exists (select from pg_rewrite where ev_class = c.oid and ev_type = '2')) as "isLockable",
    c.relkind in ('r', 'p') and has_table_privilege(c.oid, 'select') as "showsVersions",
    (select coalesce(json_agg(json_build_array(a.attname, json_build_object('identitySequence', s.name,
        'sql', coalesce(pg_get_expr(d.adbin, d.adrelid), format('nextval(%L)', s.name))))), '[]')
      from pg_attribute a left join pg_attrdef d on a.attrelid = d.adrelid and a.attnum = d.adnum,
        lateral (select case when a.attidentity <> '' then pg_get_serial_sequence(c.oid::regclass::text, a.attname) end) s(name)
      where a.attrelid = c.oid and (a.atthasdef and a.attgenerated = '' or a.attidentity <> '')) as defaults
  from pg_class c join pg_namespace n on n.oid = c.relnamespace, lateral (select c.relkind = 'v' and c.relname = any($2::name[])) v(asked)
  where c.oid in (select top from family) and has_schema_privilege(n.oid, 'usage')`;

interface Row extends Omit<TableTraits, 'defaults'> {
  schema: string;
  name: string;
  isOnPath: boolean;
  defaults: [string, { sql: string; identitySequence: string | null }][];
}

export async function learnTraits({ entities }: Model, database: Database): Promise<void> {
  const tables = [...new Set(entities.flatMap((entity) => entity.tables))];
  const names = tables.flatMap((table) => relationBehind(table)?.name ?? []);
  const written = entities.flatMap(({ table, readOnly }) => (readOnly ? [] : (relationBehind(table)?.name ?? [])));
  const byName = groupBy(await database.query<Row>(TRAITS, [names, written]), ({ name }) => name);
  for (const table of tables) {
    const { schema, name = '' } = relationBehind(table) ?? {};
    const row = byName.get(name)?.find((it) => (schema === undefined ? it.isOnPath : it.schema === schema));
    if (row) table.traits = { ...row, defaults: new Map(row.defaults) };
  }
}

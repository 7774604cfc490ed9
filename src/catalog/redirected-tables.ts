import type { Database } from '../database/database.js';
import type { Model } from '../model/model.js';

// Partitioning from before PostgreSQL 10: child tables, and a rule or a trigger that sends rows to them.
const REDIRECTING = `
  select n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as "isOnPath", has.rule as "hasRule",
    array(select array[a.attname::text, case a.attidentity
        when 'd' then format('nextval(%L)', pg_get_serial_sequence(c.oid::regclass::text, a.attname))
        else pg_get_expr(d.adbin, d.adrelid) end]
      from pg_attribute a left join pg_attrdef d on a.attrelid = d.adrelid and a.attnum = d.adnum
      where a.attrelid = c.oid and (a.atthasdef or a.attidentity = 'd')) as defaults
  from pg_class c join pg_namespace n on n.oid = c.relnamespace,
    lateral (select exists (select from pg_rewrite r where r.ev_class = c.oid and r.ev_type = '3' and r.is_instead) as rule) has
  where c.relkind = 'r' and (has.rule or c.relhassubclass and c.relhastriggers) and has_schema_privilege(n.oid, 'usage')`;

export async function markRedirectedTables({ entities }: Model, database: Database): Promise<void> {
  type Row = { schema: string; name: string; isOnPath: boolean; hasRule: boolean; defaults: [string, string][] };
  for (const { schema, name, isOnPath, hasRule, defaults } of await database.query<Row>(REDIRECTING)) {
    for (const { table } of entities)
      if (table.name === name && (table.schema === undefined ? isOnPath : table.schema === schema))
        table.redirect = { by: hasRule ? 'rule' : 'trigger', defaults: new Map(defaults) };
  }
}

import type { Database } from '../database/database.js';
import type { Model } from '../model/model.js';

// Partitioning from before PostgreSQL 10: child tables, and a rule or a trigger that sends rows to them.
const REDIRECTING = `
  select n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as "isOnPath",
    array(select array[a.attname::text, pg_get_expr(d.adbin, d.adrelid)] from pg_attrdef d
      join pg_attribute a on a.attrelid = d.adrelid and a.attnum = d.adnum where d.adrelid = c.oid) as defaults
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind = 'r' and (c.relhassubclass and c.relhastriggers
    or exists (select from pg_rewrite r where r.ev_class = c.oid and r.ev_type = '3' and r.is_instead))`;

export async function markRedirectedTables({ entities }: Model, database: Database): Promise<void> {
  type Row = { schema: string; name: string; isOnPath: boolean; defaults: [string, string][] };
  for (const { schema, name, isOnPath, defaults } of await database.query<Row>(REDIRECTING)) {
    for (const { table } of entities)
      if (table.name === name && (table.schema === undefined ? isOnPath : table.schema === schema))
        table.redirectDefaults = new Map(defaults);
  }
}

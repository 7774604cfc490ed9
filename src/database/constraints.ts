import type pg from 'pg';
import type { Database } from './database.js';

export interface ViolatedConstraint {
  schema: string;
  /** The table as ownside serves it: for a partition, the partitioned table. */
  table: string;
  columns: string[];
  /** In the order in which a failing row is quoted. */
  allColumns: string[];
  /** The definition of a CHECK. */
  check: string | null;
}

const DESCRIBE = `
  select root_schema.nspname as schema, root.relname as table, array(
    select a.attname::text
    from unnest(coalesce(
      (select conkey from pg_constraint where conrelid = t.oid and conname = $3 limit 1),
      (select i.indkey::int2[] from pg_index i join pg_class c on c.oid = i.indexrelid
       where i.indrelid = t.oid and c.relname = $3)
    )) with ordinality k(attnum, position)
    join pg_attribute a on a.attrelid = t.oid and a.attnum = k.attnum
    order by k.position
  ) as columns,
  (select pg_get_constraintdef(oid) from pg_constraint where conrelid = t.oid and conname = $3 and contype = 'c') as check,
  array(select attname::text from pg_attribute where attrelid = root.oid and attnum > 0 and not attisdropped order by attnum) as "allColumns"
  from pg_class t
  join pg_namespace s on s.oid = t.relnamespace
  join pg_class root on root.oid = coalesce(pg_partition_root(t.oid), t.oid)
  join pg_namespace root_schema on root_schema.oid = root.relnamespace
  where s.nspname = $1 and t.relname = $2`;

/** Asks the catalogue, since the error names its columns only in a sentence in the server's language. */
export async function describeViolation(
  database: Database,
  error: pg.DatabaseError,
): Promise<ViolatedConstraint | undefined> {
  if (!error.table) return undefined;
  const values = [error.schema, error.table, error.constraint ?? ''];
  const [found] = await database.query<ViolatedConstraint>(DESCRIBE, values).catch(() => []);
  return found && error.column ? { ...found, columns: [error.column] } : found;
}

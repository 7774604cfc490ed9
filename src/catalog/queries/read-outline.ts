import { FIRST_USER_OID } from '../../sql/first-user-oid.js';
import { IS_RELATION } from './fragments.js';
import type { Query } from './query.js';

/** The whole database by name alone, with its partitions and its extensions' tables. */
export interface CatalogOutline {
  /** Tables, views, and functions that are not immutable. What an opaque one reads is not known. */
  names: { name: string; isOpaque: boolean }[];
  inherited: { child: string; parent: string }[];
  generated: { table: string; column: string }[];
}

const NAMES = `
  select relname as name, relkind = 'v' as "isOpaque" from pg_class c where oid >= ${FIRST_USER_OID} and ${IS_RELATION}
  union all select proname, true from pg_proc where oid >= ${FIRST_USER_OID} and provolatile <> 'i'`;

const INHERITED = `
  select c.relname as child, p.relname as parent
  from pg_inherits join pg_class c on c.oid = inhrelid join pg_class p on p.oid = inhparent where c.relkind in ('r', 'p', 'f')`;

const GENERATED = `
  select relname as table, attname as column from pg_attribute join pg_class c on c.oid = attrelid
  where attgenerated <> '' and not attisdropped`;

export async function readOutline(query: Query): Promise<CatalogOutline> {
  return { names: await query(NAMES), inherited: await query(INHERITED), generated: await query(GENERATED) };
}

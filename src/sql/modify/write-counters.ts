// What a transaction wrote by PostgreSQL's own count, which triggers, rules and functions cannot get around.

import { UPDATE_TRIGGER } from '../../database/notify/announcement.js';
import { FIRST_USER_OID } from '../first-user-oid.js';
import type { Sql } from '../statement.js';
import { isWrittenHere } from './row-sets.js';

const IS_USERS = `>= ${FIRST_USER_OID}`;

/** A generated column changes unwritten, so the record does not expect what foreign keys make of that. */
const HAS_GENERATED_CASCADE = `exists (select from pg_constraint join pg_attribute on attrelid = confrelid and attnum = any(confkey)
  where confupdtype in ('c', 'n', 'd') and attgenerated <> '')`;

/** Whether a write to a table, or with none to any, may run code that writes more. */
export function hasSideEffects(table?: string): string {
  const of = (column: string): string => `${column} ${table ? `= ${table}` : IS_USERS}`;
  // No index finds these by their target, so they are looked for only at start-up.
  return `(${table ? '' : `${HAS_GENERATED_CASCADE} or `}exists (select from pg_trigger where ${of('tgrelid')} and not tgisinternal and tgname not like 'ownside\\_announce%')
    or exists (select from pg_rewrite where ${of('ev_class')} and ev_type <> '1')
    or exists (select from pg_attrdef a join pg_depend d on d.classid = a.tableoid and d.objid = a.oid
      where ${of('adrelid')} and d.refclassid = 'pg_proc'::regclass
        and (select provolatile = 'v' and prolang not in (12, 13) from pg_proc where oid = d.refobjid)))`;
}

/**
 * For each table that may have been written: its id; its name, or its partitioned table's; how many rows were inserted,
 * updated and deleted; its file, which TRUNCATE replaces; whether it has side effects; and whether it announces its own
 * changes. The counts begin at any number, and are NULL where PostgreSQL keeps none.
 */
export function selectWriteCounters(): Sql {
  const counts = ['inserted', 'updated', 'deleted'].map(
    (kind) =>
      `case when relkind <> 'f' and current_setting('track_counts')::bool then pg_stat_get_xact_tuples_${kind}(c.oid) end as ${kind}`,
  );
  const tables = `select c.oid as id, relname, ${counts.join(', ')}, case when ${isWrittenHere('c')} then relfilenode end as file
    from pg_class c where c.oid ${IS_USERS} and relkind in ('r', 'm', 'f') and relpersistence <> 't' offset 0`;
  const root = '(select relname from pg_class where oid = coalesce(pg_partition_root(id)::oid, id))';
  const isAnnounced = `exists (select from pg_trigger where tgrelid = id and tgname = '${UPDATE_TRIGGER}' and tgenabled = 'O')`;
  return {
    text: `select id, ${root}, inserted, updated, deleted, file, ${hasSideEffects('id')}, ${isAnnounced} from (${tables}) t
      where inserted is null or inserted + updated + deleted > 0 or file is not null`,
    params: [],
  };
}

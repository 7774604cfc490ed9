// PostgreSQL changes the type of no column that a view, a trigger, a policy or a rule names. So the migration drops them
// and makes them again, from their definitions in whichever database it runs on: each may have its own, with its own grants.
import { doBlock, literal } from '../../model/quote.js';
import {
  CONSTRAINT,
  commentsOf,
  INDEX,
  IS_OWN_CONSTRAINT,
  IS_OWN_TRIGGER,
  POLICY,
  TRIGGER,
  VIEW,
} from '../schema/definitions.js';
import { sqlName } from '../schema/schema.js';
import type { ChangedColumn } from './step.js';

const ROLE = "case g.grantee when 0 then 'public' else g.grantee::regrole::text end";

/** Default privileges would give the new view to roles that the old one was kept from. */
const PRIVILEGES = `format(' alter table %s owner to %s;', o.oid::regclass, o.relowner::regrole)
        || (select coalesce(string_agg(format(' revoke all on %s from %s;', o.oid::regclass, ${ROLE}), ''), '')
          from pg_default_acl, aclexplode(defaclacl) g where g.grantee <> o.relowner)
        || (select coalesce(string_agg(format(' grant %s %s on %s to %s%s;', g.privilege_type, '(' || quote_ident(name) || ')', o.oid::regclass,
            ${ROLE}, case when g.is_grantable then ' with grant option' end), ''), '')
          from (select null, o.relacl union all select attname, attacl from pg_attribute where attrelid = o.oid) acl(name, items), aclexplode(items) g)`;

const is = (catalog: string): string => `class = '${catalog}'::regclass and o.oid = id`;

/** The argument of `setAside`. */
export function columnRows(columns: readonly ChangedColumn[]): string {
  const rows = columns.map(
    ({ table, column, withConstraints }) => `(${literal(sqlName(table))}, ${literal(column)}, ${withConstraints})`,
  );
  return [...new Set(rows)].join(', ');
}

export function setAside(rows: string): string {
  return doBlock(`declare statement text; begin
      create temp table ownside_aside as
      with recursive dependant(class, id, depth) as (
        select classid, objid, 0 from (values ${rows}) changed(relation, name, with_parts)
        join pg_attribute on attrelid = to_regclass(relation) and attname = name
        join pg_depend on refclassid = 'pg_class'::regclass and refobjid = attrelid and refobjsubid = attnum
        where with_parts or classid not in ('pg_constraint'::regclass, 'pg_class'::regclass)
        union
        select classid, objid, depth + 1 from dependant join pg_rewrite o on ${is('pg_rewrite')} and rulename = '_RETURN'
        join pg_depend on refclassid = 'pg_class'::regclass and refobjid = ev_class and objid <> id
      ), deepest as (select class, id, max(depth) as depth from dependant group by 1, 2), object(depth, class, id, make) as (
        select depth, 'pg_class'::regclass::oid, o.oid, ${VIEW} || ${PRIVILEGES}
          from deepest join pg_rewrite r on class = 'pg_rewrite'::regclass and r.oid = id and rulename = '_RETURN' join pg_class o on o.oid = ev_class
        union all select depth, class, id, pg_get_ruledef(id) from deepest join pg_rewrite o on ${is('pg_rewrite')} and rulename <> '_RETURN'
        union all select depth, class, id, ${TRIGGER} from deepest join pg_trigger o on ${is('pg_trigger')} and ${IS_OWN_TRIGGER}
        union all select depth, class, id, ${POLICY} from deepest join pg_policy o on ${is('pg_policy')}
        union all select depth - 1, class, id, ${INDEX} from deepest join pg_class o on ${is('pg_class')} and depth = 0 and relkind in ('i', 'I')
        union all select depth, class, id, ${INDEX} from deepest join pg_class o on ${is('pg_class')} and depth > 0 and relkind = 'i'
        union all select depth, class, id, ${CONSTRAINT}
          from deepest join pg_constraint o on ${is('pg_constraint')} and ${IS_OWN_CONSTRAINT} and contype in ('f', 'c')
      )
      select depth, make || ${commentsOf('class', 'id')} as make,
        coalesce((select format('alter table %s drop constraint %I', conrelid::regclass, conname) from pg_constraint o where ${is('pg_constraint')}),
          (select format('drop %s %s', type, identity) from pg_identify_object(class, id, 0))) as remove
      from object;
      for statement in select remove from ownside_aside order by depth desc loop execute statement; end loop;
    end`);
}

export const PUT_BACK = doBlock(`declare statement text; begin
      for statement in select make from ownside_aside order by depth loop execute statement; end loop;
      drop table ownside_aside;
    end`);

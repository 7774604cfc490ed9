// SQL that has PostgreSQL write the statement that makes an object. In each, `o` is the object's row in its catalogue.

export const CONSTRAINT = `format('alter table %s add constraint %I %s;', o.conrelid::regclass, o.conname, pg_get_constraintdef(o.oid))`;
/** Not one that a partition or a child table has from its parent. */
export const IS_OWN_CONSTRAINT = `o.contype in ('p', 'u', 'f', 'c', 'x') and o.conrelid <> 0 and o.conparentid = 0 and o.conislocal`;

/** `o` is in pg_class. With ONLY, the index of a partitioned table would not reach its partitions. */
export const INDEX = `regexp_replace(pg_get_indexdef(o.oid), ' ON ONLY ', ' ON ') || ';'`;

export const TRIGGER = `pg_get_triggerdef(o.oid) || ';' || case o.tgenabled when 'O' then '' else format(' alter table %s %s trigger %I;',
        o.tgrelid::regclass, case o.tgenabled when 'D' then 'disable' when 'A' then 'enable always' else 'enable replica' end, o.tgname) end`;
export const IS_OWN_TRIGGER = 'not o.tgisinternal and o.tgparentid = 0';

export const POLICY = `format('create policy %I on %s as %s for %s to %s', o.polname, o.polrelid::regclass,
        case when o.polpermissive then 'permissive' else 'restrictive' end,
        case o.polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' else 'all' end,
        (select string_agg(case r when 0 then 'public' else r::regrole::text end, ', ') from unnest(o.polroles) r))
        || coalesce(' using (' || pg_get_expr(o.polqual, o.polrelid) || ')', '')
        || coalesce(' with check (' || pg_get_expr(o.polwithcheck, o.polrelid) || ')', '') || ';'`;

/** `o` is in pg_class. */
export const VIEW = `format('create %s %s%s as %s%s;', case o.relkind when 'm' then 'materialized view' else 'view' end, o.oid::regclass,
        ' with (' || array_to_string(o.reloptions, ', ') || ')', rtrim(pg_get_viewdef(o.oid), ';'),
        case when not o.relispopulated then ' with no data' end)`;

/** The comments on an object and on its columns, or an empty string. */
export const commentsOf = (catalog: string, id: string): string =>
  `(select coalesce(string_agg(format(' comment on %s %s is %L;', regexp_replace(i.type, '^.* (column|constraint)$|^composite (type)$', '\\1\\2'),
        i.identity, c.description), '' order by c.objsubid), '') from pg_description c, pg_identify_object(c.classoid, c.objoid, c.objsubid) i
        where c.classoid = ${catalog} and c.objoid = ${id})`;

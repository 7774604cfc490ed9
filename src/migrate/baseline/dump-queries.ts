// What a baseline can carry, in the order in which it is made where no dependency says otherwise.
import { FIRST_USER_OID } from '../../sql/first-user-oid.js';
import { CONSTRAINT, INDEX, IS_OWN_CONSTRAINT, IS_OWN_TRIGGER, POLICY, TRIGGER, VIEW } from '../schema/definitions.js';

/** Each text is SQL about `o`, a row of the catalogue. */
export interface Kind {
  catalog: string;
  /** The id of the object's schema, or of the table that the object is on. */
  namespace?: string;
  table?: string;
  where: string;
  create: string;
}

const type = (kind: string, create: string): Kind => ({
  catalog: 'pg_type',
  namespace: 'o.typnamespace',
  where: `o.typtype = '${kind}'`,
  create,
});

const relation = (kinds: string, create: string): Kind => ({
  catalog: 'pg_class',
  namespace: 'o.relnamespace',
  where: `strpos('${kinds}', o.relkind::text) > 0`,
  create,
});

const collated = (own: string, typeId: string): string =>
  `case when ${own} <> (select typcollation from pg_type where oid = ${typeId}) then ' collate ' || ${own}::regcollation end`;

/** The columns of pg_collation have changed their names between versions. */
const COLLATION = `(select format('create collation %s (provider = %s, locale = %L, deterministic = %s%s);', o.oid::regcollation,
  case o.collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
  coalesce(c ->> 'colllocale', c ->> 'colliculocale', c ->> 'collcollate'), o.collisdeterministic::text,
  ', rules = ' || quote_literal(c ->> 'collicurules')) from to_jsonb(o) c)`;

const AGGREGATE = `(select format('create aggregate %s.%I(%s) (sfunc = %s, stype = %s%s%s);', o.pronamespace::regnamespace, o.proname,
  coalesce(nullif(pg_get_function_arguments(o.oid), ''), '*'), aggtransfn, aggtranstype::regtype,
  ', finalfunc = ' || nullif(aggfinalfn::oid, 0)::regproc, ', initcond = ' || quote_literal(agginitval)) from pg_aggregate where aggfnoid = o.oid)`;

const SEQUENCE_OPTIONS = `format('increment %s minvalue %s maxvalue %s start %s cache %s%s', seqincrement, seqmin, seqmax, seqstart, seqcache,
  case when seqcycle then ' cycle' end)`;

/** What follows a table's columns, and the statements that finish it. A partition has all of its statement here. */
const TABLE = `format('%s%s%s;', case when o.relispartition
    then (select format('create table %s partition of %s %s', o.oid::regclass, inhparent::regclass, pg_get_expr(o.relpartbound, o.oid))
      from pg_inherits where inhrelid = o.oid)
    else (select ' inherits (' || string_agg(inhparent::regclass::text, ', ' order by inhseqno) || ')' from pg_inherits where inhrelid = o.oid) end,
    ' partition by ' || pg_get_partkeydef(o.oid), ' with (' || array_to_string(o.reloptions, ', ') || ')')
  || (select coalesce(string_agg(case deptype when 'a' then format(' alter sequence %s owned by %s.%I;', objid::regclass, o.oid::regclass, attname)
      else format(' alter table %s alter column %I set increment %s set minvalue %s set maxvalue %s set start %s restart;',
        o.oid::regclass, attname, seqincrement, seqmin, seqmax, seqstart) end, '' order by attnum), '')
    from pg_depend join pg_sequence on seqrelid = objid and classid = 'pg_class'::regclass join pg_attribute on attrelid = refobjid and attnum = refobjsubid
    where refclassid = 'pg_class'::regclass and refobjid = o.oid and (deptype = 'a' or seqstart <> 1 or seqincrement <> 1))
  || case when o.relpersistence = 'u' then format(' alter table %s set unlogged;', o.oid::regclass) else '' end`;

/** A policy cannot be made without its roles. */
const ROLES = `(select coalesce(string_agg(format('do %L; ',
  format('begin if to_regrole(%L) is null then create role %s; end if; end', r::regrole, r::regrole)), ''), '') from unnest(o.polroles) r where r <> 0)`;

export const KINDS: Kind[] = [
  {
    catalog: 'pg_namespace',
    namespace: 'o.oid',
    where: "o.nspname <> 'public'",
    create: "format('create schema if not exists %I;', o.nspname)",
  },
  {
    catalog: 'pg_extension',
    namespace: 'o.extnamespace',
    where: 'true',
    create: "format('create extension if not exists %I with schema %s;', o.extname, o.extnamespace::regnamespace)",
  },
  { catalog: 'pg_collation', namespace: 'o.collnamespace', where: 'true', create: COLLATION },
  type(
    'e',
    `format('create type %s as enum (%s);', o.oid::regtype,
    (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = o.oid))`,
  ),
  type(
    'd',
    `format('create domain %s as %s%s%s%s%s;', o.oid::regtype, format_type(o.typbasetype, o.typtypmod), ${collated('o.typcollation', 'o.typbasetype')},
    ' default ' || pg_get_expr(o.typdefaultbin, 0), case when o.typnotnull then ' not null' end,
    (select string_agg(format(' constraint %I check (%s)', conname, pg_get_expr(conbin, 0)), '' order by conname)
      from pg_constraint where contypid = o.oid and contype = 'c'))`,
  ),
  type(
    'c',
    `format('create type %s as (%s);', o.oid::regtype,
    (select string_agg(format('%I %s%s', attname, format_type(atttypid, atttypmod), ${collated('attcollation', 'atttypid')}), ', ' order by attnum)
      from pg_attribute where attrelid = o.typrelid and not attisdropped))`,
  ),
  type(
    'r',
    `(select format('create type %s as range (subtype = %s%s);', o.oid::regtype, rngsubtype::regtype,
    ', subtype_diff = ' || nullif(rngsubdiff::oid, 0)::regproc) from pg_range where rngtypid = o.oid)`,
  ),
  relation(
    'S',
    `(select format('create sequence %s as %s %s;', o.oid::regclass, seqtypid::regtype, ${SEQUENCE_OPTIONS}) from pg_sequence where seqrelid = o.oid)`,
  ),
  // Other privileges are left out, but a function that was kept from the public must not come back open to it.
  {
    catalog: 'pg_proc',
    namespace: 'o.pronamespace',
    where: 'true',
    create: `case o.prokind when 'a' then ${AGGREGATE} else rtrim(pg_get_functiondef(o.oid), chr(10)) || ';' end
      || case when has_function_privilege('public', o.oid, 'execute') then '' else format(' revoke all on routine %s from public;', o.oid::regprocedure) end`,
  },
  relation('rp', TABLE),
  {
    catalog: 'pg_constraint',
    table: 'o.conrelid',
    where: `${IS_OWN_CONSTRAINT} and o.contype <> 'f'`,
    create: CONSTRAINT,
  },
  relation('vm', VIEW),
  {
    catalog: 'pg_class',
    table: '(select indrelid from pg_index where indexrelid = o.oid and indisvalid)',
    where: "o.relkind in ('i', 'I') and not o.relispartition",
    create: INDEX,
  },
  {
    catalog: 'pg_constraint',
    table: 'o.conrelid',
    where: `${IS_OWN_CONSTRAINT} and o.contype = 'f'`,
    create: CONSTRAINT,
  },
  { catalog: 'pg_trigger', table: 'o.tgrelid', where: IS_OWN_TRIGGER, create: TRIGGER },
  { catalog: 'pg_rewrite', table: 'o.ev_class', where: "o.rulename <> '_RETURN'", create: 'pg_get_ruledef(o.oid)' },
  { catalog: 'pg_policy', table: 'o.polrelid', where: 'true', create: `${ROLES} || ${POLICY}` },
];

/** What a baseline cannot carry, each as words for a sentence. `$1` is the schemas. */
export const LEFT_OUT = `
  select format('the %s %s', i.type, i.identity) as words from (
    select tableoid, oid, relnamespace from pg_class where relkind = 'f'
    union all select tableoid, oid, oprnamespace from pg_operator
    union all select tableoid, oid, opcnamespace from pg_opclass
    union all select tableoid, oid, cfgnamespace from pg_ts_config
    union all select tableoid, oid, dictnamespace from pg_ts_dict
    union all select tableoid, oid, stxnamespace from pg_statistic_ext
    union all select tableoid, oid, typnamespace from pg_type where typtype = 'b' and typelem = 0
    union all select tableoid, oid, null from pg_cast
    union all select tableoid, oid, null from pg_event_trigger
    union all select tableoid, oid, null from pg_publication
  ) o(class, id, namespace), pg_identify_object(class, id, 0) i
  where id >= ${FIRST_USER_OID} and (namespace is null or namespace in (select oid from pg_namespace where nspname = any($1)))
    and not exists (select from pg_depend where classid = class and objid = id and deptype in ('e', 'i'))
  union all
  select 'the grants to ' || string_agg(distinct case grantee when 0 then 'public' else grantee::regrole::text end, ', ')
  from pg_class c join pg_namespace n on n.oid = relnamespace, aclexplode(relacl)
  where nspname = any($1) and grantee <> relowner
    and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')
  having count(*) > 0`;

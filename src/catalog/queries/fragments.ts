// Pieces of SQL that several queries of the catalogue share.

/** `n` is a row of pg_namespace. */
export const IS_USER_SCHEMA = "n.nspname !~ '^pg_' and n.nspname <> 'information_schema'";

/** Tables and views of every kind. `c` is a row of pg_class. */
export const IS_RELATION = "c.relkind in ('r', 'p', 'v', 'm', 'f')";

/** The names of some columns, in order. An index's expression has an empty one. */
export const columnNames = (table: string, numbers: string): string =>
  `array(select coalesce((select attname::text from pg_attribute where attrelid = ${table} and attnum = number), '')
    from unnest(${numbers}) number)`;

/** Without the columns of INCLUDE. `i` is a row of pg_index. */
export const INDEX_COLUMNS = columnNames('i.indrelid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]');

export const referentialAction = (code: string): string =>
  `case ${code} when 'c' then 'cascade' when 'n' then 'set null' when 'd' then 'set default' when 'r' then 'restrict' when 'a' then 'no action' end`;

/** `constraint` is a row of pg_constraint. */
export const deferralOf = (constraint: string): string =>
  `case when ${constraint}.condeferred then 'deferred' when ${constraint}.condeferrable then 'immediate' end`;

/** `t` is a row of pg_type. */
export const ENUM_LABELS = 'array(select enumlabel::text from pg_enum where enumtypid = t.oid order by enumsortorder)';

/** A `Collation`, or null if this role cannot name it. */
export const collationOf = (id: string): string =>
  `(select json_build_object('sql', format('%s.%I', collnamespace::regnamespace, collname), 'isNonCanonical', not collisdeterministic,
    'takesPatterns', current_setting('server_version_num')::int >= 180000)
    from pg_collation where oid = ${id} and has_schema_privilege(collnamespace, 'usage'))`;

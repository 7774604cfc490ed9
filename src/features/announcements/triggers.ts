// Triggers that announce every write to some tables, whoever makes it, as database/notify/announcement.ts reads it.

import { CHANGES_CHANNEL, MAX_LISTED_ROWS } from '../../database/notify/announcement.js';
import { KEY_SEQUENCES } from '../../database/notify/keyring.js';
import { relationBehind } from '../../model/entities.js';
import type { Model, Table } from '../../model/model.js';
import { doBlock, literal, tableName } from '../../model/quote.js';
import { FIRST_USER_OID } from '../../sql/first-user-oid.js';
import { announcedColumns } from './announced-columns.js';

export interface AnnouncedTable extends Table {
  /** The columns whose values are announced. With none, a write wakes all who read the table. */
  announced?: readonly string[];
}

/** Past this, a transaction's statements announce whole tables, which PostgreSQL merges into one message each. */
const MAX_LISTED_STATEMENTS = 100;

const EVENTS = {
  insert: 'referencing new table as new_rows',
  update: 'referencing old table as old_rows new table as new_rows',
  delete: 'referencing old table as old_rows',
  truncate: '',
};

const hashInSql = (text: string): string =>
  `(('x' || left(encode(sha256(convert_to(${text}, 'UTF8')), 'hex'), 8))::bit(32) >> 2)::int`;
const countOf = (rows: string): string => `(select count(*) from (select from ${rows} limit ${MAX_LISTED_ROWS + 1}) r)`;

// The columns are looked up each time, so that a migration that drops one cannot stop the table's writes.
const ANNOUNCE = `
declare
  served text := tg_argv[0];
  statements int := coalesce(nullif(current_setting('ownside.announced', true), ''), '0')::int + 1;
  nonce text := gen_random_uuid();
  home text;
  secret text;
  row_count int := ${MAX_LISTED_ROWS + 1};
  images text;
  cells text;
  lists jsonb;
  message text;
begin
  if tg_op = 'DELETE' then row_count := ${countOf('old_rows')};
  elsif tg_op <> 'TRUNCATE' then row_count := ${countOf('new_rows')};
  end if;
  if row_count = 0 then return null; end if;
  perform set_config('ownside.announced', statements::text, true);
  select string_agg(format('(%L, r.%I::text)', attname, attname), ', ') into cells
    from pg_attribute where attrelid = tg_relid and attname = any(tg_argv[1:]) and not attisdropped;
  select pronamespace::regnamespace into home
    from pg_trigger t join pg_proc p on p.oid = tgfoid where tgrelid = tg_relid and tgname = tg_name;
  select ${KEY_SEQUENCES.map((name) => `pg_sequence_last_value(to_regclass(home || '.${name}'))`).join(" || ' ' || ")} into secret;
  if row_count <= ${MAX_LISTED_ROWS} and statements <= ${MAX_LISTED_STATEMENTS} and cells is not null and secret is not null then
    images := case tg_op when 'INSERT' then 'new_rows' when 'DELETE' then 'old_rows'
      else '(select * from old_rows union all select * from new_rows)' end;
    execute format($lists$
      select jsonb_object_agg(name, tokens) from (
        select name, coalesce(jsonb_agg(${hashInSql('cell')} # ${hashInSql("concat_ws(' ', $1, name, place)")} order by place)
          filter (where cell is not null), '[]') as tokens
        from (select *, row_number() over (partition by name order by cell) as place
          from (select distinct c.name, c.cell collate "C" from %s r, lateral (values %s) c(name, cell)) d) p
        group by name) g $lists$, images, cells) into lists using concat_ws(' ', secret, nonce, served);
    message := jsonb_build_array(served, jsonb_build_object('k', ${hashInSql('secret')}, 'n', nonce,
      't', jsonb_build_object(served, jsonb_build_object('v', lists))));
  end if;
  if message is null or octet_length(message) >= 8000 then message := json_build_array(served); end if;
  perform pg_notify('${CHANGES_CHANNEL}', message);
  return null;
end`;

/**
 * Selects the `id` of each table that holds rows of some tables or views, and the `name` that it is announced by. A
 * statement on a partition or a child table fires only that table's triggers, so those are among them.
 */
export function selectHolders(tables: readonly Table[]): string {
  const names = tables.flatMap((table) => relationBehind(table) ?? []).map((it) => literal(tableName(it)));
  return `with recursive beneath(id) as (
      select to_regclass(name)::oid from unnest(array[${names.join(', ')}]::text[]) name
      union select d.refobjid from beneath join pg_class v on v.oid = id and v.relkind = 'v' join pg_rewrite r on r.ev_class = id
        join pg_depend d on d.classid = r.tableoid and d.objid = r.oid and d.refclassid = v.tableoid and r.ev_type = '1'
    ), tree(id) as (
      select coalesce(pg_partition_root(id)::oid, id) from beneath union select inhrelid from pg_inherits join tree on inhparent = id
    )
    select id::regclass, top.relname as name from tree join pg_class c on c.oid = id
      join pg_class top on top.oid = coalesce(pg_partition_root(id)::oid, id)
    where c.relkind in ('r', 'p') and c.oid >= ${FIRST_USER_OID}`;
}

/** Puts the triggers on each table that `parts` selects. `given` is the SQL of their arguments. */
function triggersOn(parts: string, given: string): string {
  const creations = Object.entries(EVENTS).map(
    ([event, images]) =>
      `execute format('create or replace trigger ownside_announce_${event} after ${event} on %s ${images} execute function ownside_announce_rows(%s)', part.id, ${given});`,
  );
  const body = `
declare part record;
begin
  for part in ${parts} loop
    ${creations.join('\n    ')}
  end loop;
end`;
  return doBlock(body);
}

function triggersOf(table: AnnouncedTable): string {
  return triggersOn(
    `with recursive tree(id) as (select ${literal(tableName(table))}::regclass::oid union select inhrelid from pg_inherits join tree on inhparent = id)
    select id::regclass from tree join pg_class on oid = id where relkind in ('r', 'p')`,
    literal([table.name, ...(table.announced ?? [])].map(literal).join(', ')),
  );
}

export function changeTriggers(tables: readonly AnnouncedTable[]): { up: string[]; down: string[] } {
  const random = `1 + ('x' || left(encode(sha256(uuid_send(gen_random_uuid())), 'hex'), 15))::bit(60)::bigint`;
  const keys = KEY_SEQUENCES.flatMap((name) => [
    `create sequence if not exists ${name};`,
    `select setval('${name}', ${random}) from ${name} where not is_called;`,
  ]);
  return {
    up: [
      // The triggers of format 1 would go on announcing whole tables.
      'drop function if exists ownside_announce() cascade;',
      ...keys,
      `create or replace function ownside_announce_rows() returns trigger language plpgsql
security definer set search_path = pg_catalog, pg_temp as $announce$${ANNOUNCE} $announce$;`,
      'revoke all on function ownside_announce_rows() from public;',
      // A table with no key, or beneath a view, is announced whole. An entity's own then gets its columns.
      triggersOn(`${selectHolders(tables)} and has_table_privilege(c.oid, 'trigger')`, 'quote_literal(part.name)'),
      ...tables.filter(({ query }) => query === undefined).map(triggersOf),
    ],
    down: [
      'drop function if exists ownside_announce_rows() cascade;',
      `drop sequence if exists ${KEY_SEQUENCES.join(', ')};`,
    ],
  };
}

/** A model's tables and views, each with the columns that its triggers announce. */
export function announcedTables(model: Model): AnnouncedTable[] {
  const tables = new Map(model.entities.flatMap((entity) => entity.tables.map((table) => [table, entity] as const)));
  return [...tables].map(([table, entity]) => ({
    ...table,
    announced: announcedColumns(model, entity)
      .filter((column) => column.table === table || entity.key.includes(column))
      .map(({ name }) => name),
  }));
}

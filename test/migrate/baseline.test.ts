import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { migrating, migrationFiles } from '../support/migrating.js';

// Each rehearsal builds databases of its own, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const MORE = `
  create collation anycase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  create sequence numbers start 100 increment 50;
  create schema audit; create table audit.lines (line text);
  create function audit.note() returns trigger language plpgsql as $$ begin insert into audit.lines values (tg_op || '\`\\'); return null; end $$;
  create function short(t text) returns boolean immutable language sql return length(t) < 9;
  create function glue(text, text) returns text language sql as 'select concat($1, $2)';
  create aggregate glued(text) (sfunc = glue, stype = text);
  create type floatrange as range (subtype = float8, subtype_diff = float8mi);
  create table tickets (
    id bigint primary key default nextval('numbers'), title text collate anycase check (short(title)), span floatrange,
    number int generated always as identity (start 500), since date default '2020-01-02', state varchar(5) check (state in ('a', 'b')),
    exclude using gist (span with &&)
  ) with (fillfactor = 80);
  create unlogged table urgent () inherits (logs);
  create function first_ticket() returns tickets language sql as 'select * from tickets limit 1';
  create trigger noted after insert on tickets execute function audit.note();
  create trigger off after delete on tickets execute function audit.note(); alter table tickets disable trigger off;
  create index on events (account_id); create index by_lower on tickets (lower(state)) where since is not null; comment on index by_lower is 'Mine.';
  create view titles with (security_invoker) as select id, glued(state), title from tickets group by id;
  create rule kept as on delete to logs do instead nothing;
  alter table tickets enable row level security; create policy mine on tickets for select using (id > 0);
  create schema unrelated; create table unrelated.t (); create operator === (leftarg = text, rightarg = text, function = glue);
  grant select on tickets to public; revoke all on function first_ticket from public;`;

/** From PostgreSQL's own views, and so with no help from the code that made the baseline. */
const STRUCTURE = `select regexp_replace(line, '::(character varying|text)(\\[\\])?|[()]', '', 'g') from (
  select concat_ws(' ', table_schema, table_name, column_name, udt_name, domain_name, character_maximum_length, numeric_precision, is_nullable,
    column_default, generation_expression, collation_name, identity_generation, identity_start) from information_schema.columns
    where table_schema in ('public', 'billing', 'audit')
  union all select concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) from pg_constraint where oid > 16383 and contype <> 'n' and conparentid = 0
  union all select concat_ws(' ', oid::regclass, relkind, relpersistence, reloptions, relrowsecurity, pg_get_expr(relpartbound, oid), obj_description(oid))
    from pg_class where relnamespace::regnamespace::text in ('public', 'billing', 'audit')
  union all select indexdef from pg_indexes where schemaname <> 'pg_catalog'
  union all select definition from pg_views where schemaname = 'public'
  union all select definition from pg_rules where schemaname = 'public'
  union all select concat(pg_get_triggerdef(oid), tgenabled) from pg_trigger where not tgisinternal
  union all select concat(oid::regprocedure, prosrc, has_function_privilege('public', oid, 'execute')) from pg_proc where oid > 16383
  union all select concat(policyname, cmd, qual) from pg_policies
  union all select concat(sequencename, data_type, start_value, increment_by) from pg_sequences
  union all select concat(enumtypid::regtype, array_agg(enumlabel order by enumsortorder)) from pg_enum group by enumtypid
) lines(line) where line !~ 'mikro_orm' order by 1`;

const hard = readFileSync(new URL('../support/hard-schema.sql', import.meta.url), 'utf8');
const sample = process.env.OWNSIDE_SAMPLE_DATA;

test('a baseline builds all that the database has, names the rest, and follows later changes', async () => {
  const project = await migrating(hard + MORE, { dbSchemas: ['public', 'billing'] });
  const { notes } = await project.pull();
  expect(notes).toEqual([
    expect.stringMatching(/no rows.*the operator public.===.*grants to public.*the schema unrelated/),
  ]);
  expect([await project.pending(), await project.drift(), await project.up()]).toEqual([[], [], []]);
  expect(await project.value("select to_regclass('mikro_orm_migrations')")).toBeNull();
  const built = await project.rebuilt();
  expect(await built.column(STRUCTURE)).toEqual(await project.column(STRUCTURE));
  expect([await built.drift(), await built.down()]).toEqual([[], []]);
  expect((await project.pull()).written).toEqual([]);

  await project.sql(`
    create domain rating as int check (value < 6); alter type mood add value 'new' before 'ok';
    create table reviews (id serial primary key, ticket_id bigint references tickets, stars rating);
    alter table users add stars rating, add position serial; create index on users (stars);
    alter table accounts drop nick, alter iban set default 'none'; drop table alarms; drop index by_lower;
    create or replace function short(t text) returns boolean immutable language sql return length(t) < 20;
    drop view user_totals; create view user_totals as select user_id, level from logs`);
  expect((await project.pull()).written).toHaveLength(1);
  expect(await project.pending()).toEqual([]);
  await built.up();
  for (const other of [built, await project.rebuilt()])
    expect(await other.column(STRUCTURE)).toEqual(await project.column(STRUCTURE));
});

test.runIf(sample)('Chinook is built again from its baseline', async () => {
  const project = await migrating(readFileSync(join(sample, 'chinook.sql'), 'utf8'));
  await project.pull();
  expect(migrationFiles(project.app)).toHaveLength(1);
  expect(await (await project.rebuilt()).column(STRUCTURE)).toEqual(await project.column(STRUCTURE));
});

test('a role that can read one table, and write nothing, can pull and check', async () => {
  const project = await migrating(`create schema secret; create table secret.people (id int primary key);
    create table posts (id serial primary key, person_id int references secret.people, draft text)`);
  await project.sql(`create role ${project.name} login password 'reader'; grant select (id, person_id) on posts to ${project.name};
    alter role ${project.name} set default_transaction_read_only = on`);
  const reader = project.as(project.name, 'reader');
  await reader.pull();
  expect([await reader.pending(), await reader.drift()]).toEqual([[], []]);
  expect(await (await project.rebuilt()).sql('select draft from posts join secret.people on true')).toEqual([]);
});

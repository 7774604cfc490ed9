import { Migration } from '@mikro-orm/migrations';

export class Migration20261220093200_derived extends Migration {
  override async up(): Promise<void> {
    this.addSql(`alter table "book" add column "review_count" int not null default 0;`);
    // This rewrites "book_author", which is locked against reads and writes meanwhile; on a large table, add it nullable and with no value, and fill it in batches.
    this.addSql(`alter table "book_author" add column "position" text null;`);
    this.addSql(`update "book_author" set "position" = '' where true;`);
    this.addSql(`alter table "book_author" alter column "position" set not null;`);
    // This reads all of "book", which is locked against writes meanwhile; on a large table, apply the migration at a quiet time.
    this.addSql(`drop function if exists "ownside_total_book_review_881996"() cascade;`);
    this.addSql(`create function "ownside_total_book_review_881996"() returns trigger language plpgsql security definer set row_security = off set enable_seqscan = off set enable_hashjoin = off set enable_mergejoin = off set jit = off as $do$ 
#variable_conflict use_variable
declare
  recounts boolean := coalesce(current_setting('ownside.recounts_881996', true) = 'on', false);
  could_write text := current_setting('ownside.writes_totals', true);
begin
  if tg_argv[0] = 'zero' then new."review_count" := 0; return new; end if;
  if tg_argv[0] = 'keep' then new."review_count" := old."review_count"; return new; end if;
  perform set_config('ownside.writes_totals', 'on', true);
  case tg_argv[0]
  when 'insert' then
    perform from "book" p, (select * from (select key0, sum(share0) as sum0 from (select c."book_id", +(1) from ownside_new c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d where p."id" = d.key0 order by p."id" for no key update of p;
    if found then update "book" p set "review_count" = case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end from (select * from (select key0, sum(share0) as sum0 from (select c."book_id", +(1) from ownside_new c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d
      where p."id" = d.key0 and p."review_count" is distinct from case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end; end if;
  when 'update' then
    perform from "book" p, (select * from (select key0, sum(share0) as sum0 from (select c."book_id", -(1) from ownside_old c union all select c."book_id", +(1) from ownside_new c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d where p."id" = d.key0 order by p."id" for no key update of p;
    if found then update "book" p set "review_count" = case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end from (select * from (select key0, sum(share0) as sum0 from (select c."book_id", -(1) from ownside_old c union all select c."book_id", +(1) from ownside_new c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d
      where p."id" = d.key0 and p."review_count" is distinct from case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end; end if;
  when 'delete' then
    perform from "book" p, (select * from (select key0, sum(share0) as sum0 from (select c."book_id", -(1) from ownside_old c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d where p."id" = d.key0 order by p."id" for no key update of p;
    if found then update "book" p set "review_count" = case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end from (select * from (select key0, sum(share0) as sum0 from (select c."book_id", -(1) from ownside_old c) s(key0, share0) group by key0) d where recounts or sum0 <> 0) d
      where p."id" = d.key0 and p."review_count" is distinct from case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end; end if;
  when 'truncate' then
    update "book" p set "review_count" = 0 where p."review_count" is distinct from 0;
  when 'rekey' then
    recounts := set_config('ownside.recounts_881996', 'on', true) = 'on';
    perform from "book" p, (select new."id" as key0, 0 as sum0) d where p."id" = d.key0 order by p."id" for no key update of p;
    if found then update "book" p set "review_count" = case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end from (select new."id" as key0, 0 as sum0) d
      where p."id" = d.key0 and p."review_count" is distinct from case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end; end if;
  when 'adopt' then if exists (select from ownside_new p where exists (select from "review" c where c."book_id" = p."id")) then
    recounts := set_config('ownside.recounts_881996', 'on', true) = 'on';
    perform from "book" p, (select n."id" as key0, 0 as sum0 from ownside_new n) d where p."id" = d.key0 order by p."id" for no key update of p;
    if found then update "book" p set "review_count" = case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end from (select n."id" as key0, 0 as sum0 from ownside_new n) d
      where p."id" = d.key0 and p."review_count" is distinct from case when recounts or (p."review_count" + d.sum0)::numeric = 'NaN' then (select coalesce(sum(1), 0) from "review" c where c."book_id" = p."id") else p."review_count" + d.sum0 end; end if; end if;
  end case;
  perform set_config('ownside.writes_totals', coalesce(could_write, ''), true);
  return null;
end $do$;`);
    this.addSql(
      `do $do$ begin execute 'alter function "ownside_total_book_review_881996"() set search_path = ' || concat_ws(', ', (select string_agg(quote_ident(it), ', ') from unnest(current_schemas(false)) it where it !~ '^pg_temp_'), 'pg_temp'); end $do$;`,
    );
    this.addSql(`revoke all on function "ownside_total_book_review_881996"() from public;`);
    this.addSql(
      `create trigger "ownside_total_book_review_881996_insert" after insert on "review" referencing new table as ownside_new execute function "ownside_total_book_review_881996"('insert');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_update" after update on "review" referencing old table as ownside_old new table as ownside_new execute function "ownside_total_book_review_881996"('update');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_delete" after delete on "review" referencing old table as ownside_old execute function "ownside_total_book_review_881996"('delete');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_truncate" after truncate on "review" execute function "ownside_total_book_review_881996"('truncate');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_zero" before insert on "book" for each row when (new."review_count" is distinct from 0) execute function "ownside_total_book_review_881996"('zero');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_keep" before update on "book" for each row when (old."review_count" is distinct from new."review_count" and current_setting('ownside.writes_totals', true) is distinct from 'on') execute function "ownside_total_book_review_881996"('keep');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_adopt" after insert on "book" referencing new table as ownside_new execute function "ownside_total_book_review_881996"('adopt');`,
    );
    this.addSql(
      `create trigger "ownside_total_book_review_881996_rekey" after update on "book" for each row when (old."id" is distinct from new."id") execute function "ownside_total_book_review_881996"('rekey');`,
    );
    this.addSql(
      `do $do$ declare was_secure text := current_setting('row_security'); begin perform set_config('row_security', 'off', true), set_config('ownside.writes_totals', 'on', true); perform from "book" p, (select p."id" as key0, coalesce(d.sum0, 0) as sum0 from "book" p left join (select key0, sum(share0) as sum0 from (select c."book_id", +(1) from "review" c) s(key0, share0) group by key0) d on p."id" = d.key0 where p."review_count" is distinct from coalesce(d.sum0, 0)) d where p."id" = d.key0 order by p."id" for no key update of p; update "book" p set "review_count" = d.sum0 from (select p."id" as key0, coalesce(d.sum0, 0) as sum0 from "book" p left join (select key0, sum(share0) as sum0 from (select c."book_id", +(1) from "review" c) s(key0, share0) group by key0) d on p."id" = d.key0 where p."review_count" is distinct from coalesce(d.sum0, 0)) d where p."id" = d.key0; perform set_config('row_security', was_secure, true), set_config('ownside.writes_totals', '', true); end $do$;`,
    );
    this.addSql(`comment on function "ownside_total_book_review_881996"() is 'ownside a05e33a06b839e09';`);
    // This reads all of "book_author", which is locked against writes meanwhile; on a large table, apply the migration at a quiet time.
    this.addSql(`drop index if exists "book_author_position_order_index";`);
    this.addSql(
      `create index "book_author_position_order_index" on "book_author" ("book_id", "position" collate "C", "author_id");`,
    );
    this.addSql(
      `update "book_author" t set "position" = 'n' || lpad(to_hex((extract(epoch from now()) * 1000000)::int8), 14, '0') || s.digits from (select "book_id" as k0, "author_id" as k1, row_number() over (order by "book_id", "author_id") as n from "book_author" where coalesce("position", '') = '') r join (select digits, row_number() over (order by digits collate "C") as n from (select left(md5(random()::text), 16) || '1' as digits from "book_author" where coalesce("position", '') = '') d) s using (n) where t."book_id" = r.k0 and t."author_id" = r.k1;`,
    );
    this.addSql(`set constraints all immediate;`);
    this.addSql(`comment on index "book_author_position_order_index" is 'ownside dbd9417b1689b8cc';`);
  }

  override async down(): Promise<void> {
    this.addSql(`drop index "book_author_position_order_index";`);
    this.addSql(`drop function "ownside_total_book_review_881996"() cascade;`);
    this.addSql(`alter table "book_author" drop column "position";`);
    this.addSql(`alter table "book" drop column "review_count";`);
  }
}

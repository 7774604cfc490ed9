-- The rules of ownside.config.js as row-level security, for PostGraphile. Each function runs once for a statement,
-- keeps its plan, and gives an array that an index can seek.
create role member;
grant select on all tables in schema public to member;
grant update on ticket to member;
grant insert on comment to member;
grant usage on all sequences in schema public to member;

create schema private;
grant usage on schema private to member;
create function private.viewer() returns int stable language sql
  as $$ select current_setting('jwt.claims.sub')::int $$;
create function private.organisations() returns int[] stable security definer language plpgsql as $$
  begin return array(select organisation_id from membership where person_id = private.viewer()); end $$;
create function private.projects() returns int[] stable security definer language plpgsql as $$
  begin
    return array(select p.id from project p join membership m using (organisation_id) where m.person_id = private.viewer());
  end $$;

create policy own on organisation using (id = any((select private.organisations())::int[]));
create policy own on membership using (organisation_id = any((select private.organisations())::int[]));
create policy own on project using (organisation_id = any((select private.organisations())::int[]));
create policy own on ticket using (project_id = any((select private.projects())::int[]));
create policy colleagues on person using (exists (select from membership where person_id = person.id));
create policy own on comment
  using (exists (select from ticket where id = ticket_id))
  with check (author_id = (select private.viewer()) and exists (select from ticket where id = ticket_id));

alter table organisation enable row level security;
alter table membership enable row level security;
alter table project enable row level security;
alter table ticket enable row level security;
alter table person enable row level security;
alter table comment enable row level security;

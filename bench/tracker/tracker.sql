-- A multi-tenant issue tracker: 200 organisations, each with 10 people, 5 projects, 1,000 tickets and 2,000 comments.
-- Rows are dealt out in turn, so person, project, ticket or comment n belongs to organisation (n - 1) % 200 + 1.
create table organisation (id serial primary key, name text not null);
create table person (id serial primary key, name text not null);
create table membership (
  organisation_id int references organisation, person_id int references person, role text not null,
  primary key (organisation_id, person_id)
);
create table project (id serial primary key, organisation_id int not null references organisation, name text not null);
create table ticket (
  id serial primary key, project_id int not null references project, assignee_id int references person,
  title text not null, body text not null, status text not null, priority int not null,
  created_at timestamptz not null default now()
);
create table comment (
  id serial primary key, ticket_id int not null references ticket, author_id int not null references person,
  body text not null
);

insert into organisation (name) select 'Company ' || n from generate_series(1, 200) n;
insert into person (name) select 'Colleague ' || n from generate_series(1, 2000) n;
insert into membership select (id - 1) % 200 + 1, id, case when id <= 200 then 'owner' else 'member' end from person;
insert into project (organisation_id, name) select n % 200 + 1, 'Board ' || n + 1 from generate_series(0, 999) n;
insert into ticket (project_id, assignee_id, title, body, status, priority, created_at)
  select n % 1000 + 1, n % 2000 + 1, 'Something is wrong with part ' || n + 1, rpad('', 200, sha256(int4send(n))::text),
    (array['new', 'in progress', 'closed'])[n / 1000 % 3 + 1], n / 1000 % 5, timestamptz '2025-03-01Z' + n * interval '97 s'
  from generate_series(0, 199999) n;
insert into comment (ticket_id, author_id, body)
  select n % 200000 + 1, (n + n / 200000 * 200) % 2000 + 1, 'I looked at this, and noted ' || n
  from generate_series(0, 399999) n;

create index on membership (person_id, organisation_id);
create index on project (organisation_id, id);
create index on ticket (project_id, created_at, id);
create index on ticket (assignee_id, id);
create index on comment (ticket_id, id);
create index on comment (author_id, id);

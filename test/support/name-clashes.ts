// Tables whose names compete for one GraphQL name.
export const PROJECTS = `
  create table person (id int primary key, name text); create table project (id int primary key);
  create table project_member (project_id int references project, person_id int references person, primary key (project_id, person_id));
  insert into person values (1, 'member'), (2, 'billed'); insert into project values (1); insert into project_member values (1, 1);`;
export const INVOICES = `
  create table invoice (id serial primary key, project_id int not null references project, person_id int not null references person,
    total numeric not null, unique (project_id, person_id));
  insert into invoice (project_id, person_id, total) values (1, 2, 100);`;
export const TWINS = `create table tag (id serial primary key, _name text, name text not null unique); insert into tag (_name, name) values ('odd', 'plain');`;

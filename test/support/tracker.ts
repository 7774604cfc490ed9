// A small multi-tenant tracker. Person, project, ticket or comment n belongs to organisation (n - 1) % 3 + 1.
import { serveOn, viewerFromHeader } from './app.js';
import { createDatabase } from './database.js';
import { withRoundTrips } from './round-trips.js';

export const TRACKER_SQL = `
  create table organisation (id serial primary key, name text not null);
  create table person (id serial primary key, name text not null);
  create table membership (organisation_id int references organisation, person_id int references person, primary key (organisation_id, person_id));
  create table project (id serial primary key, organisation_id int not null references organisation, name text not null);
  create table ticket (id serial primary key, project_id int not null references project, title text not null, priority int not null);
  create table comment (id serial primary key, ticket_id int not null references ticket, author_id int not null references person, body text);
  create index on ticket (project_id, id);
  insert into organisation (name) select 'o' || n from generate_series(1, 3) n;
  insert into person (name) select 'u' || n from generate_series(1, 6) n;
  insert into membership select (id - 1) % 3 + 1, id from person;
  insert into project (organisation_id, name) select n % 3 + 1, 'p' || n + 1 from generate_series(0, 5) n;
  insert into ticket (project_id, title, priority) select n % 6 + 1, 't' || n + 1, n / 6 % 2 from generate_series(0, 23) n;
  insert into comment (ticket_id, author_id, body) select n % 24 + 1, (n + n / 24 * 3) % 6 + 1, 'c' || n + 1 from generate_series(0, 47) n;`;

const me = (viewer) => ({ id: { eq: viewer.sub } });
const organisation = (viewer) => ({ memberships: { some: { person: me(viewer) } } });
const inOrganisation = (viewer) => ({ organisation: organisation(viewer) });
const ticket = (viewer) => ({ project: inOrganisation(viewer) });
const comment = (viewer) => ({ ticket: ticket(viewer) });

export const TRACKER_TABLES = {
  organisation: { access: { read: organisation } },
  membership: { access: { read: inOrganisation } },
  person: { access: { read: (viewer) => ({ memberships: { some: inOrganisation(viewer) } }) } },
  project: { access: { read: inOrganisation } },
  ticket: { access: { read: ticket, create: ticket, update: ticket, delete: ticket } },
  comment: {
    access: { read: comment, create: (viewer) => ({ ...comment(viewer), author: me(viewer) }), delete: comment },
  },
};

/** On one connection, whose round trips are counted. `more` is SQL to run first. */
export async function serveTracker(more = '') {
  const db = await withRoundTrips(await createDatabase(TRACKER_SQL + more));
  return serveOn(db, { auth: viewerFromHeader, tables: TRACKER_TABLES, poolSize: 1 });
}

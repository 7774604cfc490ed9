// Tenants with composite keys, both kinds of cascade, a many-to-many and rules.
import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { entity, p, serveOn, viewerFromHeader } from './app.js';
import { createDatabase } from './database.js';
import { heldCommits } from './race.js';

export const Org = defineEntity({ name: 'Org', properties: { slug: p.string().primary() } });
const org = () => p.manyToOne(Org).fieldName('org');
export const Team = defineEntity({
  name: 'Team',
  properties: { org: () => org().primary(), name: p.string().primary() },
});
export const Account = entity('Account');
export const Seat = entity('Seat', {
  org,
  teamName: p.string(),
  login: p.string(),
  isAdmin: p.boolean().default(false),
  account: () => p.manyToOne(Account).nullable().deleteRule('cascade'),
});
export const Project = entity('Project', { org, cap: p.integer().default(10) });
export const Task = entity('Task', {
  project: () => p.manyToOne(Project).deleteRule('cascade'),
  title: p.string().default(''),
  points: p.integer().default(0),
});
export const Label = entity('Label', { org, isExclusive: p.boolean().default(false) });
export const Tagging = defineEntity({
  name: 'Tagging',
  properties: {
    task: () => p.manyToOne(Task).primary().deleteRule('cascade'),
    label: () => p.manyToOne(Label).primary().deleteRule('cascade'),
  },
});

export const TABLES = ['org', 'team', 'account', 'seat', 'project', 'task', 'label', 'tagging'];
const FOLLOWS = 'on update cascade on delete cascade';
const DDL = `
  create table org (slug text primary key);
  create table team (org text references org ${FOLLOWS}, name text, primary key (org, name));
  create table account (id serial primary key);
  create table seat (id serial primary key, org text not null references org ${FOLLOWS}, team_name text not null,
    login text not null, is_admin bool not null default false, account_id int references account ${FOLLOWS},
    foreign key (org, team_name) references team ${FOLLOWS});
  create table project (id serial primary key, org text not null references org ${FOLLOWS}, cap int not null default 10);
  create table task (id serial primary key, project_id int not null references project ${FOLLOWS},
    title text not null default '', points int not null default 0);
  create table label (id serial primary key, org text not null references org ${FOLLOWS}, is_exclusive bool not null default false);
  create table tagging (task_id int references task ${FOLLOWS}, label_id int references label ${FOLLOWS}, primary key (task_id, label_id));
  ${heldCommits(TABLES)}`;

/** ann and al are in a, bob is in b, and bea in both. The admins of a are seats 5 and 6. */
export const ROWS = `
  insert into org values ('a'), ('b');
  insert into team values ('a', 'core'), ('a', 'ops'), ('a', 'dev'), ('b', 'main');
  insert into account values (1), (2), (3);
  insert into seat values (1, 'a', 'core', 'ann', false, null), (2, 'a', 'core', 'al', false, null),
    (3, 'a', 'core', 'bea', false, null), (4, 'b', 'main', 'bea', false, null), (5, 'a', 'ops', 'ada', true, 1),
    (6, 'a', 'dev', 'abe', true, 2), (7, 'b', 'main', 'bob', true, null);
  insert into project values (1, 'a', 10), (2, 'a', 10), (3, 'b', 10);
  insert into task values (1, 1, '', 4), (2, 1, '', 2), (3, 2, '', 4), (4, 3, '', 4);
  insert into label values (1, 'a', true), (2, 'a', false), (3, 'a', false), (4, 'b', false);
  insert into tagging values (1, 1), (2, 2);`;

export const seated = ({ sub }) => ({ seats: { some: { login: { eq: sub } } } });
export const inOrg = (viewer) => ({ org: seated(viewer) });
/** The viewer called root may do anything. */
export function everyAction(given) {
  const rule = given === true || ((viewer) => viewer.sub === 'root' || given(viewer));
  return { read: rule, create: rule, update: rule, delete: rule };
}

const RULES = {
  Org: {
    hasAdmin: {
      lists: ['seats'],
      check: async (org, ctx) =>
        (await ctx.inverse(Seat, 'org').count(org, { where: { isAdmin: { eq: true } } })) > 0 || 'No admin is left.',
    },
  },
  Project: {
    withinCap: {
      lists: ['tasks'],
      check: async (project, ctx) => Number(await ctx.inverse(Task, 'project').sum(project, 'points')) <= project.cap,
    },
  },
  Task: {
    oneExclusive: {
      lists: ['labels'],
      check: async (task, ctx) =>
        (await ctx.inverse(Tagging, 'task').count(task, { where: { label: { isExclusive: { eq: true } } } })) <= 1,
    },
  },
};

/** `access` replaces some entities' rules. */
export async function tenants({ rows = '', access = {}, rules = RULES, ...options } = {}) {
  const inProject = (viewer) => ({ project: inOrg(viewer) });
  const all = {
    Org: { ...everyAction(seated), read: true },
    Account: everyAction(true),
    Task: everyAction(inProject),
    Tagging: everyAction((viewer) => ({ task: inProject(viewer) })),
    ...access,
  };
  const team = { target: () => Team, from: ['org', 'teamName'], deleteRule: 'cascade' };
  const entities = Object.entries({ Org, Team, Account, Seat, Project, Task, Label, Tagging }).map(([name, it]) =>
    expose(it, {
      access: all[name] ?? everyAction(inOrg),
      rules: rules[name],
      ...(it === Seat && { references: { team } }),
    }),
  );
  const sequences = ['account', 'seat', 'project', 'task', 'label'].map((it) => `select setval('${it}_id_seq', 100);`);
  const db = await createDatabase(DDL + ROWS + sequences.join('') + rows);
  const served = await serveOn(db, { entities, auth: viewerFromHeader, ...options });
  /** The codes of the errors of one mutation, whose fields select nothing unless they say so. */
  const attempt = async (sub, ...fields) => {
    const selected = fields.map((field, index) => `f${index}: ${field}${field.endsWith('}') ? '' : ' { __typename }'}`);
    const { errors = [] } = await served.as({ sub }).run(`mutation { ${selected.join(' ')} }`);
    return errors.map(({ extensions }) => extensions.code);
  };
  return { ...served, attempt };
}

export const teamId = (org, name) => JSON.stringify(Buffer.from(JSON.stringify([1, org, name])).toString('base64url'));
export const connect = (id) => `{ connect: { id: ${id} } }`;

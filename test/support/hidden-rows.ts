// A model whose rules go through joins, so that PostgreSQL tries a client's conditions first, and two databases for it
// that differ only in what ann cannot see. In the second, those rows hold whatever makes an expression fail.
import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { additionsSql } from './additions.js';
import { entity, p, serveOn, viewerFromHeader } from './app.js';
import { createDatabase } from './database.js';

const Project = entity('Project', {
  owner: p.text(),
  name: p.text(),
  noteCount: p.integer().default(0),
  divisor: p.integer(),
  ratio: p.integer().formula((alias) => `100 / ${alias}.divisor`),
});
const Note = entity('Note', {
  project: () => p.manyToOne(Project).deleteRule('cascade'),
  related: () => p.manyToOne(Project).nullable().deleteRule('set null'),
  parent: () => p.manyToOne(Note).nullable().deleteRule('set null'),
  body: p.text(),
  loc: p.string().columnType('point'),
  address: p.string().columnType('inet'),
  meta: p.json(),
  raw: p.json().columnType('json'),
  tags: p.array(),
  amount: p.integer(),
  divisor: p.integer(),
  dueAt: p.datetime(),
  took: p.double(),
  ratio: p.integer().formula((alias) => `100 / ${alias}.divisor`),
  deletedAt: p.datetime().nullable(),
});
const Label = entity('Label', { name: p.text() });
const Tagging = defineEntity({
  name: 'Tagging',
  properties: {
    note: () => p.manyToOne(Note).primary().deleteRule('cascade'),
    label: () => p.manyToOne(Label).primary().deleteRule('cascade'),
  },
});
const Salary = defineEntity({
  name: 'Salary',
  expression: 'select amount, code, project_id, name from salary',
  properties: { amount: p.integer(), code: p.text(), project: () => p.manyToOne(Project), name: p.text() },
});

const own = (viewer) => ({ owner: { eq: viewer.sub } });
const inProject = (viewer) => ({ project: own(viewer) });
const every = (rule) => ({ read: rule, create: rule, update: rule, delete: rule });

const ENTITIES = [
  expose(Project, { access: every(own), fields: { noteCount: { total: { list: 'notes' } } } }),
  expose(Note, {
    access: every(inProject),
    softDelete: 'deletedAt',
    search: { fields: ['body'] },
    relations: { related: { inverse: 'mentions' }, parent: { inverse: 'replies', tree: true } },
  }),
  expose(Label, { access: every(true) }),
  expose(Tagging, { access: every((viewer) => ({ note: inProject(viewer) })) }),
  expose(Salary, {
    access: { read: true },
    fields: { amount: { access: { read: { name: { eq: 'ann' } } } }, code: { hidden: true } },
  }),
];

const DDL = `
  create table project (id serial primary key, owner text not null, name text not null, divisor int not null,
    note_count int not null default 0);
  create table note (id serial primary key, project_id int not null references project on delete cascade,
    related_id int references project on delete set null, body text not null, loc point not null default '(1,2)',
    address inet not null default '10.0.0.1', meta jsonb not null default '{"a": 1}', raw json not null default '{"a": 1}',
    tags text[] not null default '{a}', amount int not null default 1, divisor int not null default 1,
    took float8 not null default 1,
    due_at timestamptz not null default '2024-03-31 01:00Z', deleted_at timestamptz);
  alter table note add parent_id int references note on delete set null;
  create table label (id serial primary key, name text not null);
  create table tagging (note_id int references note on delete cascade, label_id int references label on delete cascade,
    primary key (note_id, label_id));
  create table salary (amount int not null, code text not null, project_id int not null, name text not null);
  create function note_inverse(n note) returns int immutable cost 1 return 100 / n.divisor;
  create function newest_notes() returns setof note stable language sql as 'select * from note order by id desc';
  select setval('project_id_seq', 100), setval('note_id_seq', 100), setval('label_id_seq', 100);

  insert into project values (1, 'ann', 'a', 1), (2, 'ann', 'b', 2), (3, 'bob', 'c', 1);
  insert into note (id, project_id, related_id, body, amount, divisor) values
    (1, 1, 2, 'n1 b', 1, 1), (2, 1, null, 'n3', 2, 2), (4, 2, 1, 'b', 3, 4), (6, 2, 3, 'pin', 2, 5);
  update note set parent_id = id / 2 where id in (2, 4);
  insert into label values (1, 'a'), (2, 'b');
  insert into tagging values (1, 1), (2, 1), (4, 2);`;

const HARMLESS = `insert into salary values (1, 'a', 3, 'bob'), (2, 'b', 3, 'cy'), (3, 'c', 1, 'ann'), (4, 'd', 3, 'al')`;

/** Note 8 is in ann's project, and deleted softly. */
const HOSTILE = `
  update project set divisor = 0, name = repeat('a', 60000) where id = 3;
  insert into project values (4, 'bob', 'pin', 0);
  insert into note (id, project_id, related_id, body, raw, amount, divisor, due_at, deleted_at)
    select id, project, 1, body, '{"a": "\\u0000"}', 2147483647, 0, '4714-11-24 00:00Z BC', deleted from (values
      (3, 3, repeat('a', 60000), null), (7, 4, 'pin 4711', null), (8, 1, 'pin', now()),
      (5, 4, (select string_agg(repeat(md5(n::text) || 'x', 50), ' ') from generate_series(1, 700) n), null)
    ) v(id, project, body, deleted);
  update note set parent_id = v.parent from (values (3, 4), (6, 3), (5, 7), (7, 5), (8, 1), (1, 7)) v(id, parent) where note.id = v.id;
  update note set took = 1e308 where id in (3, 5, 7, 8);
  insert into tagging values (3, 1), (5, 2), (7, 1), (7, 2), (8, 2);
  insert into salary values (9, 'z', 4, 'bob'), (8, 'y', 3, 'cy'), (3, 'x', 1, 'ann'), (1, 'w', 4, 'al')`;

export const HIDDEN_NOTES = ['3', '5', '7', '8'];

/** Operands that exhaust PostgreSQL's stack: the phrase on any row, and the pattern on a long run of its letter. */
export const LONG_PHRASE = `"${'pin '.repeat(20_000)}"`;
export const LONG_PATTERN = `${'%a'.repeat(60_000)}%`;

async function start(rows, options) {
  const served = await serveOn(await createDatabase(`${DDL + rows}; ${await additionsSql({ entities: ENTITIES })}`), {
    entities: ENTITIES,
    auth: viewerFromHeader,
    functions: { '*': { access: true } },
    ...options,
  });
  return { ...served, ann: served.as({ sub: 'ann' }) };
}

export const harmless = (options = {}) => start(HARMLESS, options);
export const hostile = (options = {}) => start(HOSTILE, options);

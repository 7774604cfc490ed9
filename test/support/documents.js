// Folders of many documents, served by a process of its own so that its heap can be capped and measured.
// Run it with the features to turn on: access, rule, ownRule, hooks, validator, live.
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';

export const TABLES = `
  create table person (id int primary key);
  create table folder (id int primary key, owner text not null);
  create table doc (id int primary key, folder_id int not null, author_id int, flag bool not null default false, body text);
  insert into person select generate_series(1, 10);
  insert into folder values (1, 'ann'), (2, 'ann'), (3, 'bob')`;

/** Folder 1 gets `count` documents, and bob's folder one. Constraints are quicker to add afterwards. */
export const documents = (count, body = 'null') => `${TABLES};
  insert into doc select n, 1, 1 + n % 10, false, ${body} from generate_series(1, ${count}) n;
  insert into doc values (0, 3, 1, false, null);
  create index on doc (folder_id);
  alter table doc add foreign key (folder_id) references folder on delete cascade, add foreign key (author_id) references person;
  analyze`;

export const SERVER = fileURLToPath(import.meta.url);

async function serve(features) {
  const { defineEntity } = await import('@mikro-orm/core');
  const { createOwnside, expose } = await import('../../dist/index.js');
  const p = defineEntity.properties;
  const when = (feature, value) => (features.includes(feature) ? value : undefined);
  const id = () => p.integer().primary();
  const Person = defineEntity({ name: 'Person', properties: { id: id() } });
  const Folder = defineEntity({ name: 'Folder', properties: { id: id(), owner: p.text() } });
  const Doc = defineEntity({
    name: 'Doc',
    properties: {
      id: id(),
      folder: () => p.manyToOne(Folder).deleteRule('cascade'),
      author: () => p.manyToOne(Person).nullable(),
      flag: p.boolean(),
      body: p.text().nullable(),
    },
    hooks: when('hooks', { beforeUpdate: [() => {}], afterDelete: [() => {}] }) ?? {},
  });
  const access = (rule) =>
    when('access', { read: rule, update: (viewer) => rule(viewer), delete: (viewer) => rule(viewer) });
  const own = ({ sub }) => ({ owner: { eq: sub } });
  const hasRoom = {
    lists: ['docsByAuthor'],
    check: async (person, ctx) => (await ctx.find(Person, { first: 1 })) && person.id > 0,
  };
  const app = await createOwnside({
    databaseUrl: process.env.DATABASE_URL,
    auth: when('access', () => ({ sub: 'ann' })),
    live: features.includes('live'),
    limits: { operationTimeoutMs: 900_000 },
    entities: [
      expose(Person, { access: access(() => true), rules: when('rule', { hasRoom }) }),
      expose(Folder, { access: access(own) }),
      expose(Doc, {
        access: access((viewer) => ({ folder: own(viewer) })),
        rules: when('ownRule', { isNumbered: { check: (doc) => doc.id >= 0 } }),
        validate: when('validator', { '~standard': { validate: (value) => ({ value }) } }),
      }),
    ],
  });
  const server = createServer(app.yoga).listen(0, '127.0.0.1', () => {
    console.log(`http://127.0.0.1:${server.address().port}/graphql`);
  });
  server.requestTimeout = 0;
}

if (process.argv[1] === SERVER) await serve(process.argv.slice(2));

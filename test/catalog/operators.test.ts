import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { entity, p, pluck, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';

const SCHEMA = `
  create schema extensions; create extension citext schema extensions;
  create table member (id serial primary key, name extensions.citext not null, team extensions.citext);
  insert into member (name, team) values ('dee', 'Red'), ('Cy', 'RED'), ('bob', 'blue'), ('Ann', 'Blue')`;

async function pagedBy({ data }, field) {
  const names = [];
  for (let after; names.length < 9; ) {
    const { members } = await data(
      `query ($after: String) { members(orderBy: { ${field}: ASC }, first: 1, after: $after) { nodes { name } pageInfo { endCursor } } }`,
      { after },
    );
    if (members.nodes.length === 0) break;
    names.push(...pluck(members, 'name'));
    after = members.pageInfo.endCursor;
  }
  return names;
}

test("an entity that takes a column or a formula for plain text still gets its type's operators", async () => {
  const Member = entity('Member', { name: p.text(), team: p.text().nullable(), alias: p.text().formula('"name"') });
  const served = await serveOn(await createDatabase(SCHEMA), { entities: [Member] });
  for (const field of ['name', 'alias']) expect(await pagedBy(served, field)).toEqual(['Ann', 'bob', 'Cy', 'dee']);
  const { members } = await served.data(`{ members(where: { name: { ne: "ANN" } }) {
    aggregate { min { name } } groups(by: { team: VALUE }, having: { count: { gt: 1 } }) { count } } }`);
  expect(members).toEqual({ aggregate: { min: { name: 'bob' } }, groups: [{ count: 2 }] });
});

test("a role that may not use the extension's schema compares text, and skips no row", async () => {
  const role = `role_${randomUUID().slice(0, 8)}`;
  const db = await createDatabase(
    `${SCHEMA}; create role ${role} login password 'p'; grant select, update on member to ${role}`,
  );
  const served = await serveOn(db, {
    databaseUrl: Object.assign(new URL(db.url), { username: role, password: 'p' }).href,
  });
  await served.data('mutation { updateMember(id: 1, input: { name: "Dee" }) { __typename } }');
  expect(await pagedBy(served, 'name')).toEqual(await db.column('select name from member order by name::text'));
});

test("a relation between two collations goes by its target's", async () => {
  const db =
    await createDatabase(`create collation caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    create table topic (name text collate caseless primary key); create table post (id int primary key, topic_name text collate "C", title text);
    insert into topic values ('Rust'); insert into post values (1, 'rust', 'a')`);
  const { data } = await serveOn(db, {
    tables: { post: { references: { topic: { target: 'topic', from: ['topicName'] } } } },
  });
  const { updateTopic } =
    await data(`mutation { updateTopic(id: "RUST", input: { posts: { update: { id: 1, input: { title: "b" } } } }) {
    topic { posts { nodes { title topic { id } } } } query { posts(where: { topic: { name: { eq: "rUST" } } }) { totalCount } } } }`);
  expect(updateTopic).toEqual({
    topic: { posts: { nodes: [{ title: 'b', topic: { id: 'Rust' } }] } },
    query: { posts: { totalCount: 1 } },
  });
});

test('a value that would be stored as it is already changes no version, alone or in bulk', async () => {
  const Slot = entity('Slot', {
    span: p.interval(),
    at: p.datetime().columnType('timestamptz(0)'),
    price: p.decimal().precision(5).scale(2),
    version: p.integer().version(),
  });
  const db =
    await createDatabase(`create table slot (id int primary key, span interval, at timestamptz(0), price numeric(5,2), version int default 1);
    insert into slot values (1, '1 mon', '2024-01-01 00:00:01Z', 1.5)`);
  const { data, value } = await serveOn(db, { entities: [Slot] });
  const input = '{ span: "1 month", at: "2024-01-01T00:00:00.7Z", price: "1.5" }';
  await data(
    `mutation { updateSlot(id: 1, input: ${input}) { __typename } updateSlots(all: true, input: ${input}) { count } }`,
  );
  expect(await value('select version from slot')).toBe(1);
});

test('a text foreign key takes a char(n) key without its padding, by any route', async () => {
  const db = await createDatabase(`create table code (name char(4) primary key); insert into code values ('ab');
    create table item (id serial primary key, code text references code)`);
  const { data } = await serveOn(db);
  const input = '{ code: { connect: { id: "ab" } } }';
  await data(`mutation { createItem(input: ${input}) { __typename } createItems(inputs: [${input}]) { __typename } }`);
  expect(await db.column('select i.code from item i join code c on c.name = i.code')).toEqual(['ab', 'ab']);
  expect((await data('{ items { nodes { code { __typename } } } }')).items.nodes).not.toContainEqual({ code: null });
});

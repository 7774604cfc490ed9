import { setTimeout as sleep } from 'node:timers/promises';
import { defineEntity } from '@mikro-orm/core';
import { describe, expect, test } from 'vitest';
import { entity, p, serve, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { watch } from '../support/watch.js';

const start = async (sql, options = {}) => serveOn(await createDatabase(sql), { live: true, ...options });
const counting = (table) => p.integer().formula(`(select count(*)::int from ${table})`);

/** `write` is a mutation's field, or the work of a unit. */
async function expectUpdate(served, fields, write) {
  const watcher = await watch(served, `subscription { ${fields} }`);
  expect(watcher.results[0].errors).toBeUndefined();
  // Until its dependencies are known, any news may wake it.
  await sleep(100);
  await (typeof write === 'string'
    ? served.data(`mutation { ${write} { __typename } }`)
    : served.app.unitOfWork(write));
  await watcher.isCurrent();
  expect(watcher.results).toHaveLength(2);
}

describe.concurrent('a live query follows', () => {
  test('a generated column that its entity does not declare as one', async () => {
    const served = await start(
      `create table word (id serial primary key, name text, loud text generated always as (upper(name)) stored);
      insert into word values (1, 'a')`,
      { entities: [entity('Word', { name: p.string(), loud: p.string().nullable() })] },
    );
    await expectUpdate(served, 'word(id: 1) { loud }', 'updateWord(id: 1, input: { name: "b" })');
  });

  test('a row that is written through its other parent table', async () => {
    const served = await start(
      `create table animal (id int primary key, name text); create table pet (id int primary key, name text);
      create table dog () inherits (animal, pet); insert into dog values (1, 'Rex')`,
      { entities: ['Animal', 'Pet'].map((name) => entity(name, { name: p.string() })) },
    );
    await expectUpdate(served, 'pet(id: 1) { name }', 'updateAnimal(id: 1, input: { name: "Lux" })');
  });

  test('a cascade into a table that only a formula reads', async () => {
    const served = await start(
      `create table post (id serial primary key); create table site (id serial primary key);
      create table hit (post_id int references post on delete cascade);
      insert into post values (1); insert into site values (1); insert into hit values (1)`,
      { entities: [entity('Post'), entity('Site', { hits: counting('hit') })] },
    );
    await expectUpdate(served, 'site(id: 1) { hits }', 'deletePost(id: 1)');
  });

  test('a trigger added since start-up, when the application sends SQL after the write', async () => {
    const served = await start('create table post (id serial primary key); create table entry (id serial primary key)');
    await served.sql(`create function audit() returns trigger language plpgsql as $$ begin insert into entry default values; return null; end $$;
      create trigger audit after insert on post execute function audit()`);
    await expectUpdate(served, 'entries { totalCount }', async (ctx) => {
      await ctx.execute('mutation { createPost(input: {}) { __typename } }');
      await ctx.em.execute('select 1');
    });
  });

  test('a raw delete beside a flush that removes a row and its parent', async () => {
    const Shelf = entity('Shelf');
    const Jar = entity('Jar', { shelf: () => p.manyToOne(Shelf).deleteRule('cascade') });
    const served = await serve(
      [Shelf, Jar],
      'insert into shelf values (1), (2); insert into jar values (1, 1), (2, 2)',
      {
        live: true,
      },
    );
    await expectUpdate(served, 'shelf(id: 2) { jars { totalCount } }', async ({ em }) => {
      em.remove([await em.findOneOrFail(Jar, 1), await em.findOneOrFail(Shelf, 1)]);
      await em.flush();
      await em.execute('delete from jar where id = 2');
    });
  });

  test.each(['deletePet(id: 1)', 'updatePet(id: 1, input: { name: "b" })', 'deletePets(all: true)'])(
    "a subtype's relation after %s",
    async (write) => {
      const Kennel = entity('Kennel');
      const Pet = entity('Pet', { name: p.string() }, { discriminatorColumn: 'kind' });
      const Dog = defineEntity({ name: 'Dog', extends: Pet, properties: { kennel: () => p.manyToOne(Kennel) } });
      const rows =
        "insert into kennel values (1); insert into pet (id, name, kind, kennel_id) values (1, 'a', 'dog', 1)";
      const served = await serve([Kennel, Pet, Dog], rows, { live: true });
      await expectUpdate(served, 'kennel(id: 1) { dogs { nodes { name } } }', write);
    },
  );

  test('an update that cascades from a key that the database generates', async () => {
    const Tag = entity('Tag', { name: p.string(), slug: p.string().unique().generated('(lower(name)) stored') });
    const served = await start(
      `create table tag (id serial primary key, name text, slug text generated always as (lower(name)) stored unique);
      create table note (id serial primary key, slug text references tag (slug) on update cascade);
      insert into tag values (1, 'A'); insert into note values (1, 'a')`,
      { entities: [Tag, entity('Note', { slug: p.string() })] },
    );
    await expectUpdate(served, 'note(id: 1) { slug }', 'updateTag(id: 1, input: { name: "B" })');
  });
});

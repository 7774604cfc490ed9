import { Collection, defineEntity, EntitySchema, Type } from '@mikro-orm/core';
import { printType } from 'graphql';
import { createOwnside, defineResolvers, expose } from 'ownside';
import { describe, expect, inject, test } from 'vitest';
import { entity, ids, p, pluck, serve } from '../support/app.js';
import { recordSql } from '../support/database.js';

test('hooks and subscribers run on every path, with real entities and the transaction', async () => {
  const Audit = entity('Audit', { what: p.string(), post: () => p.manyToOne(Post).nullable().deleteRule('set null') });
  const slugify = ({ entity: post }) => {
    post.slug = post.title.toLowerCase();
  };
  const Blog = entity('Blog');
  const Post = entity(
    'Post',
    { title: p.string(), slug: p.string(), blog: () => p.manyToOne(Blog) },
    { hooks: { beforeCreate: [slugify], beforeUpdate: [slugify] } },
  );
  const subscriber = {
    getSubscribedEntities: () => ['Post'],
    afterCreate: ({ em, entity: post }) =>
      void em.create(Audit, { what: `created ${post.id} in ${post.blog.id}`, post }),
    afterUpdate: ({ em, changeSet }) =>
      void em.create(Audit, { what: `${changeSet.originalEntity.title} to ${changeSet.payload.title}` }),
    afterDelete: ({ em, entity: post }) => void em.create(Audit, { what: `deleted ${post.slug}` }),
  };
  const { data, faults, column, sql } = await serve(
    [Blog, Audit, expose(Post, { fields: { slug: { optional: true } } })],
    '',
    { orm: { subscribers: [subscriber] } },
  );
  await data(`mutation {
    createBlog(input: { posts: { create: [{ title: "A" }, { title: "B" }] } }) { __typename }
    same: updatePost(id: 1, input: { title: "A" }) { __typename }
    updatePosts(where: { id: { eq: 1 } }, input: { title: "C" }) { count }
    deletePosts(where: { id: { eq: 2 } }) { count }
  }`);
  await faults('mutation { deletePost(id: 1) { deletedId } again: deletePost(id: 1) { deletedId } }');
  expect(await sql('select title, slug from post')).toEqual([['C', 'c']]);
  expect(await column('select what from audit order by id')).toEqual([
    'created 1 in 1',
    'created 2 in 1',
    'A to C',
    'deleted b',
  ]);
});

test("a class's initial values, onCreate and defaults fill what a create leaves out", async () => {
  class Note {
    colour = 'yellow';
  }
  const schema = new EntitySchema({
    class: Note,
    properties: {
      id: { type: 'uuid', primary: true, onCreate: () => '00000000-0000-0000-0000-000000000001' },
      colour: { type: 'string' },
      size: { type: 'integer', default: 3 },
      madeAt: { type: 'datetime', defaultRaw: "'2024-01-01 00:00:00.000001+00'" },
    },
  });
  const { data } = await serve([schema], 'alter table note alter colour drop default');
  expect((await data('mutation { createNote(input: {}) { note { id colour size madeAt } } }')).createNote.note).toEqual(
    {
      id: '00000000-0000-0000-0000-000000000001',
      colour: 'yellow',
      size: 3,
      madeAt: '2024-01-01T00:00:00.000001Z',
    },
  );
});

test('onUpdate and the version move in a bulk update, which stays one statement', async () => {
  const Page = entity('Page', {
    text: p.string(),
    version: p.integer().version(),
    updatedAt: p
      .datetime()
      .nullable()
      .onUpdate(() => new Date()),
  });
  const { data, sql } = await serve([Page], "insert into page (text) values ('a'), ('b')");
  const { statements } = await recordSql(() =>
    data('mutation { updatePages(all: true, input: { text: "b" }) { count } }'),
  );
  expect(statements).toHaveLength(1);
  expect(await sql('select version, updated_at is null from page order by id')).toEqual([
    [2, false],
    [1, true],
  ]);
});

test('a payload shows what triggers, generated columns and formulas made of the row', async () => {
  const Box = entity('Box', {
    side: p.integer(),
    area: p.integer().generated('(side * side) stored'),
    twice: p.integer().formula((table) => `${table}.side * 2`),
  });
  const { data, run } = await serve(
    [Box],
    `create function grow() returns trigger language plpgsql as $$ begin
       if new.side > 9 then raise exception 'Too large.'; end if; new.side = new.side + 1; return new; end $$;
     create trigger grow before insert on box for each row execute function grow()`,
  );
  expect((await data('mutation { createBox(input: { side: 2 }) { box { side area twice } } }')).createBox.box).toEqual({
    side: 3,
    area: 9,
    twice: 6,
  });
  expect(
    ids((await data('{ boxes(where: { twice: { eq: 6 } }, orderBy: { twice: DESC }) { nodes { id } } }')).boxes),
  ).toEqual([1]);
  expect((await run('mutation { createBox(input: { side: 10 }) { __typename } }')).errors).toMatchObject([
    { message: 'Too large.', extensions: { code: 'RULE_VIOLATED' } },
  ]);
});

test('custom types convert on writes, reads and filters', async () => {
  class Cents extends Type {
    convertToDatabaseValue = (value) => Math.round(value * 100);
    convertToJSValue = (value) => value / 100;
    getColumnType = () => 'int';
  }
  class Pair extends Type {
    convertToDatabaseValue = (value) => (typeof value === 'string' ? value : `${value.x}:${value.y}`);
    convertToJSValue = (value) =>
      typeof value === 'string' ? { x: Number(value.split(':')[0]), y: Number(value.split(':')[1]) } : value;
    getColumnType = () => 'text';
  }
  const Spot = entity('Spot', {
    price: p.type(Cents),
    place: p.type(Pair),
    origin: p.type(Pair).onCreate(() => ({ x: 0, y: 0 })),
  });
  const { data, sql } = await serve([Spot]);
  await data('mutation { createSpot(input: { price: 1.5, place: { x: 1, y: 2 } }) { __typename } }');
  expect(await sql('select price, place, origin from spot')).toEqual([[150, '1:2', '0:0']]);
  expect((await data('{ spots(where: { price: { gt: 1.2 } }) { nodes { price place } } }')).spots.nodes).toEqual([
    { price: 1.5, place: { x: 1, y: 2 } },
  ]);
});

test('an embeddable is a nested object to read, write, filter and order', async () => {
  const Geo = defineEntity({ name: 'Geo', embeddable: true, properties: { lat: p.integer().nullable() } });
  const Address = defineEntity({
    name: 'Address',
    embeddable: true,
    properties: { city: p.string(), zipCode: p.string().onCreate(() => '000'), geo: () => p.embedded(Geo).nullable() },
  });
  const Shop = entity('Shop', {
    address: () => p.embedded(Address),
    depot: () => p.embedded(Geo).nullable(),
    extra: () => p.embedded(Geo).object().nullable(),
  });
  const { data, faults, sql } = await serve([Geo, Address, Shop]);
  await data(`mutation { createShops(inputs: [{ address: { city: "A", geo: { lat: 1 } }, extra: { lat: 5 } }, { address: { city: "B" }, depot: { lat: 2 } }]) { __typename }
    updateShop(id: 2, input: { address: { zipCode: "123" }, depot: null }) { __typename } }`);
  const { shops } = await data(
    '{ shops(where: { address: { city: { gte: "A" } } }, orderBy: { address: { city: DESC } }) { nodes { address { city zipCode geo { lat } } depot { lat } extra } } }',
  );
  expect(shops.nodes).toEqual([
    { address: { city: 'B', zipCode: '123', geo: null }, depot: null, extra: null },
    { address: { city: 'A', zipCode: '000', geo: { lat: 1 } }, depot: null, extra: { lat: 5 } },
  ]);
  expect(await sql('select address_city, address_zip_code from shop order by id')).toEqual([
    ['A', '000'],
    ['B', '123'],
  ]);
  expect(await faults('mutation { createShop(input: { address: {} }) { __typename } }')).toEqual([
    'BAD_USER_INPUT input.address.city',
  ]);
});

test('a default filter, such as soft delete, hides rows on every path', async () => {
  const alive = { filters: { alive: { cond: { deletedAt: null }, default: true } } };
  const Folder = entity('Folder', { deletedAt: p.datetime().nullable() }, alive);
  const File = entity('File', { deletedAt: p.datetime().nullable(), folder: () => p.manyToOne(Folder) }, alive);
  const { data, faults } = await serve(
    [Folder, File],
    'insert into folder values (1, null), (2, now()); insert into file values (1, null, 1), (2, now(), 1), (3, null, 2)',
  );
  expect(
    await data(
      '{ file(id: 2) { id } files { nodes { folder { id } } } folders(where: { files: { some: { id: { eq: 2 } } } }) { totalCount } folder(id: 1) { files { totalCount } } }',
    ),
  ).toEqual({
    file: null,
    files: { nodes: [{ folder: { id: '1' } }, { folder: null }] },
    folders: { totalCount: 0 },
    folder: { files: { totalCount: 1 } },
  });
  expect(
    await faults('mutation { updateFile(id: 1, input: { folder: { connect: { id: 2 } } }) { __typename } }'),
  ).toEqual(['NOT_FOUND input.folder.connect']);
  expect(
    (
      await data(
        'mutation { updateFile(id: 1, input: { deletedAt: "2024-01-01T00:00:00Z" }) { file { id } affected { id } } }',
      )
    ).updateFile,
  ).toEqual({ file: null, affected: [{ id: '1' }] });
});

test('existing collections lend their names and their orphan removal, and are never loaded', async () => {
  class Order {
    items = new Collection(this);
    labels = new Collection(this);
  }
  const Label = entity('Label', { labelled: () => p.manyToMany(OrderSchema).mappedBy('labels') });
  const Entry = entity('Entry', { order: () => p.manyToOne(OrderSchema) });
  const OrderSchema = new EntitySchema({
    class: Order,
    properties: {
      id: { type: 'integer', primary: true },
      items: { kind: '1:m', entity: () => Entry, mappedBy: 'order', orphanRemoval: true },
      labels: { kind: 'm:n', entity: () => Label, owner: true },
    },
  });
  const { app, data, column } = await serve([OrderSchema, Entry, Label]);
  const { result, writes } = await recordSql(() =>
    data(`mutation { createOrder(input: { items: { create: [{}, {}] }, labels: { create: [{}] } }) { __typename }
      updateOrder(id: 1, input: { items: { disconnect: [{ id: 1 }] } }) { order { items { nodes { id } } labels { nodes { labelled { totalCount } } } } } }`),
  );
  expect(result.updateOrder.order).toEqual({
    items: { nodes: [{ id: '2' }] },
    labels: { nodes: [{ labelled: { totalCount: 1 } }] },
  });
  expect(writes).toHaveLength(5);
  expect(Object.keys(app.schema.getQueryType().getFields())).toEqual([
    'entry',
    'entries',
    'label',
    'labels',
    'order',
    'orders',
  ]);
  await data('mutation { deleteOrder(id: 1) { deletedId } }');
  expect(await column('select id from entry')).toEqual([]);
});

test('a hidden property is written and never read', async () => {
  const { app, data, column } = await serve([entity('Login', { secret: p.string().hidden() })]);
  await data('mutation { createLogin(input: { secret: "s" }) { __typename } }');
  expect(await column('select secret from login')).toEqual(['s']);
  for (const name of ['Login', 'LoginFilter', 'LoginOrderBy', 'LoginConnection'])
    expect(printType(app.schema.getType(name))).not.toMatch(/secret|aggregate/);
});

test('custom fields return and extend generated types, and their reads are batched', async () => {
  const Owner = entity('Owner', { name: p.string() });
  const Pet = entity('Pet', { name: p.string(), owner: () => p.manyToOne(Owner) });
  const resolvers = defineResolvers((builder, types) => {
    builder.objectField(types.object(Owner), 'firstPets', (t) =>
      t.field({
        type: [types.object(Pet)],
        resolve: (owner, _args, ctx) => ctx.inverse(Pet, 'owner').load(owner, { first: 1, orderBy: { name: 'DESC' } }),
      }),
    );
    builder.queryField('search', (t) =>
      t.field({
        type: [types.object(Pet)],
        args: { where: t.arg({ type: types.filter(Pet) }) },
        resolve: async (_root, args, ctx) => [...(await ctx.find(Pet, args)), 3, 99],
      }),
    );
    const Adoption = builder
      .objectRef('Adoption')
      .implement({ fields: (t) => ({ pet: t.field({ type: types.object(Pet), resolve: ({ pet }) => pet }) }) });
    builder.mutationField('adopt', (t) =>
      t.field({
        type: Adoption,
        resolve: (_root, _args, { em }) => ({ pet: em.create(Pet, { name: 'new', owner: 2 }) }),
      }),
    );
  });
  const { data } = await serve(
    [Owner, Pet],
    "insert into owner (name) values ('x'), ('y'); insert into pet (name, owner_id) values ('a', 1), ('b', 1), ('c', 2)",
    { resolvers: [resolvers] },
  );
  const { result, statements } = await recordSql(() => data('{ owners { nodes { firstPets { name } } } }'));
  expect(pluck(result.owners, 'firstPets')).toEqual([[{ name: 'b' }], [{ name: 'c' }]]);
  expect(statements).toHaveLength(3);
  expect((await data('{ search(where: { name: { eq: "a" } }) { name } }')).search).toEqual([
    { name: 'a' },
    { name: 'c' },
  ]);
  expect((await data('mutation { adopt { pet { id owner { pets { totalCount } } } } }')).adopt.pet).toEqual({
    id: '4',
    owner: { pets: { totalCount: 2 } },
  });
});

describe('start-up stops, naming the cause', () => {
  const Parent = () => entity('Parent', { things: p.string() });
  const thing = (parent) => entity('Thing', { parent: () => p.manyToOne(parent) });
  test.each([
    [
      'a clash',
      () => [thing(Parent())],
      {},
      `"things" is wanted by both Parent.things and the inverse of Thing.parent; rename one with expose(Thing, { relations: { parent: { inverse: 'otherName' } } })`,
    ],
    ['a reserved type name', () => [entity('Query')], {}, "expose(Query, { name: 'otherName' })"],
    [
      'a misspelt option',
      () => [expose(entity('A'), { acess: {} })],
      {},
      '"acess" is not an option of expose(A). Did you mean "access"?',
    ],
    ['a misspelt property', () => [expose(Parent(), { fields: { thing: {} } })], {}, 'Did you mean "things"?'],
    [
      'an unknown list in a rule',
      () => [expose(entity('A'), { rules: { r: { lists: ['x'], check: () => true } } })],
      {},
      '"x" is not a list of A',
    ],
    ['an onLoad hook', () => [entity('A', {}, { hooks: { onLoad: [() => {}] } })], {}, 'A has an onLoad hook'],
    ['an onFlush subscriber', () => [entity('A')], { orm: { subscribers: [{ onFlush() {} }] } }, 'listens to onFlush'],
    [
      'a filter with arguments',
      () => [entity('A', {}, { filters: { mine: { cond: (args) => ({ id: args.id }), default: true } } })],
      {},
      'The filter "mine" on A',
    ],
    [
      'an entity with no key',
      () => [defineEntity({ name: 'A', properties: { x: p.string() } })],
      {},
      'A entity is missing',
    ],
    ['a misspelt server option', () => [entity('A')], { readonly: true }, 'Did you mean "readOnly"?'],
    ['a weak secret', () => [entity('A')], { auth: { secret: 'x', issuer: 'a', audience: 'a' } }, 'at least 32'],
  ])('%s', async (_, entities, options, message) => {
    await expect(createOwnside({ entities: entities(), databaseUrl: inject('serverUrl'), ...options })).rejects.toThrow(
      message,
    );
  });
});

test('a constructor may use and transform its arguments', async () => {
  class Account {
    constructor(password, openedAt, tags) {
      this.tags = tags.map((tag) => tag.toLowerCase());
      this.role = 'reader';
      this.password = `hashed ${password.length}`;
      this.openedAt = openedAt;
    }
  }
  const properties = {
    id: { type: 'integer', primary: true },
    role: { type: 'string' },
    password: { type: 'string' },
    openedAt: { type: 'datetime' },
    tags: { type: 'string[]' },
  };
  const { data, sql } = await serve([new EntitySchema({ class: Account, properties })]);
  await data(
    'mutation { createAccount(input: { password: "secret", tags: ["A"], openedAt: "2026-01-02T03:04:05.123456Z" }) { __typename } }',
  );
  expect(await sql('select role, password, tags, opened_at::text from account')).toEqual([
    ['reader', 'hashed 6', ['a'], '2026-01-02 03:04:05.123456+00'],
  ]);
});

describe('a unit of work', () => {
  const Reading = defineEntity({
    name: 'Reading',
    properties: { meter: p.integer().primary(), at: p.datetime().primary(), note: p.string() },
  });
  const Remark = entity('Remark', { reading: () => p.manyToOne(Reading) });
  const ROWS = "insert into reading (meter, at, note) values (1, '2026-01-01Z', 'a')";
  const reading = (meter) => ({ meter, at: new Date(0), note: '' });

  test('keeps begin, commit, rollback and fork inside its transaction', async () => {
    const { app, column } = await serve([Reading, Remark]);
    const work = async ({ em }) => {
      await em.begin();
      em.create(Reading, reading(1));
      await em.commit();
      await em.begin();
      await em.insert(Reading, reading(2));
      await em.rollback();
      await em.fork().insert(Reading, reading(3));
    };
    await expect(app.unitOfWork((ctx) => work(ctx).then(() => Promise.reject(new Error('late'))))).rejects.toThrow(
      'late',
    );
    expect(await column('select meter from reading')).toEqual([]);
    await app.unitOfWork(work);
    expect(await column('select meter from reading order by 1')).toEqual([1, 3]);
  });

  test('still holds a row whose key has a time after a bulk write', async () => {
    const { app, column } = await serve([Reading, Remark], ROWS);
    await app.unitOfWork(async ({ em }) => {
      const [held] = await em.findAll(Reading);
      await em.nativeUpdate(Reading, {}, { note: 'b' });
      held.note += 'c';
    });
    expect(await column('select note from reading')).toEqual(['bc']);
  });

  test("takes a row's composite relation back", async () => {
    const { app } = await serve(
      [Reading, Remark],
      `${ROWS}; insert into remark (reading_meter, reading_at) select meter, at from reading`,
    );
    expect(
      await app.unitOfWork(async (ctx) => ctx.inverse(Remark, 'reading').count((await ctx.find(Remark))[0].reading)),
    ).toBe(1);
  });
});

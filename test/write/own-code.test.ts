import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { contextOf, defineResolvers, expose, OwnsideError } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { dump } from '../support/database.js';

/** `mutation { run }` and `{ run }` call whatever the test has put here. */
let script;
const scripted = (Returned) =>
  defineResolvers((builder, types) => {
    const resolve = async (_root, _args, ctx) => (await script(ctx)) ?? null;
    for (const add of ['mutationField', 'queryField'])
      builder[add]('run', (t) => t.field({ type: 'JSON', nullable: true, resolve }));
    builder.mutationField('runFor', (t) => t.field({ type: types.object(Returned), nullable: true, resolve }));
  });
const running = (client, work, operation = 'mutation { run }') => {
  script = work;
  return client.run(operation);
};
const codesOf = ({ errors = [] }) => errors.map(({ extensions }) => extensions.code);

const Person = entity('Person', { name: p.string().unique(), visits: p.integer().default(0) });
const Note = entity('Note', { text: p.string(), owner: () => p.manyToOne(Person) });
const me = (viewer) => ({ id: { eq: viewer.sub } });
const own = (viewer) => ({ owner: me(viewer) });
const few = {
  lists: ['notesByOwner'],
  check: async (person, ctx) => (await ctx.inverse(Note, 'owner').count(person)) < 4,
};
const entities = [
  expose(Person, { access: { read: true, update: me }, rules: { few } }),
  expose(Note, { access: { read: own, create: own, update: own }, fields: { text: { validate: z.string().min(1) } } }),
];
const ROWS =
  "insert into person (name) values ('a'), ('b'); insert into note (text, owner_id) values ('of a', 1), ('of b', 2)";
const start = async (options = {}) => {
  const served = await serve(entities, ROWS, {
    auth: viewerFromHeader,
    resolvers: [scripted(Note)],
    poolSize: 1,
    ...options,
  });
  return { ...served, first: served.as({ sub: '1' }) };
};
const ADD = `mutation ($text: String!, $owner: ID = 1) {
  createNote(input: { text: $text, owner: { connect: { id: $owner } } }) { note { text } } }`;
const add = (ctx, text, owner?) => ctx.execute(ADD, { variables: { text, owner } });

describe('ctx.execute', () => {
  test('gives the data, sees pending changes, and keeps the entities that the resolver holds current and tracked', async () => {
    const { first, sql } = await start();
    const result = await running(first, async (ctx) => {
      const person = await ctx.em.findOneOrFail(Person, 1);
      person.name = 'pending';
      const seen = await ctx.execute('mutation { updatePerson(id: 1, increment: { visits: 5 }) { person { name } } }');
      person.visits *= 2;
      const notes = await Promise.all([add(ctx, 'x'), add(ctx, 'y'), ctx.find(Note).then((rows) => rows.length)]);
      person.name = 'last';
      const read = (id) =>
        ctx.execute('query ($id: ID) { notes(where: { id: { eq: $id } }) { totalCount } }', { variables: { id } });
      return [seen, notes, (await Promise.all([1, 2, undefined].map(read))).map((it) => it.notes.totalCount)];
    });
    expect(result).toEqual({
      data: {
        run: [
          { updatePerson: { person: { name: 'pending' } } },
          [{ createNote: { note: { text: 'x' } } }, { createNote: { note: { text: 'y' } } }, 3],
          [1, 0, 3],
        ],
      },
    });
    expect(await sql('select name, visits from person where id = 1')).toEqual([['last', 10]]);
  });

  describe('stores nothing', async () => {
    const served = await start();
    const before = await dump(served);
    const taken = (ctx) => ctx.execute('mutation { updatePerson(id: 1, input: { name: "b" }) { __typename } }');
    const reword = (error) => Promise.reject(new OwnsideError('RULE_VIOLATED', `It was ${error.code}.`));

    test.each([
      ['past a validator', (ctx) => add(ctx, ''), 'BAD_USER_INPUT'],
      ['with a wrong variable', (ctx) => add(ctx, 1), 'BAD_USER_INPUT'],
      ['past an access rule', (ctx) => add(ctx, 'x', 2), 'FORBIDDEN'],
      ['past a rule', (ctx) => Promise.all([add(ctx, 'x'), add(ctx, 'y')]), 'RULE_VIOLATED'],
      ['when its error is caught', (ctx) => add(ctx, '').catch(() => 1), 'BAD_USER_INPUT'],
      ['when it is not awaited', (ctx) => void add(ctx, '').catch(() => {}), 'BAD_USER_INPUT'],
      ['when a conflict is caught', (ctx) => taken(ctx).catch(() => ctx.find(Note)), 'CONFLICT'],
      ['when a later step fails', () => Promise.reject(new OwnsideError('NOT_FOUND', 'No.')), 'NOT_FOUND'],
      ['with a wrong document', (ctx) => ctx.execute('{ nope }'), 'INTERNAL_SERVER_ERROR'],
      ['as a dry run', (ctx) => ctx.execute('mutation @dryRun { __typename }'), 'INTERNAL_SERVER_ERROR'],
    ])('%s', async (_name, work, code) => {
      expect(codesOf(await running(served.first, (ctx) => add(ctx, 'first').then(() => work(ctx))))).toEqual([code]);
      expect(await dump(served)).toEqual(before);
    });

    test('in a query, in a job that catches its error, or when the resolver rewords it', async () => {
      expect(codesOf(await running(served.first, (ctx) => add(ctx, 'x'), '{ run }'))).toEqual([
        'INTERNAL_SERVER_ERROR',
      ]);
      await expect(
        served.app.unitOfWork((ctx) => add(ctx, 'x').then(() => add(ctx, '').catch(() => {}))),
      ).rejects.toMatchObject({ code: 'BAD_USER_INPUT' });
      expect((await running(served.first, (ctx) => taken(ctx).catch(reword))).errors).toMatchObject([
        { message: 'It was CONFLICT.' },
      ]);
      expect(await dump(served)).toEqual(before);
    });
  });

  test('reads within a query, nests, and needs no rule in a job with no viewer', async () => {
    const { app, first, column } = await start();
    expect(await running(first, (ctx) => ctx.execute('{ notes { totalCount } }'), '{ run }')).toEqual({
      data: { run: { notes: { totalCount: 1 } } },
    });
    script = (ctx) => add(ctx, 'nested', 2);
    await app.unitOfWork((ctx) => ctx.execute('mutation { a: run b: run }'));
    expect(await column('select text from note where owner_id = 2 order by id')).toEqual(['of b', 'nested', 'nested']);
  });
});

describe('ctx.actAs', () => {
  test.each([true, false])('changes the viewer of the payload and of later fields (awaited: %s)', async (isAwaited) => {
    const served = await start();
    const logIn = async (ctx) => {
      const done = ctx.actAs({ sub: '2' });
      if (isAwaited) await done;
      expect(ctx.viewer).toEqual({ sub: '2' });
      return 2;
    };
    const operation = `mutation { runFor { text owner { notesByOwner { totalCount } } }
      updateNote(id: 2, input: { text: "x" }) { query { notes { nodes { text } } } } }`;
    expect(await running(served, logIn, operation)).toEqual({
      data: {
        runFor: { text: 'of b', owner: { notesByOwner: { totalCount: 1 } } },
        updateNote: { query: { notes: { nodes: [{ text: 'x' }] } } },
      },
    });
    expect(await served.data('{ notes { totalCount } }')).toEqual({ notes: { totalCount: 0 } });
  });

  test('leaves earlier writes to be judged by the earlier viewer', async () => {
    const served = await start();
    const before = await dump(served);
    const create = (owner) =>
      `mutation { createNote(input: { text: "x", owner: { connect: { id: ${owner} } } }) { __typename } run }`;
    const logIn = (ctx) => ctx.actAs({ sub: '2' }).catch(() => {});
    expect(codesOf(await running(served.first, logIn, create(2)))).toEqual(['FORBIDDEN']);
    expect(codesOf(await running(served.first, logIn, '{ run }'))).toEqual(['INTERNAL_SERVER_ERROR']);
    expect(await dump(served)).toEqual(before);
    expect(await running(served.first, logIn, create(1))).not.toHaveProperty('errors');
  });

  test("gives row-level security the new role and settings, and none of the earlier viewer's", async () => {
    const [one, other] = [1, 2].map(() => `app_${randomUUID().slice(0, 8)}`);
    const { as, sql } = await start({
      rowSecurity: {
        role: ({ sub }) => (sub === '1' ? one : other),
        settings: ({ sub }) => ({ [`app.is${sub}`]: 'yes' }),
      },
    });
    await sql(`create role ${one}; create role ${other}`);
    const state =
      "select current_user::text as role, current_setting('app.is1', true) as one, current_setting('app.is2', true) as other";
    const { data } = await running(as({ sub: '1' }), (ctx) =>
      ctx.actAs({ sub: '2' }).then(() => ctx.em.execute(state)),
    );
    expect(data.run).toEqual([{ role: other, one: '', other: 'yes' }]);
  });
});

describe('hooks', async () => {
  const heard = [];
  const Log = entity('Log', { line: p.string() });
  const Tally = entity('Tally', { count: p.integer() });
  const log =
    (name) =>
    async ({ em, entity: item, changeSet }) => {
      const ctx = contextOf(em);
      const { id: _, ...payload } = changeSet.payload;
      heard.push([
        name,
        payload,
        name.endsWith('Update') && changeSet.originalEntity.name,
        (await ctx.find(Tally)).length,
      ]);
      em.create(Log, { line: `${name} ${item.name} by ${ctx.viewer?.sub}` });
      if (name === 'afterCreate') await em.flush();
      if (name === 'afterUpdate') (await em.findOneOrFail(Tally, 1)).count++;
      if (name === 'afterDelete') em.remove(em.getReference(Tally, 2));
    };
  const derive = ({ entity: item, changeSet }) => {
    item.slug = item.name.toLowerCase();
    changeSet.payload.size = item.name.length;
  };
  const hooks = Object.fromEntries(
    ['Create', 'Update', 'Delete'].flatMap((write) => [
      [`before${write}`, [log(`before${write}`), ...(write === 'Delete' ? [] : [derive])]],
      [`after${write}`, [log(`after${write}`)]],
    ]),
  );
  const Item = entity(
    'Item',
    { name: p.string(), slug: p.string().nullable(), size: p.integer().nullable() },
    { hooks },
  );
  const open = { access: { read: true, create: true, update: true, delete: true } };
  const served = await serve(
    [Log, Tally, Item].map((it) => expose(it, open)),
    '',
    { auth: viewerFromHeader, resolvers: [scripted(Item)] },
  );
  const viewer = { sub: '7' };
  const GENERATED = [
    'createItem(input: { id: 1, name: "A" })',
    'updateItem(id: 1, input: { name: "Bb" })',
    'deleteItem(id: 1)',
  ].map((field) => `mutation { ${field} { __typename } }`);
  const BY_ORM = [
    (em) => void em.create(Item, { id: 1, name: 'A' }),
    async (em) => void Object.assign(await em.findOneOrFail(Item, 1), { name: 'Bb' }),
    async (em) => void em.remove(await em.findOneOrFail(Item, 1)),
  ];
  const outcomeOf = async (step) => {
    await served.sql('truncate log, tally, item; insert into tally values (1, 0), (2, 0)');
    heard.length = 0;
    const items = [];
    for (const index of [0, 1, 2]) {
      expect((await step(index))?.errors).toBeUndefined();
      items.push(...(await served.sql('select name, slug, size from item')));
    }
    return {
      items,
      heard: [...heard],
      log: await served.column('select line from log order by id'),
      tallies: await served.sql('select * from tally'),
    };
  };
  const generated = await outcomeOf((index) => served.as(viewer).run(GENERATED[index]));

  test('on generated writes see the viewer and the whole payload, and what they write is kept', () => {
    expect(generated).toMatchObject({
      items: [
        ['A', 'a', 1],
        ['Bb', 'bb', 2],
      ],
      tallies: [[1, 1]],
    });
    expect(generated.log).toEqual(Object.keys(hooks).map((name, index) => `${name} ${index < 2 ? 'A' : 'Bb'} by 7`));
    expect(generated.heard[1][1]).toEqual({ name: 'A', slug: 'a', size: 1 });
  });

  test.each([
    ['ctx.em', (index) => running(served.as(viewer), ({ em }) => BY_ORM[index](em))],
    ['a savepoint', (index) => running(served.as(viewer), ({ em }) => em.transactional(BY_ORM[index]))],
    ['unitOfWork', (index) => served.app.unitOfWork(({ em }) => BY_ORM[index](em), { viewer })],
    ['ctx.execute', (index) => served.app.unitOfWork((ctx) => ctx.execute(GENERATED[index]), { viewer })],
    [
      'a write before ctx.actAs',
      (index) =>
        running(served.as(viewer), async (ctx) => {
          await BY_ORM[index](ctx.em);
          await ctx.actAs({ sub: '8' });
        }),
    ],
  ])('do the same through %s', async (_name, step) => {
    expect(await outcomeOf(step)).toEqual(generated);
  });

  test('that set each other off without end are stopped, and named', async () => {
    const Echo = entity('Echo', {}, { hooks: { afterCreate: [({ em }) => void em.create(Echo, {})] } });
    const { app, value } = await serve([Echo]);
    await expect(app.unitOfWork(({ em }) => em.create(Echo, {}))).rejects.toThrow('hooks of Echo were still writing');
    expect(await value('select count(*)::int from echo')).toBe(0);
  });
});

test('start-up says when a required field is readOnly and nothing fills it', async () => {
  const warningsOf = async (options) =>
    (await serve([expose(Note, options), Person])).log.filter(({ level }) => level === 40).map(({ msg }) => msg);
  expect(
    await warningsOf({ fields: { text: { readOnly: true } }, relations: { owner: { preset: { update: () => 1 } } } }),
  ).toEqual([
    expect.stringMatching(/^Note.text is required and readOnly, and nothing fills it/),
    expect.stringMatching(/^Note.owner is required/),
  ]);
  expect(
    await warningsOf({
      fields: { text: { readOnly: true, optional: true } },
      relations: { owner: { preset: { create: () => 1 } } },
    }),
  ).toEqual([]);
});

test("a custom field's errors point only into inputs that its client sent", async () => {
  const CREATE = 'mutation ($input: PersonCreateInput!) { createPerson(input: $input) { __typename } }';
  const resolvers = defineResolvers((builder, types) => {
    const add = (kind, name, args, work) =>
      builder[kind](name, (t) =>
        t.boolean({ args: args(t.arg), resolve: async (_root, given, ctx) => Boolean(await work(given, ctx)) }),
      );
    const create = (input, ctx) => ctx.execute(CREATE, { variables: { input } });
    add('mutationField', 'join', (arg) => ({ name: arg.string() }), create);
    add(
      'mutationField',
      'forward',
      (arg) => ({ input: arg({ type: 'JSON' }) }),
      ({ input }, ctx) => create(input, ctx),
    );
    add(
      'queryField',
      'has',
      (arg) => ({ id: arg.id() }),
      ({ id }, ctx) => ctx.find(Person, { where: { id: { eq: id } } }),
    );
    add(
      'queryField',
      'any',
      (arg) => ({ where: arg({ type: types.filter(Person) }) }),
      (args, ctx) => ctx.find(Person, args),
    );
    add(
      'queryField',
      'own',
      () => ({}),
      () => {
        throw new OwnsideError('BAD_USER_INPUT', 'Empty.', { inputPath: ['basket'] });
      },
    );
  });
  const { faults } = await serve([Person], "insert into person (name) values ('a')", { resolvers: [resolvers] });
  for (const [operation, fault] of [
    ['mutation { join(name: "a") }', 'CONFLICT'],
    [`mutation { join(name: "${'a'.repeat(300)}") }`, 'BAD_USER_INPUT'],
    ['mutation { forward(input: { name: "a" }) }', 'CONFLICT input.name'],
    ['{ has(id: "x") }', 'BAD_USER_INPUT'],
    ['{ any(where: { id: { eq: "x" } }) }', 'BAD_USER_INPUT where.id.eq'],
    ['{ own }', 'BAD_USER_INPUT basket'],
  ])
    expect(await faults(operation), operation).toEqual([fault]);
});

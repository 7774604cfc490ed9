import { defineEntity, Type } from '@mikro-orm/core';
import { FullTextType } from '@mikro-orm/postgresql';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { createOwnside, expose } from '../../src/index.js';
import { ORM_MAJOR } from '../../src/orm/compat.js';
import { unservedFeatures } from '../../src/orm/to-model/unsupported.js';
import { loadApplication, schemaOf } from '../../src/server/application.js';
import { entity, p, serve } from '../support/app.js';

const schemaFor = async (entities, options = {}) => schemaOf(await loadApplication({ entities, ...options }), options);
const fieldsOf = (schema, type) => Object.keys(schema.getType(type).getFields());
const link = (name, ends) =>
  defineEntity({
    name,
    properties: Object.fromEntries(Object.entries(ends).map(([end, to]) => [end, () => p.manyToOne(to).primary()])),
  });

describe('names', () => {
  test('of a type, its root fields and its members are chosen, and the mutations follow', async () => {
    const Team = entity('Team');
    const Player = entity('Player', { nick: p.string(), team: () => p.manyToOne(Team) });
    const { app, data, sql } = await serve([
      Team,
      expose(Player, {
        name: 'Athlete',
        description: 'Who plays.',
        rootFields: { one: 'star', many: 'squad' },
        fields: { nick: { name: 'alias', description: 'On the shirt.' } },
        relations: { team: { name: 'side', inverse: 'roster' } },
      }),
    ]);
    await data('mutation { createStar(input: { alias: "a", side: { create: {} } }) { __typename } }');
    expect(
      await data('{ star(id: 1) { __typename side { roster { nodes { alias } } } } squad { totalCount } }'),
    ).toEqual({
      star: { __typename: 'Athlete', side: { roster: { nodes: [{ alias: 'a' }] } } },
      squad: { totalCount: 1 },
    });
    expect(await sql('select nick, team_id from player')).toEqual([['a', 1]]);
    expect(fieldsOf(app.schema, 'Mutation')).toEqual(expect.arrayContaining(['updateStar', 'deleteSquad']));
    const type = app.schema.getType('Athlete');
    expect([type.description, type.getFields().alias.description]).toEqual(['Who plays.', 'On the shirt.']);
  });

  test('of a many-to-many are chosen, left out, or taken from its link', async () => {
    const [Post, Tag] = [entity('Post', { people: p.integer() }), entity('Tag')];
    const Person = entity('Person');
    const schema = await schemaFor([
      Post,
      Tag,
      Person,
      link('Like', { post: Post, person: Person }),
      expose(link('Tagging', { post: Post, tag: Tag }), {
        relations: { tag: { shortcut: 'topics', inverse: false }, post: { shortcut: false } },
      }),
    ]);
    expect(fieldsOf(schema, 'Post').sort()).toEqual(['id', 'likes', 'people', 'peopleViaLike', 'taggings', 'topics']);
    expect(fieldsOf(schema, 'Tag')).toEqual(['id']);
  });

  test('of the root for live queries give way to an entity called Subscription', async () => {
    expect((await schemaFor([entity('Subscription')], { live: true })).getSubscriptionType().name).toBe(
      'SubscriptionRoot',
    );
  });
});

test('a read-only entity and a filtered list are in no input', async () => {
  const Team = entity('Team');
  const [Player, Cup] = ['Player', 'Cup'].map((name) => entity(name, { team: () => p.manyToOne(Team) }));
  const schema = await schemaFor([
    Team,
    expose(Player, { relations: { team: { lists: { founders: { id: { lt: '3' } } } } } }),
    expose(Cup, { readOnly: true }),
  ]);
  expect(fieldsOf(schema, 'Team')).toEqual(expect.arrayContaining(['cups', 'founders']));
  expect(fieldsOf(schema, 'TeamUpdateInput').filter((name) => name !== 'id')).toEqual(['players']);
  expect(fieldsOf(schema, 'Mutation').join()).not.toContain('Cup');
});

test('a numeric enum is a checked Int, and a custom type has the scalar that it is given', async () => {
  class Flag extends Type {
    convertToDatabaseValue = (value) => (value ? 'Y' : 'N');
    convertToJSValue = (value) => value === 'Y';
    getColumnType = () => 'text';
  }
  const Seat = entity('Seat', { rank: p.enum([1, 2]), isFree: p.type(Flag) });
  const { data, faults, sql } = await serve([expose(Seat, { fields: { isFree: { scalar: 'Boolean' } } })]);
  const create = (rank) => `mutation { createSeat(input: { rank: ${rank}, isFree: true }) { seat { rank isFree } } }`;
  expect(await faults(create(3))).toEqual(['BAD_USER_INPUT input.rank']);
  expect(await data(create(2))).toEqual({ createSeat: { seat: { rank: 2, isFree: true } } });
  expect(await sql('select rank, is_free from seat')).toEqual([[2, 'Y']]);
});

test('a stored value that its scalar cannot hold fails only its own field', async () => {
  const { run } = await serve(
    undefined,
    `create table probe (id int primary key, a float8, b real, list int[]);
     insert into probe values (1, 'NaN', 'Infinity', '{{1},{2}}')`,
  );
  const { data, errors } = await run('{ probe(id: 1) { id a b list } }');
  expect(data).toEqual({ probe: { id: '1', a: null, b: null, list: [null, null] } });
  expect(errors.map(({ path }) => path[1]).sort()).toEqual(['a', 'b', 'list', 'list']);
});

describe('start-up names what is not supported', () => {
  class InSql extends Type {
    convertToJSValueSQL = (key) => `upper(${key})`;
    getColumnType = () => 'text';
  }
  const Other = entity('Other');
  const Place = defineEntity({ name: 'Place', embeddable: true, properties: { other: () => p.manyToOne(Other) } });
  const words = () => p.type(new FullTextType('english'));

  test.each([
    ['A.b has concurrencyCheck', () => [entity('A', { b: p.string().concurrencyCheck() })]],
    ['A.b has orphanRemoval', () => [Other, entity('A', { b: () => p.oneToOne(Other).owner().orphanRemoval() })]],
    ['A.b has a type that converts in SQL', () => [entity('A', { b: p.type(InSql) })]],
    ['A.b is a full-text property', () => [entity('A', { b: words().onCreate(() => 'x') })]],
    ['is a relation inside an embeddable', () => [Other, Place, entity('A', { b: () => p.embedded(Place) })]],
    ['A has the wildcard schema', () => [entity('A', {}, { schema: '*' })]],
    [
      'A has a function as its expression',
      () => [defineEntity({ name: 'A', expression: () => 'select 1 as n', properties: { n: p.integer() } })],
    ],
  ])('%s', (message, entities) => expect(schemaFor(entities())).rejects.toThrow(message));

  test.runIf(ORM_MAJOR >= 7)('A.b is a polymorphic relation', async () => {
    const Third = entity('Third');
    const entities = [Other, Third, entity('A', { b: () => p.manyToOne([Other, Third]) })];
    await expect(schemaFor(entities)).rejects.toThrow('A.b is a polymorphic relation');
  });
});

describe('no option that guards is ignored', () => {
  const Note = entity('Note', { secret: p.string() });
  const isAdmin = (viewer) => viewer.sub === 'admin';

  test.each([
    ['access in', { access: isAdmin }],
    ['access in', { access: false }],
    ['fields in', { fields: false }],
    ['fields.secret in', { fields: { secret: false } }],
    ['fields.secret.access in', { fields: { secret: { access: isAdmin } } }],
    ['fields.secret.access in', { fields: { secret: { access: false } } }],
    ['rootFields in', { rootFields: false }],
    ['rules.one in', { rules: { one: isAdmin } }],
  ])('%s an entity or a table must be an object: %j', async (place, options) => {
    await expect(schemaFor([expose(Note, options)])).rejects.toThrow(`${place} expose(Note) must be an object`);
    const app = createOwnside({ databaseUrl: 'postgres://unused', tables: { note: options } });
    await expect(app).rejects.toThrow(`${place} tables.note must be an object`);
  });

  test('a validator runs on an embeddable, and on a field that a reference replaces, beside that of the row', async () => {
    const Span = defineEntity({ name: 'Span', embeddable: true, properties: { low: p.integer(), high: p.integer() } });
    const Room = entity('Room');
    const Slot = entity('Slot', {
      name: p.string(),
      span: () => p.embedded(Span).nullable(),
      roomId: p.integer().nullable(),
    });
    const span = z
      .object({ low: z.number(), high: z.number() })
      .refine(({ low, high }) => low < high, { path: ['high'] });
    const { faults, sql } = await serve(
      [
        Room,
        expose(Slot, {
          validate: z.object({ name: z.string().min(1) }),
          fields: { span: { validate: span }, roomId: { validate: z.number().max(1) } },
          references: { room: { target: () => Room, from: ['roomId'] } },
        }),
      ],
      'insert into room values (1), (2)',
    );
    const run = (field) => faults(`mutation { ${field} { __typename } }`);
    expect(await run('createSlot(input: { name: "", span: { low: 2, high: 1 } })')).toEqual([
      'BAD_USER_INPUT input.name',
      'BAD_USER_INPUT input.span.high',
    ]);
    expect(await run('createSlots(inputs: [{ name: "a", span: { low: 1, high: 2 } }, { name: "b" }])')).toEqual([]);
    for (const field of [
      'updateSlots(where: { name: { eq: "a" } }, input: { span: { low: 3 } })',
      'updateSlots(where: { name: { eq: "a" } }, increment: { span: { low: 3 } })',
      'updateSlots(all: true, input: { room: { connect: { id: 2 } } })',
    ])
      expect(await run(field), field).toEqual([expect.stringMatching(/^BAD_USER_INPUT/)]);
    expect(await run('updateSlots(all: true, input: { room: { connect: { id: 1 } } })')).toEqual([]);
    expect(await sql('select span_low, span_high, room_id from slot order by id')).toEqual([
      [1, 2, 1],
      [null, null, 1],
    ]);
  });

  test('the former field of a relation has the rules that its relation has', async () => {
    const Room = entity('Room');
    const Seat = entity('Seat', { roomId: p.integer(), label: p.string() });
    const { app, data } = await serve(
      [
        Room,
        expose(Seat, {
          fields: { roomId: { access: { read: false } } },
          references: { room: { target: () => Room, from: ['roomId'], formerField: 'roomId', createOnly: true } },
        }),
      ],
      "insert into room values (1); insert into seat values (1, 1, '')",
    );
    expect(await data('{ seat(id: 1) { roomId } }')).toEqual({ seat: { roomId: null } });
    expect(fieldsOf(app.schema, 'SeatUpdateInput')).toEqual(['label']);
  });

  test('a serializer is reported, since the stored value is served', async () => {
    const { model } = await loadApplication({
      entities: [entity('Card', { number: p.string().serializer(() => '****') })],
    });
    expect(unservedFeatures([...model.metadata.values()])).toEqual([
      expect.stringContaining('Card.number is served as it is stored, without its serializer'),
    ]);
  });
});

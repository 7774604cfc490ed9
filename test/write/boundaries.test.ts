// Where presets, soft deletes, access rules and rules stop applying.
import { describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { heldCommits, overlap } from '../support/race.js';
import { everyAction } from '../support/tenants.js';

const mutation = (field) => `mutation { ${field} { __typename } }`;

describe('a soft delete', () => {
  const Board = entity('Board');
  const Card = entity('Card', {
    board: () => p.manyToOne(Board).deleteRule('cascade'),
    code: p.string().unique(),
    editor: p.string().nullable(),
    deletedAt: p.datetime().nullable(),
  });
  const Pin = entity('Pin', { card: () => p.manyToOne(Card).deleteRule('restrict') });
  const entities = [
    Board,
    Pin,
    expose(Card, {
      softDelete: 'deletedAt',
      fields: { editor: { preset: { update: () => 'preset' } } },
      relations: { board: { orphans: 'delete' } },
    }),
  ];
  const start = (more = '') =>
    serve(entities, `insert into board values (1); insert into card (board_id, code) values (1, 'a'); ${more}`);

  test('takes an orphan, runs the update preset, and is restricted by no child', async () => {
    const { data, sql } = await start('insert into pin (card_id) values (1)');
    await data(mutation('updateBoard(id: 1, input: { cards: { disconnect: [{ id: 1 }] } })'));
    expect(await sql('select board_id, editor, deleted_at is not null from card')).toEqual([[1, 'preset', true]]);
    expect(await data('{ pin(id: 1) { card { id } } }')).toEqual({ pin: { card: null } });
    expect(await sql('select card_id from pin')).toEqual([[1]]);
  });

  test("keeps its unique values, is seen by ctx.em, and goes for good with a parent's cascade", async () => {
    const { app, data, faults, value } = await start('update card set deleted_at = now()');
    const board = 'board: { connect: { id: 1 } }';
    for (const field of [
      `createCard(input: { code: "a", ${board} })`,
      `upsertCard(key: { code: "a" }, input: { ${board} })`,
    ])
      expect(await faults(mutation(field))).toEqual([expect.stringMatching(/^CONFLICT/)]);
    expect(await app.unitOfWork(async (ctx) => [await ctx.em.count(Card), await ctx.find(Card)])).toEqual([1, []]);
    await data(mutation('deleteBoard(id: 1)'));
    expect(await value('select count(*)::int from card')).toBe(0);
  });
});

test('a member who may leave may come back, and a preset binds ctx.execute but not ctx.em', async () => {
  const Club = entity('Club');
  const Member = entity('Member', {
    club: () => p.manyToOne(Club).nullable().deleteRule('set null'),
    login: p.string(),
    deletedAt: p.datetime().nullable(),
  });
  const { app, as, sql } = await serve(
    [
      expose(Club, { access: everyAction(true) }),
      expose(Member, {
        softDelete: 'deletedAt',
        access: everyAction(({ sub }) => ({ login: { eq: sub } })),
        fields: { login: { preset: { create: ({ sub }) => sub } } },
        relations: { club: { createOnly: true } },
      }),
    ],
    'insert into club values (1)',
    { auth: viewerFromHeader },
  );
  await app.unitOfWork(async (ctx) => {
    await ctx.actAs({ sub: 'ann' });
    await ctx.execute(mutation('createMember(input: { club: { connect: { id: 1 } } })'));
    ctx.em.create(Member, { club: 1, login: 'bob' });
  });
  for (const field of ['deleteMember', 'restoreMember', 'deleteClub'])
    await as({ sub: 'ann' }).data(mutation(`${field}(id: 1)`));
  expect(await sql('select login, club_id, deleted_at from member order by id')).toEqual([
    ['ann', null, null],
    ['bob', null, null],
  ]);
});

test("a hidden row's unique value is a conflict", async () => {
  const Name = entity('Name', { owner: p.string(), word: p.string().unique() });
  const { as } = await serve(
    [expose(Name, { access: everyAction(({ sub }) => ({ owner: { eq: sub } })) })],
    "insert into name (owner, word) values ('bob', 'taken')",
    { auth: viewerFromHeader },
  );
  expect(await as({ sub: 'ann' }).faults(mutation('createName(input: { owner: "ann", word: "taken" })'))).toEqual([
    'CONFLICT input.word',
  ]);
});

test('a key finds no row of its own field, and the inverse of a one-to-one is deleted from the target', async () => {
  const Desk = entity('Desk', { next: () => p.manyToOne(Desk).nullable() });
  const Lamp = entity('Lamp', { desk: () => p.oneToOne(Desk).owner() });
  const { data, faults, column } = await serve([Desk, Lamp]);
  expect(await faults(mutation('createDesks(inputs: [{ id: 1 }, { next: { connect: { id: 1 } } }])'))).toEqual([
    'NOT_FOUND inputs.1.next.connect',
  ]);
  await data(mutation('createDesk(input: { id: 1, lamp: { create: {} } })'));
  await data(mutation('updateDesk(id: 1, input: { lamp: { delete: true } })'));
  expect([await column('select id from desk'), await column('select id from lamp')]).toEqual([[1], []]);
});

describe('a rule', () => {
  const Flag = entity('Flag');
  const check = async (_flag, ctx) => (await ctx.find(Flag)).length <= 1;
  const entities = [expose(Flag, { rules: { alone: { check } } })];

  test.each([
    ['read committed', 2],
    ['serializable', 1],
  ])('that reads outside its lists, under %s, lets %i of two racers in', async (isolation, count) => {
    const served = await serve(entities, heldCommits(['flag']), { isolation });
    const create = () => served.faults(mutation('createFlag(input: {})'));
    expect((await overlap(served, [create, create])).flat()).toEqual(Array(2 - count).fill('RULE_VIOLATED'));
    expect(await served.value('select count(*)::int from flag')).toBe(count);
  });

  test("refuses the write where the connection's role cannot see past the policies", async () => {
    const served = await serve(entities);
    await served.sql(`create role ${served.name} login password 'p'; grant all on flag, flag_id_seq to ${served.name};
      insert into flag values (100); alter table flag enable row level security; create policy few on flag using (id < 100)`);
    const databaseUrl = Object.assign(new URL(served.url), { username: served.name, password: 'p' }).href;
    const { faults } = await served.again({ databaseUrl, rowSecurity: {} });
    expect(await faults(mutation('createFlag(input: {})'))).toEqual(['FORBIDDEN']);
    expect(await served.column('select id from flag')).toEqual([100]);
  });
});

test('an operation that cannot be serialised is tried ten times, and is then UNAVAILABLE', async () => {
  const { faults, value } = await serve(
    [entity('Flag')],
    `create function refuse() returns trigger language plpgsql as 'begin raise serialization_failure; end';
     create trigger refuse after insert on flag for each row execute function refuse()`,
  );
  expect(await faults(mutation('createFlag(input: {})'))).toEqual(['UNAVAILABLE']);
  expect(await value('select last_value::int from flag_id_seq')).toBe(10);
});

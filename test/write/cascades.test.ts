import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { entity, p, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';
import { connect, everyAction, inOrg, seated, Team, teamId, tenants } from '../support/tenants.js';

const TO_B = `{ org: ${connect('"b"')} }`;
const moveTeam = (name) => `updateTeam(id: ${teamId('a', name)}, input: ${TO_B})`;
const MOVES = [
  (name) => moveTeam(name),
  (name) => `updateTeams(where: { name: { eq: "${name}" } }, input: ${TO_B})`,
  (name) => `updateOrg(id: "b", input: { teams: { connect: [{ id: ${teamId('a', name)} }] } })`,
  (name) => `upsertTeam(key: { id: ${teamId('a', name)} }, input: ${TO_B})`,
];

describe('rows that follow a new key', () => {
  test('cannot vouch for the move that took them into another tenant', async () => {
    const { attempt, db } = await tenants();
    const before = await dump(db);
    for (const move of MOVES) expect(await attempt('ann', move('core')), move('core')).toEqual(['FORBIDDEN']);
    expect(await dump(db)).toEqual(before);
  });

  test('cannot vouch for a later field, nor tell it anything', async () => {
    const { attempt, db } = await tenants();
    const before = await dump(db);
    const invite = `createSeat(input: { login: "ann", team: ${connect(teamId('b', 'main'))} })`;
    for (const later of [invite, 'deleteTask(id: 4)', 'deleteTask(id: 99)', `deleteTeam(id: ${teamId('b', 'core')})`])
      expect(await attempt('ann', moveTeam('core'), later), later).toEqual(['FORBIDDEN']);
    expect(await dump(db)).toEqual(before);
  });

  test.each([
    ['anyone may move a team', { Team: everyAction(true) }],
    [
      "a team's own seats may",
      { Team: everyAction(seated), Seat: everyAction((viewer) => ({ team: seated(viewer) })) },
    ],
  ])('need the right to be where they land, though %s', async (_, access) => {
    const { attempt, column } = await tenants({ access });
    for (const move of MOVES) expect(await attempt('ann', move('core')), move('core')).toEqual(['FORBIDDEN']);
    expect(await column("select id from seat where org = 'b' order by 1")).toEqual([4, 7]);
  });

  test('move for a member of both tenants, also if seats are never updated', async () => {
    const { attempt, column, sql } = await tenants({ access: { Seat: { read: inOrg, create: inOrg } } });
    for (const move of MOVES) {
      expect(await attempt('bea', move('ops')), move('ops')).toEqual([]);
      expect(await column("select id from seat where org = 'b' order by 1")).toEqual([4, 5, 7]);
      await sql("update team set org = 'a' where name = 'ops'");
    }
  });

  test('still vouch when their parent is only renamed', async () => {
    const { attempt, sql } = await tenants();
    expect(await attempt('ann', 'updateOrg(id: "a", input: { slug: "c" })')).toEqual([]);
    expect(await attempt('ann', `updateTeam(id: ${teamId('c', 'core')}, input: { name: "hub" })`)).toEqual([]);
    expect(await attempt('ann', 'updateOrgs(where: { slug: { eq: "c" } }, input: { slug: "d" })')).toEqual([]);
    expect(await sql('select org, team_name from seat where id = 1')).toEqual([['d', 'hub']]);
  });

  test('run the rules of the parents that they leave, and are `affected`', async () => {
    const { attempt, app, as } = await tenants({ rows: 'delete from seat where id = 6' });
    for (const move of MOVES) expect(await attempt('bea', move('ops')), move('ops')).toEqual(['RULE_VIOLATED']);
    const natively = ({ em }) => em.nativeUpdate(Team, { name: 'ops' }, { org: 'b' });
    await expect(app.unitOfWork(natively)).rejects.toThrow('No admin is left.');
    const { updateTeam } = await as({ sub: 'bea' }).data(`mutation { ${moveTeam('dev')} { affected { id } } }`);
    expect(updateTeam.affected).toEqual([{ id: 'a' }, { id: 'b' }]);
  });

  test('are found by the rest of the same input', async () => {
    const Shelf = defineEntity({ name: 'Shelf', properties: { code: p.string().primary() } });
    const Slot = defineEntity({
      name: 'Slot',
      properties: {
        shelf: () => p.manyToOne(Shelf).primary().updateRule('cascade'),
        place: p.string().primary(),
        note: p.string().nullable(),
      },
    });
    const { data, sql } = await serve(
      [Shelf, Slot],
      "insert into shelf values ('x'); insert into slot values ('x', '1')",
    );
    const slots = `{ update: [{ id: ${teamId('x', '1')}, input: { note: "n" } }], create: [{ place: "2" }] }`;
    await data(`mutation { updateShelf(id: "x", input: { code: "y", slots: ${slots} }) { __typename } }`);
    expect(await sql('select * from slot order by place')).toEqual([
      ['y', '1', 'n'],
      ['y', '2', null],
    ]);
  });
});

describe('other things that foreign keys do', () => {
  const Room = entity('Room', { code: p.string().unique() });
  const Desk = entity('Desk', { room: () => p.manyToOne(Room).nullable(), login: p.string() });
  const Lamp = entity('Lamp', { room: () => p.manyToOne(Room) });
  const atMostOne = {
    lists: ['desks'],
    check: async (room, ctx) => (await ctx.inverse(Desk, 'room').count(room)) <= 1,
  };
  const office = async (more, exposed, options?) =>
    serveOn(
      await createDatabase(`
        create table room (id serial primary key, code text not null unique);
        create table desk (id serial primary key, room_id int default 1 references room on delete set default, login text not null);
        create table lamp (id serial primary key, room_id int not null references room);
        insert into room values (1, 'hall'), (2, 'nook'); insert into desk values (1, 1, 'boss'), (2, 2, 'ann'); ${more}`),
      { entities: [...exposed, Room, Desk, Lamp], ...options },
    );

  test('a default parent has its rules run, though the entities never said `set default`', async () => {
    const { faults, column } = await office('', [expose(Room, { rules: { atMostOne } })]);
    for (const field of ['deleteRoom(id: 2)', 'deleteRooms(where: { id: { eq: 2 } })'])
      expect(await faults(`mutation { ${field} { __typename } }`)).toEqual(['RULE_VIOLATED']);
    expect(await column('select room_id from desk order by id')).toEqual([1, 2]);
  });

  test('a row that falls to its default parent grants nothing there', async () => {
    const hasDesk = ({ sub }) => ({ desks: { some: { login: { eq: sub } } } });
    const inRoom = everyAction((viewer) => ({ room: hasDesk(viewer) }));
    const exposed = [expose(Room, { access: everyAction(hasDesk) }), expose(Desk, { access: inRoom })];
    const { as, column } = await office('', exposed, { auth: viewerFromHeader });
    const fields = 'deleteRoom(id: 2) { __typename } updateRoom(id: 1, input: { code: "mine" }) { __typename }';
    expect(await as({ sub: 'ann' }).faults(`mutation { ${fields} }`)).toEqual(['FORBIDDEN id']);
    expect(await column('select code from room order by id')).toEqual(['hall', 'nook']);
  });

  test('a cascade through a table that is not served runs the rules', async () => {
    const hasDesk = { lists: ['desks'], check: async (room, ctx) => (await ctx.inverse(Desk, 'room').count(room)) > 0 };
    const { faults, value } = await office(
      `insert into lamp values (1, 1); create table plug (id int primary key, lamp_id int references lamp on delete cascade);
       insert into plug values (1, 1); alter table desk add plug_id int default 1 references plug on delete cascade`,
      [expose(Room, { rules: { hasDesk } })],
    );
    for (const field of ['deleteLamp(id: 1)', 'deleteLamps(all: true)'])
      expect(await faults(`mutation { ${field} { __typename } }`)).toEqual(['RULE_VIOLATED']);
    expect(await value('select count(*)::int from desk')).toBe(2);
  });
});

describe.each([
  ["the foreign key's", {}, (relation) => relation.deleteRule('cascade')],
  ["the ORM's", { comments: () => undefined }, (relation) => relation],
])('`affected` under %s cascade', (_, lists, withRule) => {
  const Account = entity('Account');
  const Task = entity(
    'Task',
    lists.comments && { comments: () => p.oneToMany(Comment).mappedBy('task').orphanRemoval() },
  );
  const Comment = entity('Comment', {
    task: () => withRule(p.manyToOne(Task)),
    account: () => p.manyToOne(Account),
    isPublic: p.boolean(),
  });
  const open = everyAction(true);
  const entities = [
    expose(Account, { access: open }),
    expose(Task, { access: open }),
    expose(Comment, { access: { ...open, read: () => ({ isPublic: { eq: true } }) } }),
  ];

  test.each([1, 10_001])('is as if %i hidden children did not exist', async (count) => {
    const { data, value } = await serve(
      entities,
      `insert into account values (1), (2); insert into task values (1);
       insert into comment (task_id, account_id, is_public) values (1, 1, true);
       insert into comment (task_id, account_id, is_public) select 1, 2, false from generate_series(1, ${count})`,
      { auth: viewerFromHeader },
    );
    expect(await data('mutation { deleteTask(id: 1) { affected { __typename id } } }')).toEqual({
      deleteTask: { affected: [{ __typename: 'Account', id: '1' }] },
    });
    expect(await value('select count(*)::int from comment')).toBe(0);
  });
});

test('rows that point at each other in a circle are followed once', async () => {
  const Pin = entity('Pin');
  const Node = entity('Node', {
    next: () => p.manyToOne(Node).nullable().deleteRule('cascade'),
    pin: () => p.manyToOne(Pin),
  });
  const { data } = await serve(
    [Pin, Node],
    'insert into pin values (1), (2), (3); insert into node values (1, 2, 1), (2, 3, 2), (3, 1, 3)',
  );
  const { deleteNode } = await data('mutation { deleteNode(id: 1) { affected { __typename id } } }');
  expect(deleteNode.affected.map(({ id }) => id).sort()).toEqual(['1', '2', '3']);
});

test("one's own rights are handed over in two operations", async () => {
  const admin = ({ sub }) => ({ org: { seats: { some: { login: { eq: sub }, isAdmin: { eq: true } } } } });
  const { attempt, column } = await tenants({ access: { Seat: { read: inOrg, update: admin } } });
  const [promote, demote] = [
    'updateSeat(id: 4, input: { isAdmin: true })',
    'updateSeat(id: 7, input: { isAdmin: false })',
  ];
  expect(await attempt('bob', promote, demote)).toEqual(['FORBIDDEN']);
  expect([await attempt('bob', promote), await attempt('bea', demote)]).toEqual([[], []]);
  expect(await column("select login from seat where org = 'b' and is_admin")).toEqual(['bea']);
});

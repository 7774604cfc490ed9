import { defineEntity } from '@mikro-orm/core';
import { describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { loadApplication } from '../../src/server/application.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { dump, recordSql } from '../support/database.js';

const Person = entity('Person');
const Project = entity('Project');
const Ticket = entity('Ticket', {
  code: p.string().unique(),
  title: p.string().default(''),
  tenant: p.string().length(3),
  project: () => p.manyToOne(Project).nullable(),
  reporter: () => p.manyToOne(Person),
  editor: () => p.manyToOne(Person).nullable(),
});
const Vote = defineEntity({
  name: 'Vote',
  properties: { ticket: () => p.manyToOne(Ticket).primary(), person: () => p.manyToOne(Person).primary() },
});
const open = { read: true, create: true, update: true, delete: true };
const me = (viewer) => viewer.sub;
const entities = [
  expose(Person, { access: open }),
  expose(Project, { access: open }),
  expose(Ticket, {
    access: open,
    fields: { code: { createOnly: true }, tenant: { preset: { create: (viewer) => viewer.tenant.code } } },
    relations: {
      project: { createOnly: true },
      reporter: { preset: { create: me } },
      editor: { preset: { update: me } },
    },
  }),
  expose(Vote, { access: open, relations: { person: { preset: { create: me } } } }),
];
const ROWS = `insert into person values (1), (2); insert into project values (1), (2);
  insert into ticket (code, title, tenant, project_id, reporter_id) values ('a', 'a', 'x', 1, 1), ('b', 'b', 'x', null, 1)`;
const VIEWER = { sub: '2', tenant: { code: 'y' } };
const start = async () => {
  const served = await serve(entities, ROWS, { auth: viewerFromHeader });
  return { ...served, ...served.as(VIEWER) };
};
const mutation = (field) => `mutation { ${field} { __typename } }`;

test('a preset fills every new row, however it is made', async () => {
  const { data, sql } = await start();
  await data(`mutation {
    createTicket(input: { code: "c", votes: { create: [{}] } }) { __typename }
    createTickets(inputs: [{ code: "d" }]) { __typename }
    upsertTicket(key: { code: "e" }, input: { project: { connect: { id: 2 } } }) { __typename }
    upsertTickets(inputs: [{ key: { code: "f" }, input: {} }]) { __typename }
    updateProject(id: 1, input: { tickets: { create: [{ code: "g" }] } }) { __typename }
    upsertVote(key: { ticket: 1, person: 2 }, input: {}) { __typename }
  }`);
  expect(
    await sql('select tenant, reporter_id, editor_id, count(*)::int from ticket where id > 2 group by 1, 2, 3'),
  ).toEqual([['y', 2, null, 5]]);
  expect(await sql('select ticket_id, person_id from vote order by 1')).toEqual([
    [1, 2],
    [3, 2],
  ]);
});

test('an update preset applies only to a row that changes anyway, and in bulk takes no more statements', async () => {
  const { data, as, faults, column } = await start();
  const editors = () => column('select editor_id from ticket order by id');
  for (const field of ['updateTicket(id: 1', 'updateTickets(where: { id: { eq: 1 } }']) {
    for (const viewer of [VIEWER, {}]) await as(viewer).data(mutation(`${field}, input: { title: "a" })`));
    expect(await as({}).faults(mutation(`${field}, input: { title: "z" })`))).toEqual(['FORBIDDEN input']);
  }
  expect(await editors()).toEqual([null, null]);
  const { statements } = await recordSql(() => data(mutation('updateTickets(all: true, input: { title: "a" })')));
  expect([statements.length, await editors()]).toEqual([1, [null, 2]]);
  await as({ sub: '1' }).data(
    mutation('updateProject(id: 1, input: { tickets: { update: [{ id: 1, input: { title: "z" } }] } })'),
  );
  expect(await editors()).toEqual([1, 2]);
  expect(
    await faults(mutation('upsertTicket(key: { code: "a" }, input: { project: { connect: { id: 1 } } })')),
  ).toEqual([]);
  expect(await editors()).toEqual([1, 2]);
});

describe('nothing is stored by', async () => {
  const served = await start();
  const before = await dump(served);

  test.each([
    [null, 'UNAUTHENTICATED input'],
    [{ sub: '2' }, 'FORBIDDEN input'],
    [{ ...VIEWER, sub: null }, 'FORBIDDEN input'],
    [{ ...VIEWER, sub: 'no number' }, 'FORBIDDEN input'],
    [{ ...VIEWER, tenant: { code: 'too long' } }, 'FORBIDDEN input'],
    [{ ...VIEWER, sub: '9' }, 'NOT_FOUND input'],
  ])('a create as %j', async (viewer, fault) => {
    expect(await served.as(viewer).faults(mutation('createTicket(input: { code: "c" })'))).toEqual([fault]);
    expect(await dump(served)).toEqual(before);
  });

  test.each([
    ['createTicket(input: { code: "c", tenant: "z" })', /not defined/],
    ['createTicket(input: { code: "c", reporter: { connect: { id: 1 } } })', /not defined/],
    ['updatePerson(id: 2, input: { ticketsByReporter: { connect: [{ id: 1 }] } })', /not defined/],
    ['updateTicket(id: 1, input: { people: { connect: [{ id: 1 }] } })', /not defined/],
    ['upsertVote(key: { ticket: 1, person: 1 }, input: {})', /may not create/],
    ['updateTicket(id: 1, input: { code: "z" })', /not defined/],
    ['updateTickets(all: true, input: { project: null })', /not defined/],
    ['upsertTicket(key: { id: 1 }, input: { code: "z" })', /"code" of an existing Ticket cannot be changed/],
    ['upsertTickets(inputs: [{ key: { code: "a" }, input: { project: null } }])', /"project" .* cannot be changed/],
    ['updateProject(id: 2, input: { tickets: { connect: [{ id: 1 }] } })', /cannot be changed/],
    ['updateProject(id: 2, input: { tickets: { connect: [{ id: 2 }] } })', /cannot be changed/],
    ['createProject(input: { id: 3, tickets: { connect: [{ id: 1 }] } })', /cannot be changed/],
    ['updateProject(id: 1, input: { tickets: { disconnect: [{ id: 1 }] } })', /cannot be changed/],
    ['updateProjects(all: true, input: { tickets: { set: [] } })', /cannot be changed/],
  ])('%s', async (field, message) => {
    expect((await served.run(mutation(field))).errors.map((it) => it.message)).toEqual([
      expect.stringMatching(message),
    ]);
    expect(await dump(served)).toEqual(before);
  });
});

test("a createOnly field's former name is in no update's input", async () => {
  const Lot = entity('Lot', { size: p.integer(), price: p.integer() });
  const { app, data, column } = await serve([
    expose(Lot, { fields: { size: { createOnly: true, formerName: 'area' } } }),
  ]);
  for (const type of ['LotUpdateInput', 'LotIncrementInput'])
    expect(Object.keys(app.schema.getType(type).getFields())).toEqual(['price']);
  await data(mutation('createLot(input: { area: 3, price: 1 })'));
  expect(await column('select size from lot')).toEqual([3]);
});

test('a list too long to read keeps its createOnly relation too', async () => {
  const { faults, value } = await serve(
    entities,
    `${ROWS};
    insert into ticket (code, tenant, project_id, reporter_id) select n, 'x', 2, 1 from generate_series(1, 10001) n`,
  );
  expect(await faults(mutation('updateProject(id: 2, input: { tickets: { set: [] } })'))).toContain(
    'BAD_USER_INPUT input.tickets.set',
  );
  expect(await value('select count(*)::int from ticket where project_id = 2')).toBe(10_001);
});

test("a preset gives a composite key, or a key from which another of the target's columns is read", async () => {
  const Site = defineEntity({
    name: 'Site',
    properties: { land: p.string().primary(), town: p.integer().primary(), code: p.string().unique() },
  });
  const Visit = entity('Visit', { site: () => p.manyToOne(Site), code: p.string() });
  const preset = { create: () => ['a', 1] };
  const references = { coded: { target: () => Site, from: ['code'], to: ['code'], preset } };
  const { data, sql } = await serve(
    [Site, expose(Visit, { relations: { site: { preset } }, references })],
    "insert into site values ('a', 1, 'A1')",
  );
  await data(mutation('createVisit(input: {})'));
  expect(await sql('select site_land, site_town, code from visit')).toEqual([['a', 1, 'A1']]);
});

test.each([
  [{ title: { preset: { create: 'a' } } }, /takes functions/],
  [{ title: { preset: me } }, /takes functions/],
  [{ title: { preset: { created: me } } }, /Did you mean "create"/],
  [{ title: { createOnly: true, preset: { update: me } } }, /never changes/],
])('a wrong preset stops start-up: %#', async (fields, message) => {
  await expect(loadApplication({ entities: [expose(Ticket, { fields }), Person, Project] })).rejects.toThrow(message);
});

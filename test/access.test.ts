import { randomUUID } from 'node:crypto';
import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { defineResolvers, expose } from '../src/index.js';
import { entity, ids, p, serve, serveOn, viewerFromHeader } from './support/app.js';
import { createDatabase, dump, recordSql } from './support/database.js';
import { randomOperation, seeds } from './support/random-queries.js';
import { seedOr } from './support/seed.js';

const User = entity('User', { name: p.string(), salary: p.integer().nullable(), isAdmin: p.boolean().default(false) });
const Project = entity('Project', { name: p.string() });
const Member = defineEntity({
  name: 'Member',
  properties: {
    project: () => p.manyToOne(Project).primary().deleteRule('cascade'),
    user: () => p.manyToOne(User).primary(),
  },
});
const Detail = entity('Detail', { project: () => p.manyToOne(Project), budget: p.integer().default(0) });
const Note = entity('Note', {
  owner: () => p.manyToOne(User),
  detail: () => p.manyToOne(Detail).nullable().deleteRule('set null'),
});
const Secret = entity('Secret');

const me = (viewer) => ({ id: { eq: viewer.sub } });
const joined = (viewer) => ({ members: { some: { user: me(viewer) } } });
const everyAction = (rule) => ({ read: rule, create: rule, update: rule, delete: rule });
const entities = [
  expose(User, {
    access: { read: true, update: me },
    fields: { salary: { access: { read: me } }, isAdmin: { access: { write: false } } },
  }),
  expose(Project, { access: { ...everyAction(joined), read: true } }),
  expose(Member, { access: { ...everyAction((viewer) => ({ user: me(viewer) })), read: true } }),
  expose(Detail, { access: everyAction((viewer) => ({ project: joined(viewer) })) }),
  expose(Note, { access: everyAction((viewer) => ({ owner: me(viewer) })) }),
  Secret,
];
const resolvers = defineResolvers((builder, types) => {
  builder.objectField(types.object(Project), 'detailCount', (t) =>
    t.int({ resolve: (project, _args, ctx) => ctx.inverse(Detail, 'project').count(project) }),
  );
  builder.queryField('anyDetail', (t) => t.field({ type: types.object(Detail), nullable: true, resolve: () => 3 }));
});
const ROWS = `
  insert into "user" (name, salary) values ('n1', 1), ('n2', 2), ('n3', null);
  insert into project (name) values ('a'), ('b'), ('c');
  insert into member (project_id, user_id) values (1, 1), (2, 2), (3, 1), (3, 2);
  insert into detail (project_id, budget) values (1, 1), (1, 2), (2, 3), (2, 4), (3, 5);
  insert into note (owner_id, detail_id) values (1, 1), (1, 3), (2, 1), (2, 3), (1, null);
  insert into secret values (1)`;
const start = (rows = '') => serve(entities, `${ROWS}; ${rows}`, { auth: viewerFromHeader, resolvers: [resolvers] });
const FIRST = { sub: '1' };

describe('reading', () => {
  test("a project's details are not fetched, counted or matched for other viewers (28)", async () => {
    const { as } = await start();
    const query = `{
      project(id: 2) { detailCount details { totalCount nodes { id } aggregate { sum { budget } } } }
      detail(id: 3) { id } anyDetail { id } note(id: 2) { detail { id } }
      matched: projects(where: { details: { some: { budget: { eq: 3 } } } }) { totalCount }
      ordered: projects(orderBy: { details: { count: ASC } }) { nodes { id } }
    }`;
    const { result, selects } = await recordSql(() => as(FIRST).data(query));
    expect(result).toEqual({
      project: { detailCount: 0, details: { totalCount: 0, nodes: [], aggregate: { sum: { budget: null } } } },
      detail: null,
      anyDetail: null,
      note: { detail: null },
      matched: { totalCount: 0 },
      ordered: { nodes: [{ id: '2' }, { id: '3' }, { id: '1' }] },
    });
    for (const text of selects.filter((it) => it.includes('"detail"'))) expect(text).toContain('"member"');
    expect(await as({ sub: '2' }).data(query)).toMatchObject({
      project: { detailCount: 2 },
      matched: { totalCount: 1 },
    });
  });

  test("a viewer's response is the same whether the hidden rows exist or not", async () => {
    const whole = await start();
    const trimmed = await start(
      'delete from note where owner_id <> 1; delete from detail where project_id = 2; delete from secret',
    );
    let withRows = 0;
    await fc.assert(
      fc.asyncProperty(seeds, async (seed) => {
        const { query, ...options } = randomOperation(whole.app.schema, seed);
        const [a, b] = await Promise.all(
          [whole, trimmed].map(({ app }) => app.execute(query, { ...options, viewer: FIRST })),
        );
        expect(JSON.stringify(a), query).toBe(JSON.stringify(b));
        if (a.data && /detail|note/i.test(query)) withRows++;
      }),
      { seed: seedOr(28), numRuns: 400, endOnFailure: true },
    );
    expect(withRows).toBeGreaterThan(150);
  });

  test('no rule, a missing claim and a claim of the wrong type all deny', async () => {
    const { as, data } = await start();
    const query = '{ secrets { totalCount } notes { totalCount } details { totalCount } }';
    const nothing = { secrets: { totalCount: 0 }, notes: { totalCount: 0 }, details: { totalCount: 0 } };
    expect(await data(query)).toEqual(nothing);
    for (const viewer of [{}, { sub: null }, { sub: 'abc' }, { sub: { ne: '0' } }])
      expect(await as(viewer).data(query)).toEqual(nothing);
  });

  test('what can be hidden is nullable', async () => {
    const { schema } = (await start()).app;
    const typeOf = (type, field) => String(schema.getType(type).getFields()[field].type);
    expect([typeOf('Note', 'owner'), typeOf('Note', 'detail'), typeOf('Detail', 'project')]).toEqual([
      'User!',
      'Detail',
      'Project!',
    ]);
  });

  test('a guarded field is null on other rows, and cannot be searched', async () => {
    const { data, faults } = (await start()).as(FIRST);
    expect((await data('{ users { nodes { salary } } }')).users.nodes).toEqual([
      { salary: 1 },
      { salary: null },
      { salary: null },
    ]);
    for (const list of [
      'users(where: { salary: { gt: 1 } }) { totalCount }',
      'users(orderBy: { salary: ASC }) { totalCount }',
      'users { aggregate { max { salary } } }',
      'members(where: { user: { not: { salary: { gt: 1 } } } }) { totalCount }',
    ])
      expect((await faults(`{ ${list} }`))[0], list).toMatch(/^FORBIDDEN/);
  });
});

describe('writing', () => {
  test.each([
    ['a hidden row, which looks missing', 'updateDetail(id: 3, input: { budget: 9 })', 'NOT_FOUND id'],
    [
      'a connect to a hidden row',
      'updateNote(id: 1, input: { detail: { connect: { id: 3 } } })',
      'NOT_FOUND input.detail.connect',
    ],
    ['a row that may only be read', 'updateProject(id: 2, input: { name: "x" })', 'FORBIDDEN input'],
    ['an entity with no rule', 'createSecret(input: { id: 5 })', 'FORBIDDEN input'],
    ['a guarded field', 'updateUser(id: 1, input: { isAdmin: true })', 'FORBIDDEN input'],
    ['a guarded field in bulk', 'updateUsers(where: { id: { eq: 1 } }, input: { isAdmin: true })', 'FORBIDDEN input'],
    ['a move out of reach', 'updateDetail(id: 1, input: { project: { connect: { id: 2 } } })', 'FORBIDDEN input'],
    [
      'the same from the inverse side',
      'updateProject(id: 2, input: { details: { connect: [{ id: 1 }] } })',
      'FORBIDDEN input.details.connect.0',
    ],
    ['the same in bulk', 'updateNotes(all: true, input: { owner: { connect: { id: 2 } } })', 'FORBIDDEN input'],
    [
      "someone else's link",
      'updateProject(id: 1, input: { users: { connect: [{ id: 2 }] } })',
      'FORBIDDEN input.users.connect.0',
    ],
    ['a parent that nothing grants', 'createProject(input: { name: "x" })', 'FORBIDDEN input'],
    [
      'a change through a to-one hop',
      'updateNote(id: 1, input: { owner: { update: { isAdmin: true } } })',
      'FORBIDDEN input.owner.update',
    ],
    [
      'an upsert over a row that may only be read',
      'upsertUser(key: { id: 2 }, input: { name: "x" })',
      'FORBIDDEN input',
    ],
    [
      'a bulk delete that reaches a row that may only be read',
      'deleteProjects(where: { id: { eq: 2 } })',
      'FORBIDDEN where',
    ],
  ])('refuses %s', async (_name, field, fault) => {
    const served = await start();
    const before = await dump(served);
    expect(await served.as(FIRST).faults(`mutation { ${field} { __typename } }`)).toEqual([fault]);
    expect(await dump(served)).toEqual(before);
  });

  test('nobody is told to sign in', async () => {
    const { faults } = await start();
    expect(await faults('mutation { createProject(input: { name: "x" }) { __typename } }')).toEqual([
      'UNAUTHENTICATED input',
    ]);
  });

  test('a parent is created with the child that grants access, in one field or two', async () => {
    const { as, column } = await start();
    await as(FIRST).data(`mutation {
      a: createProject(input: { name: "d", users: { connect: [{ id: 1 }] }, details: { create: [{ budget: 7 }] } }) { __typename }
      b: createProject(input: { name: "e" }) { __typename }
      createMember(input: { project: { connect: { id: 5 } }, user: { connect: { id: 1 } } }) { __typename }
    }`);
    expect(await column('select project_id from member where user_id = 1 order by 1')).toEqual([1, 3, 4, 5]);
  });

  test('bulk writes, `set` and `affected` reach no hidden row', async () => {
    const { as, column } = await start();
    const result = await as(FIRST).data(`mutation {
      updateDetails(all: true, input: { budget: 0 }) { count }
      updateDetail(id: 1, input: { notes: { set: [] } }) { detail { notes { nodes { id } } } }
      deleteNote(id: 2) { affected { __typename id } }
    }`);
    expect(result.updateDetails.count).toBe(3);
    expect(ids(result.updateDetail.detail.notes)).toEqual([]);
    expect(result.deleteNote.affected).toEqual([{ __typename: 'User', id: '1' }]);
    expect(await column('select budget from detail order by id')).toEqual([0, 0, 3, 4, 0]);
    expect(await column('select id from note where detail_id = 1')).toEqual([3]);
  });

  test('a unit of work is trusted unless it is given a viewer', async () => {
    const { app } = await start();
    const count = async (ctx) => (await ctx.find(Detail)).length;
    expect([await app.unitOfWork(count), await app.unitOfWork(count, { viewer: FIRST })]).toEqual([5, 3]);
  });
});

test('row-level security gets the role and the claims, for one transaction', async () => {
  const role = `app_${randomUUID().slice(0, 8)}`;
  const db = await createDatabase(`
    create role ${role};
    create table docs (id serial primary key, owner text not null);
    insert into docs (owner) values ('ann'), ('b''ob');
    alter table docs enable row level security;
    create policy own on docs using (owner = current_setting('request.jwt.claims')::json ->> 'sub');
    grant all on docs, docs_id_seq to ${role}`);
  const { as, data, app } = await serveOn(db, {
    auth: viewerFromHeader,
    rowSecurity: { role: () => role },
    poolSize: 1,
  });
  const list = '{ docs { nodes { id } } }';
  expect(ids((await as({ sub: "b'ob" }).data(list)).docs)).toEqual([2]);
  expect(ids((await data(list)).docs)).toEqual([]);
  const ann = as({ sub: 'ann' });
  expect(await ann.faults('mutation { createDoc(input: { owner: "eve" }) { __typename } }')).toEqual(['FORBIDDEN']);
  expect(await ann.faults('mutation { deleteDoc(id: 2) { __typename } }')).toEqual(['NOT_FOUND id']);
  expect(await ann.data('mutation { deleteDocs(all: true) { count } }')).toEqual({ deleteDocs: { count: 1 } });
  const afterwards = await app.unitOfWork(({ em }) => em.execute('select current_user = session_user as own'));
  expect(afterwards).toEqual([{ own: true }]);
});

describe('a forbidden write', () => {
  const amongMembers = (viewer) => ({ project: joined(viewer) });
  const invited = [
    expose(User, { access: { read: true } }),
    expose(Project, { access: { ...everyAction(joined), read: true } }),
    expose(Member, { access: { ...everyAction(amongMembers), read: true } }),
    expose(Detail, { access: everyAction(amongMembers) }),
    expose(Note, { access: { read: true }, relations: { owner: { access: { read: false } } } }),
    Secret,
  ];
  const begin = () => serve(invited, ROWS, { auth: viewerFromHeader });
  const join = (project, user) => `{ project: { connect: { id: ${project} } }, user: { connect: { id: ${user} } } }`;

  test.each([
    `createMember(input: ${join(2, 1)})`,
    `createMembers(inputs: [${join(2, 1)}, ${join(2, 3)}])`,
    'updateMembers(where: { project: { id: { eq: 1 } } }, input: { project: { connect: { id: 2 } } })',
    'updateUser(id: 1, input: { projects: { connect: [{ id: 2 }] } })',
  ])('cannot vouch for itself: %s', async (field) => {
    const served = await begin();
    const before = await dump(served);
    expect((await served.as(FIRST).faults(`mutation { ${field} { __typename } }`))[0]).toMatch(/^FORBIDDEN/);
    expect(await dump(served)).toEqual(before);
  });

  test('is told from a member inviting, and from a founder joining', async () => {
    const { as, column } = await begin();
    await as(FIRST).data(`mutation {
      createMember(input: ${join(1, 3)}) { __typename }
      createProject(input: { name: "d", users: { connect: [{ id: 1 }, { id: 3 }] }, details: { create: [{}] } }) { __typename }
    }`);
    expect(await column('select project_id from member where user_id = 3 order by 1')).toEqual([1, 4]);
  });

  test('tells nothing through the errors of later fields', async () => {
    const { run } = (await begin()).as(FIRST);
    const guess = (budget) =>
      run(`mutation {
      createMember(input: ${join(2, 1)}) { __typename }
      updateDetails(where: { budget: { eq: ${budget} } }, input: { budget: null }) { count } }`);
    expect(await guess(3)).toEqual(await guess(9));
  });

  test.each([
    (user) => `updateNote(id: 1, input: { owner: { connect: { id: ${user} } } })`,
    (user) => `updateUser(id: ${user}, input: { notesByOwner: { connect: [{ id: 1 }] } })`,
    (user) => `updateUser(id: ${user}, input: { notesByOwner: { update: [{ id: 1, input: {} }] } })`,
  ])('tells nothing of where a hidden relation points: %#', async (field) => {
    const { faults } = await begin();
    const [right, wrong] = await Promise.all(
      [1, 2].map((user) => faults(`mutation { ${field(user)} { __typename } }`)),
    );
    expect(right).toEqual(wrong);
    expect(right).toEqual([expect.stringMatching(/^(UNAUTHENTICATED|NOT_FOUND)/)]);
  });
});

test('under row-level security a rule sees every row, and links need no right to update', async () => {
  const role = `app_${randomUUID().slice(0, 8)}`;
  const atMostTwo = {
    lists: ['members'],
    check: async (project, ctx) => (await ctx.inverse(Member, 'project').count(project)) <= 2,
  };
  const policies = `create role ${role};
    grant select, update on project, "user" to ${role}; grant select, insert, delete on member to ${role};
    alter table project enable row level security; create policy seen on project for select using (true);
    alter table member enable row level security;
    create policy own on member using (user_id::text = current_setting('request.jwt.claims')::json ->> 'sub')`;
  const { as, column } = await serve(
    [User, expose(Project, { rules: { atMostTwo } }), Member, Detail, Note, Secret],
    `${ROWS}; ${policies}`,
    {
      auth: viewerFromHeader,
      rowSecurity: { role: () => role },
    },
  );
  const third = as({ sub: '3' });
  const change = (id, users) =>
    `mutation { updateProject(id: ${id}, input: { users: ${users} }) { project { members { totalCount } } } }`;
  expect(await third.faults(change(3, '{ connect: [{ id: 3 }] }'))).toEqual(['RULE_VIOLATED']);
  expect(await third.data(change(1, '{ connect: [{ id: 3 }] }'))).toEqual({
    updateProject: { project: { members: { totalCount: 1 } } },
  });
  await as(FIRST).data(change(1, '{ set: [] }'));
  expect(await column('select user_id from member where project_id = 1')).toEqual([3]);
  expect(await third.faults('mutation { updateProject(id: 1, input: { name: "x" }) { __typename } }')).toEqual([
    'FORBIDDEN input',
  ]);
});

test("a misspelt field in a rule stops start-up, and an undefined operand in the application's own filter is refused", async () => {
  const misspelt = expose(Secret, { access: { read: (viewer) => ({ not: { idd: { eq: viewer.sub } } }) } });
  await expect(serve([misspelt])).rejects.toThrow(/"idd".*access rule of Secret.*"id"/);
  const { app } = await start();
  await expect(app.unitOfWork((ctx) => ctx.find(Note, { where: { owner: me({}) } }))).rejects.toThrow(
    'undefined operand',
  );
});

describe('through new rows', () => {
  const Org = entity('Org');
  const Team = entity('Team', { org: () => p.manyToOne(Org) });
  const Seat = entity('Seat', {
    team: () => p.manyToOne(Team),
    who: p.string(),
    pin: p.integer().default(7),
    version: p.integer().version(),
  });
  const inOrg = ({ sub }) => ({ team: { org: { teams: { some: { seats: { some: { who: { eq: sub } } } } } } } });
  const found = defineResolvers((builder) =>
    builder.mutationField('found', (t) =>
      t.boolean({ resolve: (_root, _args, { em }) => Boolean(em.create(Team, { org: em.create(Org, {}) })) }),
    ),
  );
  const begin = () =>
    serve(
      [
        expose(Org, { access: { read: true } }),
        expose(Team, { access: { read: true, create: true } }),
        expose(Seat, {
          access: { read: true, create: inOrg, update: true },
          fields: { pin: { access: { read: false } } },
        }),
      ],
      'insert into org default values',
      { auth: viewerFromHeader, resolvers: [found] },
    );

  test('a row cannot vouch for itself either', async () => {
    const input = '{ org: { connect: { id: 1 } }, seats: { create: [{ who: "1" }] } }';
    expect(await (await begin()).as(FIRST).faults(`mutation { createTeam(input: ${input}) { __typename } }`)).toEqual([
      'FORBIDDEN input.seats.create.0',
    ]);
  });

  test('a founder joins what ctx.em made, and learns no hidden value from its version', async () => {
    const { data } = (await begin()).as(FIRST);
    await data('mutation { found createSeat(input: { who: "1", team: { connect: { id: 1 } } }) { __typename } }');
    for (const field of ['updateSeat(id: 1', 'updateSeats(all: true']) {
      const guess = (pin) =>
        data(`mutation @dryRun { ${field}, input: { pin: ${pin} }) { query { seat(id: 1) { version } } } }`);
      expect(await guess(7)).toEqual(await guess(8));
    }
  });
});

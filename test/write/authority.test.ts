// A write's rule judges the row's own new values. Each row that it reaches counts as it was, or as a justified write left it.
import { expose } from 'ownside';
import { beforeAll, describe, expect, test } from 'vitest';
import { entity, p, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump, recordSql } from '../support/database.js';
import { withRoundTrips } from '../support/round-trips.js';
import { everyAction, inOrg, teamId, tenants } from '../support/tenants.js';

const me = ({ sub }) => ({ login: { eq: sub } });
const connect = (id) => `{ connect: { id: ${JSON.stringify(id)} } }`;
const operation = (fields) => `mutation { ${fields.map((it, index) => `f${index}: ${it} { __typename }`).join(' ')} }`;

/** One database for many cases, which each start from `rows`. */
function application(ddl, rows, options) {
  const it = {
    async attempt(sub, ...fields) {
      const faults = await it.served.as({ sub }).faults(operation(fields));
      return [...new Set(faults.map((fault) => fault.split(' ')[0]))];
    },
    reset: () => it.served.sql(rows),
    async refuses(sub, ...fields) {
      await it.reset();
      const before = await dump(it.served);
      expect(await it.attempt(sub, ...fields)).toEqual(['FORBIDDEN']);
      expect(await dump(it.served)).toEqual(before);
    },
    async allows(sub, ...fields) {
      await it.reset();
      expect(await it.attempt(sub, ...fields)).toEqual([]);
    },
  };
  beforeAll(async () => {
    const db = await withRoundTrips(await createDatabase(ddl));
    it.served = await serveOn(db, { auth: viewerFromHeader, poolSize: 1, ...options });
  });
  return it;
}

const PROMOTING = `
  create function promote() returns trigger language plpgsql as $$ begin new.role = 'admin'; return new; end $$;
  create trigger promote before update on member for each row when (new.title = 'boss') execute function promote()`;

describe.each([false, true])('a member (with a trigger: %s)', (hasTrigger) => {
  const admin = (viewer) => ({ team: { members: { some: { ...me(viewer), role: { eq: 'admin' } } } } });
  const update = [admin, (viewer) => ({ ...me(viewer), role: { eq: 'member' } })];
  const app = application(
    `create table team (id serial primary key);
     create table member (id serial primary key, team_id int not null references team, login text not null,
       role text not null, title text, points int not null default 0);
     ${hasTrigger ? PROMOTING : ''}`,
    `delete from member; delete from team; insert into team values (1), (2);
     insert into member values (1, 1, 'ann', 'member'), (2, 1, 'bob', 'admin'), (3, 2, 'bob', 'admin'), (4, 1, 'cy', 'member');
     insert into member select n, 2, 'dan', 'member' from generate_series(10, 69) n`,
    {
      tables: {
        team: { access: { read: true, create: { members: { some: { role: { eq: 'admin' } } } } } },
        member: { access: { read: true, create: admin, update, delete: admin } },
      },
    },
  );
  const TO_ADMIN = 'input: { role: "admin" }';

  test.each([
    [`updateMember(id: 1, ${TO_ADMIN})`],
    [`updateMember(id: 1, ${TO_ADMIN}, increment: { points: 1 })`],
    ['updateMember(id: 1, input: { role: "admin", points: 0 })'],
    [`updateMembers(where: { login: { eq: "ann" } }, ${TO_ADMIN})`],
    ['updateMembers(where: { login: { eq: "ann" } }, input: { role: "admin", team: { update: {} } })'],
    [`upsertMember(key: { id: 1 }, ${TO_ADMIN})`],
    [`updateTeam(id: 1, input: { members: { update: [{ id: 1, ${TO_ADMIN} }] } })`],
    ...(hasTrigger ? ['updateMember(id: 1', 'updateMembers(where: { id: { eq: 1 } }'] : []).map((start) => [
      `${start}, input: { title: "boss" })`,
    ]),
    [`updateMember(id: 1, input: { role: "admin", team: ${connect(2)} })`],
    [`updateMember(id: 1, ${TO_ADMIN})`, 'deleteMember(id: 2)', 'updateMember(id: 1, input: { role: "member" })'],
    [`updateMember(id: 1, ${TO_ADMIN})`, `createMember(input: { login: "ann", role: "admin", team: ${connect(1)} })`],
  ])('cannot promote herself: %s', (...fields) => app.refuses('ann', ...fields));

  test('cannot promote many rows of hers that would vouch for each other', () =>
    app.refuses('dan', `updateMembers(where: { login: { eq: "dan" } }, ${TO_ADMIN})`));

  test.each([
    ['ann', 'updateMember(id: 1, input: { title: "Dr" })', 'select title from member where id = 1', 'Dr'],
    ['bob', `updateMembers(all: true, ${TO_ADMIN})`, "select count(*)::int from member where role = 'admin'", 64],
    ['bob', `updateMember(id: 2, input: { team: ${connect(2)} })`, 'select team_id from member where id = 2', 2],
    [
      'bob',
      'createTeam(input: { id: 9, members: { connect: [{ id: 2 }] } })',
      'select team_id from member where id = 2',
      9,
    ],
    [
      'ann',
      'createTeam(input: { id: 9, members: { create: [{ id: 9, login: "ann", role: "admin" }] } })',
      'select login from member where team_id = 9',
      'ann',
    ],
  ])('%s may %s', async (sub, field, query, value) => {
    await app.allows(sub, field);
    expect(await app.served.value(query)).toBe(value);
  });

  test.each([
    [`updateMember(id: 1, ${TO_ADMIN})`, ...(hasTrigger ? [4, 3] : [2, 2])],
    [`updateMember(id: 1, ${TO_ADMIN}, increment: { points: 1 })`, 4, 3],
    [`updateMembers(where: { id: { eq: 1 } }, ${TO_ADMIN})`, 2, 3],
  ])('is promoted by an admin at the cost of any update: %s', async (field, most, mostTrips) => {
    await app.allows('bob', field);
    await app.reset();
    const { result, statements } = await recordSql(() => app.served.roundTrips(() => app.attempt('bob', field)));
    expect([result.result, statements.length, result.trips]).toEqual([[], most, mostTrips]);
    expect(await app.served.value('select role from member where id = 1')).toBe('admin');
  });
});

describe('a badge that only staff make, and that makes staff', () => {
  const app = application(
    `create table person (id serial primary key, login text not null, is_staff bool not null default false, medal_id int);
     create table badge (id serial primary key, person_id int not null references person);
     create table medal (id serial primary key, giver_id int not null references person);
     alter table person add foreign key (medal_id) references medal on delete set null`,
    `delete from badge; delete from medal; delete from person; insert into person values (1, 'ann', false), (2, 'bob', true)`,
    {
      tables: {
        person: {
          access: { read: true, update: true },
          fields: {
            isStaff: {
              access: {
                write: [{ isStaff: { eq: false } }, { badges: { some: {} } }, { medal: { id: { isNull: false } } }],
              },
            },
          },
        },
        badge: { access: { read: true, create: [{ person: { isStaff: { eq: true } } }, ({ sub }) => sub === 'bob'] } },
        medal: { access: { read: true, create: { giver: { isStaff: { eq: true } } } } },
      },
    },
  );
  const [badge, staff] = [
    `createBadge(input: { person: ${connect(1)} })`,
    'updatePerson(id: 1, input: { isStaff: true })',
  ];
  const medal = `createMedal(input: { id: 5, giver: ${connect(1)} })`;

  test.each([
    [badge, staff],
    [staff, badge],
    [badge, 'updatePeople(where: { id: { eq: 1 } }, input: { isStaff: true })'],
    ['updatePerson(id: 1, input: { isStaff: true, badges: { create: [{}] } })'],
    [medal, `updatePerson(id: 1, input: { medal: ${connect(5)} })`, staff],
    [`updatePerson(id: 1, input: { isStaff: true, medal: { create: { giver: ${connect(1)} } } })`],
  ])('cannot be made together: %s', (...fields) => app.refuses('ann', ...fields));

  test.each([
    [badge, staff],
    ['updatePerson(id: 1, input: { isStaff: true, badges: { create: [{}] } })'],
    [`updatePerson(id: 1, input: { isStaff: true, medal: { create: { giver: ${connect(2)} } } })`],
  ])('count once one of them is justified: %s', async (...fields) => {
    await app.allows('bob', ...fields);
    expect(await app.served.value('select is_staff from person where id = 1')).toBe(true);
  });
});

describe.each([
  ['its key', 'slug text primary key', 'club(slug)'],
  ['a unique value', 'id serial primary key, slug text not null unique', 'club(slug)'],
])('a club that is known by %s', (name, columns, target) => {
  const admin = (viewer) => ({ club: { seats: { some: me(viewer) } } });
  const update = [({ sub }) => ({ editor: { eq: sub } }), (viewer) => ({ seats: { some: admin(viewer) } })];
  const app = application(
    `create table club (${columns}, editor text);
     create table seat (id serial primary key, club text not null references ${target} on update cascade, login text not null)`,
    `delete from seat; delete from club; insert into club (slug, editor) values ('one', 'ann'), ('two', 'ann');
     insert into seat values (100, 'one', 'bob')`,
    {
      tables: {
        club: { access: { read: true, create: true, update, delete: update } },
        seat: { access: { read: true, create: admin } },
      },
    },
  );
  const slug = (value) => (name === 'its key' ? `id: { eq: "${value}" }` : `slug: { eq: "${value}" }`);
  const key = (value) => `{ ${name === 'its key' ? 'id' : 'slug'}: "${value}" }`;
  const create = 'createClub(input: { slug: "x", editor: "ann" })';
  const rename = (from, to) => `updateClubs(where: { ${slug(from)} }, input: { slug: "${to}" })`;
  const seat = `createSeat(input: { login: "ann", club: { connect: ${key('x')} } })`;

  test.each([
    [`deleteClubs(where: { ${slug('x')} })`, rename('one', 'x')],
    [rename('x', 'y'), rename('one', 'x')],
  ])('does not pass for a new one whose name it takes: %s', (...fields) => app.refuses('ann', create, ...fields, seat));

  test('is still new after another was renamed', async () => {
    await app.allows('ann', create, rename('two', 'three'), seat);
    expect(await app.served.column("select login from seat where club = 'x'")).toEqual(['ann']);
  });

  test('is renamed by an admin whose rule comes back to it', async () => {
    await app.allows('bob', rename('one', 'uno'));
    expect(await app.served.column('select club from seat')).toEqual(['uno']);
  });
});

describe('keys that JavaScript takes for equal, and PostgreSQL does not', () => {
  const Team = entity('Team', { id: p.string().columnType('citext').primary() });
  const Member = entity('Member', { team: () => p.manyToOne(Team), login: p.string() });
  const inTeam = (viewer) => ({ team: { members: { some: me(viewer) } } });
  const app = application(
    `create extension citext; create table team (id citext primary key);
     create table member (id serial primary key, team_id citext not null references team, login text not null)`,
    `delete from member; delete from team; insert into team values ('οδος'), ('Rust');
     insert into member values (100, 'οδος', 'bob'), (101, 'rust', 'bob')`,
    {
      entities: [
        expose(Team, { access: { read: true, create: true } }),
        expose(Member, { access: { read: true, create: inTeam, update: me } }),
      ],
    },
  );
  const create = 'createTeam(input: { id: "ΟΔΟΣ" })';

  test('let no outsider in', () =>
    app.refuses('ann', create, `createMember(input: { login: "ann", team: ${connect('οδος')} })`));

  test.each([
    `updateMember(id: 100, input: { team: ${connect('ΟΔΟΣ')} })`,
    'updateTeam(id: "ΟΔΟΣ", input: { members: { connect: [{ id: 100 }] } })',
  ])('do not hide a move: %s', async (field) => {
    await app.allows('bob', create, field);
    expect(await app.served.value('select team_id::text from member where id = 100')).toBe('ΟΔΟΣ');
  });

  test('keep one that PostgreSQL takes for equal in its list', async () => {
    await app.allows('bob', 'updateTeam(id: "RUST", input: { members: { set: [{ id: 101 }] } })');
    expect(await app.served.value('select team_id::text from member where id = 101')).toBe('rust');
  });
});

describe('a rule that reaches a table both from the new row and from an old one', () => {
  const create = [
    { children: { some: { login: { eq: 'root' } } } },
    (viewer) => ({ parent: { children: { some: me(viewer) } } }),
  ];
  const Folder = entity('Folder', { login: p.string(), parent: () => p.manyToOne(Folder).nullable() });
  const app = application(
    'create table folder (id serial primary key, login text not null, parent_id int references folder)',
    "delete from folder; insert into folder values (100, 'bob', null), (101, 'bob', 100)",
    { entities: [expose(Folder, { access: { read: true, create }, relations: { parent: { inverse: 'children' } } })] },
  );
  const add = (login) => `createFolder(input: { login: "${login}", parent: ${connect(100)} })`;

  test('counts the new row only on the first way', async () => {
    await app.refuses('ann', add('ann'));
    await app.allows('bob', add('bob'));
  });
});

test('a seat in a team that has just moved is not judged only by where the team was', async () => {
  const access = {
    Team: { ...everyAction(inOrg), read: true },
    Seat: everyAction((viewer) => ({ team: inOrg(viewer) })),
  };
  const { attempt, column } = await tenants({ access, rules: {}, rows: "insert into team values ('a', 'new')" });
  const move = `updateTeam(id: ${teamId('a', 'new')}, input: { org: ${connect('b')} })`;
  const seat = (login) => `createSeat(input: { login: "${login}", team: { connect: { id: ${teamId('b', 'new')} } } })`;
  expect(new Set(await attempt('ann', move, seat('ann')))).toEqual(new Set(['FORBIDDEN']));
  expect(await attempt('bea', move, seat('bea'))).toEqual([]);
  expect(await column("select login from seat where team_name = 'new'")).toEqual(['bea']);
});

// Routes to a right that pass through cascades, visibility and deferred foreign keys, and not through a write's own rule.
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';

const me = ({ sub }) => ({ login: { eq: sub } });
const inTeam = (viewer) => ({ team: { members: { some: me(viewer) } } });
const seated = (viewer) => ({ club: { seats: { some: me(viewer) } } });
const to = (id) => `{ connect: { id: ${id} } }`;
const all = { read: true, create: true, update: true, delete: true };

let served;
beforeAll(async () => {
  const db = await createDatabase(`
    create table team (id int primary key);
    create table card (id int primary key);
    create table member (id int primary key, team_id int not null references team, login text not null,
      card_id int references card on delete cascade, sponsor_id int references card on delete set null);
    create table door (id int primary key, team_id int not null references team, is_open bool not null, code text);
    create table knock (id int primary key, door_id int not null references door, login text not null);
    create table pass (id int primary key, team_id int not null references team, door_id int not null references door);
    create table club (id int primary key, slug text not null unique, editor text, team_id int references team);
    create table seat (id int primary key, login text not null,
      club text not null references club (slug) deferrable initially deferred);
    create table audit (id int primary key)`);
  const joining = [
    inTeam,
    { team: { passes: { some: {} } } },
    { team: { doors: { some: { isOpen: { eq: true } } } } },
    (viewer) => ({ team: { doors: { some: { knocks: { some: me(viewer) } } } } }),
    { login: { eq: 'guest' }, sponsor: { id: { isNull: true } } },
  ];
  const auditor = (viewer) => {
    if (viewer.sub === 'cy') throw new Error('No scopes.');
    return false;
  };
  const tables = {
    team: { access: all },
    card: { access: all },
    member: { access: { read: true, create: joining, update: inTeam } },
    door: { access: { ...all, read: inTeam, create: inTeam } },
    knock: { access: all },
    pass: { access: all },
    club: { access: { ...all, update: ({ sub }) => ({ editor: { eq: sub } }) } },
    seat: { access: { read: true, create: seated } },
    audit: { access: { read: auditor } },
  };
  served = await serveOn(db, { tables, auth: viewerFromHeader, poolSize: 1 });
});

beforeEach(() =>
  served.sql(`
    delete from knock; delete from pass; delete from door; delete from member; delete from card;
    delete from seat; delete from club; delete from team;
    insert into team values (1), (2); insert into card values (1);
    insert into member values (1, 1, 'bob'), (2, 2, 'ann'), (3, 2, 'cy');
    insert into door values (1, 1, false, 'secret'), (2, 2, false, null);
    insert into club values (1, 'one', 'ann', 1), (2, 'two', 'ann', 1); insert into seat values (1, 'bob', 'one'), (2, 'ann', 'two')`),
);

async function refuses(sub, fields) {
  const before = await dump(served);
  const response = await served.as({ sub }).run(`mutation { ${fields} }`);
  expect(
    response.errors?.map(({ extensions }) => extensions.code),
    JSON.stringify(response),
  ).toEqual(['FORBIDDEN']);
  expect(JSON.stringify(response)).not.toContain('secret');
  expect(await dump(served)).toEqual(before);
}

const join = (login, more = '', selection = '__typename') =>
  `join: createMember(input: { id: 9, login: "${login}", team: ${to(1)} ${more} }) { ${selection} }`;
const CODES = 'member { team { doors { nodes { code } } } }';

describe('a forbidden membership, once it has been used to read,', () => {
  test.each(['deleteCard(id: 1)', 'deleteCards(all: true)'])('is not replaced after the cascade of %s', (field) =>
    refuses(
      'ann',
      `${join('ann', `card: ${to(1)}`, CODES)} ${field} { __typename }
       createMember(input: { id: 9, login: "ann", team: ${to(2)} }) { __typename }`,
    ),
  );

  test('is not made acceptable by a foreign key that lets go', () =>
    refuses('guest', `${join('guest', `sponsor: ${to(1)}`, CODES)} deleteCard(id: 1) { __typename }`));
});

describe('a row that only a forbidden write makes visible', () => {
  test.each([
    'updateDoor(id: 1, input: { isOpen: true })',
    'updateDoors(all: true, input: { isOpen: true })',
    `createKnock(input: { id: 1, login: "ann", door: ${to(1)} })`,
  ])('cannot justify that write: %s', (field) => refuses('ann', `${join('ann')} ${field} { __typename }`));

  test('leaves other rows free to justify that write', async () => {
    await served.as({ sub: 'ann' }).data(`mutation {
      ${join('ann')}
      updateDoor(id: 2, input: { isOpen: true, team: ${to(2)} }) { __typename }
      createPass(input: { id: 1, door: ${to(2)}, team: ${to(1)} }) { __typename } }`);
    expect(await served.column('select login from member where team_id = 1 order by id')).toEqual(['bob', 'ann']);
  });
});

describe('a club that is renamed under a deferred foreign key', () => {
  const rename = (id, slug) => `${slug}${id}: updateClub(id: ${id}, input: { slug: "${slug}" }) { __typename }`;
  const renameAll = (id, slug) =>
    `${slug}${id}: updateClubs(where: { id: { eq: ${id} } }, input: { slug: "${slug}" }) { __typename }`;
  const create = (slug) => `createClub(input: { id: 3, slug: "${slug}" }) { __typename }`;
  const together = (...pairs) =>
    `updateTeam(id: 1, input: { clubs: { update: [${pairs.map(([id, slug]) => `{ id: ${id}, input: { slug: "${slug}" } }`)}] } }) { __typename }`;

  test.each([
    ['a swap', [rename(2, 'tmp'), rename(1, 'two'), rename(2, 'one')]],
    ['bulk updates', [renameAll(2, 'tmp'), renameAll(1, 'two'), create('one')]],
    ['a delete', ['deleteClub(id: 2) { __typename }', rename(1, 'two'), create('one')]],
    ['one input', [together([2, 'tmp'], [1, 'two']), create('one')]],
  ])('does not take over the seats of another, by %s', (_, fields) => refuses('ann', fields.join(' ')));

  test('may leave its seats to a new club', async () => {
    await served.as({ sub: 'ann' }).data(`mutation { ${rename(1, 'uno')} ${rename(2, 'due')} ${create('one')}
      second: createClub(input: { id: 4, slug: "two" }) { __typename } }`);
    expect(await served.column('select slug from club order by id')).toEqual(['uno', 'due', 'one', 'two']);
  });
});

test("another entity's rule that throws for the viewer stops no update", async () => {
  await served
    .as({ sub: 'cy' })
    .data('mutation { updateMembers(where: { id: { eq: 2 } }, input: { login: "anne" }) { __typename } }');
  expect(await served.value('select login from member where id = 2')).toBe('anne');
});

import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, expect, test, vi } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, p, range, serve, viewerFromHeader } from '../support/app.js';
import { randomFrom, randomOperation, seeds } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';

const ways = vi.hoisted(() => {
  const state = { on: new Set(), used: {} };
  /** The module, with one function that gives `otherwise` while its way is off. */
  const switchable = async (original, name, otherwise) => {
    const module = await original();
    const call = (...args) => {
      const result = state.on.has(name) ? module[name](...args) : otherwise;
      if (result) state.used[name] = (state.used[name] ?? 0) + 1;
      return result;
    };
    return { ...module, [name]: call };
  };
  return Object.assign(state, { switchable });
});
vi.mock('../../src/sql/filter/join-elimination.js', (original) =>
  ways.switchable(original, 'targetWithoutJoin', undefined),
);
vi.mock('../../src/sql/filter/implication.js', (original) => ways.switchable(original, 'impliesRule', false));
vi.mock('../../src/sql/select/tenant-page.js', (original) => ways.switchable(original, 'tenancyOf', undefined));
const WAYS = ['targetWithoutJoin', 'impliesRule', 'tenancyOf'];

const rank = () => p.integer().nullable();
const Org = entity('Org', { rank });
const User = entity('User', { rank });
const Profile = defineEntity({
  name: 'Profile',
  properties: { user: () => p.oneToOne(User).owner().primary(), rank },
});
const Seat = defineEntity({
  name: 'Seat',
  properties: { org: () => p.manyToOne(Org).primary(), user: () => p.manyToOne(User).primary(), rank },
});
const Shelf = entity('Shelf', { rank, deletedAt: p.datetime().nullable(), org: () => p.manyToOne(Org) });
const Board = entity('Board', {
  rank,
  org: () => p.manyToOne(Org).nullable(),
  shelf: () => p.manyToOne(Shelf).nullable(),
  keeper: () => p.manyToOne(User).nullable(),
});
const Card = entity('Card', {
  rank,
  board: () => p.manyToOne(Board).nullable(),
  seat: () => p.manyToOne(Seat).nullable(),
  unenforced: () => p.manyToOne(User).nullable().createForeignKeyConstraint(false),
  unchecked: () => p.manyToOne(Org).nullable(),
});

/** By entity, parents first. Each is a rule in which '@' stands for the viewer's claim. */
let rules = {};
const withClaims = (rule, viewer) =>
  JSON.parse(JSON.stringify(rule ?? false), (_, value) =>
    typeof value === 'string' && value.startsWith('@') ? (viewer[value.slice(1)] ?? null) : value,
  );
const read = (name) => ({ access: { read: (viewer) => withClaims(rules[name], viewer) } });
const OPTIONS = { Shelf: { softDelete: 'deletedAt' }, Board: { relations: { keeper: read('keeper') } } };
const ENTITIES = { Org, User, Profile, Seat, Shelf, Board, Card };

let served;
beforeAll(async () => {
  served = await serve(
    Object.entries(ENTITIES).map(([name, it]) => expose(it, { ...read(name), ...OPTIONS[name] })),
    `do $$ begin execute (select string_agg(format('alter table card drop constraint %I', conname), ';')
       from pg_constraint where contype = 'f' and conname like 'card_unchecked%'); end $$;
     create index on card (board_id, id); create index on card (board_id, rank); create index on card (unchecked_id, id);
     create index on board (org_id, id); create index on board (shelf_id, id); create index on shelf (org_id, id);
     insert into org values (1, null), (2, null), (3, null), (4, null);
     insert into card (id, unchecked_id) values (1, 5);
     alter table card add foreign key (unchecked_id) references org not valid`,
    { auth: viewerFromHeader },
  );
});

/** Card 1 points at no org, and other cards at no user, or at half a seat. */
function fill(seed) {
  const upTo = (most) => `1 + floor(random() * ${most})::int`;
  const orNull = (most) => `nullif(floor(random() * ${most + 1})::int, 0)`;
  return served.sql(`select setseed(${seed / 2 ** 31});
    delete from card where id > 1; delete from board; delete from shelf; delete from seat; delete from profile; delete from "user";
    update org set rank = ${orNull(3)};
    insert into "user" select n, ${orNull(3)} from generate_series(1, 4) n;
    insert into profile (user_id, rank) select id, ${orNull(3)} from "user" where random() < 0.7;
    insert into seat (org_id, user_id, rank) select o.id, u.id, ${orNull(3)} from org o, "user" u where o.id = u.id or random() + u.id * o.id * 0 < 0.3;
    insert into shelf (id, rank, deleted_at, org_id) select n, ${orNull(3)}, case when n = 2 then now() end, ${upTo(4)} from generate_series(1, 3) n;
    insert into board (id, rank, org_id, shelf_id, keeper_id) select n, ${orNull(3)}, ${orNull(4)}, ${orNull(3)}, ${orNull(4)} from generate_series(1, 7) n;
    insert into card (id, rank, board_id, seat_org_id, seat_user_id, unenforced_id, unchecked_id)
      select n, ${orNull(3)}, ${orNull(7)}, nullif(n % 5, 0), case when n % 3 > 0 then nullif(n % 5, 0) end, ${orNull(6)}, ${orNull(4)} from generate_series(2, 20) n`);
}

function randomRules(seed) {
  const { below, chance, pick } = randomFrom(seed);
  const operators = (claim) => {
    const value = () => (chance(0.6) ? claim : 1 + below(4));
    const operator = pick(['eq', 'eq', 'eq', 'ne', 'lte', 'in', 'notIn', 'isNull']);
    return { [operator]: operator === 'isNull' ? chance(0.5) : /in$/i.test(operator) ? [value(), value()] : value() };
  };
  const made = {};
  const filter = (type, depth) => {
    if (depth < 3 && chance(0.15)) {
      const branch = () => filter(type, depth + 1);
      return pick([
        () => ({ not: branch() }),
        () => ({ or: [branch(), branch()] }),
        () => ({ ...branch(), ...branch() }),
      ])();
    }
    const hops = [...type.members.values()].filter(({ target }) => target);
    const hop =
      depth < 3 && chance(0.85 - depth * 0.2) && pick(hops.filter((it) => depth > 0 || it.kind === 'relation'));
    if (!hop) return type.key.length === 1 && chance(0.7) ? { id: operators('@sub') } : { rank: operators('@rank') };
    // A child's rule is often its parent's, or nearly so.
    const inherited = [made[hop.target.name]].flat()[0];
    const inner = typeof inherited === 'object' && chance(0.7) ? inherited : filter(hop.target, depth + 1);
    const changed = chance(0.15) ? { ...inner, rank: operators('@rank') } : inner;
    return { [hop.name]: hop.kind === 'list' ? { [pick(['some', 'some', 'every', 'none'])]: changed } : changed };
  };
  const typeOf = (name) => served.app.runner.engine.model.entities.find((it) => it.name === name);
  for (const name of Object.keys(ENTITIES))
    made[name] =
      chance(0.12) || (chance(0.15) ? [filter(typeOf(name), 0), filter(typeOf(name), 0)] : filter(typeOf(name), 0));
  return { ...made, keeper: chance(0.5) || filter(typeOf('Board'), 1) };
}

const QUERIES = [
  `{ cards(first: 5) { nodes { id board { id org { id } shelf { id } keeper { id } } seat { id } unenforced { id } unchecked { id } } }
     boards(last: 3, offset: 1) { nodes { id cards { totalCount nodes { id } } } } shelves { nodes { id boards { totalCount } } } }`,
  `{ orgs { nodes { id boards { nodes { id cards(first: 2) { nodes { id } } } } users { totalCount nodes { id profile { id } } } } }
     cards(first: 4, orderBy: { rank: DESC }) { nodes { id } } seats { nodes { id org { id } user { id } } } }`,
  `query ($id: ID!) { org(id: $id) { id shelves { nodes { id org { id } } } seats { totalCount } } profile(id: $id) { user { id } }
     cards(where: { or: [{ board: { id: { eq: $id } } }, { unchecked: { id: { gt: $id } } }, { seat: { user: { id: { ne: $id } } } }] }) { totalCount } }`,
];
const viewers = fc.record({
  sub: fc.constantFrom('1', '2', '3', '4', 'abc', undefined),
  rank: fc.integer({ min: 1, max: 3 }),
});
const run = (on, call) => {
  ways.on = new Set(on);
  return served.app.runner.run(call);
};

test('random rules give the same answers with and without each simplification', async () => {
  let withRows = 0;
  await fc.assert(
    fc.asyncProperty(seeds, viewers, async (seed, viewer) => {
      await fill(seed);
      rules = randomRules(seed);
      const fixed = QUERIES.map((query) => ({ query, variables: { id: String(1 + (seed % 4)) } }));
      for (const { query, ...rest } of [fixed[seed % 3], randomOperation(served.app.schema, seed)]) {
        const call = () => ({ ...rest, viewer, document: parse(query) });
        const plain = await run([], { ...call(), planned: false });
        if (/"nodes":\[\{/.test(JSON.stringify(plain))) withRows++;
        for (const on of [...WAYS.map((way) => [way]), WAYS])
          expect((await run(on, call())).data, `${on}: ${query}\n${JSON.stringify(rules)}`).toEqual(plain.data);
      }
    }),
    { seed: seedOr(16), numRuns: 120, endOnFailure: true },
  );
  expect(withRows).toBeGreaterThan(80);
  for (const way of WAYS) expect(ways.used[way], way).toBeGreaterThan(20);
});

test('a statement that was compiled for one viewer gives each later one their own answer', async () => {
  const documents = QUERIES.map((query) => parse(query));
  await fc.assert(
    fc.asyncProperty(seeds, fc.array(viewers, { minLength: 5, maxLength: 5 }), async (seed, inTurn) => {
      await fill(seed);
      rules = randomRules(seed);
      for (const [turn, viewer] of inTurn.entries()) {
        const call = { viewer, document: documents[seed % 3], variables: { id: String(range(4)[turn % 4]) } };
        const plain = await run([], { ...call, planned: false });
        expect(await run(WAYS, call), JSON.stringify(rules)).toEqual(plain);
      }
    }),
    { seed: seedOr(17), numRuns: 60, endOnFailure: true },
  );
});

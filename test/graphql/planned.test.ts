import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { parse, validate } from 'graphql';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { Inlining } from '../../src/graphql/plan/inlining.js';
import { defineResolvers, expose, OwnsideError } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { randomOperation, seeds } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';

const Team = entity('Team', {
  name: p.string(),
  size: p.integer().nullable(),
  parent: () => p.manyToOne(Team).nullable(),
});
const Player = entity(
  'Player',
  { name: p.string(), wage: p.integer().nullable(), team: () => p.manyToOne(Team).nullable() },
  { abstract: true, discriminatorColumn: 'kind' },
);
const Keeper = defineEntity({ name: 'Keeper', extends: Player, properties: { saves: p.integer().nullable() } });
const Striker = defineEntity({
  name: 'Striker',
  extends: Player,
  properties: { idol: () => p.manyToOne(Team).nullable() },
});
const Ground = defineEntity({
  name: 'Ground',
  properties: { team: () => p.oneToOne(Team).owner().primary(), seats: p.integer() },
});
const Cup = entity('Cup', { name: p.string() });
const Entry = defineEntity({
  name: 'Entry',
  properties: { team: () => p.manyToOne(Team).primary(), cup: () => p.manyToOne(Cup).primary() },
});

const open = { access: { read: true } };
const entities = [
  expose(Team, { access: { read: (viewer) => viewer.role === 'admin' || { id: { ne: '3' } } } }),
  expose(Player, {
    ...open,
    fields: { wage: { access: { read: (viewer) => viewer.role === 'admin' || { team: { id: { eq: viewer.sub } } } } } },
  }),
  Keeper,
  Striker,
  ...[Ground, Cup, Entry].map((it) => expose(it, open)),
];
const shouts = [];
const resolvers = defineResolvers((builder, types) => {
  const failsOnFour = (team) => {
    shouts.push(team.id);
    if (team.id === 4) throw new OwnsideError('FORBIDDEN', 'Not for team four.');
    return team.name.toUpperCase();
  };
  builder.objectFields(types.object(Team), (t) => ({
    shout: t.string({ resolve: failsOnFour }),
    maybeShout: t.string({ nullable: true, resolve: async (team) => failsOnFour(team) }),
    cupCount: t.int({ resolve: (team, _args, ctx) => ctx.inverse(Entry, 'team').count(team) }),
    favouriteCup: t.field({ type: types.object(Cup), nullable: true, resolve: (team) => team.id }),
  }));
  builder.queryField('answer', (t) => t.int({ resolve: () => 42 }));
});

let served;
beforeAll(async () => {
  served = await serve(
    entities,
    `insert into team (name, size, parent_id) select 'n' || n % 4, nullif(n % 3, 0), nullif(n / 2, 0) from generate_series(1, 6) n;
     insert into player (kind, name, wage, team_id, saves, idol_id)
       select (array['keeper', 'striker'])[1 + n % 2], 'n' || n % 5, nullif(n % 4, 0), nullif(n % 6, 0), n, nullif(n % 4, 0) from generate_series(1, 14) n;
     insert into ground values (1, 5), (3, 2), (4, 1);
     insert into cup (name) values ('a'), ('b'), ('c');
     insert into entry (team_id, cup_id) select t, c from generate_series(1, 5) t, generate_series(1, 3) c where (t + c) % 3 > 0`,
    { auth: viewerFromHeader, resolvers: [resolvers] },
  );
});

const run = (document, rest, planned) => served.app.runner.run({ document, viewer: null, ...rest, planned });

const failedFields = (...results) =>
  new Set(results.flatMap(({ errors = [] }) => errors.map(({ positions }) => String(positions))));

async function compareExecutors(mistakes, viewers, numRuns) {
  const seen = { data: 0, errors: 0, races: 0, fallbacks: 0, early: 0 };
  await fc.assert(
    fc.asyncProperty(seeds, viewers, async (seed, viewer) => {
      const { query, ...rest } = randomOperation(served.app.schema, seed, { mistakes });
      const document = parse(query);
      expect(validate(served.app.schema, document)).toEqual([]);
      const causes = [];
      const onFallback = (cause) => causes.push(cause);
      const [planned, standard] = await Promise.all(
        [true, false].map((way) => run(document, { ...rest, viewer, onFallback }, way)),
      );
      const [ours, theirs] = [planned, standard].map((it) => JSON.stringify(it));
      if (ours !== theirs && failedFields(planned, standard).size > 1) {
        // When several fields fail, graphql-js itself reports whichever came before a parent became null.
        expect(JSON.stringify(planned.data), query).toBe(JSON.stringify(standard.data));
        seen.races++;
      } else expect(ours, query).toBe(theirs);
      // A fallback gives graphql-js's own response, so it would hide a fault of the plan. With no error to explain it,
      // the cause can only be a bad argument of an inlined list whose parents turned out to have no rows.
      seen.fallbacks += causes.length;
      for (const cause of standard.errors ? [] : causes) {
        expect(cause, query).toMatchObject({
          code: expect.stringMatching(/BAD_USER_INPUT|FORBIDDEN|UNAUTHENTICATED|LIMIT/),
        });
        seen.early++;
      }
      seen[standard.errors ? 'errors' : 'data']++;
    }),
    { seed: seedOr(6), numRuns, endOnFailure: true },
  );
  return seen;
}

test("random operations get the same response from the plan and from graphql-js's executor", async () => {
  const seen = await compareExecutors(true, fc.constantFrom(null, { sub: '1' }, { sub: '2' }, { role: 'admin' }), 800);
  expect(Math.min(seen.data, seen.errors)).toBeGreaterThan(50);
  expect(seen.fallbacks).toBeGreaterThan(0);
  expect(seen.fallbacks - seen.early).toBeLessThan(seen.errors);
  expect(seen.early).toBeLessThan(seen.data / 10);
  expect(seen.races).toBeLessThan(seen.errors / 20);
});

test("the plan places a custom field's failure itself, as graphql-js would", async () => {
  const seen = await compareExecutors(false, fc.constant({ role: 'admin' }), 300);
  expect(seen.errors - (seen.fallbacks - seen.early)).toBeGreaterThan(0);
});

test('a row with its to-one hops is one statement, with no transaction around it', async () => {
  const { all, result } = await recordSql(() => served.data('{ ground(id: 4) { team { name parent { name } } } }'));
  expect(result).toEqual({ ground: { team: { name: 'n0', parent: { name: 'n2' } } } });
  expect(all.filter((text) => !text.startsWith('set '))).toHaveLength(1);
});

test('a custom field leaves the rest of its query on the plan', async () => {
  const { selects, result } = await recordSql(() =>
    served.data('{ ground(id: 4) { team { cupCount parent { name } } } }'),
  );
  expect(result).toEqual({ ground: { team: { cupCount: 2, parent: { name: 'n2' } } } });
  expect(selects).toHaveLength(2);
});

test('a plan holds nothing of an earlier viewer or of earlier rows', async () => {
  const query = '{ team(id: 3) { name } cup(id: 3) { name } }';
  expect(await served.as({ role: 'admin' }).data(query)).toEqual({ team: { name: 'n3' }, cup: { name: 'c' } });
  await served.sql("update cup set name = 'd' where id = 3");
  expect(await served.data(query)).toEqual({ team: null, cup: { name: 'd' } });
});

test.each([
  ['{ a: team(id: 1) { shout } b: team(id: 4) { shout } }', { a: { shout: 'N1' }, b: null }, ['b', 'shout']],
  ['{ teams(where: { id: { in: [1, 4] } }) { nodes { shout } } }', null, ['teams', 'nodes', 1, 'shout']],
  [
    '{ team(id: 1) { shout } cup(id: 1) { name teams(where: { id: { eq: 4 } }) { nodes { shout } } } }',
    { team: { shout: 'N1' }, cup: null },
    ['cup', 'teams', 'nodes', 0, 'shout'],
  ],
])('a custom resolver runs once when a non-null field fails: %s', async (query, data, path) => {
  shouts.length = 0;
  expect(await served.run(query)).toEqual({ data, errors: [expect.objectContaining({ path })] });
  expect(shouts.toSorted()).toEqual([1, 4]);
});

test('a bug in the planner is logged and fails the query, in place of slowing it in silence', async () => {
  const spy = vi.spyOn(Inlining.prototype, 'row').mockImplementation(() => {
    throw new TypeError('A bug in the planner.');
  });
  onTestFinished(() => spy.mockRestore());
  expect(await served.faults('query Unplanned { cup(id: 1) { name } }')).toEqual(['INTERNAL_SERVER_ERROR']);
  expect(JSON.stringify(served.log)).toContain('A bug in the planner.');
});

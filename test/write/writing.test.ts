import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { defineResolvers, expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { encodeParts } from '../../src/model/keys/ids.js';
import { entity, ids, p, range, serve } from '../support/app.js';
import { dump, recordSql } from '../support/database.js';
import { seedOr } from '../support/seed.js';

const Team = entity('Team', { name: p.string().length(5).nullable().unique(), motto: p.string().nullable() });
const Player = entity(
  'Player',
  { number: p.integer().nullable(), team: () => p.manyToOne(Team).nullable().deleteRule('set null') },
  { checks: [{ name: 'number_is_positive', expression: 'number > 0' }] },
);
const Badge = entity('Badge', { player: () => p.oneToOne(Player).owner().nullable().deleteRule('set null') });
const Skill = entity('Skill');
const PlayerSkill = defineEntity({
  name: 'PlayerSkill',
  properties: {
    player: () => p.manyToOne(Player).primary().deleteRule('cascade'),
    skill: () => p.manyToOne(Skill).primary().deleteRule('cascade'),
  },
});
const ENTITIES = [Team, Player, Badge, Skill, PlayerSkill];
const ROWS = `insert into team (name, motto) values ('red', 'go'), ('blue', null); insert into player (number, team_id) values (1, 1), (2, 1), (3, 2);
  insert into badge (player_id) values (1), (null); insert into skill values (default), (default);`;
const league = (rows = '', options?) => serve(ENTITIES, ROWS + rows, options);

describe('inputs', () => {
  test('an omitted field or variable is left alone, and null stores NULL', async () => {
    const { data, sql } = await league();
    const update =
      'mutation ($name: String, $motto: String) { updateTeam(id: 1, input: { name: $name, motto: $motto }) { __typename } }';
    await data(update, { name: 'pink' });
    expect(await sql('select name, motto from team where id = 1')).toEqual([['pink', 'go']]);
    await data(update, { motto: null });
    expect(await sql('select name, motto from team where id = 1')).toEqual([['pink', null]]);
  });

  test('app.execute leaves out a variable that is undefined, as JSON would', async () => {
    const { app, sql } = await league();
    const { errors } = await app.execute(
      'mutation ($name: String, $motto: String) { updateTeam(id: 1, input: { name: $name, motto: $motto }) { __typename } }',
      { variables: { name: 'pink', motto: undefined } },
    );
    expect(errors).toBeUndefined();
    expect(await sql('select name, motto from team where id = 1')).toEqual([['pink', 'go']]);
  });

  test("a parent's update, disconnect and delete reach only its own children", async () => {
    const { faults } = await league();
    expect(
      await faults(
        'mutation { updateTeam(id: 1, input: { players: { delete: [{ id: 3 }], disconnect: [{ id: 3 }], update: [{ id: 3, input: {} }], connect: [{ id: 9 }] } }) { __typename } }',
      ),
    ).toEqual(['connect', 'delete', 'disconnect', 'update'].map((verb) => `NOT_FOUND input.players.${verb}.0`));
  });

  test('a to-one input takes exactly one verb', async () => {
    const { faults, data, sql } = await league();
    expect(
      await faults(
        'mutation { updatePlayer(id: 1, input: { team: { connect: { id: 2 }, disconnect: true }, badge: {} }) { __typename } }',
      ),
    ).toEqual(['BAD_USER_INPUT input.badge', 'BAD_USER_INPUT input.team']);
    await data(
      'mutation { updatePlayer(id: 1, input: { team: { update: { motto: "up" } }, badge: { connect: { id: 2 } } }) { __typename } }',
    );
    expect(await sql('select motto from team where id = 1')).toEqual([['up']]);
    expect(await sql('select * from badge order by id')).toEqual([
      [1, null],
      [2, 1],
    ]);
  });

  test('a child that one parent lets go and another takes is moved, even when it is required', async () => {
    const Box = entity('Box', { inside: () => p.manyToOne(Box).nullable() });
    const Toy = entity('Toy', { box: () => p.manyToOne(Box) });
    const { data, sql } = await serve(
      [expose(Box, { relations: { inside: { inverse: 'boxes' } } }), Toy],
      'insert into box values (10, null), (11, 10); insert into toy values (1, 11)',
    );
    await data(
      'mutation { updateBox(id: 10, input: { boxes: { delete: [{ id: 11 }], create: [{ toys: { connect: [{ id: 1 }] } }] } }) { __typename } }',
    );
    expect([await sql('select * from box order by id'), await sql('select * from toy')]).toEqual([
      [
        [1, 10],
        [10, null],
      ],
      [[1, 1]],
    ]);
  });

  test('validators transform a field, and judge a whole row', async () => {
    const team = expose(Team, {
      fields: { name: { validate: z.string().trim() } },
      validate: z
        .object({ name: z.string().nullable(), motto: z.string().nullable() })
        .refine((it) => it.name !== it.motto, { path: ['motto'], message: 'Not the name again.' }),
    });
    const { data, run, faults } = await serve([team, ...ENTITIES], ROWS);
    expect(
      (await data('mutation { createTeam(input: { name: "  green  " }) { team { name } } }')).createTeam.team,
    ).toEqual({ name: 'green' });
    expect((await run('mutation { updateTeam(id: 1, input: { motto: "red" }) { __typename } }')).errors).toMatchObject([
      { message: 'Not the name again.', extensions: { code: 'BAD_USER_INPUT', inputPath: ['input', 'motto'] } },
    ]);
    expect(await faults('mutation { updateTeams(all: true, input: { motto: "blue" }) { count } }')).toEqual([
      'BAD_USER_INPUT input.motto',
    ]);
  });
});

describe('constraints that only the database can check', () => {
  test.each([
    ['createTeams(inputs: [{ name: "new" }, { name: "red" }, { name: "odd" }])', 'CONFLICT inputs.1.name'],
    ['createTeams(inputs: [{ name: "twin" }, { name: "twin" }])', 'CONFLICT inputs.1.name'],
    ['updateTeams(all: true, input: { name: "same" })', 'CONFLICT input.name'],
    [
      'createTeam(input: { players: { create: [{ number: 5 }, { number: -5 }] } })',
      'RULE_VIOLATED input.players.create.1.number',
    ],
    ['updateBadge(id: 2, input: { player: { connect: { id: 1 } } })', 'CONFLICT input.player.connect'],
  ])('%s is %s, and tells nothing of the SQL or of other rows', async (field, expected) => {
    const { run, faults, db } = await league();
    const before = await dump(db);
    expect(await faults(`mutation { ${field} { __typename } }`)).toEqual([expected]);
    expect(JSON.stringify(await run(`mutation { ${field} { __typename } }`))).not.toMatch(
      /insert into|violates|Key \(|\bred\b/,
    );
    expect(await dump(db)).toEqual(before);
  });

  test('a deferred constraint is checked after the last field, in a dry run too', async () => {
    const { faults, column } = await league('alter table player add unique (number) deferrable initially deferred');
    const first = 'a: updatePlayer(id: 1, input: { number: 2 }) { __typename }';
    for (const directive of ['', '@dryRun'])
      expect(await faults(`mutation ${directive} { ${first} }`)).toEqual(['CONFLICT input.number']);
    expect(await faults(`mutation { ${first} b: updatePlayer(id: 2, input: { number: 1 }) { __typename } }`)).toEqual(
      [],
    );
    expect(await column('select number from player order by id')).toEqual([2, 1, 3]);
  });
});

describe('other mutations', () => {
  test('upsert keeps the other columns of a row, or creates it', async () => {
    const { data, sql } = await league();
    await data(`mutation { a: upsertTeam(key: { name: "red" }, input: { players: { connect: [{ id: 3 }] } }) { __typename }
      b: upsertTeam(key: { name: "new" }, input: { motto: "hi" }) { __typename } }`);
    expect(
      await sql('select name, motto, (select count(*)::int from player where team_id = t.id) from team t order by id'),
    ).toEqual([
      ['red', 'go', 3],
      ['blue', null, 0],
      ['new', 'hi', 0],
    ]);
  });

  test('a dry run returns its payloads and stores nothing', async () => {
    const { data, db } = await league();
    const before = await dump(db);
    expect(
      await data('mutation @dryRun { deletePlayers(all: true) { count query { players { totalCount } } } }'),
    ).toEqual({ deletePlayers: { count: 3, query: { players: { totalCount: 0 } } } });
    expect(await dump(db)).toEqual(before);
  });

  test.each([
    ['', ''],
    ['', '(where: {})'],
    ['', '(all: false)'],
    ['', '(all: true, where: { number: { eq: 1 } })'],
    ['', '(where: { and: [] })'],
    ['', '(where: { number: { gt: 0 }, team: { name: {} } })'],
    ['($n: Int)', '(where: { number: { gt: 0, eq: $n } })'],
    ['($f: PlayerFilter)', '(where: { number: { gt: 0 }, not: $f })'],
  ])('a bulk write refuses a filter that is empty or has lost a condition: %s %s', async (variables, args) => {
    const { faults, value } = await league();
    expect(await faults(`mutation ${variables} { deletePlayers${args} { count } }`)).toEqual([
      expect.stringMatching(/^BAD_USER_INPUT where/),
    ]);
    expect(await value('select count(*)::int from player')).toBe(3);
  });

  test('a lost condition is found under fields that are named like operators, and not inside JSON', async () => {
    const Vertex = entity('Vertex', { name: p.string() });
    const Arc = entity('Arc', {
      in: () => p.manyToOne(Vertex),
      ne: p.integer(),
      some: p.integer(),
      none: p.integer(),
      where: p.string(),
      data: p.json(),
    });
    const { faults, data, value } = await serve(
      [Vertex, Arc],
      `insert into vertex values (1, 'a'); insert into arc values (1, 1, 1, 1, 1, '', '{"a": {}, "at": {"path": []}}')`,
    );
    const remove = 'mutation ($where: ArcFilter) { deleteArcs(where: $where) { count } }';
    const lost = {
      'in.name': { in: { name: {} } },
      'in.arcsByIn.every': { in: { arcsByIn: { every: {} } } },
      'in.arcsByIn.count': { in: { arcsByIn: { count: {} } } },
      'in.arcsByIn': { in: { arcsByIn: {} } },
      'or.0.ne': { or: [{ ne: {} }] },
      some: { some: {} },
      none: { none: {} },
      where: { where: {} },
      'data.at': { data: { at: { path: ['a'] } } },
      'data.contains.a': { data: { contains: { a: {} } } },
    };
    for (const [path, filter] of Object.entries(lost))
      expect(await faults(remove, { where: { id: { gt: 0 }, ...filter } })).toEqual([`BAD_USER_INPUT where.${path}`]);
    expect(await value('select count(*)::int from arc')).toBe(1);
    const where = {
      in: { arcsByIn: { some: {} } },
      data: { ne: {}, at: { path: ['a'], gte: {} }, eq: { a: {}, at: { path: [] } } },
    };
    expect(await data(remove, { where })).toEqual({ deleteArcs: { count: 1 } });
  });

  test('a bulk update is one statement, counts the matches, and leaves equal rows alone', async () => {
    const { data, value } = await league();
    const before = await value('select xmin::text from player where id = 2');
    const { result, statements } = await recordSql(() =>
      data('mutation { updatePlayers(where: { team: { name: { eq: "red" } } }, input: { number: 2 }) { count } }'),
    );
    expect([result.updatePlayers.count, statements.length]).toEqual([2, 1]);
    expect(await value('select xmin::text from player where id = 2')).toBe(before);
    expect(await value('select number from player where id = 1')).toBe(2);
  });

  test('connecting 200 rows takes a few statements, on a list and on a many-to-many', async () => {
    const { data, value } = await league('insert into player (number) select 1 from generate_series(1, 200)');
    const keys = range(200, 4).map((id) => ({ id }));
    for (const field of ['updateTeam', 'updateSkill']) {
      const { all } = await recordSql(() =>
        data(
          `mutation ($keys: [PlayerKey!]) { ${field}(id: 2, input: { players: { connect: $keys } }) { affected { id } } }`,
          { keys },
        ),
      );
      expect(all.filter((text) => !text.startsWith('set ')).length).toBeLessThanOrEqual(10);
    }
    expect(await value('select count(*)::int from player join player_skill on player_id = id where team_id = 2')).toBe(
      200,
    );
  });

  test('any error in a mutation, even in a nullable custom field or a swallowed statement, stores nothing', async () => {
    const resolvers = defineResolvers((builder) =>
      builder.mutationFields((t) => ({
        fail: t.int({ nullable: true, resolve: () => Promise.reject(new Error('secret')) }),
        swallow: t.int({
          resolve: (_root, _args, { em }) => em.execute("insert into team (name) values ('red')").catch(() => 1),
        }),
      })),
    );
    const { run, value } = await league('', { resolvers: [resolvers] });
    for (const [field, code] of [
      ['fail', 'INTERNAL_SERVER_ERROR'],
      ['swallow', 'CONFLICT'],
    ]) {
      const response = await run(`mutation { createSkill(input: {}) { __typename } ${field} }`);
      expect(response).toMatchObject({ data: null, errors: [{ extensions: { code } }] });
      expect(JSON.stringify(response)).not.toMatch(/secret|insert/);
    }
    expect(await value('select count(*)::int from skill')).toBe(2);
  });
});

test('random operations from random sides agree with a plain model, and a failed one changes nothing', async () => {
  const { run, data, sql } = await serve(ENTITIES);
  // The model: which ids exist, each player's team, and the links as "player skill".
  const need = (holds) => {
    if (!holds) throw new RangeError();
  };
  const drop = {
    Team: (m, id) => m.teamOf.forEach((team, player) => void (team === id && m.teamOf.set(player, null))),
    Player: (m, id) => [m.teamOf.delete(id), ...range(9).map((skill) => m.links.delete(`${id} ${skill}`))],
    Skill: (m, id) => range(9).map((player) => m.links.delete(`${player} ${id}`)),
  };
  const remove = (m, type, id) => [need(m[type].delete(id)), drop[type](m, id)];
  const add = (m, type, id) => [need(!m[type].has(id)), m[type].add(id), type === 'Player' && m.teamOf.set(id, null)];
  const byLink = (key) => ({
    has: (m, a, b) => m.links.has(key(a, b)),
    join: (m, a, b) => m.links.add(key(a, b)),
    leave: (m, a, b) => m.links.delete(key(a, b)),
  });
  const LISTS = [
    [
      'Team',
      'players',
      'Player',
      {
        has: (m, t, id) => m.teamOf.get(id) === t,
        join: (m, t, id) => m.teamOf.set(id, t),
        leave: (m, _, id) => m.teamOf.set(id, null),
      },
    ],
    ['Player', 'skills', 'Skill', byLink((player, skill) => `${player} ${skill}`)],
    ['Skill', 'players', 'Player', byLink((skill, player) => `${player} ${skill}`)],
  ];
  const id = fc.integer({ min: 1, max: 5 });
  const some = fc.option(fc.uniqueArray(id, { maxLength: 2 }), { freq: 2, nil: undefined });
  const rarely = fc.oneof(fc.constant(undefined), some);
  const verbs = fc.record({ delete: rarely, disconnect: rarely, set: rarely, connect: some, create: rarely });
  const listStep = fc
    .tuple(fc.constantFrom(...LISTS), id, verbs)
    .map(([[type, list, child, { has, join, leave }], parent, given]) => ({
      field: `update${type}(id: ${parent}, input: { ${list}: { ${Object.entries(given)
        .map(([verb, keys]) => (keys ? `${verb}: [${keys.map((it) => `{ id: ${it} }`)}]` : ''))
        .join(' ')} } })`,
      apply(m) {
        need(m[type].has(parent));
        const connect = (it) => [need(m[child].has(it)), join(m, parent, it)];
        for (const it of given.delete ?? []) [need(has(m, parent, it)), remove(m, child, it)];
        for (const it of given.disconnect ?? []) [need(has(m, parent, it)), leave(m, parent, it)];
        if (given.set) for (const it of m[child]) if (has(m, parent, it)) leave(m, parent, it);
        for (const it of [...(given.set ?? []), ...(given.connect ?? [])]) connect(it);
        for (const it of given.create ?? []) [add(m, child, it), connect(it)];
      },
    }));
  const type = fc.constantFrom('Team', 'Player', 'Skill');
  const step = fc.oneof(
    { arbitrary: listStep, weight: 5 },
    fc.tuple(type, id).map(([name, it]) => ({
      field: `upsert${name}(key: { id: ${it} }, input: {})`,
      apply: (m) => m[name].has(it) || add(m, name, it),
    })),
    fc.tuple(type, id).map(([name, it]) => ({ field: `delete${name}(id: ${it})`, apply: (m) => remove(m, name, it) })),
    fc.tuple(id, fc.option(id)).map(([player, team]) => ({
      field: `updatePlayer(id: ${player}, input: { team: ${team ? `{ connect: { id: ${team} } }` : '{ disconnect: true }'} })`,
      apply: (m) => [need(m.Player.has(player) && (!team || m.Team.has(team))), m.teamOf.set(player, team)],
    })),
    fc.tuple(id, id).map(([player, skill]) => ({
      field: `createPlayerSkill(input: { player: { connect: { id: ${player} } }, skill: { connect: { id: ${skill} } } })`,
      apply: (m) => [
        need(m.Player.has(player) && m.Skill.has(skill) && !m.links.has(`${player} ${skill}`)),
        m.links.add(`${player} ${skill}`),
      ],
    })),
  );
  const outcomes = { stored: 0, failed: 0 };
  const check = async (operations) => {
    await sql(
      'truncate team, player, skill cascade; insert into team (id) values (1), (2), (3), (4); insert into player (id) select id from team; insert into skill select id from team',
    );
    let model = {
      Team: new Set(range(4)),
      Player: new Set(range(4)),
      Skill: new Set(range(4)),
      teamOf: new Map(range(4).map((it) => [it, null])),
      links: new Set(),
    };
    for (const steps of operations) {
      const next = structuredClone(model);
      let holds = true;
      try {
        for (const { apply } of steps) apply(next);
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        holds = false;
      }
      const response = await run(
        `mutation { ${steps.map(({ field }, index) => `s${index}: ${field} { __typename }`).join(' ')} }`,
      );
      expect(response.data !== null, JSON.stringify(response)).toBe(holds);
      for (const { extensions } of response.errors ?? []) expect(['NOT_FOUND', 'CONFLICT']).toContain(extensions.code);
      if (holds) model = next;
      outcomes[holds ? 'stored' : 'failed']++;
      const seen = await data(
        '{ Team: teams { nodes { id players { nodes { id } } } } Player: players { nodes { id team { id } skills { nodes { id } } } } Skill: skills { nodes { id players { nodes { id } } } } }',
      );
      for (const [name, list, child, { has }] of LISTS) {
        const members = (parent) => [...model[child]].sort().filter((it) => has(model, parent, it));
        expect(seen[name].nodes.map((node) => [Number(node.id), ids(node[list])])).toEqual(
          [...model[name]].sort().map((parent) => [parent, members(parent)]),
        );
      }
      for (const player of seen.Player.nodes)
        expect(player.team && Number(player.team.id)).toBe(model.teamOf.get(Number(player.id)));
    }
  };
  await fc.assert(
    fc.asyncProperty(fc.array(fc.array(step, { minLength: 1, maxLength: 2 }), { minLength: 15, maxLength: 15 }), check),
    { seed: seedOr(3), numRuns: 40 },
  );
  expect(Math.min(outcomes.stored, outcomes.failed)).toBeGreaterThan(100);
});

describe('validators', () => {
  const Team = entity('Team');
  const Player = entity('Player', {
    email: p.string().unique(),
    slug: p.string().nullable().unique(),
    isKeeper: p.boolean().default(true),
    gloves: p.integer().default(2),
    url: p.string().nullable(),
    team: () => p.manyToOne(Team).nullable(),
  });
  const throwing = { '~standard': { validate: (value) => ({ value: new URL(value).href }) } };
  const players = () =>
    serve(
      [
        Team,
        expose(Player, {
          fields: {
            email: { validate: z.email().toLowerCase() },
            slug: { readOnly: true },
            url: { validate: throwing },
          },
          validate: z
            .object({ isKeeper: z.boolean(), gloves: z.number() })
            .refine((it) => !it.isKeeper || it.gloves > 0),
        }),
      ],
      'insert into team values (1)',
    );

  test("check and transform an upsert's key, which cannot set a read-only field", async () => {
    const { faults, column } = await players();
    const upsert = (key, input = '') =>
      faults(`mutation { upsertPlayer(key: { ${key} }, input: { ${input} }) { __typename } }`);
    expect(await upsert('email: "nope"')).toEqual(['BAD_USER_INPUT key.email']);
    expect(await upsert('slug: "mine"', 'email: "b@example.com"')).toEqual(['NOT_FOUND key']);
    for (const email of ['A@example.com', 'a@EXAMPLE.com']) expect(await upsert(`email: "${email}"`)).toEqual([]);
    expect(await column('select email from player')).toEqual(['a@example.com']);
  });

  test('see constant defaults', async () => {
    const { faults } = await players();
    expect(
      await faults('mutation { createPlayer(input: { email: "a@example.com", gloves: 0 }) { __typename } }'),
    ).toEqual(['BAD_USER_INPUT input']);
  });

  test('that throw leave no step unawaited', async () => {
    const { faults } = await players();
    const input = '{ team: { connect: { id: 1 } }, email: "a@example.com", url: "nope" }';
    expect(await faults(`mutation { createPlayer(input: ${input}) { __typename } }`)).toEqual([
      'INTERNAL_SERVER_ERROR',
    ]);
  });
});

test("an upsert by a composite id runs its parts' validators", async () => {
  const Tag = defineEntity({
    name: 'Tag',
    properties: { space: p.string().primary(), code: p.string().primary(), note: p.string().nullable() },
  });
  const { faults } = await serve([expose(Tag, { fields: { code: { validate: z.string().max(2) } } })]);
  const upsert = (code) =>
    faults(`mutation { upsertTag(key: { id: "${encodeParts(['a', code])}" }, input: {}) { __typename } }`);
  expect([await upsert('ok'), await upsert('long')]).toEqual([[], ['BAD_USER_INPUT key.id']]);
});

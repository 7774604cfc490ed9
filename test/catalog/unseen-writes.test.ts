// Writes through views and by functions, which do not say what they change.

import { defineEntity } from '@mikro-orm/core';
import { describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, listen, p, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';
import { overSse } from '../support/subscribe.js';

const SCHEMA = `
  create table team (id serial primary key, name text);
  create table player (id serial primary key, team_id int references team, name text not null, goals int not null default 0, is_retired boolean not null default false);
  insert into team (name) values ('Reds'), ('Blues'); insert into player (team_id, name) values (1, 'Ann'), (1, 'Bob'), (2, 'Cy');
  create view active as select upper(name) as shout, id, team_id, name, goals, is_retired from player where not is_retired;
  create view scorer as select id, name, goals from player where goals > 0 with check option;
  create view total as select team_id, sum(goals) as goals from player group by 1;
  create view squad as select t.id, t.name, count(p.id)::int as size from team t left join player p on p.team_id = t.id group by t.id;
  create function write_squad() returns trigger language plpgsql as $$ begin
    if tg_op = 'INSERT' then insert into team (name) values (new.name) returning id into new.id;
    elsif new.name = 'Vetoed' then return null;
    else update team set name = new.name where id = old.id; end if;
    return new; end $$;
  create trigger write_squad instead of insert or update on squad for each row execute function write_squad();
  create function transfer(player_id int, team int) returns void language sql as 'update player set team_id = team where id = player_id';
  create function goal_count() returns bigint stable return (select sum(goals) from player);`;

const writable = { key: ['id'], writable: true };
const views = {
  active: { ...writable, references: { team: { target: 'team', from: ['teamId'], inverse: 'actives' } } },
  scorer: writable,
  squad: writable,
};
const start = (tables = {}, options = {}) =>
  serve(undefined, SCHEMA, { tables: { ...views, ...tables }, functions: true, ...options });

describe('a writable view', () => {
  test('takes single, nested and bulk writes, with the defaults of its table', async () => {
    const { data, sql, app } = await start();
    expect(app.schema.getType('ActiveCreateInput').getFields().shout).toBeUndefined();
    expect(
      await data(`mutation {
        createActives(inputs: [{ name: "Dee" }, { name: "Eve", goals: 2 }]) { actives { id shout goals } }
        updateTeam(id: 2, input: { actives: { connect: { id: 4 }, create: { name: "Flo" }, update: { id: 3, input: { goals: 1 } } } }) { team { actives { totalCount } } }
        updateActive(id: 1, input: { isRetired: true }) { active { id } }
        updateActives(where: { goals: { eq: 0 } }, input: { goals: 5 }) { count }
        deleteActive(id: 2) { deletedId } deleteActives(where: { goals: { lte: 1 } }) { count } }`),
    ).toEqual({
      createActives: {
        actives: [
          { id: '4', shout: 'DEE', goals: 0 },
          { id: '5', shout: 'EVE', goals: 2 },
        ],
      },
      updateTeam: { team: { actives: { totalCount: 3 } } },
      updateActive: { active: null },
      updateActives: { count: 3 },
      deleteActive: { deletedId: '2' },
      deleteActives: { count: 1 },
    });
    expect(await sql('select name, team_id, goals from player order by id')).toEqual([
      ['Ann', 1, 0],
      ['Dee', 2, 5],
      ['Eve', null, 2],
      ['Flo', 2, 5],
    ]);
  });

  test('goes through INSTEAD OF triggers, and is refused what PostgreSQL refuses', async () => {
    const served = await start();
    expect(
      await served.data(
        'mutation { createSquad(input: { name: "Greens" }) { squad { id size } } updateSquad(id: 1, input: { name: "Pinks" }) { squad { name size } } }',
      ),
    ).toEqual({ createSquad: { squad: { id: '3', size: 0 } }, updateSquad: { squad: { name: 'Pinks', size: 2 } } });
    const before = await dump(served);
    for (const [field, code] of [
      ['updateSquad(id: 1, input: { name: "Vetoed" })', 'FORBIDDEN'],
      ['deleteSquad(id: 3)', 'FORBIDDEN'],
      ['createScorer(input: { name: "Gil", goals: 0 })', 'RULE_VIOLATED'],
      ['createActive(input: {})', 'BAD_USER_INPUT'],
    ])
      expect(await served.faults(`mutation { ${field} { __typename } }`), field).toEqual([expect.stringMatching(code)]);
    expect(await dump(served)).toEqual(before);
  });

  test('needs the option, a key, and a view that PostgreSQL can update', async () => {
    const { app, again } = await start({ active: { key: ['id'] } });
    expect(app.schema.getMutationType().getFields().createActive).toBeUndefined();
    await expect(again({ tables: { active: { writable: true } } })).rejects.toThrow('needs a "key"');
    await expect(again({ tables: { total: { key: ['teamId'], writable: true } } })).rejects.toThrow(
      'cannot write through public.total',
    );
  });

  test('does not let a row slip past its access rule by leaving the view', async () => {
    const own = (viewer) => ({ name: { eq: viewer.sub } });
    const served = await start(
      { active: { ...writable, access: { read: true, create: own, update: own } } },
      { auth: viewerFromHeader },
    );
    const before = await dump(served);
    for (const field of ['createActive(', 'updateActive(id: 1,', 'updateActives(where: { id: { eq: 1 } },'])
      expect(
        await served
          .as({ sub: 'Ann' })
          .faults(`mutation { ${field} input: { name: "Bob", isRetired: true }) { __typename } }`),
      ).toEqual(['FORBIDDEN input']);
    expect(await dump(served)).toEqual(before);
  });
});

describe.each([
  ['a view', (player, team) => `updateActive(id: ${player}, input: { team: { connect: { id: ${team} } } })`],
  ['a function', (player, team) => `transfer(playerId: ${player}, team: ${team})`],
])('what is written through %s', (_name, move) => {
  test.each(['players', 'actives'])('is held to a rule on %s', async (list) => {
    const Team = entity('Team', { name: p.text().nullable() });
    const Player = entity('Player', { team: () => p.manyToOne(Team).nullable() });
    const Active = defineEntity({
      name: 'Active',
      expression: 'select id, team_id from active',
      properties: { id: p.integer(), teamId: p.integer().nullable() },
    });
    const check = async (team, { find }) =>
      (await find(Player, { where: { team: { id: { eq: team.id } } } })).length > 0 || 'A team needs a player.';
    const served = await serveOn(await createDatabase(SCHEMA), {
      functions: true,
      entities: [
        Player,
        expose(Team, { rules: { manned: { lists: [list], check } } }),
        expose(Active, { ...writable, references: { team: { target: () => Team, from: ['teamId'] } } }),
      ],
    });
    await served.data(`mutation { ${move(1, 2)} { __typename } }`);
    expect((await served.run(`mutation { ${move(2, 2)} { __typename } }`)).errors).toMatchObject([
      { message: 'A team needs a player.' },
    ]);
    expect(await served.column('select team_id from player order by id')).toEqual([2, 1, 2]);
  });

  test('wakes live queries, those on a stable function too', async () => {
    const { app, data } = await start({}, { live: true });
    const { url } = await listen(app.yoga);
    const [team, goals] = ['team(id: 2) { players { totalCount } }', 'goalCount'].map((field) =>
      overSse(url, `subscription { ${field} }`),
    );
    await Promise.all([team.shows({ team: { players: { totalCount: 1 } } }), goals.shows({ goalCount: '0' })]);
    await data(`mutation { ${move(1, 2)} { __typename } }`);
    await team.shows({ team: { players: { totalCount: 2 } } });
    await data('mutation { updatePlayer(id: 1, input: { goals: 3 }) { __typename } }');
    await goals.shows({ goalCount: '3' });
  });
});

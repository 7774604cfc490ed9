import { expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { entity, p, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';
import { everyAction, inOrg, Org, seated } from '../support/tenants.js';

const OF_PATH = "(split_part(path, '/', 1)) stored";
const org = () => p.manyToOne(Org).fieldName('org');
const Team = entity('Team', { path: p.string(), org: () => org().generated(OF_PATH) });
const LAYOUTS = {
  'its own generated foreign key': {
    Seat: entity('Seat', { path: p.string(), login: p.string(), org: () => org().generated(OF_PATH) }),
    ddl: `create table seat (id int primary key, path text not null, login text not null,
        org text not null generated always as ${OF_PATH} references org);
      insert into seat values (1, 'a/x', 'ann'), (2, 'a/x', 'bea'), (3, 'a/y', 'bea'), (4, 'b/x', 'bea')`,
    moved: 'Seat',
  },
  "a cascade from its parent's generated key": {
    Seat: entity('Seat', { teamId: p.integer(), login: p.string(), org }),
    references: { team: { target: () => Team, from: ['org', 'teamId'], to: ['org', 'id'] } },
    ddl: `create table seat (id int primary key, team_id int not null, login text not null, org text not null references org,
        foreign key (org, team_id) references team (org, id) on update cascade);
      insert into seat values (1, 1, 'ann', 'a'), (2, 2, 'bea', 'a'), (3, 3, 'bea', 'a'), (4, 4, 'bea', 'b')`,
    moved: 'Team',
  },
};

describe.each(Object.entries(LAYOUTS))('a row that is moved by %s', (_, { Seat, references, ddl, moved }) => {
  const open = async () =>
    serveOn(
      await createDatabase(`
        create table org (slug text primary key);
        create table team (id int primary key, path text not null,
          org text not null generated always as ${OF_PATH} references org, unique (org, id));
        insert into org values ('a'), ('b');
        insert into team values (1, 'a/x'), (2, 'a/x'), (3, 'a/y'), (4, 'b/x'); ${ddl}`),
      {
        auth: viewerFromHeader,
        entities: [
          expose(Org, { access: everyAction(seated) }),
          expose(Team, { access: everyAction(inOrg) }),
          expose(Seat, { access: everyAction(inOrg), references }),
        ],
      },
    );
  const writes = (id, path, selected = '__typename') =>
    [`update${moved}(id: ${id},`, `update${moved}s(where: { id: { eq: ${id} } },`].map(
      (start) => `mutation { moved: ${start} input: { path: "${path}" }) { ${selected} } }`,
    );

  test.each([0, 1])('cannot vouch for that move, by write %i', async (index) => {
    const { as, db } = await open();
    const before = await dump(db);
    const { errors = [] } = await as({ sub: 'ann' }).run(writes(1, 'b/x')[index]);
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(['FORBIDDEN']);
    expect(await dump(db)).toEqual(before);
  });

  test.each([0, 1])('moves for a member of both tenants, by write %i', async (index) => {
    const { as, column } = await open();
    const data = await as({ sub: 'bea' }).data(writes(2, 'b/x', ['affected { id }', 'count'][index])[index]);
    expect(data.moved).toEqual([{ affected: [{ id: 'a' }, { id: 'b' }] }, { count: 1 }][index]);
    expect(await column("select id from seat where org = 'b' order by 1")).toEqual([2, 4]);
  });

  test.each([0, 1])('still vouches if the generated value stays, by write %i', async (index) => {
    const { as, column } = await open();
    await as({ sub: 'ann' }).data(writes(1, 'a/z')[index]);
    expect(await column(`select path from ${moved} where id = 1`)).toEqual(['a/z']);
  });
});

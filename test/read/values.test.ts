import { beforeAll, describe, expect, test } from 'vitest';
import { ids, range, serve, serveOn } from '../support/app.js';
import { recordSql } from '../support/database.js';

const WIDE = range(300).map((index) => `c${index}`);
const SCHEMA = `
  create table event (id serial primary key, at timestamptz, created_at timestamp, lock_version int, name text);
  insert into event (at) select generate_series(start, start + '4 days', '30 minutes')
    from unnest('{2023-10-27Z, 2020-10-30Z, 2018-11-02Z, 2019-02-15Z, 2006-10-27Z, 2023-03-24Z}'::timestamptz[]) start;
  update event set created_at = at at time zone 'UTC';

  create table post (id int primary key, title text, body text, note text);
  insert into post values (1, 'A glass of red', 'Wine is served', null), (2, 'Red wine', 'A glass', null),
    (3, 'Cellar', 'Old red wine', null), (4, 'Glass, red', null, 'Wine'), (5, 'Water', 'A glass', null), (6, null, null, null);
  create index post_search on post using gin ((setweight(to_tsvector('english', coalesce(title::text, '')), 'A')
    || setweight(to_tsvector('english', coalesce(body::text, '')), 'B') || setweight(to_tsvector('english', coalesce(note::text, '')), 'C')));

  create table wide (id int primary key, next_id int references wide, other_id int references wide, ${WIDE.map((it) => `${it} int`)});
  insert into wide (id, next_id, other_id, c300) select n, nullif(n + 1, 10), 1, n from generate_series(1, 9) n;

  create table team (id int primary key, name text);
  create table player (id int primary key, team_id int references team);
  create table guest () inherits (player);
  create table coach (id int primary key, team_id int references team);
  insert into team values (1, 'Reds');
  alter table coach disable trigger all;
  insert into player values (1, 1), (3, null); insert into guest values (2, 9); insert into coach values (1, 1), (2, 9), (3, null)`;

let plain;
let rails;
beforeAll(async () => {
  plain = await serve(undefined, SCHEMA, { tables: { post: { search: { fields: ['title', 'body', 'note'] } } } });
  rails = await serveOn(plain.db, { conventions: 'rails' });
});

describe('groups in a time zone', () => {
  const query = (field, unit, zone) =>
    `{ events { groups(by: { ${field}: ${unit} }, timeZone: "${zone}") { key { start: ${field} } count } } }`;
  const groups = async ({ data }, ...args) =>
    (await data(query(...args))).events.groups.map(({ key, count }) => [key.start.replace('Z', ''), count]);
  /** A period starts at the first half hour whose local time lies in it. */
  const expected = (unit, zone) =>
    plain.sql(`select to_char((select min(t) at time zone 'UTC' from generate_series(period at time zone 'UTC' - interval '1 day',
        period at time zone 'UTC' + interval '1 day', '30 minutes') t where t at time zone '${zone}' >= period), 'YYYY-MM-DD"T"HH24:MI:SS'), count
      from (select date_trunc('${unit}', at at time zone '${zone}') as period, count(*)::int from event group by 1) g order by 1`);

  test.each([
    ['DAY', 'Atlantic/Azores'],
    ['MONTH', 'America/Havana'],
    ['DAY', 'America/St_Johns'],
    ['DAY', 'America/Sao_Paulo'],
  ])('the key is the first instant where midnight repeats or is skipped: %s in %s', async (unit, zone) => {
    expect(await groups(plain, 'at', unit, zone)).toEqual(await expected(unit, zone));
  });

  test.each(['rails', 'prisma'])('a timestamp holds UTC under the conventions of %s', async (conventions) => {
    const app = conventions === 'rails' ? rails : await serveOn(plain.db, { conventions });
    for (const zone of ['Asia/Tokyo', 'Atlantic/Azores'])
      expect(await groups(app, 'createdAt', 'DAY', zone)).toEqual(await expected('DAY', zone));
    expect(await groups(app, 'createdAt', 'HOUR', '+05:30')).toEqual(await groups(app, 'at', 'HOUR', '+05:30'));
  });

  test('any other timestamp takes no zone but UTC', async () => {
    for (const zone of ['Asia/Tokyo', '+01:00'])
      expect(await plain.faults(query('createdAt', 'DAY', zone))).toEqual(['BAD_USER_INPUT timeZone']);
    for (const zone of ['UTC', 'utc', 'Etc/UTC', 'GMT', '+00:00'])
      expect(await groups(plain, 'createdAt', 'DAY', zone)).toEqual(await expected('DAY', 'UTC'));
  });
});

describe('a phrase lies within one field', () => {
  const SEARCH = 'query ($text: String) { posts(search: $text, orderBy: { id: ASC }) { nodes { id } } }';

  test.each([
    ['"red wine"', [2, 3]],
    ['red_wine', [2, 3]],
    ['"red of the served"', []],
    ['glass -"red wine"', [1, 4, 5]],
    ['-"red wine"', [1, 4, 5, 6]],
    ['water or -"red wine"', [1, 4, 5, 6]],
    ['"red wine" or water', [2, 3, 5]],
    ['red wine', [1, 2, 3, 4]],
  ])('%s', async (text, found) => {
    expect(ids((await plain.data(SEARCH, { text })).posts)).toEqual(found);
  });

  test.each(['"red wine"', 'glass -"red wine"', 'red'])('the index of a released migration serves %s', async (text) => {
    const { statements } = await recordSql(() =>
      plain.data('query ($text: String) { posts(search: $text) { totalCount } }', { text }),
    );
    const select = statements.find((it) => it.includes('tsquery')).replaceAll('$1', `'${text}'`);
    await plain.sql(`create or replace function plan_of(query text) returns setof text language plpgsql
      set enable_seqscan = off as $$ begin return query execute 'explain ' || query; end $$`);
    expect((await plain.sql('select plan_of($1)', [select])).join()).toContain('Index Scan on post_search');
  });
});

describe('relations of a wide table', () => {
  const nested = (depth) => `${WIDE.join(' ')} ${depth > 0 ? `next { ${nested(depth - 1)} }` : ''}`;
  const chain = (row) => (row ? [row.c300, ...chain(row.next)] : []);

  test('six levels are read', async () => {
    expect(chain((await plain.data(`{ wide(id: 1) { ${nested(6)} } }`)).wide)).toEqual(range(7));
  });

  test('so are two branches, under a page', async () => {
    const { wides } = await plain.data(
      `{ wides(first: 2) { edges { cursor node { ${nested(3)} other { ${nested(2)} } } } } }`,
    );
    expect(wides.edges.map(({ node }) => [chain(node), chain(node.other)])).toEqual([
      [range(4), range(3)],
      [range(4, 2), range(3)],
    ]);
  });
});

test.each([
  ['INHERITS', 'players'],
  ['disabled triggers', 'coaches'],
])('a key that dangles under %s gives null, whatever is selected', async (_cause, list) => {
  const { bare, whole } = await plain.data(`{
    bare: ${list} { nodes { team { id } } groups(by: { team: VALUE }) { count } } whole: ${list} { nodes { team { id name } } } }`);
  for (const { nodes } of [bare, whole]) expect(nodes.map(({ team }) => team?.id ?? null)).toEqual(['1', null, null]);
  expect(bare.groups).toEqual([{ count: 1 }, { count: 2 }]);
});

test('a version that is NULL counts as 0', async () => {
  const [first, second] = await plain.column('insert into event (name) values (null), (null) returning id');
  const update = (version) =>
    `mutation { updateEvent(id: ${first}, version: ${version}, input: { name: "x" }) { __typename } }`;
  expect(await rails.faults(update(1))).toEqual(['STALE_VERSION version']);
  await rails.data(update(0));
  expect(await rails.faults(update(0))).toEqual(['STALE_VERSION version']);
  await rails.data(`mutation { deleteEvent(id: ${second}, version: 0) { __typename } }`);
  expect(await plain.sql('delete from event where at is null returning name, lock_version')).toEqual([['x', 1]]);
});

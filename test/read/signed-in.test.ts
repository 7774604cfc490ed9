import { parse } from 'graphql';
import { beforeAll, expect, test, vi } from 'vitest';
import { Recording } from '../../src/sql/cache/recording.js';
import { ids, range } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { serveTracker } from '../support/tracker.js';

let served;
beforeAll(async () => {
  served = await serveTracker();
});
const as = (person) => served.as({ sub: String(person) });

test.each([
  ['a row and its parent', '{ ticket(id: 4) { title project { name } } }', { title: 't4', project: { name: 'p4' } }],
  [
    "a row, a list and that list's to-one",
    '{ ticket(id: 1) { comments { nodes { body author { name } } } } }',
    { comments: { nodes: ['c1', 'c25'].map((body, index) => ({ body, author: { name: ['u1', 'u4'][index] } })) } },
  ],
  [
    "a parent's page, with counts",
    '{ project(id: 1) { tickets(first: 1, orderBy: { id: DESC }) { totalCount pageInfo { hasNextPage } nodes { id comments { totalCount } } } } }',
    { tickets: { totalCount: 4, pageInfo: { hasNextPage: true }, nodes: [{ id: '19', comments: { totalCount: 2 } }] } },
  ],
  [
    'a root list and its to-ones',
    '{ tickets(first: 2) { nodes { project { name } } } }',
    { nodes: [{ project: { name: 'p1' } }, { project: { name: 'p4' } }] },
  ],
])('%s take one round trip', async (_, query, expected) => {
  const { result, trips } = await served.roundTrips(() => as(1).data(query));
  expect({ trips, row: Object.values(result)[0] }).toEqual({ trips: 1, row: expected });
});

test('a rule joins no table whose key it has already, and is tested once along a path', async () => {
  const query = '{ project(id: 1) { tickets(first: 2) { nodes { comments { totalCount } project { name } } } } }';
  const { selects } = await recordSql(() => as(1).data(query));
  const tables = [...selects.join().matchAll(/from (?:"public"\.)?"(\w+)"/g)].map(([, table]) => table);
  expect(tables.sort()).toEqual(['comment', 'membership', 'project', 'project', 'ticket']);
});

test('other viewers, operands and cursors are bound to the statement that the first one compiled', async () => {
  const query = `query ($priority: Int, $after: String) {
    tickets(first: 3, after: $after, where: { priority: { eq: $priority } }) { nodes { id } pageInfo { endCursor } } }`;
  const compiled = vi.spyOn(Recording.prototype, 'finish');
  for (const person of range(6)) {
    const priority = person % 2;
    const first = (await as(person).data(query, { priority })).tickets;
    const second = (await as(person).data(query, { priority, after: first.pageInfo.endCursor })).tickets;
    const own = 'select id from ticket where id % 3 = $1 % 3 and priority = $2 order by id';
    expect([...ids(first), ...ids(second)]).toEqual(await served.column(own, [person, priority]));
  }
  expect(compiled).toHaveBeenCalledTimes(2);
  expect((await as('abc').data(query, { priority: 0 })).tickets.nodes).toEqual([]);
  expect((await served.data(query, { priority: 0 })).tickets.nodes).toEqual([]);
  expect(await as(1).faults(query, { priority: null })).toEqual(['BAD_USER_INPUT where.priority.eq']);
  expect(await as(1).faults(query, { priority: 0, after: 'x' })).toEqual(['BAD_USER_INPUT after']);
});

test("any text survives in a list that travels inside its parent's row", async () => {
  const texts = [
    null,
    '',
    ' ',
    '"',
    '""',
    '\\',
    '\\"',
    'a,b',
    '(',
    ')',
    ')(',
    '","',
    'x\ny\\\n',
    'NULL',
    'é😀',
    '\\\\',
  ];
  await served.sql('insert into comment (ticket_id, author_id, body) select 2, 2, unnest($1::text[])', [texts]);
  const query =
    '{ ticket(id: 2) { comments(offset: 2) { nodes { body } } } project(id: 2) { tickets(first: 1) { nodes { comments(where: { body: { contains: "\\"" } }) { aggregate { min { body } } } } } } }';
  const { ticket, project } = await as(2).data(query);
  expect(ticket.comments.nodes.map(({ body }) => body)).toEqual(texts);
  const least = await served.value(`select min(body) from comment where body like '%"%'`);
  expect(project.tickets.nodes[0].comments.aggregate.min.body).toBe(least);
});

test("a root list under a tenant's rule reads none of the other tenants' rows", async () => {
  const crowded = await serveTracker(`
    insert into ticket (project_id, title, priority) select 2 + n % 2, 'other', 0 from generate_series(1, 20000) n; analyze`);
  const sent = [];
  const document = parse('{ tickets(first: 3, orderBy: { id: DESC }) { nodes { id } } }');
  const { data } = await crowded.app.runner.run({ document, viewer: { sub: '1' }, onStatement: (it) => sent.push(it) });
  expect(ids(data.tickets)).toEqual([22, 19, 16]);
  const plan = await crowded.column(`explain (analyze, costs off) ${sent[0].text}`, sent[0].params);
  const counts = [...plan.join().matchAll(/(?:rows=|Rows Removed by \w+: )(\d+)/g)].map(([, count]) => Number(count));
  expect(Math.max(...counts), plan.join('\n')).toBeLessThan(20);
});

test('a viewer with more parents than are read one by one gets the same list', async () => {
  const wide = await serveTracker(`
    insert into project (organisation_id, name) select 1, 'more' from generate_series(1, 120);
    insert into ticket (project_id, title, priority) select id, 'more', 0 from project where id > 6`);
  const { tickets } = await wide.as({ sub: '1' }).data('{ tickets(last: 5) { nodes { id } } }');
  expect(ids(tickets)).toEqual(range(5, 140));
});

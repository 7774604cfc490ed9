import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { dump, recordSql } from '../support/database.js';
import { waitingFor } from '../support/locks.js';
import { randomFrom, seeds } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';
import { serveTracker } from '../support/tracker.js';

let served;
beforeAll(async () => {
  served = await serveTracker();
});
const first = (of = served) => of.as({ sub: '1' });
const comment = (ticket, author, payload = 'body') =>
  `createComment(input: { body: "new", ticket: { connect: { id: ${ticket} } }, author: { connect: { id: ${author} } } }) { comment { ${payload} } }`;

test.each([
  [
    'an update of one row',
    2,
    'updateTicket(id: 1, input: { title: "new" }) { ticket { title project { name } comments { totalCount } } }',
    { ticket: { title: 'new', project: { name: 'p1' }, comments: { totalCount: 2 } } },
  ],
  [
    'a create with two connects',
    2,
    comment(4, 1, 'id author { name } ticket { title }'),
    { comment: { id: '49', author: { name: 'u1' }, ticket: { title: 't4' } } },
  ],
  [
    'an update with a value that is there already',
    3,
    'updateTicket(id: 1, input: { title: "newer", priority: 0 }) { ticket { title } }',
    { ticket: { title: 'newer' } },
  ],
  [
    'a move',
    2,
    'updateTicket(id: 16, input: { project: { connect: { id: 1 } } }) { ticket { project { name } } }',
    { ticket: { project: { name: 'p1' } } },
  ],
  ['a delete', 3, 'deleteComment(id: 7) { deletedId }', { deletedId: '7' }],
])('%s takes %i round trips, with its checks and its payload', async (_, count, field, expected) => {
  const { result, trips } = await served.roundTrips(() => first().data(`mutation { it: ${field} }`));
  expect({ trips, payload: result.it }).toEqual({ trips: count, payload: expected });
});

test.each([
  ['input: { priority: 9 }', ['write', 'read']],
  ['input: { project: { connect: { id: 4 } } }', ['write', 'read']],
  ['increment: { priority: 1 }', ['lock', 'check', 'write', 'check', 'read']],
])('with %s each check is sent once, and the last behind the write', async (change, expected) => {
  const { statements } = await recordSql(() =>
    first().data(`mutation { updateTicket(id: 1, ${change}) { ticket { priority } } }`),
  );
  const kinds = { write: /\bupdate "/, lock: /for no key update/, check: /\(select exists/, read: /^select/ };
  expect(statements.map((text) => Object.keys(kinds).find((kind) => kinds[kind].test(text)))).toEqual(expected);
});

test('a write whose rule it cannot affect is judged by its own statement', async () => {
  const before = await dump(served);
  const { result, statements } = await recordSql(() => first().faults(`mutation { ${comment(1, 4)} }`));
  expect([result, await dump(served)]).toEqual([['FORBIDDEN input'], before]);
  expect(statements[0]).toMatch(/^insert .* returning \(.*exists/s);
  expect((await recordSql(() => first().data(`mutation { ${comment(1, 1)} }`))).statements).toHaveLength(2);
});

test('a write is judged again after a trigger that may move its row', async () => {
  const moved = await serveTracker(`
    create function stray() returns trigger language plpgsql as $$ begin
      update ticket set project_id = 2 where id = 1; return null;
    end $$;
    create trigger stray after update of title on ticket for each row execute function stray();
    create trigger stray after insert on comment for each row execute function stray()`);
  const before = await dump(moved);
  for (const field of [comment(1, 1), 'updateTicket(id: 1, input: { title: "stray" }) { __typename }'])
    expect(await first(moved).faults(`mutation { ${field} }`), field).toEqual(['FORBIDDEN input']);
  expect(await dump(moved)).toEqual(before);
});

test('a check that was sent ahead refuses what it must, and nothing is kept', async () => {
  const moved = await serveTracker(`
    create function stray() returns trigger language plpgsql as $$ begin
      if tg_table_name = 'ticket' then new.project_id = 2; else new.id = new.id + 1000; new.author_id = 4; end if; return new;
    end $$;
    create trigger stray before update on ticket for each row when (new.title = 'stray') execute function stray();
    create trigger stray before insert on comment for each row when (new.ticket_id = 7) execute function stray()`);
  const before = await dump(moved);
  for (const field of [
    comment(1, 4),
    comment(7, 1),
    'updateTicket(id: 1, input: { title: "stray" }) { ticket { title } }',
  ])
    expect(await first(moved).faults(`mutation { ${field} }`), field).toEqual(['FORBIDDEN input']);
  expect(await dump(moved)).toEqual(before);
});

test('a writer who waits for a row is judged as things are once it has the lock', async () => {
  const raced = await serveTracker();
  await withClient(raced.url, async (rival) => {
    await rival.query('begin; select from ticket where id = 1 for update');
    const faults = first(raced).faults('mutation { deleteTicket(id: 1) { deletedId } }');
    await waitingFor(raced, 'Lock', 1);
    await rival.query('delete from membership where person_id = 1; commit');
    expect(await faults).toEqual(['FORBIDDEN id']);
  });
});

test("a payload shows what a later statement of its field did, and not what an earlier field's saw", async () => {
  const { a, b } = await first().data(`mutation {
    a: updateTicket(id: 10, input: { title: "a", comments: { create: { body: "x", author: { connect: { id: 1 } } } } }) { ticket { title comments { totalCount } } }
    b: updateTicket(id: 10, input: { title: "b", comments: { delete: { id: 10 } } }) { ticket { title comments { totalCount } } } }`);
  expect([a.ticket, b.ticket]).toEqual([
    { title: 'a', comments: { totalCount: 3 } },
    { title: 'b', comments: { totalCount: 2 } },
  ]);
});

test("random mutations get the same response from the plan and from graphql-js's executor", async () => {
  const twins = await Promise.all([serveTracker(), serveTracker()]);
  const seen = { data: 0, errors: 0 };
  await fc.assert(
    fc.asyncProperty(seeds, async (seed) => {
      const { below, pick, chance } = randomFrom(seed);
      const own = (count) => (chance(0.9) ? 1 + 3 * below(count / 3) : 1 + below(count));
      const some = (...choices) => `__typename ${choices.filter(() => chance(0.4)).join(' ')}`;
      const ticket = () =>
        `{ ${some('id title', 'project { name tickets(last: 2) { totalCount nodes { id } } }', `comments(first: ${below(12) - 1}) { nodes { author { name } } }`)} }`;
      const payload = (name, rows) =>
        `{ ${some(`${name} ${rows}`, `again: ${name} ${rows}`, 'affected { __typename }', 'query { tickets { totalCount } }')} }`;
      const input = () => `{ title: "t${below(3)}", priority: 1, project: { connect: { id: ${own(6)} } } }`;
      const field = () =>
        pick([
          () => `updateTicket(id: ${own(24)}, input: ${input()}) ${payload('ticket', ticket())}`,
          () => `createTicket(input: ${input()}) ${payload('ticket', ticket())}`,
          () => `createTickets(inputs: [${input()}, ${input()}]) ${payload('tickets', ticket())}`,
          () => comment(own(24), chance(0.9) ? 1 : 4, `id ticket ${ticket()}`),
          () => `deleteComment(id: ${own(48)}) { deletedId }`,
        ])();
      const query = `mutation { a: ${field()} __typename ${chance(0.3) ? `b: ${field()}` : ''} }`;
      const call = { document: parse(query), viewer: { sub: '1' } };
      const [planned, standard] = await Promise.all(
        twins.map(({ app }, index) => app.runner.run({ ...call, planned: index === 0 })),
      );
      expect(JSON.stringify(planned), query).toBe(JSON.stringify(standard));
      seen[standard.errors ? 'errors' : 'data']++;
    }),
    { seed: seedOr(16), numRuns: 150, endOnFailure: true },
  );
  expect(Math.min(seen.data, seen.errors)).toBeGreaterThan(15);
  expect(await dump(twins[0])).toEqual(await dump(twins[1]));
});

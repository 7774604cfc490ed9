import { describe, expect, test } from 'vitest';
import { range } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { overlap, race } from '../support/race.js';
import { connect, inOrg, teamId, tenants } from '../support/tenants.js';

const inTurn = (served, ...operations) =>
  overlap(
    served,
    operations.map(
      ([sub, field]) =>
        () =>
          served.attempt(sub, field),
    ),
  );

describe.each([
  ['with rules', undefined],
  ['without rules', {}],
])('a row that a rival moves between visible parents, %s', (_, rules) => {
  const MOVES = [
    `updateTask(id: 1, input: { project: ${connect(2)} })`,
    `updateTask(id: 1, input: { project: { create: { org: ${connect('"a"')} } } })`,
  ];
  test.each([
    ['updateTask(id: 1, input: { title: "t" })', [1]],
    ['upsertTask(key: { id: 1 }, input: { title: "t" })', [1]],
    ['updateTasks(all: true, input: { title: "t" })', [1, 2, 3]],
    ['updateTasks(where: { project: { cap: { eq: 10 } } }, input: { title: "t", labels: {} })', [1, 2, 3]],
    ['updateLabel(id: 1, input: { tasks: { update: [{ id: 1, input: { title: "t" } }] } })', [1]],
    ['deleteTask(id: 1)', [1]],
    ['deleteTasks(all: true)', [1, 2, 3]],
  ])('is reached by %s', async (edit, reached) => {
    for (const move of MOVES) {
      const served = await tenants({ rules });
      expect(await inTurn(served, ['ann', move], ['al', edit])).toEqual([[], []]);
      const untouched = await served.column("select id from task where title = '' order by 1");
      expect(untouched).toEqual(range(4).filter((id) => !reached.includes(id)));
      expect(await served.column('select id from task where project_id = 1')).not.toContain(1);
    }
  });
});

test('a row that a rival moves out of sight is left alone', async () => {
  for (const [edit, faults] of [
    ['updateTask(id: 1, input: { title: "t" })', ['NOT_FOUND']],
    ['updateTasks(all: true, input: { title: "t" })', []],
    ['deleteTasks(all: true)', []],
  ]) {
    const served = await tenants({ rules: {} });
    const move = `updateTask(id: 1, input: { project: ${connect(3)} })`;
    expect(await inTurn(served, ['bea', move], ['al', edit])).toEqual([[], faults]);
    expect(await served.sql('select project_id, title from task where id = 1')).toEqual([[3, '']]);
  }
});

describe('of two writes that together break a rule, the later is refused', () => {
  const LONE_ADMIN = 'delete from seat where id = 6';
  const RIVALS = [
    [
      'making a label exclusive, and linking it',
      '',
      'updateLabel(id: 3, input: { isExclusive: true })',
      'updateTask(id: 1, input: { labels: { connect: [{ id: 3 }] } })',
    ],
    [
      'making labels exclusive in bulk, and linking one',
      '',
      'updateLabels(where: { id: { eq: 3 } }, input: { isExclusive: true })',
      `createTagging(input: { task: ${connect(1)}, label: ${connect(3)} })`,
    ],
    [
      "deleting an account, and handing it the admin's seat",
      LONE_ADMIN,
      'deleteAccount(id: 3)',
      `updateSeat(id: 5, input: { account: ${connect(3)} })`,
    ],
    [
      'the same in bulk',
      LONE_ADMIN,
      'deleteAccounts(where: { id: { eq: 3 } })',
      `updateSeats(where: { id: { eq: 5 } }, input: { account: ${connect(3)} })`,
    ],
    [
      "deleting an account, and moving its seat to be another organisation's only admin",
      'delete from seat where id = 7; update seat set is_admin = true where id = 4',
      'deleteAccount(id: 1)',
      `updateOrg(id: "b", input: { seats: { update: [{ id: 4, input: { isAdmin: false } }] }, teams: { connect: [{ id: ${teamId('a', 'ops')} }] } })`,
    ],
    [
      'moving one admin by a cascade, and deleting the other by one',
      '',
      `updateTeam(id: ${teamId('a', 'ops')}, input: { org: ${connect('"b"')} })`,
      'deleteAccount(id: 2)',
    ],
  ];
  test.each(RIVALS)('%s', async (_, rows, ...fields) => {
    for (const order of [fields, fields.toReversed()]) {
      const served = await tenants({ rows });
      const [first, second] = await inTurn(served, ...order.map((field) => ['bea', field]));
      expect([first, second], order[0]).toEqual([[], [expect.stringMatching(/RULE_VIOLATED|NOT_FOUND/)]]);
      expect(await served.column('select distinct org from seat where is_admin order by 1')).toEqual(['a', 'b']);
      expect(
        await served.value(
          'select count(*)::int from tagging join label on id = label_id where task_id = 1 and is_exclusive',
        ),
      ).toBe(1);
    }
  });
});

test('under a rule, 50 writers of one parent, direct and nested, all succeed at their first attempt', async () => {
  const served = await tenants({ poolSize: 50 });
  const writers = range(50).map((n) => () => {
    const [id, input] = [1 + (n % 4 > 1), `{ title: "${n}" }`];
    const nested = `updateProject(id: 1, input: { tasks: { update: [{ id: ${id}, input: ${input} }] } })`;
    return served.attempt('ann', n % 2 ? nested : `updateTask(id: ${id}, input: ${input})`);
  });
  const { result, all } = await recordSql(() => race(served, 'select from task for update', 50, writers));
  expect(result.flat()).toEqual([]);
  expect(all.filter((text) => text.startsWith('begin'))).toHaveLength(50);
  expect(await served.column("select id from task where title <> '' order by 1")).toEqual([1, 2]);
});

test('lists that name the same rows in opposite orders lock them in one', async () => {
  const served = await tenants({ rows: 'insert into tagging values (2, 1), (1, 2)' });
  const edit = (label, tasks) => () =>
    served.attempt(
      'ann',
      `updateLabel(id: ${label}, input: { tasks: { update: [${tasks.map((id) => `{ id: ${id}, input: { title: "${label}" } }`)}] } })`,
    );
  const { result, all } = await recordSql(() =>
    race(served, 'select from task for update', 2, [edit(1, [1, 2]), edit(2, [2, 1])]),
  );
  expect([result, all.filter((text) => text.startsWith('begin')).length]).toEqual([[[], []], 2]);
});

test.each([
  ['read committed', 0],
  ['serializable', 1],
])('two admins who revoke each other, under %s, leave %i', async (isolation, left) => {
  const admin = ({ sub }) => ({ org: { seats: { some: { login: { eq: sub }, isAdmin: { eq: true } } } } });
  const served = await tenants({ isolation, rules: {}, access: { Seat: { read: inOrg, update: admin } } });
  const revoke = (id) => `updateSeat(id: ${id}, input: { isAdmin: false })`;
  const outcomes = await inTurn(served, ['ada', revoke(6)], ['abe', revoke(5)]);
  expect(outcomes.flat()).toEqual(Array(left).fill('FORBIDDEN'));
  expect(await served.value("select count(*)::int from seat where org = 'a' and is_admin")).toBe(left);
});

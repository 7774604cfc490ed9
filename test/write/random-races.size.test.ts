// Random operations of several viewers, made to overlap. Each has a twin in plain SQL, which is run in every order.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { overlap } from '../support/race.js';
import { seedOr } from '../support/seed.js';
import { connect, ROWS, TABLES, teamId, tenants } from '../support/tenants.js';

const ORACLE = `
  create function need(holds bool) returns void language plpgsql as $$ begin if holds is not true then raise 'refused'; end if; end $$;
  create function orgs() returns setof text language sql as $$ select org from seat where login = current_setting('oracle.viewer') $$;
  create view my_project as select * from project where org in (select orgs());
  create view my_task as select * from task where project_id in (select id from my_project);
  create view my_label as select * from label where org in (select orgs());
  create view my_team as select * from team where org in (select orgs());
  create view my_seat as select * from seat where org in (select orgs());
  create function rules_hold() returns bool language sql as $$ select
    not exists (select from org where slug not in (select org from seat where is_admin))
    and not exists (select from project p where cap < (select sum(points) from task where project_id = p.id))
    and not exists (select from tagging join label on id = label_id where is_exclusive group by task_id having count(*) > 1) $$;
  create function state() returns text language sql as $$
    select concat_ws(' ', ${TABLES.map((table) => `(select string_agg(t::text, '' order by t::text) from ${table} t)`)}) $$;
  create function serially(twins text[], checks_rules bool, out refused bool[], out state text) language plpgsql as $$
  declare twin text;
  begin
    refused = '{}';
    begin
      foreach twin in array twins loop
        begin
          execute twin;
          perform need(not checks_rules or rules_hold());
          refused = refused || false;
        exception when raise_exception or integrity_constraint_violation then refused = refused || true;
        end;
      end loop;
      state = state();
      raise 'undo';
    exception when raise_exception then null;
    end;
  end $$`;

const has = (view, id) => `select need(exists (select from ${view} where id = ${id}));`;
const hasTeam = (name) => `select need(exists (select from my_team where org = 'a' and name = '${name}'));`;
const one = fc.constantFrom;
const operation = (parts, make) => fc.tuple(...parts).map((values) => make(...values));
const title = fc.integer({ min: 1, max: 99 });

const ON_TASKS = [
  operation([one(1, 1, 3), one(1, 2, 2, 3)], (id, to) => [
    `updateTask(id: ${id}, input: { project: ${connect(to)} })`,
    `${has('my_task', id)} ${has('my_project', to)} update task set project_id = ${to} where id = ${id}`,
  ]),
  operation([one(1, 1, 4), title], (id, text) => [
    `updateTask(id: ${id}, input: { title: "${text}" })`,
    `${has('my_task', id)} update task set title = '${text}' where id = ${id}`,
  ]),
  operation([title], (text) => [
    `updateTasks(all: true, input: { title: "${text}" })`,
    `update my_task set title = '${text}'`,
  ]),
  operation([one(1, 2), one(5, 7)], (id, points) => [
    `updateProject(id: 1, input: { tasks: { update: [{ id: ${id}, input: { points: ${points} } }] } })`,
    `${has('(select * from my_task where project_id = 1) t', id)} update task set points = ${points} where id = ${id}`,
  ]),
  operation([one(1, 2), one(11, 12)], (project, id) => [
    `createTask(input: { id: ${id}, points: 3, project: ${connect(project)} })`,
    `${has('my_project', project)} insert into task values (${id}, ${project}, '', 3)`,
  ]),
  operation([one(1, 2)], (id) => [
    `updateProject(id: ${id}, input: { cap: 6 })`,
    `${has('my_project', id)} update project set cap = 6 where id = ${id}`,
  ]),
  one(
    ['deleteProject(id: 2)', `${has('my_project', 2)} delete from project where id = 2`],
    ['deleteTasks(where: { id: { lt: 3 } })', 'delete from my_task where id < 3'],
  ),
];

/** A row that changes its parent while a filter is looking for it. */
const ON_MOVES = [...ON_TASKS.slice(0, 3), ON_TASKS.at(-1)];

const ON_LABELS = [
  operation([one(2, 3, 3)], (id) => [
    `updateLabel(id: ${id}, input: { isExclusive: true })`,
    `${has('my_label', id)} update label set is_exclusive = true where id = ${id}`,
  ]),
  operation([one(1, 1, 2), one(1, 2, 3, 3), fc.boolean()], (task, label, isFromTask) => [
    isFromTask
      ? `updateTask(id: ${task}, input: { labels: { connect: [{ id: ${label} }] } })`
      : `updateLabel(id: ${label}, input: { tasks: { connect: [{ id: ${task} }] } })`,
    `${has('my_task', task)} ${has('my_label', label)} insert into tagging values (${task}, ${label}) on conflict do nothing`,
  ]),
  one(
    ['deleteLabel(id: 1)', `${has('my_label', 1)} delete from label where id = 1`],
    [
      'updateLabels(where: { id: { gt: 2 } }, input: { isExclusive: true })',
      'update my_label set is_exclusive = true where id > 2',
    ],
  ),
];

const ON_SEATS = [
  operation([one(1, 2, 3, 3)], (id) => [
    `deleteAccount(id: ${id})`,
    `${has('account', id)} delete from account where id = ${id}`,
  ]),
  operation([one(5, 6), one(1, 2, 3)], (id, account) => [
    `updateSeat(id: ${id}, input: { account: ${connect(account)} })`,
    `${has('my_seat', id)} update seat set account_id = ${account} where id = ${id}`,
  ]),
  operation([one(5, 6)], (id) => [
    `updateSeat(id: ${id}, input: { isAdmin: false })`,
    `${has('my_seat', id)} update seat set is_admin = false where id = ${id}`,
  ]),
  operation([one('ops', 'dev')], (name) => [
    `updateTeam(id: ${teamId('a', name)}, input: { org: ${connect('"b"')} })`,
    `${hasTeam(name)} select need('b' in (select orgs())); update team set org = 'b' where name = '${name}'`,
  ]),
  operation([one('ops', 'dev')], (name) => [
    `deleteTeam(id: ${teamId('a', name)})`,
    `${hasTeam(name)} delete from team where name = '${name}'`,
  ]),
];
/** It is refused to all but bea, whose success would take the others' rights away while they use them. */
const INTRUSION = [`updateTeam(id: ${teamId('a', 'core')}, input: { org: ${connect('"b"')} })`, 'select need(false)'];

const viewer = one('ann', 'al', 'bea', 'bea', 'bea', 'bob');
const step = (kinds) =>
  fc.oneof(
    { weight: 20, arbitrary: fc.tuple(viewer, fc.oneof(...kinds)) },
    { weight: 1, arbitrary: fc.tuple(one('ann', 'al'), fc.constant(INTRUSION)) },
  );
const roundsOf = (themes) => fc.oneof(...themes.map((kinds) => fc.tuple(step(kinds), step(kinds), step(kinds))));

const ordersOf = (items) =>
  items.length <= 1
    ? [items]
    : items.flatMap((first) => ordersOf(items.filter((it) => it !== first)).map((rest) => [first, ...rest]));

// With no rule, a write by filter takes another way, as one statement.
test.each([
  ['with rules', [ON_TASKS, ON_MOVES, ON_LABELS, ON_SEATS, ON_SEATS], 160],
  ['without rules', [ON_MOVES, [ON_MOVES[0], ON_MOVES[2]]], 50],
])(
  'overlapping operations keep every rule, acknowledged write and tenant, and refuse nothing needlessly, %s',
  {
    timeout: 240_000,
  },
  async (title, themes, numRuns) => {
    const hasRules = title === 'with rules';
    const served = await tenants({ rows: ORACLE, ...(!hasRules && { rules: {} }) });
    const { sql, attempt } = served;
    const reset = () => sql(`delete from org; delete from account; ${ROWS}`);
    const serially = async (order, checksRules) => {
      const twins = order.map(({ sub, twin }) => `set local oracle.viewer = '${sub}'; ${twin}`);
      const [[refused, state]] = await sql('select * from serially($1, $2)', [twins, checksRules]);
      return { refused: order.filter((_, index) => refused[index]), state };
    };
    const tally = { acknowledged: 0, refused: 0 };
    for (const round of fc.sample(roundsOf(themes), { seed: seedOr(11), numRuns, unbiased: true })) {
      const steps = round.map(([sub, [field, twin]]) => ({ sub, field, twin }));
      const faults = await overlap(
        served,
        steps.map(
          ({ sub, field }) =>
            () =>
              attempt(sub, field),
        ),
      );
      const story = steps.map(({ sub, field }, index) => `${sub}: ${field} ${faults[index]}`).join('\n');
      const [[holds, state]] = await sql('select rules_hold(), state()');
      await reset();
      if (hasRules) expect(holds, story).toBe(true);
      for (const code of faults.flat())
        expect(['NOT_FOUND', 'FORBIDDEN', 'RULE_VIOLATED', 'CONFLICT'], story).toContain(code);

      // The rows are what the acknowledged writes alone make of them, each within its viewer's tenants.
      const acknowledged = steps.filter((_, index) => faults[index].length === 0);
      let isExplained = false;
      for (const order of ordersOf(acknowledged)) {
        const outcome = await serially(order, false);
        isExplained = outcome.refused.length === 0 && outcome.state === state;
        if (isExplained) break;
      }
      expect(isExplained, `${story}\n${state}`).toBe(true);

      let unexplained = steps.filter((it) => !acknowledged.includes(it));
      tally.acknowledged += acknowledged.length;
      tally.refused += unexplained.length;
      for (const order of ordersOf(steps)) {
        const { refused } = unexplained.length > 0 ? await serially(order, hasRules) : { refused: [] };
        unexplained = unexplained.filter((it) => !refused.includes(it));
      }
      expect(unexplained, story).toEqual([]);
    }
    expect(Math.min(tally.acknowledged, tally.refused)).toBeGreaterThan(hasRules ? 100 : 10);
  },
);

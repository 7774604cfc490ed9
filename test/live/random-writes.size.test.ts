import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { defineResolvers } from 'ownside';
import { expect, test } from 'vitest';
import { announcedTables, changeTriggers } from '../../src/features/announcements/triggers.js';
import { seedOr } from '../support/seed.js';
import { connect, Label, Project, ROWS, Task, teamId, tenants } from '../support/tenants.js';
import { watch } from '../support/watch.js';

const one = fc.constantFrom;
const from = (parts, make) => fc.tuple(...parts).map((values) => make(...values));
const [project, task, label, seat] = [3, 5, 4, 7].map((max) => fc.integer({ min: 1, max }));
const [org, login, number] = [one('a', 'b'), one('ann', 'al', 'bob'), fc.integer({ min: 0, max: 99 })];
const team = one(['a', 'core'], ['a', 'ops'], ['a', 'dev'], ['b', 'main']);
const IDS = '{ nodes { id } }';

const SELECTIONS = [
  (id) => `project(id: ${id}) { cap tasks { nodes { id title labels { nodes { id isExclusive } } } } }`,
  (id) => `project(id: ${id}) { tasks { totalCount aggregate { sum { points } } } }`,
  (id) => `project(id: ${id}) { tasks(where: { labels: { some: { isExclusive: { eq: true } } } }) ${IDS} }`,
  (id) => `project(id: ${id}) { tasks(where: { labels: { every: { id: { eq: 1 } } } }) ${IDS} }`,
  (id) => `project(id: ${id}) { tasks(where: { taggings: { none: { label: { id: { eq: 2 } } } } }) ${IDS} }`,
  (id) => `project(id: ${id}) { tasks(first: 1, orderBy: [{ labels: { count: DESC } }, { points: ASC }]) ${IDS} }`,
  (id) => `project(id: ${id}) { paused tasks { nodes { title } } }`,
  (id) => `project(id: ${id}) { taskCount }`,
  (id) => `project(id: ${id}) { labelCount }`,
  (id) => `task(id: ${id}) { title project { cap org { slug seats { totalCount } } } }`,
  (id) => `task(id: ${id + 2}) { points }`,
  (id) => `tasks(where: { project: { id: { eq: ${id} } } }) { nodes { id points } }`,
  (id) =>
    `tasks(where: { or: [{ id: { eq: ${id} } }, { labels: { some: { id: { in: [${id}, 4] } } } }] }) { nodes { id title } }`,
  (id) => `tasks(where: { or: [{ id: { eq: ${id} } }, { points: { gt: 50 } }] }) ${IDS}`,
  (id) => `tasks(where: { not: { project: { id: { eq: ${id} } } } }) { totalCount }`,
  (id) => `tasks(orderBy: { project: { cap: ${id > 1 ? 'ASC' : 'DESC'} } }) ${IDS}`,
  (id) => `tasks { groups(by: { project: VALUE }, first: ${id}) { count key { project { cap } } } }`,
  (id) => `projects(where: { tasks: { count: { gte: ${id} } } }) ${IDS}`,
  (id) => `projects(where: { tasks: { sum: { points: { gt: ${id * 20} } }, where: { labels: { some: {} } } } }) ${IDS}`,
  (id) => `projects(first: ${id}, orderBy: { tasksAggregate: { max: { points: DESC } } }) ${IDS}`,
  (id) => `label(id: ${id}) { tasks { totalCount } }`,
  (id) => `label(id: ${id}) { tasks { nodes { title } } }`,
  (id) => `account(id: ${id}) { seats { nodes { login team { name } } } }`,
  (id) => `accounts(where: { seats: { some: { org: { id: { eq: "${id > 1 ? 'a' : 'b'}" } } } } }) ${IDS}`,
  (id) => `team(id: ${teamId('a', id > 1 ? 'ops' : 'core')}) { seats { nodes { login } } }`,
];

const byEm =
  (work) =>
  ({ writer }) =>
    writer.app.unitOfWork(({ em }) => work(em));
const GENERATED = [
  from([task, number], (id, n) => `updateTask(id: ${id}, input: { title: "${n}" })`),
  from([task, number], (id, n) => `updateTask(id: ${id}, input: { points: ${n} })`),
  from([task, project], (id, to) => `updateTask(id: ${id}, input: { project: ${connect(to)} })`),
  from([task, project], (id, to) => `upsertTask(key: { id: ${id} }, input: { project: ${connect(to)} })`),
  from([task], (id) => `deleteTask(id: ${id})`),
  from([task, label], (id, to) => `updateTask(id: ${id}, input: { labels: { connect: [{ id: ${to} }] } })`),
  from([task, label], (id, to) => `updateLabel(id: ${to}, input: { tasks: { set: [{ id: ${id} }] } })`),
  from([label, fc.boolean()], (id, is) => `updateLabel(id: ${id}, input: { isExclusive: ${is} })`),
  from([label], (id) => `deleteLabel(id: ${id})`),
  from([project, number], (id, n) => `updateProject(id: ${id}, input: { cap: ${n} })`),
  from([project, org], (id, to) => `upsertProject(key: { id: ${id} }, input: { org: ${connect(`"${to}"`)} })`),
  from([project], (id) => `deleteProject(id: ${id})`),
  from([project, number], (id, n) => `updateTasks(where: { project: { id: { eq: ${id} } } }, input: { points: ${n} })`),
  from([task, project], (id, to) => `updateTasks(where: { id: { lte: ${id} } }, input: { project: ${connect(to)} })`),
  from([label], (id) => `deleteTaggings(where: { label: { id: { eq: ${id} } } })`),
  from([task], (id) => `deleteTasks(where: { id: { eq: ${id} } })`),
  from([seat, login], (id, to) => `updateSeat(id: ${id}, input: { login: "${to}" })`),
  from([team, login], (to, who) => `createSeat(input: { login: "${who}", team: ${connect(teamId(...to))} })`),
  from([seat], (id) => `deleteSeat(id: ${id})`),
  from([team, org], (id, to) => `updateTeam(id: ${teamId(...id)}, input: { org: ${connect(`"${to}"`)} })`),
  from([one(1, 2)], (id) => `deleteAccount(id: ${id})`),
].map((fields) => fields.map((field) => [field, ({ writer }) => writer.attempt('root', field)]));

const statements = fc.oneof(
  from([task, number], (id, n) => `update task set title = 'sql ${n}', points = ${n} where id = ${id}`),
  from([task, project], (id, to) => `update task set project_id = ${to} where id = ${id}`),
  from([task, label], (id, to) => `insert into tagging values (${id}, ${to})`),
  from([seat, login], (id, to) => `update seat set login = '${to}' where id = ${id}`),
  from([label], (id) => `delete from label where id = ${id}`),
  from([task, number], (id, n) => `select retitle(${id}, '${n}')`),
  one('truncate tagging'),
);
const OWN = [
  from([task, project], (id, to) => [
    `move ${id} to ${to}`,
    byEm(async (em) => Object.assign(await em.findOneOrFail(Task, id), { project: em.getReference(Project, to) })),
  ]),
  from([project], (id) => [`create in ${id}`, byEm((em) => em.create(Task, { project: id }))]),
  from([label], (id) => [`remove label ${id}`, byEm((em) => em.remove(em.getReference(Label, id)))]),
  statements.map((sql) => [sql, byEm((em) => em.execute(sql))]),
  statements.map((sql) => [sql, byEm((em) => em.execute(sql))]),
];
const OUTSIDE = statements.map((sql) => [`outside: ${sql}`, ({ writer }) => writer.sql(sql)]);

const BASE = `drop function await_gate cascade;
  create function retitle(int, text) returns void language sql as $$ update task set title = $2 where id = $1 $$;`;
const TRIGGERS = `
  create function spread() returns trigger language plpgsql as $$ begin
    if tg_table_name = 'label' then update project set cap = cap + 1 where id = new.id;
    elsif pg_trigger_depth() = 1 then update task set points = points + 1 where id = new.id + 1; end if;
    return null; end $$;
  create constraint trigger spread after update on label deferrable initially deferred for each row execute function spread();
  create trigger spread after update of project_id on task for each row execute function spread();
  create function measure() returns trigger language plpgsql as $$ begin new.points = length(new.title) * 30; return new; end $$;
  create trigger measure before update of title on task for each row execute function measure();`;

test.each([
  ['', BASE, seedOr(1)],
  [', with triggers that write more', BASE + TRIGGERS, seedOr(2)],
  [', with the live triggers and writes from outside', BASE + TRIGGERS, seedOr(3)],
])(
  "after any write, on another server, every subscriber's last result is current%s",
  { timeout: 300_000 },
  async (title, rows, seed) => {
    let duringRun: (() => Promise<unknown>) | undefined;
    const resolvers = defineResolvers((builder, types) =>
      builder.objectFields(types.object(Project), (t) => ({
        taskCount: t.int({ resolve: (row, _args, ctx) => ctx.inverse(Task, 'project').count(row) }),
        labelCount: t.int({ resolve: async (_row, _args, { em }) => (await em.execute('select from Label')).length }),
        paused: t.boolean({
          async resolve() {
            const write = duringRun;
            duringRun = undefined;
            await write?.();
            return true;
          },
        }),
      })),
    );
    const writer = await tenants({ rows, rules: {}, live: true, resolvers: [resolvers] });
    const hasLiveTriggers = title.includes('live');
    if (hasLiveTriggers)
      for (const sql of changeTriggers(announcedTables(writer.app.runner.engine.model)).up) await writer.sql(sql);
    const reader = await writer.again();

    const viewers = fc.sample(fc.tuple(one('ann', 'al', 'bea', 'bob', 'root'), project), {
      seed,
      numRuns: SELECTIONS.length,
      unbiased: true,
    });
    const subscribers = await Promise.all([
      ...viewers.map(([sub, id], index) =>
        watch(reader, `subscription { ${SELECTIONS[index](id)} }`, { viewer: { sub } }),
      ),
      watch(reader, 'subscription { projects { nodes { cap paused tasks { nodes { title } } } } }', {
        viewer: { sub: 'root' },
      }),
    ]);
    const allAreCurrent = (story) => Promise.all(subscribers.map((it) => it.isCurrent(story)));
    const resultCount = () => subscribers.reduce((sum, { results }) => sum + results.length, 0);

    const writes = fc.oneof(...GENERATED, ...OWN, ...(hasLiveTriggers ? Array(12).fill(OUTSIDE) : []));
    let effective = 0;
    for (const [step, [story, write]] of fc.sample(writes, { seed, numRuns: 84, unbiased: true }).entries()) {
      const before = resultCount();
      // A write that the rows no longer allow fails, and changes nothing.
      await write({ writer }).catch(() => {});
      await allAreCurrent(`step ${step}: ${story}`);
      if (resultCount() > before) effective++;
      if (step % 12 !== 11) continue;

      await writer.app.unitOfWork(({ em }) => em.execute(`delete from org; delete from account; ${ROWS}`));
      await allAreCurrent('a reset');
      const committed = new Promise((resolve) => {
        duringRun = () =>
          writer
            .attempt('root', `updateTask(id: 4, input: { title: "during ${step}" })`)
            .then(() => sleep(30))
            .then(resolve);
      });
      await writer.attempt('root', `updateProject(id: 2, input: { cap: ${100 + step} })`);
      await committed;
      await allAreCurrent('a commit during a run');
    }
    expect(effective).toBeGreaterThan(40);
  },
);

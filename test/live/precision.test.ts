import { setTimeout as sleep } from 'node:timers/promises';
import { defineEntity } from '@mikro-orm/core';
import { defineResolvers, expose } from 'ownside';
import { describe, expect, test, vi } from 'vitest';
import { hashOf, readNotification } from '../../src/database/notify/announcement.js';
import { announcedTables, changeTriggers } from '../../src/features/announcements/triggers.js';
import { entity, p, range, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { connect as connectTo } from '../support/race.js';
import { connect, Project, Task, tenants } from '../support/tenants.js';
import { watch } from '../support/watch.js';

const NO_TRIGGERS = 'drop function await_gate cascade;';
const installTriggers = async ({ app, sql }) => {
  for (const statement of changeTriggers(announcedTables(app.runner.engine.model)).up) await sql(statement);
};

const QUERIES = {
  Page1: ['ann', 'project(id: 1) { tasks { nodes { title labels { totalCount } } } }'],
  Page2: ['ann', 'project(id: 2) { tasks { nodes { title labels { totalCount } } } }'],
  Count1: ['al', 'project(id: 1) { tasks { totalCount } }'],
  Pinned2: ['al', 'tasks(where: { project: { id: { eq: 2 } } }) { nodes { title } }'],
  Task1: ['al', 'task(id: 1) { title }'],
  Marked1: [
    'ann',
    'project(id: 1) { tasks(where: { labels: { some: { isExclusive: { eq: true } } } }) { totalCount } }',
  ],
  AllOfA: ['ann', 'tasks { nodes { title } }'],
  AllOfB: ['bob', 'tasks { nodes { title } }'],
};

/** Gives the names of the subscriptions that a write makes run again. */
async function watchAll(writer) {
  const reader = await writer.again();
  const watchers = await Promise.all(
    Object.entries(QUERIES).map(([name, [sub, fields]]) =>
      watch(reader, `subscription ${name} { ${fields} }`, { viewer: { sub } }),
    ),
  );
  const marker = await watch(reader, 'subscription { accounts { totalCount } }', { viewer: { sub: 'x' } });
  const settle = async () => {
    // News comes in order, so once a later write has been seen, all who were woken are running.
    await writer.attempt('root', 'createAccount(input: {})');
    await marker.isCurrent();
    await Promise.all(watchers.map((it) => it.isCurrent()));
    await sleep(120);
  };
  await settle();
  return async (write) => {
    const before = watchers.map((it) => it.runs());
    expect(await (typeof write === 'string' ? writer.attempt('root', write) : write().then(() => []))).toEqual([]);
    await settle();
    return Object.keys(QUERIES).filter((_, index) => watchers[index].runs() > before[index]);
  };
}

describe.each([
  ['no triggers', NO_TRIGGERS],
  ['triggers', ''],
])('in a database with %s', (_, rows) => {
  test('a write wakes only those whose rows and lists it changes', async () => {
    const writer = await tenants({ rows, rules: {}, live: true });
    const woken = await watchAll(writer);
    // Where a trigger may have set any column, each counts as changed.
    const byAnyColumn = (...names) => (rows ? [] : names);
    expect(await woken('updateTask(id: 4, input: { title: "b" })')).toEqual(['AllOfB']);
    expect(await woken('updateTask(id: 2, input: { title: "a" })')).toEqual([
      'Page1',
      ...byAnyColumn('Count1', 'Marked1'),
      'AllOfA',
    ]);
    expect(await woken('updateTasks(where: { id: { eq: 3 } }, input: { title: "a" })')).toEqual([
      'Page2',
      'Pinned2',
      'AllOfA',
    ]);
    expect(await woken(() => writer.app.unitOfWork(({ em }) => void em.create(Task, { project: 3 })))).toEqual([
      'AllOfB',
    ]);
    expect(await woken('updateTask(id: 3, input: { labels: { connect: [{ id: 1 }] } })')).toEqual(['Page2']);
    expect(await woken('updateLabel(id: 4, input: { isExclusive: true })')).toEqual([]);
    expect(await woken('updateLabel(id: 2, input: { isExclusive: true })')).toEqual([
      ...byAnyColumn('Page1'),
      'Marked1',
    ]);
    expect(await woken(`updateTask(id: 2, input: { project: ${connect(2)} })`)).toEqual([
      'Page1',
      'Page2',
      'Count1',
      'Pinned2',
      'Marked1',
      'AllOfA',
    ]);
    expect(await woken('updateSeat(id: 5, input: { login: "amy" })')).toEqual([]);
    expect(await woken('deleteSeat(id: 2)')).toEqual(['Count1', 'Pinned2', 'Task1']);
    expect(await woken('deleteProject(id: 3)')).toEqual(['AllOfB']);
  });
});

test('the live triggers are as precise for writes from outside, and outlive a dropped column', async () => {
  const writer = await tenants({ rows: NO_TRIGGERS, rules: {}, live: true });
  await installTriggers(writer);
  const woken = await watchAll(writer);
  const outside = (sql) => woken(() => writer.sql(sql));
  expect(await outside("update task set title = 'b' where id = 4")).toEqual(['AllOfB']);
  expect(await outside("update task set title = 'none' where false")).toEqual([]);
  expect(await outside('insert into tagging values (3, 1)')).toEqual(['Page2']);
  expect(await outside('delete from project where id = 3')).toEqual(['AllOfB']);
  expect(await outside('insert into task (project_id) select 2 from generate_series(1, 300)')).toEqual(
    Object.keys(QUERIES).slice(0, -1),
  );
  await writer.sql('alter table seat drop account_id; update seat set is_admin = true');
  expect(await writer.value('select bool_and(is_admin) from seat')).toBe(true);
});

test('a change too large to list falls back to its table, and to no other', async () => {
  const writer = await tenants({
    rows: `${NO_TRIGGERS} insert into label (org) select 'b' from generate_series(1, 300)`,
    rules: {},
    live: true,
  });
  const woken = await watchAll(writer);
  expect(await woken('updateLabels(all: true, input: { isExclusive: true })')).toEqual(['Marked1']);
});

describe('a listener', () => {
  const Vault = defineEntity({
    name: 'Vault',
    properties: { code: p.string().primary(), note: p.string().nullable() },
  });
  const listening = async () => {
    const served = await serve([Vault], "insert into vault values ('s3cret')", { live: true });
    const client = await connectTo(served);
    const payloads = [];
    client.on('notification', ({ payload }) => payloads.push(payload));
    await client.query('listen ownside_changes');
    const next = () => vi.waitFor(() => payloads.shift() ?? expect.fail('No notification came.'), 10_000);
    return { ...served, next };
  };

  test('learns no value, nor whether two messages are of one row, from a server or from the triggers', async () => {
    const served = await listening();
    const payloads = [];
    for (const note of [1, 2]) {
      await served.data(`mutation { updateVault(id: "s3cret", input: { note: "${note}" }) { __typename } }`);
      payloads.push(await served.next());
    }
    await installTriggers(served);
    for (const note of [3, 4]) {
      await served.sql(`update vault set note = '${note}'`);
      payloads.push(await served.next());
    }
    const tokens = payloads.flatMap((payload) => JSON.parse(payload)[1].t.vault.v.code);
    expect(new Set([...tokens, hashOf('s3cret')]).size).toBe(5);
    expect(payloads.join()).not.toContain('s3cret');
    for (const payload of payloads)
      expect(readNotification(payload, new Map())).toEqual(new Map([['vault', { hashes: new Map() }]]));
  });

  test('of format 1 finds the names of the tables where it looks for them', async () => {
    const served = await listening();
    await served.data('mutation { createVault(input: { code: "x" }) { __typename } }');
    const fromServer = await served.next();
    await installTriggers(served);
    await served.sql('delete from vault');
    for (const payload of [fromServer, await served.next()])
      expect(JSON.parse(payload)).toEqual(['vault', expect.any(Object)]);
  });

  test.each(['["vault"]', '', 'not JSON', '["vault", {"k": 1}]', '[{"t": null}, "vault"]'])(
    'takes the message %j for the whole table',
    async (payload) => {
      const served = await listening();
      const watcher = await watch(served, 'subscription { vault(id: "s3cret") { note } }');
      await served.sql("update vault set note = 'n'");
      await served.sql("select pg_notify('ownside_changes', $1)", [payload]);
      await watcher.shows({ vault: { note: 'n' } });
    },
  );
});

describe('what PostgreSQL writes besides is announced', () => {
  const AUDIT = `create function audit() returns trigger language plpgsql as $$ begin insert into entry default values; return null; end $$;
    create trigger audit after insert on post execute function audit();`;
  const TABLES = 'create table post (id serial primary key); create table entry (id serial primary key);';

  test.each([true, false])('by a trigger that was there at start-up: %s', async (wasThere) => {
    const served = await serveOn(await createDatabase(TABLES + (wasThere ? AUDIT : '')), { live: true });
    const watcher = await watch(served, 'subscription { entries { totalCount } }');
    if (!wasThere) await served.sql(AUDIT);
    for (const totalCount of [1, 2]) {
      await served.data('mutation { createPost(input: {}) { __typename } }');
      await watcher.shows({ entries: { totalCount } });
    }
  });

  test('to the other tables of an inheritance, a view, a formula, and a key with several spellings', async () => {
    const Animal = entity('Animal', {
      name: p.string(),
      kennels: p.integer().formula('(select count(*)::int from kennel)'),
    });
    const [Dog, Names] = ['Dog', 'Names'].map((name) => entity(name, { name: p.string() }));
    const Kennel = defineEntity({ name: 'Kennel', properties: { size: p.decimal().primary(), note: p.string() } });
    const db =
      await createDatabase(`create table animal (id serial primary key, name text); create table dog () inherits (animal);
      create view names as select * from dog; create table kennel (size numeric primary key, note text);
      insert into dog values (1, 'Rex'); insert into kennel values (1.50, '')`);
    const served = await serveOn(db, {
      entities: [Animal, Dog, expose(Names, { readOnly: true }), Kennel],
      live: true,
    });
    const watchers = await Promise.all(
      [
        'animal(id: 1) { name }',
        'dog(id: 1) { name }',
        'names(id: 1) { name }',
        'animal(id: 1) { kennels }',
        'kennel(id: "1.5") { note }',
      ].map((fields) => watch(served, `subscription { ${fields} }`)),
    );
    for (const field of [
      'updateDog(id: 1, input: { name: "Fido" })',
      'updateAnimal(id: 1, input: { name: "Lux" })',
      'updateKennel(id: "1.500", input: { note: "n" })',
      'createKennel(input: { size: "2", note: "" })',
    ]) {
      await served.data(`mutation { ${field} { __typename } }`);
      await Promise.all(watchers.map((it) => it.isCurrent(field)));
    }
    expect(watchers.map(({ results }) => results.length)).toEqual([3, 3, 3, 2, 2]);
  });
});

describe('subscribers with one operation, variables and viewer', () => {
  const resolvers = defineResolvers((builder, types) =>
    builder.objectFields(types.object(Project), (t) => ({
      who: t.string({ resolve: (_row, _args, { viewer }) => String(viewer.sub) }),
      language: t.string({ resolve: (_row, _args, { request }) => request.headers.get('x-language') }),
    })),
  );
  const start = (options?) => tenants({ rules: {}, live: true, resolvers: [resolvers], ...options });

  test('share one run, and outlive the first of them', async () => {
    const served = await start();
    const query = 'subscription Cap($id: ID!) { project(id: $id) { cap who } }';
    const open = (sub, id) => watch(served, query, { viewer: { sub }, variables: { id } });
    const same = await Promise.all(range(20).map(() => open('ann', 1)));
    const [al, other] = [await open('al', 1), await open('ann', 2)];
    await same.shift().close();
    const before = al.runs();
    await served.attempt('ann', 'updateProject(id: 1, input: { cap: 3 })');
    await Promise.all([
      ...same.map((it) => it.shows({ project: { cap: 3, who: 'ann' } })),
      al.shows({ project: { cap: 3, who: 'al' } }),
    ]);
    expect([al.runs() - before, other.results.length]).toEqual([2, 1]);
  });

  test('do not share a result that depends on the request', async () => {
    const served = await start();
    const languages = ['de', 'fr', 'it'];
    const watchers = await Promise.all(
      languages.map((language) =>
        watch(served, 'subscription { project(id: 1) { cap language } }', {
          viewer: { sub: 'ann' },
          headers: { 'x-language': language },
        }),
      ),
    );
    await served.attempt('ann', 'updateProject(id: 1, input: { cap: 3 })');
    await Promise.all(watchers.map((it, index) => it.shows({ project: { cap: 3, language: languages[index] } })));
    expect(watchers.map(({ results }) => results[0].data.project.language)).toEqual(languages);
  });

  test('are not taken for one when their viewers differ in what JSON does not show', async () => {
    const auth = (request) => Object.defineProperty({}, 'sub', { value: viewerFromHeader(request).sub });
    const served = await start({ auth });
    const watchers = await Promise.all(
      ['ann', 'bob'].map((sub) => watch(served, 'subscription { tasks { totalCount } }', { viewer: { sub } })),
    );
    expect(watchers.map(({ results }) => results.map(({ data }) => data.tasks.totalCount))).toEqual([[3], [1]]);
  });
});

test('of 200 subscribers, one for each project, a renamed ticket wakes one', async () => {
  const served = await serve(
    undefined,
    `create table project (id int primary key); insert into project select generate_series(1, 200);
     create table ticket (id int primary key, project_id int references project, title text);
     insert into ticket select id, id, 'old' from project`,
    { live: true },
  );
  const query = 'subscription Page($id: ID) { project(id: $id) { tickets { nodes { title } } } }';
  const watchers = await Promise.all(range(200).map((id) => watch(served, query, { variables: { id } })));
  const rename = async (id) => {
    await served.data(`mutation { updateTicket(id: ${id}, input: { title: "new" }) { __typename } }`);
    await watchers[id - 1].shows({ project: { tickets: { nodes: [{ title: 'new' }] } } });
  };
  // Until its dependencies are known, any news may wake a query.
  await rename(200);
  await sleep(120);
  const before = watchers[0].runs();
  for (const id of [1, 2]) await rename(id);
  expect(watchers[0].runs() - before).toBe(2);
  await Promise.all(watchers.map(({ close }) => close()));
});

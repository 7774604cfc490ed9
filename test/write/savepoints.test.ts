// What an operation noted inside a savepoint must go when PostgreSQL rolls that savepoint back, and stay otherwise.
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { defineResolvers, expose } from '../../src/index.js';
import { entity, p, serveOn, tablesOf, viewerFromHeader } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { startRelay } from '../support/relay.js';

const Folder = entity('Folder', { name: p.string().unique(), version: p.integer().version() });
const Note = entity('Note', { author: p.string().nullable(), folder: () => p.manyToOne(Folder) });
const fewNotes = {
  check: async (folder, ctx) => (await ctx.inverse(Note, 'folder').count(folder)) < 3,
  lists: ['notes'],
};
const entities = [
  expose(Folder, { access: { read: true, create: { name: { ne: 'forbidden' } } }, rules: { fewNotes } }),
  expose(Note, {
    access: { read: true, create: { folder: { name: { ne: 'locked' } } } },
    fields: { author: { preset: { create: (viewer) => viewer.sub } } },
    relations: { folder: { raisesVersion: true } },
  }),
];

let action;
let runs;
const resolvers = defineResolvers((builder) =>
  builder.mutationField('act', (t) =>
    t.boolean({
      async resolve(_root, _args, ctx) {
        runs++;
        await action(ctx);
        return true;
      },
    }),
  ),
);

let db;
let relay;
let served;
beforeAll(async () => {
  db = await createDatabase(await tablesOf([Folder, Note]));
  relay = await startRelay(db.url);
  served = await serveOn(relay, { entities, resolvers: [resolvers], auth: viewerFromHeader, rowSecurity: {} });
});
// Folder 2 breaks the rule already, which matters only to an operation that changes it.
beforeEach(() =>
  db.sql(`truncate folder, note; insert into folder (id, name) values (101, 'empty'), (102, 'full'), (103, 'locked');
    insert into note (folder_id) values (102), (102), (102)`),
);

function act(work) {
  [action, runs] = [work, 0];
  return served.as({ sub: 'ann' }).faults('mutation { act }');
}

const raise = (code) => `do $$ begin raise exception using errcode = '${code}'; end $$`;
const DUPLICATE = "insert into folder (name) values ('full')";
const ADD_NOTE = 'mutation ($id: ID!) { createNote(input: { folder: { connect: { id: $id } } }) { __typename } }';
const addNote = (ctx, id = 101) => ctx.execute(ADD_NOTE, { variables: { id } });
const authors = () => db.column('select author from note where folder_id = 101');
const versions = () => db.column('select version from folder order by id');
const ignore = () => {};

describe('when the answer to COMMIT is lost, nothing runs again', () => {
  test.each([
    ['a unique violation', "select setval('folder_id_seq', 100); insert into folder (name) values ('new')"],
    ['a refused privilege', raise('42501')],
    ['a deadlock', raise('40P01')],
  ])('after %s that was caught', async (_name, statement) => {
    relay.onAnswer = (text, link) => {
      if (!text.includes('COMMIT\0')) return;
      relay.onAnswer = undefined;
      link.cut();
    };
    const faults = await act(async (ctx) => {
      await ctx.em.transactional((em) => em.execute(statement)).catch(ignore);
      await addNote(ctx);
    });
    expect([faults, runs, await authors()]).toEqual([['OUTCOME_UNKNOWN'], 1, ['ann']]);
  });
});

test('a deadlock that was caught does not decide what follows, and one that was not is retried', async () => {
  const deadlock = ({ em }) => em.transactional((inner) => inner.execute(raise('40P01')));
  const faults = await act((ctx) => deadlock(ctx).catch(() => addNote(ctx, 999)));
  expect([faults, runs]).toEqual([['NOT_FOUND'], 1]);
  expect([await act((ctx) => (runs === 1 ? deadlock(ctx) : addNote(ctx))), runs]).toEqual([[], 2]);
  expect(await act(({ em }) => em.transactional((inner) => inner.execute(DUPLICATE)))).toEqual(['CONFLICT']);
});

const UNDOING = {
  'em.transactional': (ctx, work) =>
    ctx.em
      .transactional((em) => work(em).then(() => Promise.reject(ignore)))
      .catch((it) => it === ignore || Promise.reject(it)),
  async 'em.begin and em.rollback'({ em }, work) {
    await em.begin();
    await work(em);
    await em.rollback();
  },
  async 'SQL, past a released and an open savepoint'({ em }, work) {
    await em.execute('select 1; savepoint Outer_One; savepoint b');
    await work(em);
    await em.execute('release b; savepoint c');
    await em.execute('/* undo */ rollback work to "outer_one"');
  },
};

describe.each(Object.keys(UNDOING))('a rollback by %s', (way) => {
  const undone = UNDOING[way];

  test('restores the viewer, for presets and for policies', async () => {
    let seen;
    const faults = await act(async (ctx) => {
      await ctx.actAs({ sub: 'bob' });
      await undone(ctx, () => ctx.actAs({ sub: 'eve' }));
      await addNote(ctx);
      const [{ claims }] = await ctx.em.execute("select current_setting('request.jwt.claims')::json as claims");
      seen = [ctx.viewer.sub, claims.sub];
    });
    expect([faults, seen, await authors()]).toEqual([[], ['bob', 'bob'], ['bob']]);
  });

  test('drops its own effects, and no others', async () => {
    const effects = [];
    await act(async (ctx) => {
      const note = async (name) => ctx.afterCommit(() => effects.push(name));
      await note('before');
      await ctx.em.transactional(() => note('released'));
      await undone(ctx, () => note('undone'));
      await ctx.em.execute("select 'rollback to savepoint'");
      await note('after');
    });
    expect(effects).toEqual(['before', 'released', 'after']);
  });

  test('leaves no write for a rule or an access check to judge', async () => {
    const forbidden = 'mutation { createFolder(input: { name: "forbidden" }) { __typename } }';
    expect(await act((ctx) => undone(ctx, () => addNote(ctx, 102)))).toEqual([]);
    expect(await act((ctx) => undone(ctx, () => ctx.execute(forbidden)))).toEqual([]);
    expect(await db.column('select name from folder order by id')).toEqual(['empty', 'full', 'locked']);
  });

  test('still judges the writes before it and after it', async () => {
    const insert = (em) => em.execute('insert into note (folder_id) values (102)');
    const before = (ctx) => addNote(ctx, 102).then(() => undone(ctx, () => addNote(ctx)));
    const after = (ctx) => undone(ctx, (em) => addNote(ctx, 102).then(() => insert(em))).then(() => insert(ctx.em));
    expect([await act(before), await act(after)]).toEqual([['RULE_VIOLATED'], ['RULE_VIOLATED']]);
  });

  test('does not cover up a forbidden write that could have granted access', async () => {
    expect(await act((ctx) => undone(ctx, () => addNote(ctx, 103)))).toEqual(['FORBIDDEN input']);
  });

  test('keeps, and judges, a step that was begun before it and not awaited', async () => {
    const unawaited = (id) => (ctx) => Promise.all([addNote(ctx, id), undone(ctx, async () => {})]);
    expect([await act(unawaited(102)), await act(unawaited(101)), await authors()]).toEqual([
      ['RULE_VIOLATED'],
      [],
      ['ann'],
    ]);
  });

  test("does not raise an owner's version", async () => {
    const create = async (em) => {
      em.create(Note, { folder: 101 });
      await em.flush();
    };
    expect([await act((ctx) => undone(ctx, create)), await authors(), await versions()]).toEqual([[], [], [1, 1, 1]]);
  });

  test('forgets the rows that were read since', async () => {
    const counts = [];
    await act(async (ctx) => {
      const count = async () => counts.push(await ctx.inverse(Note, 'folder').count({ id: 101 }));
      await undone(ctx, () => addNote(ctx).then(count));
      await count();
    });
    expect(counts).toEqual([1, 0]);
  });
});

import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { ORM_MAJOR } from '../../src/orm/compat.js';
import { entity, p, serve } from '../support/app.js';

const Note = entity('Note', { text: p.string() });
const INSERT = "insert into note (text) values ('x')";
const WAYS = {
  'getConnection().execute': (em) => em.getConnection().execute(INSERT),
  'a read connection': (em) => em.getConnection('read').execute(INSERT),
  'getConnection().transactional': (em) =>
    em.getConnection().transactional((context) => em.getConnection().execute(INSERT, [], 'run', context)),
  'getDriver().execute': (em) => em.getDriver().execute(INSERT),
  'getDriver().nativeInsert': (em) =>
    em.getDriver().nativeInsert(ORM_MAJOR < 7 ? 'Note' : Note.meta.class, { text: 'x' }),
  "the configuration's driver": (em) => em.config.getDriver().execute(INSERT),
  "a fork's connection": (em) => em.fork().getConnection().execute(INSERT),
  'a repository': (em) => em.getRepository(Note).getEntityManager().getConnection().execute(INSERT),
  'a fork without its transaction context': (em) => {
    const fork = em.fork();
    fork.resetTransactionContext();
    fork.create(Note, { text: 'x' });
    return fork.flush();
  },
  ...(ORM_MAJOR < 7
    ? {
        getKnex: (em) => em.getKnex()('note').insert({ text: 'x' }),
        'getKnex().transaction': (em) => em.getKnex().transaction((knex) => knex.raw(INSERT)),
        "a query builder's Knex query": (em) => em.qb(Note).insert({ text: 'x' }).getKnexQuery(),
      }
    : {
        getKysely: (em) => em.getKysely().insertInto('note').values({ text: 'x' }).execute(),
        getClient: (em) => em.getConnection().getClient().insertInto('note').values({ text: 'x' }).execute(),
      }),
};

let action;
const heard = [];
const subscriber = Object.fromEntries(
  ['afterTransactionStart', 'beforeTransactionCommit', 'afterTransactionCommit', 'afterTransactionRollback'].map(
    (event) => [event, async () => void heard.push(`${event} ${await count()}`)],
  ),
);
const resolvers = defineResolvers((builder) => {
  const resolve = async (_root, _args, { em }) => (await action(em)) !== false;
  builder.queryField('act', (t) => t.boolean({ resolve }));
  builder.mutationField('act', (t) => t.boolean({ resolve }));
});

let served;
const count = () => served.value('select count(*)::int from note');
const FAILING = 'mutation { act deleteNote(id: 0) { deletedId } }';
beforeAll(async () => {
  served = await serve([Note], '', { resolvers: [resolvers] });
});
beforeEach(() => served.sql('delete from note'));

test.each(Object.keys(WAYS))(
  '%s is rolled back and committed with the operation, and cannot write in a query',
  async (way) => {
    action = WAYS[way];
    expect([await served.faults(FAILING), await count()]).toEqual([['NOT_FOUND id'], 0]);
    expect([await served.faults('{ act }'), await count()]).toEqual([['INTERNAL_SERVER_ERROR'], 0]);
    expect([await served.faults('mutation { act }'), await count()]).toEqual([[], 1]);
  },
);

test.each([
  ['isolationLevel "serializable"', (em) => em.transactional(() => {}, { isolationLevel: 'serializable' })],
  ['isolationLevel "repeatable read"', (em) => em.begin({ isolationLevel: 'repeatable read' })],
  ['readOnly', (em) => em.transactional(() => {}, { readOnly: true })],
  ['propagation "requires_new"', (em) => em.transactional(() => {}, { propagation: 'requires_new' })],
  ['propagation "not_supported"', (em) => em.transactional(() => {}, { propagation: 'not_supported' })],
  ['"commit"', (em) => em.execute(`${INSERT}; /* ; */ commit`)],
  ['"END"', (em) => em.execute('END')],
  ['"rollback"', (em) => em.execute('rollback')],
  ['"set transaction"', (em) => em.execute('set transaction read write')],
])('%s is refused by name', async (name, attempt) => {
  await expect(served.app.unitOfWork(({ em }) => em.execute(INSERT).then(() => attempt(em)))).rejects.toThrow(name);
  expect(await count()).toBe(0);
});

test('text that only looks like a COMMIT is stored, and the same isolation level is accepted', async () => {
  const text = "a'; commit; -- $$";
  const work = async (em) => {
    await em.insert(Note, { text });
    await em.execute('insert into note (text) values ($x$;commit$x$); select case when true then 1\nend');
  };
  await served.app.unitOfWork(({ em }) => em.transactional(work, { isolationLevel: 'read committed' }));
  expect(await served.column('select text from note order by id')).toEqual([text, ';commit']);
});

describe("a subscriber hears of the operation's transaction, and not of its savepoints", () => {
  const START = 'afterTransactionStart 0';
  const COMMITTED = [START, 'beforeTransactionCommit 0', 'afterTransactionCommit 1'];
  test.each([
    ['mutation { createNote(input: { text: "x" }) { __typename } }', COMMITTED],
    ['mutation { act }', COMMITTED],
    [FAILING, [START, 'afterTransactionRollback 0']],
    ['{ notes { totalCount } }', []],
  ])('%s', async (query, expected) => {
    action = (em) => em.transactional((inner) => inner.execute(INSERT));
    heard.length = 0;
    await (await served.again({ orm: { subscribers: [subscriber] } })).run(query);
    expect(heard).toEqual(expected);
  });
});

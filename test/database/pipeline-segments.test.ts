import { expect, test } from 'vitest';
import { Database } from '../../src/database/database.js';
import { Session } from '../../src/database/session/session.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { afterFile } from '../support/app.js';
import { createDatabase } from '../support/database.js';

const sql = (text, ...params) => ({ text, params });
const INSERT = sql('insert into items values ($1)', '1');
const outcomes = async (promises) =>
  (await Promise.allSettled(promises)).map((it) => it.reason?.code ?? it.value?.rows ?? it.value);

/** Sessions that take turns on one connection. */
async function prepare() {
  const db = await createDatabase('create table items (id int primary key deferrable initially deferred)');
  const database = new Database({ url: db.url, poolSize: 1, connectionTimeoutMs: 20_000 });
  afterFile(() => database.close(0));
  const open = (more = {}) =>
    new Session({ connect: () => database.connect(), mode: 'read committed', limits: DEFAULT_LIMITS, ...more });
  return { database, open, stored: () => db.column('select id from items') };
}

test.each([
  ['a write', false],
  ["a write that sets the viewer's role aside", true],
])('%s is not carried out when BEGIN fails', async (_name, seesAll) => {
  const { database, open, stored } = await prepare();
  const connect = async () => Object.assign(await database.connect(), { beginning: () => 'begin badly' });
  const session = open({ connect, setup: sql('select set_config($1, $2, true)', 'app.viewer', 'a') });
  expect(await outcomes([session.query(INSERT, seesAll)])).toEqual(['UNAVAILABLE']);
  await database.close(20_000);
  expect(await stored()).toEqual([]);
});

test('after a failure in a burst, each answer reaches its own statement, and a skipped one is prepared later', async () => {
  const { open } = await prepare();
  const burst = (session, divisor) =>
    outcomes([sql('select 1'), sql('select 6 / $1::int', divisor), sql('select 4')].map((it) => session.query(it)));
  const [failing, next] = [open(), open()];
  expect(await burst(failing, '0')).toEqual([[['1']], '22012', '22012']);
  await failing.close();
  expect(await burst(next, '2')).toEqual([[['1']], [['3']], [['4']]]);
  await next.close();
});

test.each([
  ['a statement that leaves with COMMIT', sql('select 1 / $1::int', '0'), '22012'],
  ['COMMIT itself', INSERT, '23505'],
])('when %s fails, nothing is kept, and the connection is outside a transaction', async (_name, last, code) => {
  const { open, stored } = await prepare();
  const [failing, next] = [open(), open()];
  await failing.query(INSERT);
  expect((await outcomes([failing.query(last), failing.commit("select 'after'")]))[1]).toBe(code);
  await next.query(sql('insert into items values (2)'));
  expect(await next.commit("select 'after'")).toBe('after');
  expect(await stored()).toEqual([2]);
});

// pg's `query` is wrapped here as @opentelemetry/instrumentation-pg wraps it under two of its options.
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/database/database.js';
import { Session } from '../../src/database/session/session.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { createDatabase } from '../support/database.js';

const WRAPPERS = {
  addSqlCommenterCommentToQueries: (send, config, ...rest) =>
    send(config.text && config.name === undefined ? { ...config, text: `${config.text} /*a='b'*/` } : config, ...rest),
  enableTraceContextPropagation(send, ...args) {
    send({ text: "set application_name = 'traced'" }).catch(() => {});
    return send(...args);
  },
};

let db;
beforeAll(async () => {
  db = await createDatabase('create table items (id serial primary key, name text)');
});

test.each(Object.keys(WRAPPERS))('with %s, each statement gets its own answer', { timeout: 15_000 }, async (option) => {
  const { query } = pg.Client.prototype;
  pg.Client.prototype.query = function (...args) {
    return this.pipeline ? WRAPPERS[option](query.bind(this), ...args) : query.apply(this, args);
  };
  const database = new Database({ url: db.url, poolSize: 1, connectionTimeoutMs: 20_000 });
  onTestFinished(() => {
    pg.Client.prototype.query = query;
    return database.close(0);
  });
  // Too long to be prepared, and so unnamed.
  const insert = `insert into items (name) values ('${option}') returning name ${' '.repeat(20_000)}`;
  const attempt = async (divisor) => {
    const session = new Session({ connect: () => database.connect(), mode: 'read committed', limits: DEFAULT_LIMITS });
    const answers = [`select 6 / ${divisor}`, insert, 'select 4'].map((text) => session.query({ text, params: [] }));
    const outcomes = await Promise.allSettled(answers);
    await (divisor === 0 ? session.close() : session.commit());
    return outcomes.map((it) => it.reason?.code ?? it.value?.rows[0]?.[0]);
  };
  expect([await attempt(0), await attempt(2)]).toEqual([Array(3).fill('22012'), ['3', option, '4']]);
  expect(await db.value('select count(*)::int from items where name = $1', [option])).toBe(1);
});

test('only the version of pg that these tests run on installs, since its private members are overridden', () => {
  const manifest = (path) => JSON.parse(readFileSync(new URL(`../../${path}package.json`, import.meta.url), 'utf8'));
  expect(manifest('').dependencies.pg).toBe(manifest('node_modules/pg/').version);
});

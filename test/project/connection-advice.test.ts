import { expect, test } from 'vitest';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { startPostgres } from '../support/postgres.js';

test('check names unverified connections, unknown parameters, and triggers that stop prepared transactions', async () => {
  const postgres = await startPostgres();
  await postgres.sql('alter system set max_prepared_transactions = 2');
  await postgres.stop();
  await postgres.start();
  const db = await createDatabase('create table items (id int primary key)', postgres.url);
  // check does not connect to replicas.
  const replicaUrls = Object.entries({
    'shorthand.invalid': 'ssl=true',
    'default.invalid': '',
    'required.invalid': 'sslmode=require',
    'verified.invalid': 'sslmode=verify-full',
    localhost: '',
    '[::1]': '',
  }).map(([host, options]) => `postgres://ann:secret@${host}/shop?${options}`);
  const app = scratch({ 'ownside.config.ts': `export default ${JSON.stringify({ replicaUrls })}` });
  const flag = `--database-url ${db.url}?schema=public&connection_limit=5&colour=red`;

  const { stdout: triggers, stderr } = await app.attempt(`migrate create --live-triggers ${flag}`);
  await db.sql(triggers);
  await expect(db.sql("begin; insert into items values (1); prepare transaction 'a'")).rejects.toThrow('NOTIFY');
  const report = await app.ownside(`check ${flag}`);
  expect.soft(stderr).toContain('max_prepared_transactions');
  expect.soft(report).toContain('max_prepared_transactions');
  expect
    .soft(report.match(/(?<=@)\S+(?=\/\w+ is not verified)/g))
    .toEqual(['shorthand.invalid', 'default.invalid', 'required.invalid']);
  expect.soft(report.match(/(?<=parameter )"\w+"/g)).toEqual(['"colour"']);
  expect(report).not.toContain('secret');
});

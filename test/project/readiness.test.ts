import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { findSecrets, findUnrelatedIds, inTables } from '../../src/catalog/advice/advice.js';
import { announcedTables, changeTriggers } from '../../src/features/announcements/triggers.js';
import { findReadiness } from '../../src/project/readiness.js';
import { loadApplication } from '../../src/server/application.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

const open = async (options) => ({ options, application: await loadApplication(options) });

test('each grant, table and trigger that serving needs is named until it is there', async () => {
  const role = `api_${randomUUID().slice(0, 8)}`;
  const db = await createDatabase(`
    create sequence book_seq increment 50; create table book (id bigint primary key); create table tag (id serial primary key);
    create table shelf (id int generated always as identity primary key);
    create role ${role} login password 'pw'; grant all on all tables in schema public to ${role};
    create table log (id serial primary key); grant select on log to ${role}`);
  const databaseUrl = Object.assign(new URL(db.url), { username: role, password: 'pw' }).href;
  const opened = await open({ databaseUrl, conventions: 'hibernate', idempotency: true, live: true });
  const { missing, obstacles, unannounced } = await findReadiness(opened);
  expect([...missing, ...obstacles]).toEqual(
    ['ownside_idempotency', 'book_seq', 'tag_id_seq'].map((it) => expect.stringContaining(it)),
  );
  expect(unannounced).toEqual([expect.stringContaining('--live-triggers')]);
  for (const line of [...missing, ...obstacles.slice(0, 2)]) await db.sql(line.split('run: ')[1]);
  for (const sql of changeTriggers(announcedTables(opened.application.model)).up) await db.sql(sql);
  await db.sql('drop trigger ownside_announce_update on tag');
  const directUrl = (await createDatabase()).url;
  expect(await findReadiness({ ...opened, options: { ...opened.options, directUrl } })).toEqual({
    missing: [],
    obstacles: ['Grant select', 'hears nothing'].map((it) => expect.stringContaining(it)),
    unannounced: [expect.stringContaining('others write to tag;')],
  });
});

test('a sequence that is not there is named, and a column that many tables have is named once', async () => {
  const { url: databaseUrl } =
    await createDatabase(`create sequence book_seq; create table country (code text primary key);
    ${['book', 'parcel', 'crate'].map((name) => `create table ${name} (id bigint primary key, tenant_id text, country_id text)`).join(';')}`);
  const tables = { crate: { fields: { id: { sequence: 'crate_gen' } } } };
  const opened = await open({ databaseUrl, conventions: 'hibernate', tables });
  const subjects = (lines) => lines.map((line) => line.split(/ leads? /)[0]);
  expect((await findReadiness(opened)).obstacles).toEqual([expect.stringContaining('crate_gen does not exist')]);
  expect(subjects(findUnrelatedIds(opened.application.model, inTables))).toEqual([
    'Book.countryId',
    'Crate.countryId',
    'Parcel.countryId',
    'Book.tenantId and 2 more of that name',
  ]);
});

test('check fails without the table of idempotency keys, and finds the missing index of a table with no key', async () => {
  const { url } = await createDatabase('create table a (id int primary key); create table b (a_id int references a)');
  const app = scratch({ '.env': `DATABASE_URL=${url}`, 'ownside.config.ts': 'export default { idempotency: true }' });
  const { code, stdout } = await app.attempt('check');
  expect(code).toBe(1);
  expect(stdout).toMatch(/^Drift:\n.*create table ownside_idempotency.*create index on "public"."b" \("a_id"\)/s);
});

test('with a migration pending, check does not call a function closed that has its rule', async () => {
  const { url } = await createDatabase('create function plain() returns int stable return 1');
  const app = scratch({
    '.env': `DATABASE_URL=${url}`,
    'ownside.config.ts':
      'export default { strict: true, auth: () => null, functions: { plain: { access: true }, later: {} } };',
    'schema/tag.ts': `import { defineEntity } from '@mikro-orm/core';
      export const Tag = defineEntity({ name: 'Tag', properties: { id: defineEntity.properties.integer().primary() } });`,
    'migrations/Migration20260101000000.ts': `import { Migration } from '@mikro-orm/migrations';
      export class Migration20260101000000 extends Migration { up() {} }`,
  });
  const { stdout } = await app.attempt('check');
  expect(stdout.match(/^\S.*:$/gm)).toEqual(['Drift:', 'Closed to everyone:']);
});

test('keys that reset or activate an account look like secrets', async () => {
  const { url } = await createDatabase('create table account (reset_key text, activation_key text, lang_key text)');
  const { model } = await loadApplication({ databaseUrl: url });
  const named = findSecrets(model, () => false, inTables).map((line) => line.split(' ')[0]);
  expect(named).toEqual(['Account.resetKey', 'Account.activationKey']);
});

// A login role that becomes another on connecting cannot see its own sessions, and by itself may do nothing.
import { beforeAll, expect, test, vi } from 'vitest';
import { ChangeListener } from '../../src/database/notify/change-listener.js';
import { afterFile, serveOn } from '../support/app.js';
import { createDatabaseWithRotatedRole } from '../support/rotated-role.js';

let db;
beforeAll(async () => {
  db = await createDatabaseWithRotatedRole(`
    create table items (id serial primary key, name text);
    create table ownside_idempotency (id text primary key, request text not null, response text, expires_at timestamptz not null);
    create view naps as select 3 as seconds from pg_sleep(3)`);
  await db.sql(`create role ${db.login}_viewer role ${db.login};
    grant select, insert on items to ${db.login}_viewer; grant usage on items_id_seq to ${db.login}_viewer`);
});

test.concurrent('a slow statement gets its answer', async () => {
  const { data } = await serveOn(db);
  expect(await data('{ naps { nodes { seconds } } }')).toEqual({ naps: { nodes: [{ seconds: 3 }] } });
});

test.concurrent.each([
  ['with a role for the viewer', () => ({ role: () => `${db.login}_viewer` })],
  ['with claims alone', () => ({})],
])("an idempotency key is stored as the connection's own role, %s", async (name, rowSecurity) => {
  const { withHeaders } = await serveOn(db, { rowSecurity: rowSecurity(), idempotency: true });
  const create = () =>
    withHeaders({ 'idempotency-key': name }).data(
      `mutation { createItem(input: { name: "${name}" }) { item { id } } }`,
    );
  const [first, second] = [await create(), await create()];
  const stored = await db.column('select id::text from items where name = $1', [name]);
  expect([first, second].map(({ createItem }) => [createItem.item.id])).toEqual([stored, stored]);
});

test.concurrent('listeners learn the key that masks announcements from each other', async () => {
  const listeners = [1, 2].map(() => new ChangeListener(db.url, vi.fn(), vi.fn()));
  for (const listener of listeners) {
    afterFile(() => listener.close());
    await listener.start(db.url);
  }
  expect(listeners[1].keyring.own).toBe(listeners[0].keyring.own);
});

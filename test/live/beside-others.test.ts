import { describe, expect, test, vi } from 'vitest';
import { announcedTables, changeTriggers } from '../../src/features/announcements/triggers.js';
import { listen, range, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { startRelay } from '../support/relay.js';
import { overWebSocket } from '../support/subscribe.js';
import { watch } from '../support/watch.js';

const ITEM = "create table item (id int primary key, name text); insert into item values (1, 'a')";

describe.concurrent('the triggers announce a write from outside to', () => {
  test.each([
    ['a join table with no key', 'item(id: 1) { tags { totalCount } }', 'insert into item_tags values (1, 1)'],
    ['a list with no key', 'item(id: 1) { itemNotes { totalCount } }', "insert into item_note values (1, 'x')"],
    ['a table that is not served, beneath two views', 'totals { nodes { n } }', 'insert into kept.hit values (1)'],
    ['one of its partitions', 'totals { nodes { n } }', 'insert into kept.hit_1 values (1)'],
  ])('%s', async (_name, fields, write) => {
    const db = await createDatabase(`${ITEM}; create table tag (id int primary key); insert into tag values (1);
      create table item_tags (item_id int not null references item, tags_id int not null references tag);
      create table item_note (item_id int not null references item, note text);
      create schema kept; create table kept.hit (n int) partition by list (n); create table kept.hit_1 partition of kept.hit default;
      create view kept.hits as select * from kept.hit; create view total as select count(*) as n from kept.hits;
      create view names as select relname::text from pg_class`);
    const served = await serveOn(db, { live: true, conventions: 'hibernate' });
    for (const sql of changeTriggers(announcedTables(served.app.runner.engine.model)).up) await db.sql(sql);
    const watcher = await watch(served, `subscription { ${fields} }`);
    await db.sql(write);
    await watcher.isCurrent();
    expect(watcher.results).toHaveLength(2);
  });
});

test('a direct URL that reaches another database stops start-up', async () => {
  const [db, other] = await Promise.all([createDatabase(ITEM), createDatabase(ITEM)]);
  await expect(serveOn(db, { live: true, directUrl: other.url })).rejects.toThrow(`${other.name} hears nothing`);
});

test('while the database is away, queries try again one at a time, and all catch up when it is back', async () => {
  const db = await createDatabase(ITEM);
  const relay = await startRelay(db.url);
  const served = await serveOn({ url: relay.url }, { live: true, directUrl: db.url });
  for (const sql of changeTriggers([{ name: 'item' }]).up) await db.sql(sql);
  const watchers = await Promise.all(
    range(20).map((n) => watch(served, `subscription Q${n} { item(id: 1) { name } }`)),
  );
  const failures = () => served.log.filter(({ msg, errors }) => msg === 'operation' && errors);
  relay.onSend = (_text, link) => link.cut();
  await db.sql("update item set name = 'b'");
  await vi.waitFor(() => expect(failures().length).toBeGreaterThanOrEqual(24), 20_000);
  const [first, , , last] = failures().slice(20);
  expect(last.time - first.time).toBeGreaterThan(500);
  relay.onSend = undefined;
  await Promise.all(watchers.map((it) => it.shows({ item: { name: 'b' } })));
});

test("a WebSocket's errors hold nothing that is meant for an HTTP response", async () => {
  const auth = { secret: 'x'.repeat(32), issuer: 'me', audience: 'me' };
  const { app } = await serveOn(await createDatabase(ITEM), { live: true, auth });
  const { server, url } = await listen(app.yoga);
  app.serveWebSockets(server);
  const boxes = [
    overWebSocket(url, 'subscription { items { totalCount } }', { authorization: 'Bearer x' }),
    overWebSocket(url, 'subscription { nothing }'),
  ];
  await vi.waitFor(() => expect(boxes.every(({ isEnded }) => isEnded)).toBe(true), 10_000);
  const [refused, invalid] = boxes.map(({ results }) => results[0].errors[0]);
  expect([refused.extensions, invalid.extensions, invalid.locations]).toEqual([
    { code: 'UNAUTHENTICATED' },
    { code: 'BAD_USER_INPUT' },
    [{ line: 1, column: 16 }],
  ]);
});

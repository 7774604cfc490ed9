// Changes of type over stored rows. The database's time zone is Pacific/Chatham, and its date style `SQL, DMY`.

import { rmSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { entity, p } from '../support/app.js';
import { migrating, newest } from '../support/migrating.js';

vi.setConfig({ testTimeout: 300_000 });

const PLAIN_OUTPUT = `set timezone = 'UTC'; set datestyle = 'ISO'; set intervalstyle = 'postgres';
  set bytea_output = 'hex'; set extra_float_digits = 1`;

const typed = (type) => p.string().columnType(type).nullable();
const task = (types, more?) => () => [
  entity('Task', Object.fromEntries(Object.entries(types).map(([name, type]) => [name, typed(type)])), more),
];

/** Each case is `[from, value, to, value]`. */
async function started(cases, options?) {
  const project = await migrating('', options);
  const at = (index) => Object.fromEntries(Object.entries(cases).map(([name, it]) => [name, it[index]]));
  await project.change(task(at(0)));
  const places = Object.keys(cases).map((_, index) => `$${index + 1}`);
  await project.sql(`insert into task (${Object.keys(cases)}) values (${places})`, Object.values(at(1)));
  await project.sql('insert into task default values');
  const expectValues = async (index) => {
    const text = `select ${Object.keys(cases).map((it) => `${it}::text`)} from task order by id`;
    const { rows } = await withClient(project.url, (client) =>
      client.query(PLAIN_OUTPUT).then(() => client.query({ text, rowMode: 'array' })),
    );
    expect(rows).toEqual([Object.values(at(index)), places.map(() => null)]);
  };
  return { ...project, expectValues, converted: task(at(2)) };
}

test.each([
  ['in a transaction', {}],
  ['without a transaction', { orm: { migrations: { transactional: false } } }],
])("no conversion depends on the session's settings, %s", async (_, options) => {
  const project = await started(
    {
      naive: ['timestamp', '2024-02-03 10:00:00', 'timestamptz', '2024-02-03 10:00:00+00'],
      zoned: ['timestamptz', '2024-02-03 22:00:00+00', 'timestamp', '2024-02-03 22:00:00'],
      due: ['date', '2024-02-03', 'timestamptz', '2024-02-03 00:00:00+00'],
      cut: ['timestamptz', '2024-02-03 00:00:00+00', 'date', '2024-02-03'],
      many: ['timestamp[]', '{"2024-02-03 10:00:00"}', 'timestamptz[]', '{"2024-02-03 10:00:00+00"}'],
      clock: ['time', '10:00:00', 'timetz', '10:00:00+00'],
      printed: ['date', '2024-02-03', 'text', '2024-02-03'],
      span: ['interval', '1 day 02:00:00', 'text', '1 day 02:00:00'],
      bytes: ['bytea', '\\x6869', 'text', '\\x6869'],
      ratio: ['float8', '0.30000000000000004', 'text', '0.30000000000000004'],
    },
    options,
  );
  // The view is set aside and made again, which must not read its date under another style.
  await project.sql(`create view recent as select naive, '2024-02-03'::date as since from task;
    alter database ${project.name} set intervalstyle = 'iso_8601'; alter database ${project.name} set bytea_output = 'escape';
    alter database ${project.name} set extra_float_digits = 0`);
  const { said } = await project.change(project.converted);
  await project.expectValues(3);
  expect(await project.value('select since::text from recent')).toBe('2024-02-03');
  expect(said).toMatch(/"naive" type timestamptz.* as UTC/);
  expect(newest(project.app)).toMatch(/\/\/ This .* as UTC/);
  await project.down();
  await project.expectValues(1);
});

test("--fill does not depend on the session's time zone", async () => {
  const project = await started({ naive: ['timestamp', '2024-02-03 10:00:00'] });
  await project.change(task({ naive: 'timestamp', zoned: 'timestamptz' }), { fill: ['Task.zoned=naive'] });
  expect(await project.value('select zoned::text from task where id = 1')).toBe('2024-02-03 10:00:00+00');
});

test('values become arrays and JSON, and come back', async () => {
  const project = await started({
    tag: ['text', 'a,b', 'text[]', '{"a,b"}'],
    amount: ['int', '7', 'bigint[]', '{7}'],
    docs: ['jsonb[]', '{"{\\"a\\": 1}",[2]}', 'jsonb', '[{"a": 1}, [2]]'],
    words: ['text[]', '{a,NULL}', 'jsonb', '["a", null]'],
    list: ['jsonb', '[1, 2]', 'int[]', '{1,2}'],
    flag: ['boolean', 'true', 'jsonb', 'true'],
  });
  await project.change(project.converted);
  await project.expectValues(3);
  await project.sql("update task set tag = '{a,b}' where id = 2");
  await expect(project.down()).rejects.toThrow('more than one element');
  await project.sql('update task set tag = null where id = 2');
  await project.down();
  await project.expectValues(1);
});

test('a conversion that fails on the rows says so beforehand, and shows how to give another', async () => {
  const cases = {
    note: ['text', 'hello', 'jsonb'],
    code: ['text', 'hello', 'uuid'],
    due: ['text', 'soon', 'date'],
    big: ['numeric', '12345.678', 'numeric(4,1)'],
    huge: ['float8', '1e300', 'real'],
    padded: ['text', 'hello', 'char(2)'],
    list: ['jsonb', '{}', 'int[]'],
    fits: ['numeric', '1.5', 'int'],
  };
  const project = await started(cases);
  project.define(project.converted);
  const { lines, isObstructed } = await project.create();
  expect(isObstructed).toBe(true);
  for (const name of Object.keys(cases)) {
    const line = lines.find((it) => it.includes(`--using Task.${name}=SQL`) && it.includes('fails if'));
    expect(line?.endsWith('This database has such rows.'), name).toBe(name !== 'fits');
  }
});

test('--using states a conversion, and is never ignored', async () => {
  const project = await started({
    note: ['text', 'hello', 'jsonb', '"hello"'],
    cents: ['int', '1250', 'numeric(8,2)', '12.50'],
    naive: ['timestamp', '2024-02-03 10:00:00', 'timestamptz', '2024-02-03 01:00:00+00'],
    code: ['int', '1', 'uuid', 'c4ca4238-a0b9-2382-0dcc-509a6f75849b'],
  });
  await expect(project.create({ using: ['Task.note=upper(note)'] })).rejects.toThrow('does not change');
  project.define(project.converted);
  await expect(project.create({ using: ['Task.nope=1'] })).rejects.toThrow('"nope" is not a property of Task');
  await expect(project.create()).rejects.toThrow(/cannot cast.*--using Task\.code=SQL/s);
  const using = [
    'Task.note=to_jsonb(note)',
    "Task.naive=naive at time zone 'Asia/Tokyo'",
    'Task.code=md5(code::text)::uuid',
  ];
  const failing = await project.create({ using: [...using, 'Task.cents=cents * 1000'] });
  expect(failing.isObstructed).toBe(true);
  rmSync(failing.path);
  expect((await project.create({ using: [...using, 'Task.cents=cents / 100.0'] })).isObstructed).toBe(false);
  await project.up();
  await project.expectValues(3);
  await expect(project.down()).rejects.toThrow('write the reverse conversion');
  await project.expectValues(3);
});

test('a column changes its type under the generated columns that use it', async () => {
  const entities = (type, labels) => () => [
    entity('Task', {
      price: typed(type),
      state: p.enum(labels).nativeEnumName('state'),
      total: typed(type).generated('(price * 2) stored').unique(),
      open: p.boolean().nullable().generated("(state = 'open') stored"),
    }),
  ];
  const project = await migrating();
  await project.change(entities('int', ['open', 'held']));
  await project.sql(`insert into task (price, state) values (3, 'open');
    alter table task add by_hand numeric generated always as (price + 1) stored; comment on column task.by_hand is 'Mine.';
    create index by_hand on task (by_hand); create view totals as select total, by_hand from task`);
  const rows = () =>
    project.sql('select total::text, by_hand::text, open from totals join task using (total, by_hand)');
  await project.change(entities('numeric(6,1)', ['open']));
  await project.sql('update task set price = price + 0.5');
  expect(await rows()).toEqual([['7.0', '4.5', true]]);
  expect(await project.drift()).toEqual([]);
  expect(await project.value("select count(*)::int from pg_index where indrelid = 'task'::regclass")).toBe(3);
  expect(await (await project.rebuilt()).drift()).toEqual([]);
});

test('a change of type under a stored or a virtual generated column is undone', async () => {
  const project = await migrating();
  const kind = (await project.value("select current_setting('server_version_num')::int >= 180000"))
    ? 'virtual'
    : 'stored';
  const entities = (type) => () => [
    entity('Task', {
      price: typed(type),
      total: typed('bigint').generated('(price * 2) stored'),
      half: typed('bigint').generated(`(price / 2) ${kind}`),
    }),
  ];
  await project.change(entities('int'));
  await project.sql('insert into task (price) values (4)');
  await project.change(entities('bigint'));
  await project.down();
  await project.sql('update task set price = 6');
  expect(await project.sql('select price, total, half from task')).toEqual([[6, '12', '3']]);
});

import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { entity, p } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { migrating } from '../support/migrating.js';

vi.setConfig({ testTimeout: 300_000 });

const INVALID = 'select count(*)::int from pg_index where not indisvalid';

async function started(more?) {
  const project = await migrating();
  await project.change(() => [entity('Task', { code: p.string() }, more)]);
  const write = (name, body, isTransactional = false) =>
    project.app.write(
      `migrations/Migration3000010100000${name}.ts`,
      `import { Migration } from '@mikro-orm/migrations';
      export class ByHand extends Migration { isTransactional() { return ${isTransactional}; } async up() { ${body} } }`,
    );
  return { ...project, write };
}

const added = (sql) => `this.addSql(${JSON.stringify(sql)});`;

/** Duplicates stop a concurrent build, which leaves its index behind. */
async function leaveInvalid({ sql }, key) {
  await sql("insert into task (code) values ('a'), ('a')");
  await expect(sql(`create unique index concurrently by_code on task (${key})`)).rejects.toThrow('could not create');
  await sql('delete from task');
}

test('a concurrent index waits for a writer, whatever comments its statement has', async () => {
  const { write, up, url, sql, name, value } = await started();
  await sql(`alter database ${name} set lock_timeout = '20ms'`);
  const create = 'unique index concurrently if not exists';
  for (const [index, text] of [`-- Why.\ncreate ${create}`, `/* a /* b */ c */ create /* d */ ${create}`].entries()) {
    write(index, added(`${text} by_code${index} on task (code)`));
    await withClient(url, async (writer) => {
      await writer.query(`begin; insert into task (code) values ('${index}')`);
      const running = up();
      await vi.waitFor(async () => expect(await value(INVALID)).toBe(1), 60_000);
      await sleep(200);
      await writer.query('commit');
      await running;
    });
    expect(await value(INVALID)).toBe(0);
  }
});

test('no migration counts as applied while its index is invalid', async () => {
  const project = await started();
  await leaveInvalid(project, 'code');
  const create = (how) => `create unique index ${how} if not exists BY_CODE on task (code)`;
  const ways = [
    [added(create('concurrently')), false],
    [added(create('')), true],
    [`await this.execute('${create('concurrently')}');`, false],
  ];
  for (const [index, way] of ways.entries()) {
    project.write(index, ...way);
    await expect(project.up()).rejects.toThrow(/by_code is invalid.*Pending: \w+\.$/s);
    rmSync(`${project.app.path}/migrations/Migration3000010100000${index}.ts`);
  }
  for (const index of [4, 5, 6, 7, 8]) project.write(index, added('select 1'));
  project.write(9, added('select 1 / 0'));
  await expect(project.up()).rejects.toThrow(/Applied: (Migration\w+(, |\.)){6}\nPending/);
});

test("an entity's invalid index is drift, and a migration builds it again", async () => {
  const project = await started({
    indexes: [{ name: 'by_code', expression: 'create unique index by_code on task (lower(code))' }],
  });
  await project.sql('drop index by_code');
  await leaveInvalid(project, 'lower(code)');
  expect([...new Set(await project.drift())]).toEqual(['The index "by_code" of "task" is invalid']);
  await project.create();
  await project.up();
  expect(await project.value(INVALID)).toBe(0);
  await expect(project.sql("insert into task (code) values ('a'), ('A')")).rejects.toThrow('by_code');
});

test('check names an invalid index', async () => {
  const db = await createDatabase('create table task (id serial primary key, code text)');
  await leaveInvalid(db, 'code');
  expect(await scratch().ownside(`check --database-url ${db.url}`)).toMatch(
    /Invalid indexes:\n {2}The index by_code .*duplicates.*reindex index concurrently by_code;/,
  );
});

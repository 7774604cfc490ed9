import { expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { entity } from '../support/app.js';
import { migrating } from '../support/migrating.js';

async function started() {
  const project = await migrating();
  await project.change(() => [entity('Task')]);
  const write = (name, members) =>
    project.app.write(
      `migrations/Migration3000010100000${name}.ts`,
      `import { Migration } from '@mikro-orm/migrations'; export class ByHand extends Migration { ${members} }`,
    );
  const columns = () =>
    project.column(
      "select attname from pg_attribute where attrelid = 'task'::regclass and attnum > 1 and not attisdropped",
    );
  return { ...project, write, columns };
}

test('a failure rolls back its own migration only, and says which are applied', async () => {
  const { write, up, columns } = await started();
  write('1_a', "up() { this.addSql('alter table task add a int'); }");
  write('2_b', "async up() { await this.execute('alter table task add b int'); this.addSql('select 1 / 0'); }");
  write('3_c', "up() { this.addSql('alter table task add c int'); }");
  await expect(up()).rejects.toThrow(
    /2_b failed and was rolled back.*division by zero, in: select 1 \/ 0\nApplied: \w+, \w+1_a.\nPending: \w+2_b, \w+3_c.$/,
  );
  expect(await columns()).toEqual(['a']);
});

test('a failure with no transaction says what stays done', async () => {
  const { write, up, sql } = await started();
  await sql('insert into task values (1), (2)');
  write(
    '1',
    `isTransactional() { return false; }
    up() { this.addSql('alter table task add a int default 1'); this.addSql('create unique index concurrently by_a on task (a)'); }`,
  );
  await expect(up()).rejects.toThrow(
    /no transaction to roll back.*stays done: alter table task add a.*by_a is invalid.*Pending: \w+1\./s,
  );
});

test('a migration that waits for a lock lets traffic past, and goes through once it is free', async () => {
  const { write, up, url, value, columns } = await started();
  write('1', "up() { this.addSql('alter table task add a int'); }");
  await withClient(url, async (holder) => {
    await holder.query('begin; select from task');
    const running = up();
    const waiters =
      "select count(*)::int from pg_locks where relation = 'task'::regclass and not granted and database = (select oid from pg_database where datname = current_database())";
    await vi.waitFor(async () => expect(await value(waiters)).toBe(1), 30_000);
    // This queues behind the migration, and the lock that stops both is still held.
    expect(await value('select count(*)::int from task')).toBe(0);
    await holder.query('commit');
    await running;
  });
  expect(await columns()).toEqual(['a']);
});

test("one that never gets its lock gives up, under the database's own time-out, and names the holder", async () => {
  const { write, up, url, sql, name } = await started();
  await sql(`alter database ${name} set lock_timeout = '20ms'`);
  write('1', "up() { this.addSql('alter table task add a int'); }");
  await withClient(url, async (holder) => {
    const [, { rows }] = await holder.query('begin; select pg_backend_pid() as pid, count(*) from task');
    await expect(up()).rejects.toThrow(new RegExp(`lock timeout.*The process ${rows[0].pid} .*Pending: \\w+1\\.`, 's'));
  });
});

test('what one migration sets does not reach the next', async () => {
  const { write, up, columns } = await started();
  write('1', `up() { this.addSql("set search_path = ''"); }`);
  write('2', `up() { this.addSql('alter table task add "what?" int'); }`);
  await up();
  expect(await columns()).toEqual(['what?']);
});

test('a dry run writes nothing, by any way that a migration has', async () => {
  const { write, use, value } = await started();
  write(
    '1',
    `async up() {
      const [{ n }] = await this.execute('select count(*) as n from task');
      await this.execute('insert into task values (?)', [Number(n) + 5]);
      await this.execute("select nextval('task_id_seq')");
      await this.driver.execute('insert into task default values');
    }`,
  );
  const lines = [];
  await use((_, migrations) => migrations.dryRun(undefined, (line) => lines.push(line)));
  expect(lines.join('\n')).toMatch(
    /insert into task values \(5\);\nselect nextval.*cannot be shown.*read-only transaction/s,
  );
  expect(await value('select (select count(*) from task) = 0 and not is_called from task_id_seq')).toBe(true);
});

test('--to names a migration in any clear way, and refuses the rest', async () => {
  const { write, up, down, pending } = await started();
  for (const name of ['1_same', '2_same', '3_last']) write(name, 'up() {} down() {}');
  await expect(up('same')).rejects.toThrow('give the whole name');
  await expect(up('lost')).rejects.toThrow('"lost" is not a migration');
  await expect(down('last')).rejects.toThrow('is not applied');
  expect(await up('30000101000002')).toHaveLength(2);
  expect(await up('Migration30000101000001_same')).toEqual([]);
  expect(await down('0')).toHaveLength(3);
  expect(await pending()).toHaveLength(4);
});

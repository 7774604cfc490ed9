// The commands themselves, on tables with rows. What comes before the command under test is done in this process.
import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { entity, p } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { migrating, migrationFiles, newest, statementsIn } from '../support/migrating.js';

// Each rehearsal builds databases of its own, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

/** A project whose entities are some source text, with its first migration applied. */
async function started(source, rows = '') {
  const project = await migrating();
  await project.change(() => new Function('p', 'entity', `${source}; return entities`)(p, entity));
  await project.sql(rows);
  project.app.write('.env', `DATABASE_URL=${project.url}`);
  project.app.write(
    'schema/all.ts',
    `import { defineEntity } from '@mikro-orm/core';
    const p = defineEntity.properties;
    const entity = (name, properties = {}, more = {}) => defineEntity({ name, ...more, properties: { id: p.integer().primary(), ...properties } });
    ${source}; export { entities };`,
  );
  return { ...project, ...project.app, edit: (from, to) => project.app.edit('schema/all.ts', from, to) };
}

const task = (properties, more = '{}') => `const entities = [entity('Task', { ${properties} }, ${more})]`;

const byHand = (name, statements, extra = '') => [
  `migrations/${name}.ts`,
  `import { Migration } from '@mikro-orm/migrations';
  export class ByHand extends Migration { ${extra} up() { for (const sql of ${JSON.stringify(statements)}) this.addSql(sql); } }`,
];

describe('migrate create', () => {
  test('leaves alone what was made by hand, a check in its own spelling, and a table with a long name', async () => {
    const long = 'ü'.repeat(40);
    const app = await started(
      `const Task = entity('Task', { email: p.text(), priority: p.integer() }, { checks: [{ name: 'range', expression: 'priority between 1 and 5' }] });
      const entities = [Task, entity('Long', { task: () => p.manyToOne(Task), state: p.enum(['a']) }, { tableName: '${long}' })]`,
    );
    await app.blank(
      'create unique index by_email on task (lower(email));',
      "alter table task add constraint has_at check (email like '%@%');",
      'create extension citext; create table units (id int); alter extension citext add table units;',
    );
    await app.up();
    app.write('ownside.config.ts', 'export default { strict: true };');
    expect(await app.ownside('check')).toBe('No problems found.\n');
    app.edit('email:', 'note: p.text().nullable(), email:');
    expect(await app.ownside('migrate create')).toMatch(/^Wrote .*, and rehearsed it; .*\n$/);
    expect(statementsIn(newest(app))).toEqual(['alter table "task" add column "note" text null;']);
  });

  test('warns of a likely rename with both readings, and asks on a terminal', async () => {
    const app = await started(task('dueAt: p.datetime().nullable()'));
    app.edit('dueAt', 'closedAt');
    expect(await app.ownside('migrate create')).toMatch(
      /Warning: .*--rename Task.dueAt=closedAt.*To drop it and add closedAt/,
    );
    expect(statementsIn(newest(app))).toEqual(['alter table "task" rename column "due_at" to "closed_at";']);

    app.edit('closedAt', 'openedAt');
    app.write(
      'terminal.cjs',
      "process.stdin.isTTY = process.stdout.isTTY = true; process.stdin.unshift('maybe\\nn\\n');",
    );
    const said = await app.ownside('migrate create', { env: { NODE_OPTIONS: '--require ./terminal.cjs' } });
    expect(said).toMatch(/Was Task.closedAt renamed to openedAt\?.*destructive step: .*drop column "closed_at"/s);
  });

  test('adds a label and makes it the default, at once or in two steps, in a history that replays', async () => {
    const app = await started(
      task("state: p.enum(['open']).nativeEnumName('state').default('open')"),
      'insert into task default values',
    );
    for (const [from, to] of [
      ["['open']).nativeEnumName('state').default('open')", "['open', 'new']).nativeEnumName('state').default('new')"],
      ["'new']", "'new', 'newer']"],
      ["default('new')", "default('newer')"],
    ]) {
      app.edit(from, to);
      expect(await app.ownside('migrate create')).not.toContain('Warning');
    }
    expect((await app.ownside('migrate up')).match(/Applied/g)).toHaveLength(3);
    await app.sql('insert into task default values');
    expect(await app.column('select state from task order by id')).toEqual(['open', 'newer']);
    expect(await (await app.rebuilt()).value('insert into task default values returning state')).toBe('newer');
  });

  test('renames a label, and says what to do with the rows of one that is removed', async () => {
    const app = await started(
      task("state: p.enum(['open', 'held', 'done']).nativeEnumName('state')"),
      "insert into task (state) values ('held'), ('done')",
    );
    app.edit('held', 'paused');
    expect(await app.attempt('check')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/'held'.*migrate create/),
    });
    expect(await app.ownside('migrate create --rename Task.state.held=paused')).not.toContain('Warning');
    await app.up();
    expect(await app.column('select state from task order by id')).toEqual(['paused', 'done']);

    app.edit(", 'done'", '');
    expect(await app.ownside('migrate create')).toMatch(
      /will fail on this database.*--rename Task.state.done=OTHER, or update or delete/s,
    );
    await expect(app.up()).rejects.toThrow('rolled back');
    await app.sql("update task set state = 'open' where state = 'done'");
    await app.up();
    expect(await app.value('select enum_range(null::state)::text')).toBe('{open,paused}');
  });

  test('widens a key with its sequence and the foreign keys to it, and gives no warning', async () => {
    const app = await started(
      `const Team = entity('Team', { id: p.integer().primary() }); const entities = [Team, entity('Task', { team: () => p.manyToOne(Team) })]`,
      'insert into team default values; insert into task (team_id) values (1)',
    );
    app.edit("'Team', { id: p.integer()", "'Team', { id: p.bigint()");
    expect(await app.ownside('migrate create')).not.toMatch(/warning|destructive/i);
    await app.up();
    await app.sql(
      "select setval('team_id_seq', 2147483647); insert into team default values; insert into task (team_id) select max(id) from team",
    );
    expect(await app.column('select team_id from task order by id')).toEqual(['1', '2147483648']);

    await app.sql("select setval('team_id_seq', 1); alter sequence team_id_seq as integer");
    expect(await app.attempt('check')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('stops at the largest integer'),
    });
  });
});

describe('migrate up', () => {
  test('runs a migration with no transaction after one with, and shows, stops and goes back where it is told', async () => {
    const app = await started(task(''));
    app.write(
      ...byHand(
        'Migration30000101000001_column',
        ['alter table task add n int'],
        "down() { this.addSql('alter table task drop n'); }",
      ),
    );
    app.write(
      ...byHand(
        'Migration30000101000002_index',
        ['create index concurrently by_n on task (n)'],
        'isTransactional() { return false; } down() {}',
      ),
    );
    expect(await app.ownside('migrate up --dry-run')).toMatch(
      /^-- \w+_column\nbegin;\nalter table task add n int;\ncommit;\n\n-- \w+_index, without a transaction\ncreate index concurrently by_n on task \(n\);\n/,
    );
    expect(await app.pending()).toHaveLength(2);
    const outputs = await Promise.all([app.ownside('migrate up'), app.ownside('migrate up')]);
    expect(outputs.join('').match(/Applied/g)).toHaveLength(2);
    expect(await app.value("select indisvalid from pg_index where indexrelid = 'by_n'::regclass")).toBe(true);

    expect(await app.ownside(`migrate down --to ${migrationFiles(app)[0]}`)).toMatch(
      /^Undid \w+_index.\nUndid \w+_column.\n$/,
    );
    expect(await app.ownside('migrate up --to column')).toBe('Applied Migration30000101000001_column.\n');
  });
});

describe('pull', () => {
  test('gives a project that changes only what is edited, and builds an empty database', async () => {
    const db = await createDatabase(`
      create table person (id serial primary key, name text collate "C" not null, score int);
      create view scores as select score from person; create index by_name on person (lower(name));
      create table constructor (id int primary key, "valueOf" text, "__proto__" text, person_id int references person);
      insert into person (name) values ('Ann')`);
    const app = scratch({ '.env': `DATABASE_URL=${db.url}` });
    expect(await app.ownside('pull')).toMatch(/wrote +migrations\/\w+_baseline.ts.*carries no rows/s);
    app.edit('schema/person.ts', 'name: p.text()', 'name: p.text().nullable()');
    app.edit('schema/person.ts', 'score: p.integer()', 'score: p.integer().default(1)');
    expect(await app.ownside('migrate create')).not.toContain('Warning');
    expect(statementsIn(newest(app))).toEqual([
      'alter table "person" alter column "name" drop not null;',
      'alter table "person" alter column "score" set default 1;',
    ]);
    expect((await app.ownside('migrate up')).match(/Applied/g)).toHaveLength(1);

    const empty = await createDatabase();
    expect((await app.ownside(`migrate up --database-url ${empty.url}`)).match(/Applied/g)).toHaveLength(2);
    expect(await app.ownside(`check --database-url ${empty.url}`)).not.toContain('Drift');
    const traits =
      "select collation_name, to_regclass('by_name')::text from information_schema.columns where column_name = 'name' and table_name = 'person'";
    for (const each of [db, empty]) expect(await each.sql(traits)).toEqual([['C', 'by_name']]);
  });
});

describe('a project that was made before snapshots had a format of their own', () => {
  const earlier = JSON.parse(readFileSync(new URL('earlier-projects.json', import.meta.url), 'utf8'));

  test('written by hand, it drops what its entities had, and nothing else', async () => {
    const db = await createDatabase();
    const app = scratch({ ...earlier.written.files, '.env': `DATABASE_URL=${db.url}` });
    await app.ownside('migrate up');
    expect(await app.ownside('check')).not.toContain('Drift');
    app.write(
      'schema/all.ts',
      `import { defineEntity } from '@mikro-orm/core'; const p = defineEntity.properties;
      export const Task = defineEntity({ name: 'Task', properties: { id: p.integer().primary(), email: p.text(), state: p.enum(['open', 'paused']) } });`,
    );
    await app.ownside('migrate create --rename Task.state.held=paused');
    expect(
      statementsIn(newest(app))
        .map((sql) => sql.replace(/alter table "task" |"|;/g, ''))
        .sort(),
    ).toEqual([
      "add constraint task_state_check check (state in ('open', 'paused'))",
      'alter column state drop default',
      'drop column note',
      'drop column priority',
      'drop column team_id',
      'drop constraint priority_range',
      'drop constraint task_email_unique',
      'drop constraint task_state_check',
      'drop constraint task_team_id_foreign',
      'drop index task_team_id_id_index',
      'drop table team',
      "update task set state = 'paused' where state::text = 'held'",
    ]);
  });

  test('pulled, it carries on, builds an empty database, and gets a whole baseline at its next pull', async () => {
    const db = await createDatabase(earlier.pulled.database);
    const app = scratch({ ...earlier.pulled.files, '.env': `DATABASE_URL=${db.url}` });
    expect((await app.ownside('migrate up')).match(/Applied/g)).toHaveLength(1);
    app.edit('schema/album.ts', '    note: p.text().nullable(),\n', '');
    expect(await app.ownside('migrate create')).toContain('and rehearsed it');
    expect(statementsIn(newest(app))).toEqual(['alter table "album" drop column "note";']);
    await app.ownside('migrate up');

    const built = await createDatabase();
    await app.ownside(`migrate up --database-url ${built.url}`);
    expect(await built.sql("select to_regclass('album')::text, to_regclass('by_title')::text")).toEqual([
      ['album', null],
    ]);
    expect(await app.ownside('pull')).not.toContain('Warning');
    await app.ownside(`migrate up --database-url ${built.url}`);
    expect(await built.value("select to_regclass('by_title')::text")).toBe('by_title');
  });
});

test('migrate status says which applied migration has lost its file', async () => {
  const app = await started(task(''));
  await app.sql("insert into mikro_orm_migrations (name) values ('Migration20200101000000_old')");
  expect(await app.ownside('migrate status')).toMatch(/^applied \S+_old, whose file is gone\napplied \S+\n$/);
});

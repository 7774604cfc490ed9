import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity } from '@mikro-orm/core';
import { describe, expect, test, vi } from 'vitest';
import { withClient } from '../../src/database/driver/with-client.js';
import { expose } from '../../src/index.js';
import { conversionOf } from '../../src/migrate/plan/conversions.js';
import { ORM_MAJOR } from '../../src/orm/compat.js';
import { entity, p, tablesOf } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { migrating, migrationFiles } from '../support/migrating.js';

// Each rehearsal builds databases of its own, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const task =
  (properties = {}, more = {}) =>
  () => [entity('Task', properties, more)];

const bare = task();
const numbered = task({ n: p.integer() });

/** The folder of the first migration for each set of entities, which would be planned and rehearsed alike each time. */
const firstMigrations = new Map();

async function started(make, rows = '') {
  const project = await migrating();
  const folder = join(project.app.path, 'migrations');
  project.define(make);
  if (firstMigrations.has(make)) cpSync(firstMigrations.get(make), folder, { recursive: true });
  else {
    await project.create();
    firstMigrations.set(make, scratch().path);
    cpSync(folder, firstMigrations.get(make), { recursive: true });
  }
  await project.up();
  await project.sql(rows);
  return project;
}

describe('a table is built as the ORM would build it', () => {
  const COMMENT = `A \`title\`, \${or} \\ not?`;
  const everything = () => {
    const Place = defineEntity({
      name: 'Place',
      embeddable: true,
      properties: { street: p.string(), zip: p.integer().nullable() },
    });
    const Tag = entity('Tag', { label: p.string().unique() }, { schema: 'other' });
    const Seat = defineEntity({
      name: 'Seat',
      properties: { row: p.integer().primary(), letter: p.string().length(1).primary() },
    });
    const Animal = entity(
      'Animal',
      { kind: p.string() },
      { discriminatorColumn: 'kind', discriminatorValue: 'animal' },
    );
    const Cat = defineEntity({
      name: 'Cat',
      extends: Animal,
      discriminatorValue: 'cat',
      properties: { lives: p.integer() },
    });
    const Post = entity(
      'Post',
      {
        title: p.string().length(40).default("it's").comment(COMMENT),
        price: p.decimal().precision(8).scale(2).default('1.50'),
        at: p.datetime().defaultRaw('now()'),
        isPublic: p.boolean().default(false).index(),
        doc: p.json().nullable(),
        words: p.array().nullable(),
        token: p.uuid().defaultRaw('gen_random_uuid()'),
        state: p.enum(['a', "b'c"]).default('a'),
        mood: p.enum(['up', 'down']).nativeEnumName('mood').default('up'),
        rank: p.enum([1, 2]).nullable(),
        double: p.decimal().precision(9).scale(2).generated('(price * 2) stored').nullable(),
        version: p.integer().version(),
        place: () => p.embedded(Place),
        tags: () => p.manyToMany(Tag),
        seat: () => p.manyToOne(Seat).nullable(),
        pet: () => p.oneToOne(Animal).owner().nullable().deleteRule('set null').deferMode('deferred'),
      },
      {
        comment: 'Posts.',
        checks: [
          { name: 'price_range', expression: "price between 1 and 5 and title in ('x', 'it''s') and doc ? 'a'" },
        ],
        uniques: [{ properties: ['title', 'price'] }],
        indexes: [
          { name: 'post_lower', expression: 'create index post_lower on post (lower(title))' },
          { properties: ['doc.a'] },
        ],
      },
    );
    return [Place, Tag, Seat, Animal, Cat, Post];
  };
  const STRUCTURE = `
    select concat_ws(' ', table_schema, table_name, column_name, udt_name, character_maximum_length, numeric_precision, is_nullable,
        column_default, generation_expression) from information_schema.columns
      where table_schema in ('public', 'other') and table_name !~ 'mikro'
    union all select conname || ' ' || regexp_replace(pg_get_constraintdef(oid), '::text(..(?<=]))?|[()]', '', 'g') from pg_constraint
      where connamespace::regnamespace::text in ('public', 'other') and conname !~ 'mikro' and contype <> 'n'
    union all select indexdef from pg_indexes where schemaname in ('public', 'other') and indexname !~ 'mikro|(seat_letter|tag_id_post)_id_index'
    order by 1`;

  test('with every kind of property, and nothing is left to change', async () => {
    const project = await started(everything);
    const oracle = await createDatabase((await tablesOf(everything())).replace("default 'it's'", "default 'it''s'"));
    expect(await project.column(STRUCTURE)).toEqual(await oracle.column(STRUCTURE));
    expect(await project.value("select col_description('post'::regclass, 2)")).toBe(COMMENT);
    expect(await project.drift()).toEqual([]);
    rmSync(join(project.app.path, 'migrations/snapshots'), { recursive: true });
    expect(await project.drift()).toEqual([]);
  });

  test('and all of it can be dropped, and brought back', async () => {
    const project = await started(everything);
    const before = await project.column(STRUCTURE);
    const { said } = await project.change(() => [entity('Other')]);
    expect(said.match(/destructive step: drop table/g)).toHaveLength(5);
    expect(await project.column(STRUCTURE)).toHaveLength(3);
    await project.down();
    expect(await project.column(STRUCTURE)).toEqual(before);
  });

  test('tables that are older than any migration get a baseline', async () => {
    const project = await migrating(await tablesOf(task({ title: p.text() })()));
    project.define(task({ title: p.text() }));
    expect(await project.create()).toMatchObject({ sql: [], baselines: [] });
    const { sql, baselines } = await project.change(task({ title: p.text(), note: p.text().nullable() }));
    expect([sql, baselines.length]).toEqual([['alter table "task" add column "note" text null;'], 1]);
    expect(await (await project.rebuilt()).drift()).toEqual([]);
  });

  test.runIf(ORM_MAJOR >= 7)("with MikroORM 7's triggers, policies and partial indexes", async () => {
    const more = (body) => ({
      triggers: [{ name: 'shout', timing: 'before', events: ['insert'], body }],
      policies: [{ name: 'mine', using: "title <> ''" }],
      indexes: [{ name: 'some', properties: ['title'], where: "title <> 'x'" }],
    });
    const project = await started(task({ title: p.text() }, more('new.title = upper(new.title); return new')));
    expect(await project.value("insert into task (title) values ('a') returning title")).toBe('A');
    expect(await project.drift()).toEqual([]);
    await project.change(task({ title: p.text() }, more("new.title = new.title || '!'; return new")));
    expect(await project.value("insert into task (title) values ('a') returning title")).toBe('a!');
    await project.change(task({ title: p.text() }));
    expect(
      await project.sql(
        "select (select count(*)::int from pg_policy), relrowsecurity from pg_class where relname = 'task'",
      ),
    ).toEqual([[0, false]]);
  });
});

describe('only what changed', () => {
  test('an index and a check that the entity had are dropped, and those beside them are not', async () => {
    const described = {
      indexes: [{ name: 'mine', properties: ['n'] }],
      checks: [{ name: 'small', expression: 'n < 9' }],
    };
    const project = await started(
      task({ n: p.integer().default(1) }, described),
      'create index task_n_index on task (n); alter table task add constraint also_small check (n < 9), add extra int default 5',
    );
    expect((await project.change(task({ n: p.integer() }))).sql).toEqual([
      'drop index "mine";',
      'alter table "task" drop constraint "small";',
      'alter table "task" alter column "n" drop default;',
    ]);
  });

  test('a default, a comment and a collation that were set by hand outlast a change of type', async () => {
    const project = await started(
      task({ title: p.string().length(5) }),
      `alter table task alter title set default 'x', alter title type varchar(5) collate "C"; comment on column task.title is 'Mine.'`,
    );
    expect(await project.change(task({ title: p.text() }))).toMatchObject({
      sql: ['alter table "task" alter column "title" type text collate "C";'],
      said: '',
    });
    expect(await project.value('insert into task default values returning title')).toBe('x');
  });

  test('drift is left out of a migration for a change, and gets one of its own that suits every database', async () => {
    const properties = () => ({ title: p.text().unique(), n: p.integer().nullable() });
    const project = await started(task(properties()), 'alter table task drop n, drop constraint task_title_unique');
    const first = await project.change(task({ ...properties(), note: p.text().nullable() }));
    expect(first.sql).toHaveLength(1);
    expect(first.said).toMatch(/also differs.*"n" does not exist.*task_title_unique/);
    expect(await project.drift()).toHaveLength(2);
    await project.create();
    await project.up();
    expect([await project.drift(), await (await project.rebuilt()).drift()]).toEqual([[], []]);
  });

  test('a column that was added by hand first reaches other databases too', async () => {
    const project = await started(bare, 'alter table task add note text');
    project.define(task({ note: p.text().nullable() }));
    expect(await project.create()).toMatchObject({ sql: [], baselines: [expect.any(String)] });
    expect([await project.pending(), await (await project.rebuilt()).drift()]).toEqual([[], []]);
  });

  test('after two branches are merged, what either added can be removed', async () => {
    const project = await started(bare);
    const [folder, aside] = [join(project.app.path, 'migrations'), join(project.app.path, 'aside')];
    project.define(task({ a: p.text().nullable() }));
    await project.create({ label: 'a' });
    cpSync(folder, aside, { recursive: true });
    const name = migrationFiles(project.app).at(-1);
    rmSync(join(folder, name));
    project.define(task({ b: p.integer().nullable() }));
    await project.create({ label: 'b' });
    cpSync(join(aside, name), join(folder, name));
    await project.up();
    expect((await project.change(task())).sql.sort()).toEqual([
      'alter table "task" drop column "a";',
      'alter table "task" drop column "b";',
    ]);
  });

  test('a delete rule that was changed by hand is drift', async () => {
    const project = await started(
      () => {
        const Team = entity('Team');
        return [Team, entity('Task', { team: () => p.manyToOne(Team).deleteRule('cascade').updateRule('cascade') })];
      },
      `alter table task drop constraint task_team_id_foreign,
        add constraint task_team_id_foreign foreign key (team_id) references team on update cascade`,
    );
    expect(await project.drift()).toContainEqual(
      expect.stringContaining('ON DELETE no action, but its entity says cascade'),
    );
  });

  test('what a hand-written migration made can be removed, once an entity has described it', async () => {
    const project = await started(bare);
    await project.blank('alter table task add note text');
    await project.up();
    expect((await project.change(task({ note: p.text().nullable() }))).sql).toEqual([]);
    expect((await project.change(task())).sql).toEqual(['alter table "task" drop column "note";']);
  });

  test('the search index and the idempotency table come and go with their options', async () => {
    const options = { idempotency: true };
    const project = await migrating('', options);
    const searched = (name) => () => [expose(entity('Task', { [name]: p.text() }), { search: { fields: [name] } })];
    const made =
      "select count(*)::int from pg_class where relname like 'ownside%' and relkind = 'r' or relam = (select oid from pg_am where amname = 'gin')";
    await project.change(searched('title'));
    expect((await project.change(searched('name'), { rename: ['Task.title=name'] })).sql).toEqual([
      'alter table "task" rename column "title" to "name";',
    ]);
    expect([await project.value(made), await project.drift()]).toEqual([2, []]);
    options.idempotency = false;
    await project.change(task());
    expect(await project.value(made)).toBe(0);
  });

  test("tables with no schema are found on the role's search path", async () => {
    const project = await migrating('create schema app');
    await project.sql(`alter database ${project.name} set search_path = app`);
    await project.change(task({ state: p.enum(['a']).nativeEnumName('state') }));
    expect([await project.value("select to_regclass('app.task') is not null"), await project.drift()]).toEqual([
      true,
      [],
    ]);
  });

  test("the ORM's options that forbid drops are kept", async () => {
    const project = await migrating('', { orm: { migrations: { safe: true } } });
    await project.change(() => [entity('Task', { a: p.text().nullable() }), entity('Other')]);
    expect((await project.change(task())).sql).toEqual([]);
  });
});

describe('renames', () => {
  const due = task({ dueAt: p.date().nullable() });
  const closed = task({ closedAt: p.date().nullable() });
  const row = "insert into task (due_at) values ('2020-01-02')";

  test.each([
    [{ ask: async () => true }, '2020-01-02'],
    [{ ask: async () => false }, null],
    [{ rename: ['Task.dueAt='] }, null],
  ])('a likely one follows the answer or the flag: %#', async (options, value) => {
    const project = await started(due, row);
    expect((await project.change(closed, options)).said).not.toContain('is taken to be');
    expect(await project.column('select closed_at::text from task')).toEqual([value]);
  });

  test('a new tableName, fieldName or enum name is a rename, with no question', async () => {
    const make = (table, column, type) =>
      task(
        { state: p.enum(['a', 'b']).nativeEnumName(type).default('b').fieldName(column).index() },
        { tableName: table },
      );
    const project = await started(make('task', 'state', 'state'), 'insert into task default values');
    const { said, sql } = await project.change(make('jobs', 'status', 'status'));
    expect([said, sql.filter((it) => !it.includes(' rename '))]).toEqual(['', []]);
    expect(await project.sql('select * from jobs')).toEqual([[1, 'b']]);
  });

  const tagged = (name, property) => () => {
    const Tag = entity('Tag');
    return [Tag, entity(name, { [property]: () => p.manyToMany(Tag) })];
  };
  const renamePivotOwner = async (hasSnapshot) => {
    const project = await started(
      tagged('Task', 'tags'),
      'insert into task values (1); insert into tag values (2); insert into task_tags values (1, 2)',
    );
    const forget = () => hasSnapshot || rmSync(join(project.app.path, 'migrations/snapshots'), { recursive: true });
    forget();
    expect((await project.change(tagged('Chore', 'tags'), { rename: ['Task=Chore'] })).said).toBe('');
    expect(await project.sql('select chore_id, tag_id from chore_tags')).toEqual([[1, 2]]);
    return project;
  };
  test('a pivot table follows its owner with no snapshot', () => renamePivotOwner(false));
  test('a pivot table follows its owner and its property', async () => {
    const project = await renamePivotOwner(true);
    await project.change(tagged('Chore', 'labels'), { rename: ['Chore.tags=labels'] });
    expect(await project.sql('select chore_id, tag_id from chore_labels')).toEqual([[1, 2]]);
  });

  test("one property takes another's name, and an embedded value moves whole", async () => {
    const make = (first, second, place) => () => {
      const Place = defineEntity({ name: 'Place', embeddable: true, properties: { street: p.text(), zip: p.text() } });
      return [Place, entity('Task', { [first]: p.text(), [second]: p.text(), [place]: () => p.embedded(Place) })];
    };
    const project = await started(
      make('a', 'b', 'home'),
      "insert into task (a, b, home_street, home_zip) values ('A', 'B', 'S', 'Z')",
    );
    await project.change(make('b', 'c', 'work'), { rename: ['Task.a=b', 'Task.b=c', 'Task.home=work'] });
    expect(await project.sql('select b, c, work_street, work_zip from task')).toEqual([['A', 'B', 'S', 'Z']]);
  });

  test.each([
    ['Task', 'write it as Task=Chore'],
    ['Tsk.dueAt=closedAt', 'Did you mean "Task"?'],
    ['Task.dueAt=closed', 'Did you mean "closedAt"?'],
    ['Task.duAt=closedAt', 'Did you mean "dueAt"?'],
    ['Task=Chore', '"Chore" is not an entity'],
    ['Task.closedAt.a=b', '"b" is not a label'],
  ])('--rename %s is refused, and nothing is written', async (hint, message) => {
    const project = await started(due);
    project.define(closed);
    await expect(project.create({ rename: [hint] })).rejects.toThrow(message);
    expect(migrationFiles(project.app)).toHaveLength(1);
  });

  test('one onto a name that is taken, or in a circle, is refused', async () => {
    const project = await started(due, 'alter table task add closed_at date');
    project.define(closed);
    await expect(project.create({ rename: ['Task.dueAt=closedAt'] })).rejects.toThrow('has the new name already');
    await expect(project.create({ rename: ['Task.a=b', 'Task.b=a'] })).rejects.toThrow('swap names');
  });

  test('a trigger whose function names the old column is pointed out', async () => {
    const project = await started(
      due,
      `create function f() returns trigger language plpgsql as 'begin new.due_at = now(); return new; end';
      create trigger stamp before insert on task for each row execute function f()`,
    );
    expect((await project.change(closed, { rename: ['Task.dueAt=closedAt'] })).said).toMatch(
      /trigger "stamp" naming due_at/,
    );
  });
});

describe('other changes', () => {
  const state = (type) => task({ state: type.default('b') });

  test('text becomes an enum type, and text again, with its rows and its default', async () => {
    const project = await started(state(p.enum(['a', 'b'])), "insert into task (state) values ('a')");
    for (const type of [
      p.enum(['a', 'b']).nativeEnumName('state'),
      p.enum(['b', 'a', 'c']).nativeEnumName('state'),
      p.string(),
    ]) {
      await project.change(state(type));
      await project.sql('delete from task where id > 1; insert into task default values');
      expect([await project.column('select state from task order by id'), await project.drift()]).toEqual([
        ['a', 'b'],
        [],
      ]);
    }
  });

  test('a label of a shared type is renamed and removed in arrays too', async () => {
    const make = (labels) =>
      task({
        one: p.enum(labels).nativeEnumName('e'),
        many: { type: 'string[]', enum: true, array: true, items: labels, nativeEnumName: 'e' },
      });
    const project = await started(make(['a', 'b', 'c']), "insert into task (one, many) values ('b', '{a,b,c}')");
    await project.change(make(['z', 'c']), { rename: ['Task.one.a=z', 'Task.one.b=c'] });
    expect(await project.sql('select one, many::text from task')).toEqual([['c', '{z,c,c}']]);
  });

  test('a label is added to a type that a function and a domain depend on', async () => {
    const make = (labels) => state(p.enum(labels).nativeEnumName('state'));
    const project = await started(make(['a', 'b']));
    await project.blank("create domain mine as state; create function f(state) returns int language sql as 'select 1'");
    await project.up();
    await project.change(make(['a', 'b', 'c']));
    await project.down();
    await project.up();
    expect(await project.value("select f('c')")).toBe(1);
  });

  test("a wider key leaves another tool's foreign key as it is, and says so", async () => {
    const project = await started(bare, 'create table theirs (task_id int references task)');
    expect((await project.change(task({ id: p.bigint().primary() }))).said).toMatch(
      /Note: .*"theirs"."task_id" too narrow/,
    );
  });

  test('a serial key becomes an identity, and then text, under its foreign keys', async () => {
    const make = (id) => () => {
      const Team = entity('Team', { id });
      return [Team, entity('Task', { team: () => p.manyToOne(Team) })];
    };
    const project = await started(
      make(p.integer().primary()),
      'insert into team values (7); insert into task values (1, 7)',
    );
    await project.change(make(p.bigint().primary().generated('by default as identity')));
    expect(await project.value('insert into team default values returning id')).toBe('8');
    await project.change(make(p.text().primary()));
    expect([await project.sql('select team_id from task'), await project.drift()]).toEqual([[['7']], []]);
    await expect(project.sql("insert into task values (2, 'none')")).rejects.toThrow('foreign key');
  });

  test('a generated column gets another expression, and keeps its hand-made index', async () => {
    const make = (factor) => task({ n: p.integer(), more: p.integer().generated(`(n * ${factor}) stored`) });
    const project = await started(make(2), 'insert into task (n) values (5); create index by_more on task (more)');
    await project.change(make(3));
    expect(await project.sql("select more, to_regclass('by_more')::text from task")).toEqual([[15, 'by_more']]);
  });

  test('a view that is made anew gets none of the default privileges that it lacked', async () => {
    const project = await started(
      bare,
      `create view ids as select id from task; create materialized view counted as select max(id) from ids; create index by_max on counted (max);
      create policy mine on task using (id > 0); alter default privileges grant select on tables to public`,
    );
    await project.change(task({ id: p.bigint().primary() }));
    const after = `select has_table_privilege('public', 'ids', 'select'), to_regclass('by_max')::text, (select polname from pg_policy)`;
    expect(await project.sql(after)).toEqual([[false, 'by_max', 'mine']]);
  });
});

describe('rehearsal', () => {
  test.each([
    [
      'rows that an earlier migration inserts',
      { n: p.integer(), m: p.integer() },
      {},
      /contains null values.*--fill Task.m=SQL/s,
    ],
    [
      'a check that cannot be read',
      { n: p.integer() },
      { checks: [{ name: 'c', expression: 'nothing > 1' }] },
      /"nothing" does not exist/,
    ],
    [
      'an index that makes nothing',
      { n: p.integer() },
      { indexes: [{ name: 'i', expression: 'select 1' }] },
      /unlike the entities.*"i"/,
    ],
    ['a hand-made view that only the database has', {}, {}, /view mine depends on column n/],
  ])('refuses a migration that %s would break', async (_name, properties, more, message) => {
    const project = await started(numbered, 'create view mine as select n from task');
    await project.blank('insert into task (n) values (1)');
    await project.up();
    project.define(task(properties, more));
    await expect(project.create()).rejects.toThrow(message);
    expect(migrationFiles(project.app)).toHaveLength(2);
  });

  test('goes on from pending migrations, which it replays', async () => {
    const project = await migrating();
    project.define(task());
    await project.create();
    expect((await project.create()).sql).toEqual([]);
    project.define(task({ n: p.integer() }));
    expect((await project.create()).sql).toEqual(['alter table "task" add column "n" int not null;']);
  });

  test("keeps a migration's own code off the real database, and makes the roles that it names", async () => {
    const project = await started(bare);
    const outside = ORM_MAJOR < 7 ? 'this.getKnex().raw' : 'this.driver.execute';
    project.app.write(
      'migrations/Migration30000101000000_rows.ts',
      `import { Migration } from '@mikro-orm/migrations';
      export class Rows extends Migration {
        async up() {
          await ${outside}('insert into task default values');
          const em = this.getEntityManager();
          em.create([...Object.values(em.getMetadata().getAll()), ...(em.getMetadata().getAll().values?.() ?? [])][0].class, {});
          await em.flush();
          this.addSql('grant select on task to ${project.name}');
        }
      }`,
    );
    await project.sql(`create role ${project.name}`);
    await project.up();
    expect(await project.change(task({ n: p.integer().nullable() }))).toMatchObject({ isRehearsed: true, said: '' });
    expect(await project.value('select count(*)::int from task')).toBe(2);
  });

  test('says so, and goes on, where its PostgreSQL is missing or lacks an extension', async () => {
    const project = await started(bare);
    const startServer = () => Promise.reject(new Error('It is not installed.'));
    expect(await project.change(task({ a: p.text().nullable() }), { startServer })).toMatchObject({
      isRehearsed: false,
      said: expect.stringMatching(/could not be rehearsed.*not installed/),
    });
    const path = await project.blank('create extension postgis');
    await project.sql('insert into mikro_orm_migrations (name) values ($1)', [/(Migration\w+)\.ts/.exec(path)[1]]);
    const { said, sql } = await project.change(task({ a: p.text().nullable(), b: p.text().nullable() }));
    expect([said, sql.length]).toEqual([expect.stringMatching(/only on a copy.*"postgis" is not available/), 1]);
  });
});

describe('warnings', () => {
  test('steps that neither lose nor lock get none', async () => {
    const make = (isLater) =>
      task({
        title: isLater ? p.string().length(90).nullable().default('x') : p.string().length(9),
        price: p
          .decimal()
          .precision(isLater ? 12 : 8)
          .scale(2),
        state: p.enum(isLater ? ['a', 'b'] : ['a']).nativeEnumName('state'),
        ...(isLater && { note: p.text().nullable(), at: p.datetime().defaultRaw('now()') }),
      });
    const { sql, said } = await (await started(make(false))).change(make(true));
    expect([sql.length, said]).toEqual([7, '']);
  });

  test('a lock is a note on a small table and a warning on a large one, and rows in the way are found', async () => {
    const project = await started(numbered, 'insert into task (n) values (1)');
    expect((await project.change(task({ n: p.integer().index() }))).said).toMatch(/^Note: create index.*concurrently/);
    await project.sql('insert into task (n) select 1 from generate_series(1, 10000)');
    expect((await project.change(task({ n: p.integer(), id: p.bigint().primary() }))).said).toMatch(
      /^Warning: .* rewrites "task".*in batches/,
    );
    project.define(task({ n: p.integer().unique(), id: p.bigint().primary() }));
    expect(await project.create()).toMatchObject({
      isObstructed: true,
      said: expect.stringContaining('Rows of this database break it'),
    });
  });

  test('a string that no longer fits stops the migration, and is not cut', async () => {
    const project = await started(task({ title: p.text() }), "insert into task (title) values ('too long')");
    project.define(task({ title: p.string().length(3) }));
    expect((await project.create()).isObstructed).toBe(true);
    await expect(project.up()).rejects.toThrow('value too long');
  });

  test('what is said of each change of type is what PostgreSQL does', async () => {
    const samples = {
      smallint: '-32768',
      integer: '2147483647',
      bigint: '9223372036854775807',
      real: '1.5',
      'double precision': '1.23456789012345',
      numeric: '123456789012345678901.12345',
      'numeric(8,2)': '999999.99',
      'numeric(12,2)': '9999999999.99',
      'numeric(12,4)': '99999999.9999',
      text: 'x'.repeat(30),
      'character varying(5)': 'abcde',
      'character varying(20)': 'x'.repeat(20),
      'timestamp(0) with time zone': '2020-01-01 00:00:01Z',
      'timestamp with time zone': '2020-01-01 00:00:01.5Z',
    };
    const pairs = Object.keys(samples).flatMap((from) => Object.keys(samples).map((to) => [from, to]));
    await withClient((await createDatabase()).url, async (client) => {
      const state = async () =>
        (await client.query("select pg_relation_filenode('t') as file, (select c = old from t) as same")).rows[0];
      for (const [from, to] of pairs.filter(([a, b]) => conversionOf(a, b).isRelated)) {
        await client.query(
          `begin; create temp table t as select '${samples[from]}'::${from} as c, '${samples[from]}'::${from} as old`,
        );
        const before = await state();
        const after = await client.query(`alter table t alter c type ${to}`).then(state, () => undefined);
        await client.query('rollback');
        const { effect, rewrites } = conversionOf(from, to);
        if (effect === 'keeps') expect(after?.same, `${from} to ${to}`).toBe(true);
        if (effect === 'refuses') expect(after, `${from} to ${to}`).toBeUndefined();
        if (after) expect(after.file !== before.file, `${from} to ${to}`).toBe(rewrites);
      }
    });
  });
});

test('a flag that comes after its migration was written is refused, with the way back', async () => {
  const project = await started(task({ state: p.enum(['a', 'b']) }), "insert into task (state) values ('a')");
  project.define(task({ state: p.enum(['z']), room: p.string() }));
  const { path, said } = await project.create();
  expect(said.match(/add constraint/g)).toHaveLength(1);
  expect(said).toMatch(/That step also fails if rows of "task" have the label 'b'/);
  const [fill, rename] = [["Task.room='hall'"], ['Task.state.a=z']];
  for (const hints of [{ fill }, { rename }])
    await expect(project.create(hints)).rejects.toThrow(/already holds .* delete its file/);
  rmSync(path);
  await project.create({ fill, rename });
  await project.up();
  expect(await project.sql('select state, room from task')).toEqual([['z', 'hall']]);
});

import { expect, test, vi } from 'vitest';
import { entity, p } from '../support/app.js';
import { migrating } from '../support/migrating.js';

// Each rehearsal builds databases of its own, which is slow on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const DROP_TABLE = expect.stringMatching(/^drop table "other"/);
const DROP_COLUMN = 'alter table "task" drop column "note";';

test.each([
  [{ migrations: { dropTables: false } }, [DROP_COLUMN]],
  [{ schemaGenerator: { skipTables: ['other'] } }, [DROP_COLUMN]],
  [{ schemaGenerator: { skipColumns: { task: ['note'] } } }, [DROP_TABLE]],
])("the ORM's %j spares what it names", async (orm, expected) => {
  const options = {};
  const project = await migrating('', options);
  await project.change(() => [entity('Task', { note: p.text() }), entity('Other')]);
  options.orm = orm;
  expect((await project.change(() => [entity('Task')])).sql).toEqual(expected);
});

test("a property's ignoreSchemaChanges spares its column's type", async () => {
  const project = await migrating();
  await project.change(() => [entity('Task', { note: p.string().length(5) })]);
  expect((await project.change(() => [entity('Task', { note: p.text().ignoreSchemaChanges('type') })])).sql).toEqual(
    [],
  );
});

test('a baseline makes the role that a policy names, without a login', async () => {
  const project = await migrating('create table note (id int primary key)');
  await project.sql(`create role ${project.name} login; create policy mine on note to ${project.name} using (true)`);
  await project.pull();
  await project.sql(`drop policy mine on note; drop role ${project.name}`);
  const built = await project.rebuilt();
  expect(
    await built.sql('select rolname, rolcanlogin from pg_roles, pg_policy where pg_roles.oid = any(polroles)'),
  ).toEqual([[project.name, false]]);
});

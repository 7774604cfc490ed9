// Two features that exist only here, written as the code map says. They hold the hooks that no shipped feature uses.
import { beforeAll, expect, test } from 'vitest';
import { FEATURES } from '../../src/features/all-features.js';
import { expose } from '../../src/index.js';
import { lookupHop } from '../../src/model/entities.js';
import { quote, tableName } from '../../src/model/quote.js';
import { columnOf } from '../../src/sql/alias.js';
import { queryHop, reachFrom, source } from '../../src/sql/source.js';
import { selectFrom } from '../../src/sql/statement.js';
import { afterFile, entity, p, serve, viewerFromHeader } from '../support/app.js';
import { migrating } from '../support/migrating.js';

/** Wrongly takes its last rows from `source`, and not from `reachFrom`. */
function ancestorsAlong(parent) {
  const [[id], byKey] = [parent.target.key, lookupHop(parent.target)];
  const lastStep = (scope, walk) => {
    const rows = source(scope, parent.target);
    return { ...rows, where: [...rows.where, `${columnOf(rows.alias, id)} = ${columnOf(walk, id)}`] };
  };
  const listOf = ({ alias }) => [id, ...parent.near].map((column) => columnOf(alias, column)).join(', ');
  return queryHop(parent.target, parent.near, [parent, byKey], (scope, from) => {
    const walk = scope.statement.alias();
    const [first, next] = [reachFrom(scope, parent, from), reachFrom(scope, parent, walk)];
    const steps = [first, { ...next, from: `${walk}, ${next.from}` }].map((rows) => selectFrom(listOf(rows), rows));
    const found = `with recursive ${walk} as (${steps.join(' union ')}) select ${quote(id.name)} from ${walk}`;
    const rows = lastStep(scope, walk);
    return { ...rows, from: `lateral (${found}) ${walk}, ${rows.from}`, isJoin: true };
  });
}

const recursiveList = {
  options: { entity: ['ancestorsAlong'] },
  declare(declarations, addMember) {
    for (const { entity, options } of declarations.filter((it) => it.options.ancestorsAlong)) {
      const hop = ancestorsAlong(entity.properties.get(options.ancestorsAlong));
      const option = { className: entity.className, path: ['ancestorsAlong'] };
      addMember(entity, { kind: 'list', name: 'ancestors', ...hop }, { claimant: 'the ancestors', option });
    }
  },
  appliesTo: () => false,
};

const changeLog = {
  options: { entity: ['isLogged'] },
  declare(declarations) {
    for (const { entity, options } of declarations) entity.isLogged = options.isLogged;
  },
  appliesTo: (entity) => entity.isLogged === true,
  additions: ({ table }) => [
    { kind: 'table', name: 'change_log', create: ['create table change_log (n serial, command text)'] },
    {
      kind: 'trigger',
      name: 'log_change',
      on: table,
      create: [
        `create or replace function log_change() returns trigger language plpgsql as
           'begin insert into change_log (command) values (tg_op); return null; end'`,
        `create trigger log_change after insert or update or delete on ${tableName(table)}
           for each row execute function log_change()`,
      ],
    },
  ],
};

beforeAll(() => {
  const shipped = FEATURES.length;
  FEATURES.push(recursiveList, changeLog);
  afterFile(() => FEATURES.splice(shipped));
});

test('a query that does not end in reachFrom lets no write vouch for itself', async () => {
  const Folder = entity('Folder', { owner: p.text(), parent: () => p.manyToOne(Folder).nullable() });
  const update = (viewer) => ({
    or: [{ owner: { eq: 'bob' } }, { ancestors: { some: { owner: { eq: viewer.sub } } } }],
  });
  const { as, column } = await serve(
    [Folder, expose(Folder, { ancestorsAlong: 'parent', access: { read: true, update } })],
    "insert into folder (id, owner, parent_id) values (5, 'bob', null), (6, 'bob', 5), (7, 'bob', 6)",
    { auth: viewerFromHeader },
  );
  // In a cycle, folder 5 would be its own ancestor, and ann its owner.
  const seize =
    'mutation { updateFolder(id: 5, input: { owner: "ann", parent: { connect: { id: 7 } } }) { __typename } }';
  expect(await as({ sub: 'ann' }).faults(seize)).toEqual([expect.stringMatching(/^INTERNAL/)]);
  expect(await column('select owner from folder where id = 5')).toEqual(['bob']);
});

test("a feature's trigger is made by a migration, and dropped with its option", async () => {
  const project = await migrating();
  const notes = (isLogged) => () => {
    const Note = entity('Note');
    return [Note, expose(Note, { isLogged })];
  };
  await project.change(notes(true));
  await project.column('insert into note default values');
  await project.column('delete from note');
  expect(await project.column('select command from change_log order by n')).toEqual(['INSERT', 'DELETE']);
  expect(await project.drift()).toEqual([]);

  await project.column('drop trigger log_change on note');
  expect(await project.drift()).toEqual([expect.stringContaining('log_change')]);
  await project.change(notes(true));
  expect(await project.drift()).toEqual([]);

  await project.change(notes(false));
  expect(await project.column("select to_regproc('log_change')::text")).toEqual([null]);
  await project.column('insert into note default values');
});

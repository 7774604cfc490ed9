// Two features that exist only here, written as the code map says. They hold the hooks that no shipped feature uses.
import { beforeAll, describe, expect, test } from 'vitest';
import { FEATURES } from '../../src/features/all-features.js';
import { expose } from '../../src/index.js';
import { lookupHop } from '../../src/model/entities.js';
import { quote, tableName } from '../../src/model/quote.js';
import { columnOf } from '../../src/sql/alias.js';
import { queryHop, reachFrom, source } from '../../src/sql/source.js';
import { selectFrom } from '../../src/sql/statement.js';
import { afterFile, entity, ids, p, serve, viewerFromHeader } from '../support/app.js';
import { migrating } from '../support/migrating.js';
import { watch } from '../support/watch.js';

function ancestorsAlong(parent, { skipsLastHop }) {
  const [[id], byKey] = [parent.target.key, lookupHop(parent.target)];
  const lastStep = (scope, walk) => {
    if (!skipsLastHop) return reachFrom(scope, byKey, walk);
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
  options: { entity: ['ancestorsAlong', 'skipsLastHop'] },
  declare(declarations, addMember) {
    for (const { entity, options } of declarations.filter((it) => it.options.ancestorsAlong)) {
      const hop = ancestorsAlong(entity.properties.get(options.ancestorsAlong), options);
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

describe('a recursive list', () => {
  const owns = (viewer) => ({ owner: { eq: viewer.sub } });
  const ownsOrInherits = (viewer) => ({ or: [owns(viewer), { ancestors: { some: owns(viewer) } }] });

  async function folders(access, { skipsLastHop, ...options } = {}) {
    const Folder = entity('Folder', {
      owner: p.text(),
      parent: () => p.manyToOne(Folder).nullable(),
    });
    const served = await serve(
      [Folder, expose(Folder, { ancestorsAlong: 'parent', skipsLastHop, access })],
      `insert into folder (id, owner, parent_id) values
         (1, 'ann', null), (2, 'bob', 1), (3, 'ann', 2), (4, 'ann', 3), (5, 'bob', null), (6, 'bob', 5), (7, 'bob', 6)`,
      { auth: viewerFromHeader, ...options },
    );
    return { ...served, ann: served.as({ sub: 'ann' }) };
  }

  const above = (id) => `with recursive up as (select parent_id from folder where id = ${id}
    union select f.parent_id from up join folder f on f.id = up.parent_id)
    select parent_id from up where parent_id is not null order by 1 desc`;

  test('is a connection with filters and orders, and a filter itself', async () => {
    const { ann, column } = await folders({ read: true });
    const data = await ann.data(`{
      folders { nodes { id ancestors(orderBy: { id: DESC }) { totalCount nodes { id } } } }
      folder(id: 4) { ancestors(where: { owner: { eq: "ann" } }) { nodes { id } } }
      below: folders(where: { ancestors: { some: { id: { eq: 2 } } } }) { nodes { id } } }`);
    expect(data.folders.nodes).toHaveLength(7);
    for (const { id, ancestors } of data.folders.nodes) {
      const expected = await column(above(id));
      expect([ids(ancestors), ancestors.totalCount]).toEqual([expected, expected.length]);
    }
    expect(ids(data.folder.ancestors)).toEqual([1, 3]);
    expect(ids(data.below)).toEqual([3, 4]);
  });

  test('ends at a hidden row', async () => {
    const { ann } = await folders({ read: owns });
    const { folder, below } = await ann.data(`{ folder(id: 4) { ancestors { nodes { id } } }
      below: folders(where: { ancestors: { some: { id: { eq: 1 } } } }) { nodes { id } } }`);
    expect([ids(folder.ancestors), ids(below)]).toEqual([[3], []]);
  });

  test('passes rights down, to reads and to writes', async () => {
    const { ann, column } = await folders({ read: ownsOrInherits, update: ownsOrInherits });
    expect(ids((await ann.data('{ folders { nodes { id } } }')).folders)).toEqual([1, 2, 3, 4]);
    await ann.data('mutation { updateFolder(id: 2, input: { owner: "cy" }) { __typename } }');
    expect(await column('select owner from folder where id = 2')).toEqual(['cy']);
  });

  test.each([
    ['takes every hop', false, /^FORBIDDEN/],
    ['wrongly reads its last rows as they are now', true, /^INTERNAL/],
  ])('lets no write vouch for itself, if its query %s', async (_name, skipsLastHop, fault) => {
    const inherits = (viewer) => ({ ancestors: { some: owns(viewer) } });
    const update = (viewer) => ({ or: [{ owner: { eq: 'bob' } }, inherits(viewer)] });
    const { ann, column } = await folders({ read: true, update }, { skipsLastHop });
    // In a cycle, folder 5 would be its own ancestor, and ann its owner.
    const seize =
      'mutation { updateFolder(id: 5, input: { owner: "ann", parent: { connect: { id: 7 } } }) { __typename } }';
    expect(await ann.faults(seize)).toEqual([expect.stringMatching(fault)]);
    expect(await column('select owner from folder where id = 5')).toEqual(['bob']);
  });

  test('wakes a live query when a row far above moves', async () => {
    const served = await folders({ read: true, update: true }, { live: true });
    const query = 'subscription { folder(id: 4) { ancestors { totalCount } } }';
    const live = await watch(served, query, { viewer: { sub: 'ann' } });
    await served.ann.data('mutation { updateFolder(id: 1, input: { parent: { connect: { id: 7 } } }) { __typename } }');
    await live.shows({ folder: { ancestors: { totalCount: (await served.column(above(4))).length } } });
    expect(live.results.at(0)).not.toEqual(live.results.at(-1));
  });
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

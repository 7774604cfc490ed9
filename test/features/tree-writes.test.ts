import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { range } from '../support/app.js';
import { dump, recordSql } from '../support/database.js';
import { folders, inherits, owns, ownsOrInherits, pairsOf, randomOf, valuesOf } from '../support/folders.js';
import { heldCommits, overlap } from '../support/race.js';
import { seedOr } from '../support/seed.js';

let served;
beforeAll(async () => {
  served = await folders();
  await served.sql(heldCommits(['folder']));
});

const under = (id) => `parent: { connect: { id: ${id} } }`;
const update = (id, input) => `updateFolder(id: ${id}, input: { ${input} }) { __typename }`;
const mutation = (...fields) => `mutation { ${fields.map((field, index) => `f${index}: ${field}`).join(' ')} }`;
const codes = async (client, ...fields) => (await client.faults(mutation(...fields))).map((it) => it.split(' ')[0]);
const parents = () => served.column('select parent_id from folder order by id');
const onCycles = () =>
  served.column(`with recursive stored as (select * from folder), ${pairsOf('stored')}
    select distinct id from stored_paths where id = above order by 1`);

describe('a cycle', () => {
  beforeEach(() =>
    served.store(
      valuesOf([
        [1, null],
        [2, 1],
        [3, 2],
        [4, null],
        [5, 4, 'bob'],
        [6, 5],
      ]),
    ),
  );

  test.each([
    ['an update', update(1, under(3))],
    ['a row under itself', update(1, under(1))],
    ['a connect from the other side', update(3, 'children: { connect: [{ id: 1 }] }')],
    ['a set', update(3, 'children: { set: [{ id: 1 }] }')],
    [
      'a new row between two',
      `createFolder(input: { ${under(3)}, children: { connect: [{ id: 1 }] } }) { __typename }`,
    ],
    ['a new parent', update(1, `parent: { create: { ${under(3)} } }`)],
    ['a bulk update', `updateFolders(where: { id: { in: [1, 4] } }, input: { ${under(3)} }) { __typename }`],
    ['two fields', update(1, under(6)), update(4, under(3))],
    ['ctx.em', 'moveByOrm(id: 1, parent: 3)'],
    ['a new row of ctx.em', 'moveByOrm(id: 7, parent: 7)'],
    ['raw SQL', 'raw(sql: "update folder set parent_id = 3 where id = 1")'],
    [
      'raw SQL under a savepoint',
      'raw(sql: "savepoint s")',
      'raw(sql: "update folder set parent_id = 3 where id = 1")',
    ],
    ['a raw insert', 'raw(sql: "insert into folder (id, parent_id) values (7, 8), (8, 7)")'],
  ])('is refused for %s', async (_name, ...fields) => {
    const before = await dump(served);
    expect(await codes(served.anyone, ...fields)).toEqual(['RULE_VIOLATED']);
    expect(await dump(served)).toEqual(before);
  });

  test('is refused at its input, even through a hidden row', async () => {
    const { errors } = await served.as({ read: owns }).run(mutation(update(4, under(6))));
    expect(errors).toMatchObject([
      {
        message: 'A Folder cannot be its own ancestor; give it a "parent" that is not below it.',
        extensions: { code: 'RULE_VIOLATED', inputPath: ['input', 'parent', 'connect'] },
      },
    ]);
  });

  test('may last from one field to the next', async () => {
    await served.anyone.data(mutation(update(1, under(2)), update(2, under(4))));
    expect(await parents()).toEqual([2, 4, 2, null, 4, 5]);
  });

  test('that is stored stops only a move that keeps it, and can be repaired', async () => {
    await served.sql('update folder set parent_id = 3 where id = 1');
    const create = `createFolder(input: { id: 7, ${under(1)} }) { __typename }`;
    await served.anyone.data(mutation(update(2, 'size: 1'), update(4, under(2)), create));
    expect(await codes(served.anyone, update(1, under(2)))).toEqual(['RULE_VIOLATED']);
    await served.anyone.data(mutation(update(1, 'parent: { disconnect: true }')));
    expect([await parents(), await onCycles()]).toEqual([[null, 1, 2, 2, 4, 5, 1], []]);
  });

  test('that is stored can be deleted, and restored so as to be repaired', async () => {
    await served.sql('update folder set parent_id = 3 where id = 1');
    await served.anyone.data(mutation('deleteFolder(id: 2) { __typename }'));
    expect(await served.column('select id from folder where deleted_at is not null')).toEqual([2]);
    await served.anyone.data(mutation('restoreFolder(id: 2) { __typename }', update(1, under(4))));
    expect([await parents(), await onCycles()]).toEqual([[4, 1, 2, null, 4, 5], []]);
  });

  test('is refused among rows that are deleted softly, so that no restore brings one back', async () => {
    const remove = 'deleteFolder(id: 2) { __typename }';
    expect(await codes(served.anyone, update(2, under(3)), remove)).toEqual(['RULE_VIOLATED']);
    await served.anyone.data(mutation(remove));
    for (const id of [1, 2])
      expect(await codes(served.anyone, `raw(sql: "update folder set parent_id = 3 where id = ${id}")`)).toEqual([
        'RULE_VIOLATED',
      ]);
  });

  test('is not looked for when no row moves', async () => {
    const { all } = await recordSql(() => served.anyone.data(mutation(update(2, 'size: 1'))));
    expect(all.filter((text) => /written|advisory/.test(text))).toEqual([]);
  });

  test.each(['read committed', 'serializable'])(
    'is refused when two moves together make it, under %s',
    async (isolation) => {
      const client = (await served.again({ isolation })).as({});
      for (const second of [update(4, under(3)), 'raw(sql: "update folder set parent_id = 3 where id = 4")']) {
        await served.sql('update folder set parent_id = null where id in (1, 4)');
        const outcomes = await overlap(
          served,
          [update(1, under(6)), second].map((field) => () => codes(client, field)),
        );
        expect([outcomes.flat(), await onCycles()]).toEqual([['RULE_VIOLATED'], []]);
      }
    },
  );

  test('is never left by racing movers', async () => {
    const { below } = randomOf(seedOr(26));
    const moves = range(40).map(() => update(1 + below(6), under(1 + below(6))));
    const outcomes = await Promise.all(moves.map((move) => codes(served.anyone, move)));
    expect(new Set(outcomes.map(String))).toEqual(new Set(['', 'RULE_VIOLATED']));
    expect(await onCycles()).toEqual([]);
  });
});

describe('inherited rights', () => {
  const writer = (rule) => served.as({ create: rule, update: rule, delete: rule });
  beforeEach(() =>
    served.store(
      valuesOf([
        [1, null],
        [2, 1, 'bob'],
        [3, 2, 'bob'],
        [4, null, 'bob'],
        [5, 4, 'bob'],
      ]),
    ),
  );

  test('allow writes below, nested ones too', async () => {
    const nested = range(4).reduce((inner) => `owner: "bob", children: { create: [{ ${inner} }] }`, 'owner: "bob"');
    const creates = [under(3), 'owner: "ann"'].map(
      (it) => `createFolder(input: { ${it} children: { create: [{ ${nested} }] } }) { __typename }`,
    );
    await writer(ownsOrInherits).data(mutation(update(3, `size: 1, ${under(1)}`), ...creates));
    await writer(inherits).data(mutation(`createFolder(input: { owner: "bob", ${under(3)} }) { __typename }`));
    expect(await served.value('select count(*)::int from folder')).toBe(18);
  });

  test.each([
    ["takes another's row under her own", ownsOrInherits, update(4, under(1))],
    ['takes it from the other side', ownsOrInherits, update(1, 'children: { connect: [{ id: 4 }] }')],
    [
      'puts a new row above it',
      ownsOrInherits,
      'createFolder(input: { children: { connect: [{ id: 4 }] } }) { __typename }',
    ],
    ['moves a row out of her reach', inherits, update(3, under(5))],
    [
      'makes a row its own ancestor',
      { or: [{ owner: { eq: 'bob' } }, inherits] },
      update(4, `owner: "ann", ${under(5)}`),
    ],
    [
      'lets two moves justify each other',
      { or: [{ owner: { eq: 'bob' } }, { descendants: { some: owns } }, inherits] },
      update(4, 'owner: "ann"'),
      update(5, 'owner: "ann"'),
    ],
  ])('let no writer vouch for herself who %s', async (_name, rule, ...fields) => {
    const before = await dump(served);
    expect(new Set(await codes(writer(rule), ...fields))).toEqual(new Set(['FORBIDDEN']));
    expect(await dump(served)).toEqual(before);
  });

  test('commit only moves that some order justifies', async () => {
    const { below, pick } = randomOf(seedOr(26));
    const isAbove = (world, { parent }, id, steps = 6) =>
      parent === id || (parent !== null && steps > 0 && isAbove(world, world.get(parent), id, steps - 1));
    const holds = ({ ancestors, descendants, size }, row, world) =>
      size
        ? row.size === size.eq
        : [...world.values()].some(
            (it) =>
              it.id !== row.id &&
              it.owner === 'ann' &&
              (ancestors ? isAbove(world, row, it.id) : descendants && isAbove(world, it, row.id)),
          );
    const outcomes = new Set();
    for (const _round of range(80)) {
      const rows = range(5).map((id) => ({
        id,
        parent: below(id) || null,
        owner: pick(['ann', 'bob', 'bob']),
        size: 0,
      }));
      await served.store(valuesOf(rows.map(Object.values)));
      const rule = [
        { size: { eq: 0 } },
        ...pick([[inherits], [{ descendants: { some: owns } }], [inherits, { descendants: { some: owns } }]]),
      ];
      // Any row may be changed, and its new size needs a right that comes from the tree.
      const moved = [...new Set(range(1 + below(3)).map(() => pick(rows)))].map((row) => ({
        ...row,
        parent: 1 + below(5),
        owner: pick(['ann', 'bob']),
        size: 1,
      }));
      const passes = (row, world) => rule.some((it) => holds(it, row, world));
      const isJustified = (world, waiting) =>
        waiting.length === 0 ||
        waiting.some(
          (row) =>
            passes(row, world) &&
            isJustified(
              new Map(world).set(row.id, row),
              waiting.filter((it) => it !== row),
            ),
        );
      const fields = moved.map(({ id, parent, owner }) => update(id, `${under(parent)}, owner: "${owner}", size: 1`));
      const [outcome] = await codes(writer({ or: rule }), ...fields);
      const start = new Map(rows.map((row) => [row.id, row]));
      const end = new Map([...rows, ...moved].map((row) => [row.id, row]));
      const isSound = moved.every((row) => passes(row, end) && !isAbove(end, row, row.id));
      const story = JSON.stringify({ rows, moved, rule });
      if (!outcome) expect(isSound && isJustified(start, moved), story).toBe(true);
      else if (moved.length === 1) expect(isSound && isJustified(start, moved), story).toBe(false);
      expect(await parents(), story).toEqual([...(outcome ? start : end).values()].map(({ parent }) => parent));
      outcomes.add(outcome);
    }
    expect([...outcomes]).toEqual(expect.arrayContaining([undefined, 'FORBIDDEN']));
  });
});

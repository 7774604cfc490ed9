import { randomUUID } from 'node:crypto';
import { defineEntity } from '@mikro-orm/core';
import { parse } from 'graphql';
import { expose } from 'ownside';
import { beforeAll, describe, expect, test } from 'vitest';
import { ORM_MAJOR } from '../../src/orm/compat.js';
import { entity, ids, p, pluck, range, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, recordSql } from '../support/database.js';
import {
  folders,
  inherits,
  owns,
  ownsOrInherits,
  randomFilter,
  randomOf,
  seenBy,
  sqlOf,
  valuesOf,
} from '../support/folders.js';
import { seedOr } from '../support/seed.js';
import { watch } from '../support/watch.js';

let served;
beforeAll(async () => {
  served = await folders({ live: true });
});

const LISTS = `id ancestors(maxDepth: $depth) { totalCount nodes { id } } descendants(maxDepth: $depth) { totalCount nodes { id } }`;

test('lists, filters and rules equal plain SQL, among hidden rows, soft deletes and stored cycles', async () => {
  const random = randomOf(seedOr(26));
  const { below, pick } = random;
  for (const _round of range(30)) {
    const parentOf = (id) =>
      below(6) === 0 ? 1 + below(12) : id > 1 && below(8) > 0 ? id - 1 - below(Math.min(id - 1, 3)) : null;
    const rows = range(12).map((id) => [id, parentOf(id), pick(['ann', 'bob']), below(3), below(25) === 0]);
    await served.store(valuesOf(rows));
    await served.sql('insert into doc select id, id from folder');
    const read = pick([undefined, owns, inherits, ownsOrInherits, randomFilter(random, 2), randomFilter(random, 1)]);
    const [where, depth] = [randomFilter(random, 1 + below(3)), pick([null, null, below(4)])];
    const story = JSON.stringify({ rows, read, where, depth });
    const data = await served.as({ read }).data(
      `query ($where: FolderFilter!, $depth: Int) {
        all: folders { nodes { ${LISTS} children(where: $where) { nodes { id } } } } one: folder(id: 6) { ${LISTS} }
        some: folders(where: $where) { nodes { id } } docs(where: { folder: $where }) { nodes { id } } }`,
      { where, depth },
    );
    const list = (from, to) =>
      `array(select ${to} from seen_pairs where ${from} = f.id and depth <= ${depth ?? 99} order by depth, 1)`;
    const expected = await served.sql(`${seenBy(read)}
      select id, ${list('id', 'above')}, ${list('above', 'id')}, ${sqlOf(where, 'seen')}, parent_id from seen f order by 1`);
    const shown = ({ id, ancestors, descendants }) => {
      expect([ancestors.totalCount, descendants.totalCount]).toEqual([
        ancestors.nodes.length,
        descendants.nodes.length,
      ]);
      return [Number(id), ids(ancestors), ids(descendants)];
    };
    const lists = expected.map((row) => row.slice(0, 3));
    const matching = expected.filter((row) => row[3]);
    expect(data.all.nodes.map(shown), story).toEqual(lists);
    expect(data.one ? shown(data.one) : undefined, story).toEqual(lists.find(([id]) => id === 6));
    for (const found of [data.some, data.docs]) expect(ids(found), story).toEqual(matching.map(([id]) => id));
    for (const { id, children } of data.all.nodes)
      expect(ids(children), story).toEqual(matching.filter((row) => row[4] === Number(id)).map(([child]) => child));
  }
});

describe('a list', () => {
  beforeAll(() =>
    served.store(
      valuesOf([
        [9, null],
        [7, 9, 'bob', 5],
        [8, 9],
        [1, 8, 'bob', 2],
        [2, 7],
        [3, 1, 'ann', 4],
      ]),
    ),
  );

  test('pages both ways by cursors, in its own order or another', async () => {
    for (const [args, all] of [
      ['', [7, 8, 1, 2, 3]],
      ['orderBy: { size: DESC }', [7, 3, 1, 2, 8]],
    ]) {
      const page = async (more) =>
        (
          await served.anyone.data(
            `{ folder(id: 9) { descendants(${args} ${more}) { nodes { id } pageInfo { endCursor hasNextPage hasPreviousPage } } } }`,
          )
        ).folder.descendants;
      const cursor = (await page('first: 3')).pageInfo.endCursor;
      const rest = await page(`after: "${cursor}"`);
      expect(ids(rest)).toEqual(all.slice(3));
      expect(rest.pageInfo).toMatchObject({ hasNextPage: false, hasPreviousPage: true });
      expect(ids(await page(`last: 1, before: "${cursor}"`))).toEqual([all[1]]);
    }
  });

  test('has filters, aggregates and groups within maxDepth, and orders its rows by its count', async () => {
    const { folder, folders } = await served.anyone.data(`{
      folder(id: 9) { descendants(maxDepth: 2, where: { size: { gt: 0 } }) { aggregate { sum { size } } groups(by: { owner: VALUE }) { count } } }
      folders(orderBy: { descendants: { count: DESC } }) { nodes { id } } }`);
    expect(folder.descendants).toEqual({ aggregate: { sum: { size: '7' } }, groups: [{ count: 2 }] });
    expect(ids(folders)).toEqual([9, 8, 1, 7, 2, 3]);
  });

  test('is the same on both executors', async () => {
    const fields = `folders { nodes { ${LISTS} } }`;
    const ask = (more) => served.as({ read: owns }).data(`query ($depth: Int) { ${more} ${fields} }`, { depth: 1 });
    // The planned executor leaves a query with this key to graphql-js.
    expect((await ask('__proto__: __typename')).folders).toEqual((await ask('')).folders);
  });

  test('costs one statement for all parents', async () => {
    const { statements } = await recordSql(() =>
      served.anyone.data('{ folders { nodes { ancestors { nodes { id } } } } }'),
    );
    expect(statements.filter((text) => text.includes('depth'))).toHaveLength(1);
  });

  test('refuses a negative maxDepth, a write, and a filter with too many walks', async () => {
    const { faults, run } = served.anyone;
    expect(await faults('{ folder(id: 9) { ancestors(maxDepth: -1) { totalCount } } }')).toEqual([
      'BAD_USER_INPUT maxDepth',
    ]);
    const { errors } = await run('mutation { updateFolder(id: 9, input: { descendants: {} }) { __typename } }');
    expect(errors[0].message).toMatch(/"descendants" is not defined/);
    const many = (count) =>
      faults('query ($or: [FolderFilter!]) { folders(where: { or: $or }) { totalCount } }', {
        or: range(count).map(() => inherits),
      });
    expect([await many(16), await many(17)]).toEqual([[], ['LIMIT_EXCEEDED where.or.16.ancestors']]);
  });

  test('is live, when a row far above moves or passes rights down', async () => {
    await served.sql(
      "insert into folder (id, owner) values (20, 'bob'), (21, 'bob'); update folder set parent_id = 20 where id = 21",
    );
    const queries = ['folders { nodes { id } }', 'folder(id: 3) { ancestors { nodes { id } } }'];
    const viewer = { read: ownsOrInherits };
    const lives = await Promise.all(queries.map((it) => watch(served, `subscription { ${it} }`, { viewer })));
    const shown = () => lives.map(({ results }) => results.at(-1));
    for (const [id, input] of [
      [20, 'parent: { connect: { id: 2 } }'],
      [8, 'parent: { connect: { id: 21 } }'],
      [9, 'owner: "bob"'],
    ]) {
      const before = shown();
      await served.anyone.data(`mutation { updateFolder(id: ${id}, input: { ${input} }) { __typename } }`);
      for (const live of lives) await live.isCurrent();
      expect(shown()).not.toEqual(before);
    }
  });
});

describe('the work of a request', () => {
  /** The table rows that a query's statements read. */
  async function rowsRead(query, viewer) {
    const sent = [];
    const onStatement = (sql) => sql.origin === 'batch' && sent.push(sql);
    const { data, errors } = await served.app.runner.run({ document: parse(query), viewer, onStatement });
    expect(errors).toBeUndefined();
    const readBy = (node) =>
      (node['Relation Name']
        ? Math.max(node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0), 1) * node['Actual Loops']
        : 0) + (node.Plans ?? []).reduce((sum, child) => sum + readBy(child), 0);
    let count = 0;
    for (const { text, params } of sent)
      count += readBy((await served.value(`explain (analyze, timing off, format json) ${text}`, params))[0].Plan);
    return { data, count };
  }

  const DEPTH = 2000;
  beforeAll(async () => {
    await served.store(
      `select n, nullif(n - 1, 0), case n when 1 then 'ann' else 'bob' end, n, false from generate_series(1, ${DEPTH}) n`,
    );
    // With fewer rows, a scan costs under 1% of the plan's estimate, which the planner takes for a tie.
    await served.sql(`insert into folder (id, parent_id, owner) select n, case when n % 5 > 0 then n - 1 end, 'tenant ' || n / 5
        from generate_series(10000, 39999) n;
      insert into doc select id, id from folder; create index on folder (owner); analyze folder, doc`);
  });

  test.each([
    ['ancestors', `{ folder(id: ${DEPTH}) { list: ancestors { totalCount } } }`],
    ['descendants', '{ folder(id: 1) { list: descendants { totalCount } } }'],
  ])('grows in step with the %s of a chain, under inherited rights too', async (_name, query) => {
    const { data, count } = await rowsRead(query, { read: ownsOrInherits });
    expect(data.folder.list.totalCount).toBe(DEPTH - 1);
    expect(count).toBeLessThan(500 * DEPTH);
  });

  test("of a root list under inherited rights is that of the viewer's rows", async () => {
    const mine = { owner: { eq: 'tenant 2000' }, id: { eq: 10000 } };
    const read = { or: [mine, { ancestors: { some: mine } }] };
    for (const list of ['folders', 'docs']) {
      const { data, count } = await rowsRead(`{ list: ${list} { nodes { id } } }`, { read });
      expect(ids(data.list)).toEqual(range(5, 10000));
      expect(count).toBeLessThan(200);
    }
  });
});

describe('on an existing database', () => {
  let app;
  beforeAll(async () => {
    const db = await createDatabase(`create schema "my schema";
      create table "my schema"."odd.unit" (org uuid, "c0" varchar(9) collate "C", depth varchar(9) collate "C", primary key (org, c0),
        foreign key (org, depth) references "my schema"."odd.unit" deferrable);
      insert into "my schema"."odd.unit" select ('00000000-0000-0000-0000-00000000000' || o)::uuid, c, d
        from (values (1, 'a', null), (1, 'b', 'a'), (1, 'c', 'b'), (2, 'a', 'c'), (2, 'b', null), (2, 'c', 'b')) v(o, c, d);
      create table person (id int primary key, code text unique, boss_code text references person (code), mentor_id int references person,
        ancestors text, is_secret boolean not null default false);
      insert into person values (1, 'a', null, 3), (2, 'b', 'a', null), (3, 'c', 'b', null), (4, null, 'c', 1);
      update person set is_secret = true where id = 2`);
    const Unit = defineEntity({
      name: 'Unit',
      expression: 'select org, c0, depth from "my schema"."odd.unit"',
      properties: { org: p.uuid(), c0: p.string(), depth: p.string().nullable() },
    });
    const Person = entity('Person', {
      code: p.text().nullable().unique(),
      bossCode: p.text().nullable(),
      mentor: () => p.manyToOne(Person).nullable(),
      ancestors: p.text().nullable(),
      isSecret: p.boolean(),
    });
    const boss = {
      target: () => Person,
      from: ['bossCode'],
      to: ['code'],
      tree: { ancestors: 'bosses', descendants: 'staff' },
    };
    const entities = [
      expose(Unit, {
        key: ['org', 'c0'],
        access: { read: true },
        references: { parent: { target: () => Unit, from: ['org', 'depth'], tree: true } },
      }),
      expose(Person, {
        access: { read: true, update: true },
        relations: { mentor: { tree: true } },
        references: {
          boss: { ...boss, access: { read: (viewer) => viewer.sub === 'hr' || { isSecret: { eq: false } } } },
        },
      }),
    ];
    app = await serveOn(db, { entities, auth: viewerFromHeader });
  });

  test('follows a composite key, with odd names and a collation', async () => {
    const { units } = await app.as({}).data(`{ units(where: { ancestors: { some: { c0: { eq: "b" } } } }) {
      nodes { c0 ancestors { nodes { c0 } } descendants { nodes { c0 } } } } }`);
    expect(
      units.nodes.map((it) => [it.c0, pluck(it.ancestors, 'c0').join(''), pluck(it.descendants, 'c0').join('')]),
    ).toEqual([
      ['c', 'ba', ''],
      ['a', 'cb', ''],
      ['c', 'b', 'a'],
    ]);
  });

  test("takes other names, and gives way to a column's", async () => {
    const { person } = await app
      .as({ sub: 'hr' })
      .data('{ person(id: 4) { ancestors bosses { nodes { id } } ancestorsByMentor { nodes { id } } } }');
    expect([person.ancestors, ids(person.bosses), ids(person.ancestorsByMentor)]).toEqual([null, [3, 2, 1], [1, 3]]);
  });

  test('ends a path where the viewer may not read the relation', async () => {
    const { people, below, above } = await app.as({ sub: 'ann' }).data(`{
      people { nodes { bosses { nodes { id } } staff { nodes { id } } } }
      below: people(where: { bosses: { some: { id: { eq: 1 } } } }) { nodes { id } }
      above: people(where: { staff: { some: { id: { eq: 4 } } } }) { nodes { id } } }`);
    expect(people.nodes.map((it) => ids(it.bosses))).toEqual([[], [], [2], [3, 2]]);
    expect(people.nodes.map((it) => ids(it.staff))).toEqual([[], [3, 4], [4], []]);
    expect([ids(below), ids(above)]).toEqual([[], [2, 3]]);
  });

  test('works under `tables`, and refuses a cycle there', async () => {
    const { data, faults } = await serveOn(app.db, {
      tables: { person: { relations: { mentor: { tree: { ancestors: 'mentors' } } } } },
    });
    expect(ids((await data('{ person(id: 4) { mentors { nodes { id } } } }')).person.mentors)).toEqual([1, 3]);
    expect(
      await faults('mutation { updatePerson(id: 3, input: { mentor: { connect: { id: 4 } } }) { __typename } }'),
    ).toEqual([expect.stringMatching(/^RULE_VIOLATED input.mentor/)]);
  });

  test.each([
    [{ relations: { other: { tree: true } } }, /Item.other has the option "tree", but it leads to Other/],
    [{ relations: { parent: { tree: 'yes' } } }, /Item.parent has the option "tree", but that takes true/],
    [{ relations: { parent: { tree: { ancestor: 'up' } } } }, /"ancestor".*ancestors/],
    [{ relations: { parent: { tree: { ancestors: 'name' } } } }, /"name" is wanted by both/],
    [(target) => ({ references: { twin: { target, from: ['kind'], to: ['name'], tree: true } } }), /Item.twin.*unique/],
    [
      (target) => ({ references: { twin: { target, from: ['size'], when: { kind: { eq: 'a' } }, tree: true } } }),
      /Item.twin.*polymorphic/,
    ],
  ])('stops start-up for %j', async (options, message) => {
    const Other = entity('Other');
    const Item = entity('Item', {
      name: p.text(),
      kind: p.text(),
      size: p.integer(),
      parent: () => p.manyToOne(Item).nullable(),
      other: () => p.manyToOne(Other),
    });
    const entities = [Other, expose(Item, typeof options === 'function' ? options(() => Item) : options)];
    await expect(serveOn(app.db, { entities })).rejects.toThrow(message);
  });
});

test('under row-level security, a hidden row ends a path and still counts for a cycle', async () => {
  const role = `app_${randomUUID().slice(0, 8)}`;
  const db = await createDatabase(`create role ${role};
    create table nodes (id int primary key, parent_id int references nodes, owner text not null);
    insert into nodes values (1, null, 'ann'), (2, 1, 'bob'), (3, 2, 'ann'), (4, 3, 'ann');
    alter table nodes enable row level security; grant all on nodes to ${role};
    create policy own on nodes using (owner = current_setting('request.jwt.claims')::json ->> 'sub')`);
  const tables = { nodes: { name: 'Item', relations: { parent: { tree: true } } } };
  const ann = (await serveOn(db, { tables, auth: viewerFromHeader, rowSecurity: { role: () => role } })).as({
    sub: 'ann',
  });
  const { items } = await ann.data('{ items { nodes { ancestors { nodes { id } } descendants { nodes { id } } } } }');
  expect(items.nodes.map((it) => [ids(it.ancestors), ids(it.descendants)])).toEqual([
    [[], []],
    [[], [4]],
    [[3], []],
  ]);
  const move = (id, parent) =>
    ann.faults(`mutation { updateItem(id: ${id}, input: { parent: { connect: { id: ${parent} } } }) { __typename } }`);
  expect([await move(1, 4), await move(4, 1)]).toEqual([['RULE_VIOLATED input.parent.connect'], []]);
  expect(await db.column('select parent_id from nodes order by id')).toEqual([null, 1, 2, 1]);
});

test.for([
  ['one table', { abstract: true, discriminatorColumn: 'kind' }],
  ['a table for each type', { inheritance: 'tpt' }],
])('subtypes in %s share a tree, each under its own rule', async ([, strategy], { skip }) => {
  skip(ORM_MAJOR < 7 && 'inheritance' in strategy, 'MikroORM 6 has no table for each type');
  const Part = entity('Part', { parent: () => p.manyToOne(Part).nullable() }, strategy);
  const Box = defineEntity({ name: 'Box', extends: Part, properties: { size: p.integer().nullable() } });
  const Safe = defineEntity({ name: 'Safe', extends: Part, properties: { code: p.integer().nullable() } });
  const entities = [
    expose(Part, { access: { read: true, create: true, update: true }, relations: { parent: { tree: true } } }),
    Box,
    expose(Safe, { access: { read: (viewer) => viewer.sub === 'ann', create: true, update: true } }),
  ];
  const { as } = await serve(entities, '', { auth: viewerFromHeader });
  const [ann, bob] = [as({ sub: 'ann' }), as({ sub: 'bob' })];
  const under = (id) => `parent: { connect: { id: ${id} } }`;
  for (const [index, type] of ['Box', 'Safe', 'Box', 'Box'].entries())
    await ann.data(`mutation { create${type}(input: { ${index ? under(index) : ''} }) { __typename } }`);
  const seenBy = async ({ data }) => {
    const { part, parts } = await data(`{ part(id: 4) { ancestors { nodes { __typename } } }
      parts(where: { ancestors: { some: { id: { eq: 1 } } } }) { nodes { id } } }`);
    return [pluck(part.ancestors, '__typename'), ids(parts)];
  };
  expect(await seenBy(ann)).toEqual([
    ['Box', 'Safe', 'Box'],
    [2, 3, 4],
  ]);
  expect(await seenBy(bob)).toEqual([['Box'], []]);
  expect(await bob.faults(`mutation { updateBox(id: 1, input: { ${under(4)} }) { __typename } }`)).toEqual([
    'RULE_VIOLATED input.parent.connect',
  ]);
});

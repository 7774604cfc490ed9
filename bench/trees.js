// A tree of 1,000,000 rows: its lists against hand-written SQL, and inherited rights as other tenants grow. SCALE shrinks it.
import assert from 'node:assert/strict';
import { parse } from 'graphql';
import { withClient } from '../dist/database/driver/with-client.js';
import { createOwnside } from '../dist/index.js';
import { benchmark, median, printTable, range, spread, timed } from './support.js';

const SCALE = Number(process.env.SCALE ?? 1);
const [ROWS, SUBTREE] = [1_000_000 * SCALE, 10_000 * SCALE];
const TABLE = 'create table folders (id int primary key, parent_id int, owner text not null, name text not null)';
const INDEXES = `alter table folders add foreign key (parent_id) references folders;
  create index on folders (parent_id); create index on folders (owner)`;

// Rows 1 to 21 are a chain. Row 100 has SUBTREE rows below it, and the rest are below row 1, four to a parent.
const ONE_TREE = `${TABLE}; insert into folders select n,
    case when n = 1 then null when n <= 21 then n - 1 when n <= 100 then 1 when n <= ${100 + SUBTREE} then 100 + (n - 101) / 4
      when n = ${101 + SUBTREE} then 1 else ${101 + SUBTREE} + (n - ${102 + SUBTREE}) / 4 end, 'ann', md5(n::text)
  from generate_series(1, ${ROWS}) n; ${INDEXES}`;

// Each tenant owns the top of a tree of 100 rows. The viewer's come last in the list's order.
const tenants = (
  rows,
) => `${TABLE}; insert into folders select n, case when n % 100 > 0 then n / 100 * 100 + n % 100 / 2 end,
    case when n = ${rows - 100} then 'ann' else 'user ' || n end, md5(n::text) from generate_series(0, ${rows - 1}) n; ${INDEXES}`;

const below = (limit) => `with recursive walk as (select id, name, 1 as depth from folders where parent_id = $1
  union all select f.id, f.name, depth + 1 from walk join folders f on f.parent_id = walk.id)
  select id, name from walk order by depth, id limit ${limit}`;
const CASES = [
  {
    name: 'ancestors at depth 20',
    id: 21,
    list: 'ancestors',
    count: 20,
    runs: 200,
    byHand: `with recursive walk as (select id, parent_id, name, 0 as depth from folders where id = $1
      union all select f.id, f.parent_id, f.name, depth + 1 from walk join folders f on f.id = walk.parent_id)
      select id, name from walk where depth > 0 order by depth`,
  },
  { name: 'a subtree, whole', id: 100, list: `descendants(first: ${SUBTREE})`, count: SUBTREE, byHand: below(SUBTREE) },
  { name: 'a subtree, its first 100', id: 100, list: 'descendants', count: 100, byHand: below(100) },
];

/** The median time of each piece of work in five rounds, after one to warm up. The pieces take turns. */
async function rounds(runs, works) {
  const all = [];
  for (const _round of range(6)) {
    const times = works.map(() => []);
    for (const _run of range(runs)) for (const [index, work] of works.entries()) times[index].push(await timed(work));
    all.push(times.map(median));
  }
  return all.slice(1);
}

await benchmark(async ({ createDatabase }) => {
  const apps = [];
  async function serve(ddl, access) {
    const databaseUrl = await createDatabase(ddl);
    const tables = { folders: { relations: { parent: { tree: true } }, access } };
    const app = await createOwnside({
      databaseUrl,
      tables,
      limits: { maxPageSize: 10_000 },
      ...(access && { auth: () => null }),
    });
    apps.push(app);
    const request = (query) => {
      const document = parse(query);
      return async (onStatement) => {
        const { data, errors } = await app.runner.run({ document, viewer: { sub: 'ann' }, onStatement });
        if (errors) throw errors[0];
        return data;
      };
    };
    return { databaseUrl, request };
  }

  try {
    const { databaseUrl, request } = await serve(ONE_TREE);
    const table = [
      ['List', "ownside's SQL over hand-written", 'The whole request over hand-written SQL', 'ms for a request'],
    ];
    await withClient(databaseUrl, async (client) => {
      await client.query('set jit = off');
      const run = (name, text, values) => client.query({ name, text, values, rowMode: 'array' });
      for (const { name, id, list, count, runs = 5, byHand } of CASES) {
        const ask = request(`{ folder(id: ${id}) { list: ${list} { nodes { id name } } } }`);
        const sent = [];
        const { nodes } = (await ask((sql) => sql.origin === 'batch' && sent.push(sql))).folder.list;
        const { rows } = await run(name, byHand, [id]);
        assert.equal(rows.length, count);
        assert.deepEqual(
          nodes.map((it) => [Number(it.id), it.name]),
          rows,
        );
        if (process.argv.includes('--explain'))
          for (const { text, params } of [...sent, { text: byHand, params: [id] }])
            console.log(
              (await run(undefined, `explain (analyze, buffers, timing off) ${text}`, params)).rows.join('\n'),
            );
        async function replay() {
          for (const [index, { text, params }] of sent.entries()) await run(`${name} ${index}`, text, params);
        }
        const times = await rounds(runs, [() => run(name, byHand, [id]), replay, () => ask()]);
        const over = (index) => spread(times.map((round) => round[index] / round[0]));
        table.push([name, over(1), over(2), median(times.map((round) => round[2])).toFixed(2)]);
      }
    });
    printTable(table);

    const mine = (viewer) => ({ owner: { eq: viewer.sub } });
    const read = [mine, (viewer) => ({ ancestors: { some: mine(viewer) } })];
    const pages = [];
    for (const rows of [ROWS / 10, ROWS]) {
      const ask = (await serve(tenants(rows), { read })).request('{ folders(first: 20) { totalCount nodes { id } } }');
      const { totalCount, nodes } = (await ask()).folders;
      assert.deepEqual([totalCount, nodes.map(({ id }) => Number(id))], [100, range(20).map((n) => rows - 101 + n)]);
      pages.push(() => ask());
    }
    const times = await rounds(50, pages);
    printTable([
      ['List', 'With ten times the tenants', 'ms for a request'],
      [
        'a root list under inherited rights',
        spread(times.map(([few, many]) => many / few)),
        median(times.map(([few]) => few)).toFixed(2),
      ],
    ]);
  } finally {
    await Promise.all(apps.map((app) => app.close()));
  }
});

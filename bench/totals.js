// A page ordered by a stored total as the children grow, and what the total's triggers cost a write.
import assert from 'node:assert/strict';
import { withClient } from '../dist/database/driver/with-client.js';
import { createOwnside } from '../dist/index.js';
import { benchmark, median, printTable, range, spread, timed } from './support.js';

const SCALE = Number(process.env.SCALE ?? 1);
const [PARENTS, MANY, BULK] = [1000, Math.ceil(1_000_000 * SCALE), Math.ceil(50_000 * SCALE)];
const tables = { parents: { fields: { revenue: { total: { list: 'children', sum: 'amount' } } } } };
const insert = (count) =>
  `insert into children (parent_id, amount) select 1 + n % ${PARENTS}, abs(hashint4(n) % 1000) from generate_series(1, ${count}) n`;
const ddl = (children) => `
  create table parents (id int primary key, revenue int not null default 0);
  create table children (id serial primary key, parent_id int not null, amount int not null);
  insert into parents select generate_series(1, ${PARENTS});
  ${insert(children)};
  alter table children add foreign key (parent_id) references parents;
  create index on children (parent_id, id);
  create index on parents (revenue, id)`;
const PAGE = '{ parents(first: 20, orderBy: { revenue: DESC }) { nodes { revenue } } }';
const TOP = 'select sum(amount)::int as revenue from children group by parent_id order by 1 desc limit 20';
const CREATE =
  'mutation ($id: ID!) { createChild(input: { parent: { connect: { id: $id } }, amount: 5 }) { child { id } } }';

/** The median time of each case, for each round but the first. */
async function roundsOf(cases, repeats) {
  const rounds = [];
  for (const _round of range(6)) {
    const times = cases.map(() => []);
    for (const turn of range(repeats))
      for (const [index, work] of cases.entries()) times[index].push(await timed(() => work(turn)));
    rounds.push(times.map(median));
  }
  return rounds.slice(1);
}

await benchmark(async ({ createDatabase }) => {
  const apps = [];
  async function start(children, options) {
    const databaseUrl = await createDatabase(ddl(children));
    const sql = (text) => withClient(databaseUrl, (client) => client.query(text));
    // Start-up prints the triggers that the database lacks.
    const app = await createOwnside({ databaseUrl, ...options }).catch(async ({ message }) => {
      await sql(message.split('run this SQL:')[1] ?? assert.fail(message));
      await sql('vacuum analyze parents');
      return createOwnside({ databaseUrl, ...options });
    });
    apps.push(app);
    const data = async (query, variables) => {
      const { data, errors } = await app.execute(query, { variables });
      return errors ? assert.fail(errors[0]) : JSON.parse(JSON.stringify(data));
    };
    const assertRight = async () => assert.deepEqual((await data(PAGE)).parents.nodes, (await sql(TOP)).rows);
    return { databaseUrl, data, assertRight };
  }

  try {
    const [small, large, plain] = [await start(1000, { tables }), await start(MANY, { tables }), await start(1000)];
    for (const it of [small, large]) await it.assertRight();
    const table = [['Case', 'Ratio', 'ms for the base']];
    const compare = async (name, cases, repeats) => {
      const rounds = await roundsOf(cases, repeats);
      table.push([
        name,
        spread(rounds.map(([base, it]) => it / base)),
        median(rounds.map(([base]) => base)).toFixed(2),
      ]);
    };
    const repeats = Math.ceil(200 * Math.min(1, SCALE * 10));
    const pages = [small, large].map((it) => () => it.data(PAGE));
    await compare(`a page by a total, ${MANY.toLocaleString('en')} children over 1,000`, pages, repeats);
    const creates = [plain, small].map((it) => (id) => it.data(CREATE, { id }));
    await compare('a create, with a total over without', creates, repeats);
    await withClient(plain.databaseUrl, (without) =>
      withClient(small.databaseUrl, async (kept) => {
        const inserts = (count) => [without, kept].map((client) => () => client.query(insert(count)));
        await compare('an INSERT of one row, with a total over without', inserts(1), repeats);
        await compare(`an INSERT of ${BULK.toLocaleString('en')} rows, with a total over without`, inserts(BULK), 1);
      }),
    );
    await small.assertRight();
    printTable(table);
  } finally {
    await Promise.all(apps.map((app) => app.close()));
  }
});

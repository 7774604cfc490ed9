// The cost of one page of an inverse list, as the list grows and as the page goes deeper.
import assert from 'node:assert/strict';
import { benchmark, median, printTable, range, spread, timed } from './support.js';

const DDL = `
  create table parents (id int primary key);
  create table children (id serial primary key, parent_id int not null references parents, rank int not null);
  insert into parents select generate_series(1, 200);
  insert into children (parent_id, rank)
    select case when n <= 1000000 then 1 else 2 + n % 199 end, hashint4(n) from generate_series(1, 1199000) n order by hashint4(n + 7);
  create index on children (parent_id, id);
  create index on children (parent_id, rank, id)`;
const query = `query ($id: ID!, $orderBy: [ChildOrderBy!], $after: String, $offset: Int) { parent(id: $id) {
  children(first: 20, orderBy: $orderBy, after: $after, offset: $offset) { nodes { id rank } pageInfo { hasNextPage endCursor } } } }`;

await benchmark(async ({ createDatabase, ownside }) => {
  const server = await ownside(await createDatabase(DDL));
  // Each case has a document of its own, so that none gains or loses by another's cached statement.
  const page = async (variables, number = 0) =>
    (await server.data({ query: `${query} # ${number}`, variables })).parent.children;
  const table = [['Order', '1,000,000 children over 1,000', 'page 45,000 over page 1', 'ms for a first page']];
  for (const [name, orderBy] of [['key'], ['another column', { rank: 'ASC' }]]) {
    const after = (await page({ id: 1, orderBy, offset: 899_960 })).pageInfo.endCursor;
    const cases = [{ id: 2 }, { id: 1 }, { id: 1, after }].map((it) => ({ ...it, orderBy }));
    const rounds = [];
    for (const _round of range(6)) {
      const times = cases.map(() => []);
      for (const _request of range(200)) {
        for (const [index, variables] of cases.entries())
          times[index].push(await timed(async () => assert.equal((await page(variables, index)).nodes.length, 20)));
      }
      rounds.push(times.map(median));
    }
    const warm = rounds.slice(1);
    table.push([
      name,
      spread(warm.map(([small, large]) => large / small)),
      spread(warm.map(([, large, deep]) => deep / large)),
      median(warm.map(([small]) => small)).toFixed(2),
    ]);
  }
  printTable(table);
});

// Time and memory of one mutation with 1,000 nested rows, and with 10,000.
import assert from 'node:assert/strict';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createOwnside, defineResolvers } from '../dist/index.js';
import { benchmark, median, printTable, range, timed } from './support.js';

// With empty tables, PostgreSQL would plan its foreign key checks as scans.
const DDL = `
  create table shelves (id serial primary key);
  create table books (id serial primary key, shelf_id int not null references shelves, title text);
  create table pages (id serial primary key, book_id int not null references books, number int);
  insert into shelves select from generate_series(1, 5000);
  insert into books (shelf_id) select id from shelves`;
const MUTATION =
  'mutation ($input: ShelfCreateInput!) { createShelf(input: $input) { shelf { books { totalCount } } } }';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
const heldBytes = () => collect() ?? getHeapStatistics().used_heap_size;

await benchmark(async ({ createDatabase }) => {
  // The payload is read while the unit of work still holds all of its rows.
  let atPayload;
  const probe = () => {
    atPayload = heldBytes();
    return true;
  };
  const resolvers = [defineResolvers((builder) => builder.queryField('probe', (t) => t.boolean({ resolve: probe })))];
  const app = await createOwnside({ databaseUrl: await createDatabase(DDL), resolvers });
  const write = async (rows, document) => {
    const books = range(rows / 10).map((n) => ({
      title: `Book ${n}`,
      pages: { create: range(9).map((number) => ({ number })) },
    }));
    const { data } = await app.execute(document, { variables: { input: { books: { create: books } } } });
    assert.equal(data.createShelf.shelf.books.totalCount, rows / 10);
  };
  const sizes = [1000, 10_000];
  const runs = sizes.map(() => []);
  for (const _round of range(9)) {
    for (const [index, rows] of sizes.entries()) {
      const before = heldBytes();
      await write(rows, MUTATION.replace('shelf {', 'query { probe } shelf {'));
      runs[index].push({ megabytes: (atPayload - before) / 2 ** 20, ms: await timed(() => write(rows, MUTATION)) });
    }
  }
  await app.close();
  const row = (name, figure) => {
    const [small, large] = runs.map((it) => median(it.slice(2).map((run) => run[figure])));
    return [name, small.toFixed(1), large.toFixed(1), (large / small).toFixed(1)];
  };
  printTable([['Nested rows', '1,000', '10,000', 'ratio'], row('ms', 'ms'), row('MB of heap held', 'megabytes')]);
});

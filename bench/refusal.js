// How long a cyclic selection of about 650,000,000,000 objects takes to be refused, under a 512 MB heap.
import assert from 'node:assert/strict';
import { benchmark, printTable, range, timed } from './support.js';

const DDL = `
  create table orders (id int primary key);
  create table lines (id serial primary key, order_id int not null references orders);
  insert into orders values (1);
  insert into lines (order_id) select 1 from generate_series(1, 30)`;
const cycle = range(8).reduce((inner) => `lines { nodes { order { ${inner} } } }`, 'id');

await benchmark(async ({ createDatabase, ownside }) => {
  process.env.NODE_OPTIONS = '--max-old-space-size=512';
  const url = await createDatabase(DDL);
  const rows = [['In', 'Seconds', 'Peak MB']];
  const queries = {
    'a query': `{ ${cycle} }`,
    "a mutation's payload": `mutation { updateOrder(id: 1, input: {}) { order { ${cycle} } } }`,
  };
  for (const [name, query] of Object.entries(queries)) {
    const server = await ownside(url);
    const ms = await timed(async () =>
      assert.equal((await server.post({ query })).errors[0].extensions.code, 'LIMIT_EXCEEDED'),
    );
    rows.push([name, (ms / 1000).toFixed(2), server.peakMegabytes()]);
  }
  printTable(rows);
});

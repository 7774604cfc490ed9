// From the start of `ownside serve` to its first answer, on databases of growing size.
import { getIntrospectionQuery } from 'graphql';
import { benchmark, median, printTable, range, timed } from './support.js';

const table = (n) => `create table table_${n} (
  id serial primary key, name text not null, note varchar(80), amount numeric(10, 2), count int, is_open boolean, made_at timestamptz,
  first_id int references table_${Math.ceil(n / 2)}, second_id int references table_${Math.max(1, n - 1)});`;

await benchmark(async ({ createDatabase, ownside }) => {
  const rows = [['Tables', 'Foreign keys', 'Seconds', 'Peak MB', 'MB of introspection']];
  for (const size of [1, 50, 250, 500]) {
    const url = await createDatabase(range(size).map(table).join(''));
    const runs = [];
    let introspection;
    for (const _run of range(3)) {
      let server;
      const ms = await timed(async () => {
        server = await ownside(url);
        await server.data({ query: '{ table1(id: 1) { name } }' });
      });
      runs.push([ms / 1000, server.peakMegabytes()]);
      introspection ??= JSON.stringify(await server.data({ query: getIntrospectionQuery() }));
      await server.stop();
    }
    rows.push([
      size,
      2 * size,
      median(runs.map(([seconds]) => seconds)).toFixed(1),
      median(runs.map(([, peak]) => peak)),
      (introspection.length / 1e6).toFixed(1),
    ]);
  }
  printTable(rows);
});

// One tenant's root list, before and after every other tenant has grown tenfold.
import { benchmark, median, printTable, range, readSql, spread, timed } from './support.js';
import { tokenOf } from './tracker/tokens.js';

const ORDERS = { 'newest first': '[{ createdAt: DESC }, { id: DESC }]', 'the default order': '[]' };
const INDEX = 'create index on ticket (project_id, id);';
const GROWTH = `insert into ticket (project_id, assignee_id, title, body, status, priority, created_at)
  select project_id, null, title, '', status, priority, created_at + n * interval '1 year'
  from ticket, generate_series(1, 9) n where project_id % 200 <> 1;`;

await benchmark(async ({ createDatabase, tracker }) => {
  const servers = [];
  for (const growth of ['', GROWTH])
    servers.push(await tracker(await createDatabase(readSql('tracker/tracker.sql') + growth + INDEX)));
  const token = await tokenOf(1);
  const table = [['25 tickets', 'ms', 'with 10 times the rows in other tenants, over that']];
  for (const [name, orderBy] of Object.entries(ORDERS)) {
    const query = `{ tickets(first: 25, orderBy: ${orderBy}) { nodes { id title status } } }`;
    const measure = async (server) => {
      const times = [];
      for (const _ of range(200)) times.push(await timed(() => server.data({ query }, token)));
      return median(times);
    };
    const rounds = [];
    for (const _ of range(8)) rounds.push([await measure(servers[0]), await measure(servers[1])]);
    const warm = rounds.slice(3);
    table.push([
      name,
      median(warm.map(([small]) => small)).toFixed(2),
      spread(warm.map(([small, large]) => large / small)),
    ]);
  }
  printTable(table);
});

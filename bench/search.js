// Search and JSON filters on 1,000,000 rows: which index PostgreSQL reads, and the time with it and without.
import { parse } from 'graphql';
import { withClient } from '../dist/database/driver/with-client.js';
import { createOwnside } from '../dist/index.js';
import { additionsOf } from '../dist/migrate/additions.js';
import { benchmark, median, printTable, range, timed } from './support.js';

const ROWS = `
  create table ticket (id serial primary key, title text not null, body text, meta jsonb);
  insert into ticket (title, body, meta) select 'rare' || n % 99991, 'common' || n % 101, jsonb_build_object('code', n % 99991, 'key' || n % 9973, true)
  from generate_series(1, 1000000) n`;
const CASES = {
  'search, 11 matches': 'search: "rare7"',
  'search, 9,901 matches': 'search: "common7"',
  'search, 11 matches, ordered by id': 'search: "rare7", orderBy: { id: DESC }',
  'contains, 11 matches': 'where: { meta: { contains: { code: 7 } } }',
  'hasKey, 101 matches': 'where: { meta: { hasKey: "key7" } }',
};

await benchmark(async ({ createDatabase }) => {
  const databaseUrl = await createDatabase(ROWS);
  const sql = (text, values) => withClient(databaseUrl, (client) => client.query({ text, values, rowMode: 'array' }));
  const app = await createOwnside({ databaseUrl, tables: { ticket: { search: { fields: ['title', 'body'] } } } });
  async function read(args) {
    let statement;
    const document = parse(`{ tickets(${args}, first: 20) { nodes { id title } } }`);
    const { errors } = await app.runner.run({ document, viewer: null, onStatement: (sent) => (statement = sent) });
    if (errors) throw errors[0];
    return statement;
  }
  /** From its sixth run, a prepared statement could get a plan that ignores its values. */
  async function medianMs(args, runs) {
    const times = [];
    for (const _run of range(runs)) times.push(await timed(() => read(args)));
    return median(times);
  }
  try {
    const scans = [];
    for (const args of Object.values(CASES)) scans.push(await medianMs(args, 1));
    const indexes = additionsOf(app.runner.engine.model, {}).flatMap(({ create }) => create);
    await sql([...indexes, 'create index ticket_meta_index on ticket using gin (meta)', 'analyze'].join(';'));
    const rows = [['First 20 of', 'Plan', 'ms', 'Times as fast as without the index']];
    for (const [index, [name, args]] of Object.entries(CASES).entries()) {
      const { text, params } = await read(args);
      const plan = (await sql(`explain ${text}`, params)).rows.join('\n');
      if (process.argv.includes('--explain')) console.log(`${name}\n${plan}\n`);
      const ms = await medianMs(args, 15);
      const scanned = plan.match(/(Seq|Index) Scan (Backward )?(on|using) \w+/g).join(', ');
      rows.push([name, scanned, ms.toFixed(1), Math.round(scans[index] / ms)]);
    }
    printTable(rows);
  } finally {
    await app.close();
  }
});

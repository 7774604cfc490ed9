// Time over plain SQL's, and peak memory, of writes to many rows under a 512 MB heap.
// ROWS=100000 and ONLY=cascade choose a part.
import { withClient } from '../dist/database/driver/with-client.js';
import { documents, SERVER } from '../test/support/documents.js';
import { benchmark, timed } from './support.js';

const IN_FOLDER = 'where: { folder: { id: { eq: 1 } } }';
const WRITES = {
  update: [
    `updateDocs(${IN_FOLDER}, input: { flag: true }) { count }`,
    'update doc set flag = true where folder_id = 1',
  ],
  move: [
    `updateDocs(${IN_FOLDER}, input: { folder: { connect: { id: 2 } } }) { count }`,
    'update doc set folder_id = 2 where folder_id = 1',
  ],
  delete: [`deleteDocs(${IN_FOLDER}) { count }`, 'delete from doc where folder_id = 1'],
  cascade: ['deleteFolder(id: 1) { affected { id } }', 'delete from folder where id = 1'],
};
const CASES = [
  ['update', 'access'],
  ['update', 'access rule live'],
  ['update', 'access ownRule'],
  ['move', 'access'],
  ['delete', 'access'],
  ['delete', 'access rule live'],
  ['cascade', 'access'],
  ['cascade', 'access rule live'],
  ['update', 'access hooks'],
  ['delete', 'access hooks'],
].filter((it) => new RegExp(process.env.ONLY ?? '').test(it.join(' ')));

/** A line at a time, since the whole takes minutes. */
const print = (cells) => console.log(`| ${cells.join(' | ')} |`);

await benchmark(async ({ createDatabase, start }) => {
  const head = ['Rows', 'Write', 'With', 'Seconds', 'Over plain SQL', 'Peak MB', 'Slowest /health, ms'];
  print(head);
  print(head.map(() => '---'));
  for (const count of process.env.ROWS ? [Number(process.env.ROWS)] : [100_000, 1_000_000]) {
    const template = await createDatabase(documents(count));
    const server = template.replace(/\w+$/, 'postgres');
    /** Runs work on a copy of the rows. */
    const onCopy = async (work) => {
      const run = (sql) => withClient(server, (client) => client.query(sql));
      await run(`create database copy template ${/\w+$/.exec(template)[0]} strategy file_copy`);
      return work(template.replace(/\w+$/, 'copy')).finally(() => run('drop database copy with (force)'));
    };
    const plain = new Map();
    for (const [write, features] of CASES) {
      const [field, sql] = WRITES[write];
      if (!plain.has(write))
        plain.set(write, await onCopy((url) => withClient(url, (client) => timed(() => client.query(sql)))));
      await onCopy(async (url) => {
        const ownside = await start(['--max-old-space-size=512', SERVER, ...features.split(' ')], url);
        const health = () => timed(() => fetch(new URL('/health', ownside.url)));
        await health();
        const probes = [];
        const probing = setInterval(() => probes.push(health()), 100);
        const ms = await timed(() => ownside.data({ query: `mutation { ${field} }` })).finally(() =>
          clearInterval(probing),
        );
        const slowest = Math.round(Math.max(0, ...(await Promise.all(probes))));
        const ratio = (ms / plain.get(write)).toFixed(1);
        print([count, write, features, (ms / 1000).toFixed(1), ratio, ownside.peakMegabytes(), slowest]);
        await ownside.stop();
      });
    }
  }
});

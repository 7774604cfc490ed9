// Live queries on the tracker: signed-in subscribers over SSE on two servers, each watching one project's page.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../dist/database/embedded/free-port.js';
import { benchmark, here, median, printTable, range, readSql, timed } from './support.js';
import { tokenOf } from './tracker/tokens.js';

const PAGE = `subscription ($id: ID!) { project(id: $id) { name
  tickets(first: 25, orderBy: { createdAt: DESC }) { totalCount nodes { id title comments { totalCount } } } } }`;
const RENAME =
  'mutation ($id: ID!, $title: String!) { updateTicket(id: $id, input: { title: $title }) { ticket { id } } }';
const [PROJECTS, ORGANISATIONS, WRITERS] = [1000, 200, 16];
/** Each project's five subscribers are five of its organisation's people. */
const personOf = (project, nth) => ((project - 1) % ORGANISATIONS) + 1 + nth * ORGANISATIONS;
const newestTicketOf = (project) => 199 * PROJECTS + project;

await benchmark(async ({ createDatabase, start, tracker }) => {
  // The project that the writers work in has no subscriber, so their rate shows what open subscriptions cost others.
  const url = await createDatabase(`${readSql('tracker/tracker.sql')};
    insert into project values (${PROJECTS + 1}, 1, 'Unwatched'); update ticket set project_id = ${PROJECTS + 1} where id <= 1000`);
  const tokens = await Promise.all(range(5 * ORGANISATIONS).map(tokenOf));
  const servers = [];
  for (const _ of range(2)) {
    const port = await freePort();
    const probed = ['--expose-gc', '--import', `${new URL('servers/probe.js', import.meta.url)}?port=${port}`];
    const server = await start(
      [...probed, here('../bin/ownside.js'), 'serve', '--port', '0', '--live'],
      url,
      here('tracker'),
    );
    servers.push({ ...server, probe: async (path) => (await fetch(`http://127.0.0.1:${port}/${path}`)).json() });
  }
  const total = async (path, figure) =>
    (await Promise.all(servers.map(({ probe }) => probe(path)))).reduce((sum, it) => sum + it[figure], 0);

  const streams = [];
  const shows = (stream, text) =>
    new Promise((resolve) => {
      const look = (chunk) => String(chunk).includes(text) && resolve(stream.off('data', look));
      stream.on('data', look);
    });
  async function subscribeUpTo(count) {
    const open = async () => {
      while (streams.length < count) {
        const index = streams.push(undefined) - 1;
        const project = (index % PROJECTS) + 1;
        const search = new URLSearchParams({ query: PAGE, variables: JSON.stringify({ id: project }) });
        const token = tokens[personOf(project, Math.floor(index / PROJECTS)) - 1];
        const headers = { accept: 'text/event-stream', authorization: `Bearer ${token}` };
        const server = servers[(index + Math.floor(index / PROJECTS)) % 2];
        const [stream] = await once(get(`${server.url}?${search}`, { headers, agent: false }), 'response');
        streams[index] = await shows(
          stream.on('error', () => {}),
          '"totalCount"',
        ).then(() => stream.resume());
      }
    };
    await Promise.all(range(8).map(open));
    await sleep(500);
  }

  let renames = 0;
  const rename = (server, id, person, title = `Title ${renames++}.`) =>
    server.data({ query: RENAME, variables: { id, title } }, tokens[person - 1]);

  /** From before the mutation, and so from before its commit, to the first of the project's subscribers and to the last. */
  async function measureWrites() {
    const [firsts, lasts, counts] = [[], [], []];
    for (const round of range(40)) {
      const project = (round % 10) + 1;
      const watching = streams.filter((_, index) => index % PROJECTS === project - 1);
      const title = `Title ${renames++}.`;
      const before = await total('', 'statements');
      const seen = watching.map((stream) => timed(() => shows(stream, title)));
      await rename(servers[0], newestTicketOf(project), project, title);
      const times = await Promise.all(seen);
      await sleep(30);
      firsts.push(Math.min(...times));
      lasts.push(Math.max(...times));
      counts.push((await total('', 'statements')) - before);
    }
    return { first: median(firsts), last: median(lasts), statements: Math.max(...counts) };
  }

  async function writeRate(server, seconds = 1) {
    const end = performance.now() + 1000 * seconds;
    let done = 0;
    const write = async (writer) => {
      for (; performance.now() < end; done++) await rename(server, (done % 60) * WRITERS + writer, 1);
    };
    await Promise.all(range(WRITERS).map(write));
    return done / seconds;
  }
  const silent = await tracker(url);
  /** Over a server without `--live`, in alternating rounds. */
  async function relativeRate() {
    const ratios = [];
    for (const _ of range(5)) ratios.push((await writeRate(servers[0])) / (await writeRate(silent)));
    return median(ratios);
  }

  for (const server of [...servers, silent]) await writeRate(server, 3);
  const unwatchedRate = await relativeRate();
  // The same warmth for every row.
  await subscribeUpTo(300);
  for (const stream of streams.splice(10)) stream.destroy();
  await measureWrites();
  const few = await measureWrites();
  const bytesBefore = await total('memory', 'bytes');
  const table = [
    [
      'Subscribers',
      'Statements for a write',
      'ms to the first result',
      'To the last',
      'The last, over 10 subscribers',
      'KB for each',
    ],
  ];
  const row = ({ first, last, statements }, kilobytes) =>
    table.push([
      streams.length,
      statements,
      first.toFixed(1),
      last.toFixed(1),
      (last / few.last).toFixed(2),
      kilobytes,
    ]);
  row(few, '');
  for (const count of [1000, 5000]) {
    await subscribeUpTo(count);
    const kilobytes = ((await total('memory', 'bytes')) - bytesBefore) / 1024 / (count - 10);
    row(await measureWrites(), kilobytes.toFixed(0));
  }
  printTable(table);
  printTable([
    [`${WRITERS} writers' rate`, 'Ratio'],
    ['with `--live` and no subscriber, over without `--live`', unwatchedRate.toFixed(2)],
    ['with 5,000 subscribers, over with none', ((await relativeRate()) / unwatchedRate).toFixed(2)],
  ]);
  for (const stream of streams) stream.destroy();
});

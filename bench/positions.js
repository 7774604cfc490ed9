// The cost of a move in an ordered list, as the list grows.
import assert from 'node:assert/strict';
import { withClient } from '../dist/database/driver/with-client.js';
import { benchmark, here, median, printTable, range, spread, timed } from './support.js';

const SCALE = Number(process.env.SCALE ?? 1);
const SIZES = [10, Math.max(10, Math.round(100_000 * SCALE))];
const DDL = `
  create table albums (id int primary key);
  create table photos (id int primary key, album_id int not null references albums, position text not null);
  insert into albums values (1), (2);
  insert into photos select n, case when n <= ${SIZES[0]} then 1 else 2 end, 'a' || lpad(n::text, 7, '0') || 'V'
    from generate_series(1, ${SIZES[0] + SIZES[1]}) n`;
const MOVE = `mutation ($id: ID!, $after: ID!) {
  updatePhoto(id: $id, input: { place: { after: { id: $after } } }) { photo { id position } } }`;
const NEXT = `query ($album: ID!, $position: String!) {
  album(id: $album) { photos(first: 2, where: { position: { gte: $position } }) { nodes { id } } } }`;

await benchmark(async ({ createDatabase, start }) => {
  const serve = [here('../bin/ownside.js'), 'serve', '--port', '0'];
  const url = await createDatabase(DDL);
  // Start-up prints the index's SQL, which ends with its comment.
  const { message } = await start(serve, url, here('albums')).catch((error) => error);
  await withClient(url, (client) => client.query(`${/^drop index.*^comment on [^\n]*/ms.exec(message)[0]} analyze`));
  const server = await start(serve, url, here('albums'));
  let step = 0;
  /** Two different rows of a list, spread over its length. */
  const pair = (list) => {
    const base = step++ * 7919;
    const [id, after] = [base, base + 1 + (step % 7)].map((n) => String(1 + list * SIZES[0] + (n % SIZES[list])));
    return { id, after };
  };
  const move = async (variables) => (await server.data({ query: MOVE, variables })).updatePhoto.photo;
  for (const list of SIZES.keys()) {
    const { id, after } = pair(list);
    await move({ id, after });
    const { position } = (await server.data({ query: `{ photo(id: ${after}) { position } }` })).photo;
    const { album } = await server.data({ query: NEXT, variables: { album: list + 1, position } });
    assert.deepEqual(album.photos.nodes, [{ id: after }, { id }]);
  }
  const rounds = [];
  for (const _round of range(6)) {
    const times = SIZES.map(() => []);
    for (const _request of range(Math.max(20, Math.round(200 * SCALE))))
      for (const list of SIZES.keys()) times[list].push(await timed(() => move(pair(list))));
    rounds.push(times.map(median));
  }
  const warm = rounds.slice(1);
  printTable([
    [`A move among ${SIZES[1].toLocaleString('en')} over one among ${SIZES[0]}`, `ms for a move among ${SIZES[0]}`],
    [spread(warm.map(([small, large]) => large / small)), median(warm.map(([small]) => small)).toFixed(2)],
  ]);
});

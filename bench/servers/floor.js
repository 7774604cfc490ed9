// node:http and ownside's kind of SQL, prepared and pipelined in one snapshot, with no GraphQL at all.
import pg from 'pg';
import { serveFloor } from './listen.js';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, pipeline: true });
pool.on('connect', (client) => client.query('set jit = off'));

const forEachKey = (select) =>
  `select k.n::int, r.* from unnest((select $1::int[])) with ordinality k(id, n), lateral (${select}) r`;
const SQL = {
  point: `select t.name, t.milliseconds, b.title, a.name from track t
    left join album b using (album_id) left join artist a using (artist_id) where track_id = $1`,
  artists: 'select artist_id, name from artist order by artist_id limit 50',
  albums: forEachKey('select album_id, title from album where artist_id = k.id order by album_id limit 10'),
  tracks: forEachKey('select name, milliseconds, genre_id from track where album_id = k.id order by track_id limit 20'),
  genres: forEachKey('select name from genre where genre_id = k.id limit 1'),
};
const rowsOf = async (client, name, ...values) =>
  (await client.query({ name, text: SQL[name], values, rowMode: 'array' })).rows;

async function point() {
  const [[name, milliseconds, title, artist]] = await rowsOf(pool, 'point', 100);
  return { track: { name, milliseconds, album: { title, artist: { name: artist } } } };
}

async function nested() {
  const client = await pool.connect();
  client.query('begin isolation level repeatable read read only');
  const artistRows = await rowsOf(client, 'artists');
  const albumRows = await rowsOf(
    client,
    'albums',
    artistRows.map(([id]) => id),
  );
  const trackRows = await rowsOf(
    client,
    'tracks',
    albumRows.map(([, id]) => id),
  );
  const genreIds = [...new Set(trackRows.map((row) => row[3]))];
  const genres = new Map((await rowsOf(client, 'genres', genreIds)).map(([n, name]) => [genreIds[n - 1], { name }]));
  client.query('commit');
  client.release();

  const artists = artistRows.map(([, name]) => ({ name, albums: { nodes: [] } }));
  const albums = albumRows.map(([n, , title]) => {
    const album = { title, tracks: { nodes: [] } };
    artists[n - 1].albums.nodes.push(album);
    return album;
  });
  for (const [n, name, milliseconds, genre] of trackRows)
    albums[n - 1].tracks.nodes.push({ name, milliseconds, genre: genres.get(genre) });
  return { artists: { nodes: artists } };
}

serveFloor(({ query }) => ({ point, nested })[query]());

// The usual Yoga and MikroORM server: entities with both sides, and the ORM's own dataloader.
import { createServer } from 'node:http';
import { DataloaderType, defineEntity, MikroORM } from '@mikro-orm/postgresql';
import { createSchema, createYoga } from 'graphql-yoga';
import { listen } from './listen.js';

const p = defineEntity.properties;
const entity = (name, properties) =>
  defineEntity({
    name,
    properties: { id: p.integer().primary().fieldName(`${name.toLowerCase()}_id`), ...properties },
  });
const toOne = (target, column) => p.manyToOne(target).ref().fieldName(column);

const Genre = entity('Genre', { name: p.string() });
const Artist = entity('Artist', {
  name: p.string(),
  albums: () => p.oneToMany(Album).mappedBy('artist').orderBy({ id: 'asc' }),
});
const Album = entity('Album', {
  title: p.string(),
  artist: () => toOne(Artist, 'artist_id'),
  tracks: () => p.oneToMany(Track).mappedBy('album').orderBy({ id: 'asc' }),
});
const Track = entity('Track', {
  name: p.string(),
  milliseconds: p.integer(),
  album: () => toOne(Album, 'album_id'),
  genre: () => toOne(Genre, 'genre_id'),
});
const Playlist = entity('Playlist', {
  name: p.string(),
  tracks: () =>
    p.manyToMany(Track).pivotTable('playlist_track').joinColumn('playlist_id').inverseJoinColumn('track_id'),
});

const orm = await MikroORM.init({
  entities: [Genre, Artist, Album, Track, Playlist],
  clientUrl: process.env.DATABASE_URL,
  dataloader: DataloaderType.ALL,
});

const connectionType = (name) => `
  type ${name}Edge { cursor: String! node: ${name}! }
  type ${name}Connection { nodes: [${name}!]! edges: [${name}Edge!]! pageInfo: PageInfo! totalCount: Int! }`;
const typeDefs = `
  type Query { artists(first: Int!): ArtistConnection! playlists(first: Int!): PlaylistConnection! track(id: ID!): Track }
  type Mutation { createArtist(name: String!, titles: [String!]!): ArtistPayload! }
  type ArtistPayload { artist: Artist! }
  type Genre { name: String }
  type Artist { name: String albums(first: Int = 100): AlbumConnection! }
  type Album { title: String! artist: Artist! tracks(first: Int!): TrackConnection! }
  type Track { id: ID! name: String! milliseconds: Int! album: Album genre: Genre }
  type Playlist { id: ID! name: String tracks(first: Int!): TrackConnection! }
  type PageInfo { hasNextPage: Boolean! endCursor: String }
  ${['Artist', 'Album', 'Track', 'Playlist'].map(connectionType).join('')}`;

function connection(rows, first, totalCount) {
  const nodes = rows.slice(0, first);
  const cursor = (node) => node && btoa(node.id);
  return {
    nodes,
    totalCount,
    edges: () => nodes.map((node) => ({ node, cursor: cursor(node) })),
    pageInfo: () => ({ hasNextPage: rows.length > first, endCursor: cursor(nodes.at(-1)) }),
  };
}
const page = (first) => ({ limit: first + 1, orderBy: { id: 'asc' } });
const root =
  (type) =>
  async (_root, { first }, { em }) =>
    connection(await em.findAll(type, page(first)), first, () => em.count(type));
const batched =
  (name) =>
  async (parent, { first }) =>
    connection(await parent[name].loadItems(), first);

const resolvers = {
  Query: {
    artists: root(Artist),
    playlists: root(Playlist),
    track: (_root, { id }, { em }) => em.findOne(Track, Number(id)),
  },
  Mutation: {
    async createArtist(_root, { name, titles }, { em }) {
      const artist = em.create(Artist, { name });
      for (const title of titles) em.create(Album, { title, artist });
      await em.flush();
      em.clear();
      return { artist: await em.findOne(Artist, artist.id) };
    },
  },
  Artist: { albums: batched('albums') },
  Album: { artist: ({ artist }) => artist.load(), tracks: batched('tracks') },
  Track: { album: ({ album }) => album?.load(), genre: ({ genre }) => genre?.load() },
  // A playlist has thousands of tracks, so the dataloader, which loads whole collections, would be slower still.
  Playlist: {
    tracks: async ({ tracks }, { first }) =>
      connection(await tracks.matching(page(first)), first, () => tracks.loadCount()),
  },
};

listen(
  createServer(createYoga({ schema: createSchema({ typeDefs, resolvers }), context: () => ({ em: orm.em.fork() }) })),
);

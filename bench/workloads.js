// Each workload as each server spells it. Aliases make the answers equal.
const apollo = (lists, tracks, id) => ({
  operationName: 'Playlists',
  variables: { first: 10, tracks: 20 },
  query: `query Playlists($first: Int!, $tracks: Int!) {
    playlists: ${lists}(first: $first) {
      edges { cursor node { ...PlaylistRow __typename } __typename }
      pageInfo { hasNextPage endCursor __typename }
      totalCount __typename
    }
  }
  fragment PlaylistRow on Playlist {
    id: ${id('playlistId')} name
    tracks: ${tracks}(first: $tracks) {
      edges { cursor node { ...TrackRow __typename } __typename }
      pageInfo { hasNextPage endCursor __typename }
      totalCount __typename
    }
    __typename
  }
  fragment TrackRow on Track { id: ${id('trackId')} name milliseconds __typename }`,
});

const nested = `{ artists(first: 50) { nodes { name albums(first: 10) { nodes { title
  tracks(first: 20) { nodes { name milliseconds genre { name } } } } } } } }`;
const point = '{ track(id: 100) { name milliseconds album { title artist { name } } } }';
const titles = Array.from({ length: 10 }, (_, index) => `Album ${index}`);

export const WORKLOADS = {
  nested: {
    ownside: { query: nested },
    postgraphile: {
      query: `{ artists: allArtists(first: 50) { nodes { name albums: albumsByArtistId(first: 10) { nodes { title
        tracks: tracksByAlbumId(first: 20) { nodes { name milliseconds genre: genreByGenreId { name } } } } } } } }`,
    },
    handwritten: { query: nested },
    floor: { query: 'nested' },
  },
  point: {
    ownside: { query: point },
    postgraphile: {
      query:
        '{ track: trackByTrackId(trackId: 100) { name milliseconds album: albumByAlbumId { title artist: artistByArtistId { name } } } }',
    },
    handwritten: { query: point },
    floor: { query: 'point' },
  },
  'many-to-many': {
    ownside: apollo('playlists', 'tracks', () => 'id'),
    postgraphile: apollo('allPlaylists', 'tracksByPlaylistTrackPlaylistIdAndTrackId', (key) => key),
    handwritten: apollo('playlists', 'tracks', () => 'id'),
  },
  // Last, since it adds rows.
  write: {
    ownside: {
      query: `mutation ($name: String!, $albums: [AlbumCreateWithoutArtistInput!]!) {
        createArtist(input: { name: $name, albums: { create: $albums } }) { artist { name albums { nodes { title } } } } }`,
      variables: { name: 'New', albums: titles.map((title) => ({ title })) },
    },
    handwritten: {
      query: `mutation ($name: String!, $titles: [String!]!) {
        createArtist(name: $name, titles: $titles) { artist { name albums { nodes { title } } } } }`,
      variables: { name: 'New', titles },
    },
  },
};

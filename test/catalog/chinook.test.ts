// Chinook is Luis Rocha's sample database (MIT). These run when OWNSIDE_SAMPLE_DATA names a folder with chinook.sql.
import { readFileSync } from 'node:fs';
import { defineEntity } from '@mikro-orm/core';
import { describe, expect, test } from 'vitest';
import { ids, p, serveOn } from '../support/app.js';
import { createDatabase, recordSql } from '../support/database.js';
import { checkEveryForeignKey } from '../support/every-foreign-key.js';

const folder = process.env.OWNSIDE_SAMPLE_DATA;
const chinook = async (options?) =>
  serveOn(await createDatabase(readFileSync(`${folder}/chinook.sql`, 'utf8')), options);

const table = (name, properties = {}) =>
  defineEntity({ name, properties: { [`${name.toLowerCase()}Id`]: p.integer().primary(), ...properties } });
const to = (target, column) => () => p.manyToOne(target).fieldName(column);
const [Artist, Genre, Playlist] = ['Artist', 'Genre', 'Playlist'].map((name) => table(name, { name: p.string() }));
const Album = table('Album', { title: p.string(), artist: to(Artist, 'artist_id') });
const Track = table('Track', { name: p.string(), album: to(Album, 'album_id'), genre: to(Genre, 'genre_id') });
const PlaylistTrack = defineEntity({
  name: 'PlaylistTrack',
  properties: {
    playlist: () => to(Playlist, 'playlist_id')().primary(),
    track: () => to(Track, 'track_id')().primary(),
  },
});

describe.skipIf(!folder)('Chinook', () => {
  test('with written entities, every list equals what SQL says, in at most 4 SELECTs', async () => {
    const { data, sql } = await chinook({
      entities: [Artist, Genre, Playlist, Album, Track, PlaylistTrack],
      limits: { maxPageSize: 5000 },
    });
    const lists = [
      [
        'artists',
        'albums',
        'select array(select album_id from album where artist_id = a.artist_id order by 1) from artist a order by artist_id',
      ],
      [
        'albums',
        'tracks',
        'select array(select track_id from track where album_id = a.album_id order by 1) from album a order by album_id',
      ],
      [
        'playlists',
        'tracks',
        'select array(select track_id from playlist_track where playlist_id = p.playlist_id order by 1) from playlist p order by playlist_id',
      ],
    ];
    for (const [parents, children, expected] of lists) {
      const result = await data(`{ ${parents}(first: 5000) { nodes { ${children}(first: 5000) { nodes { id } } } } }`);
      expect(result[parents].nodes.map((parent) => [ids(parent[children])])).toEqual(await sql(expected));
    }
    for (const first of [5, 275]) {
      const { result, statements } = await recordSql(() =>
        data(`{ artists(first: ${first}) { nodes { albums { nodes { tracks { nodes { genre { name } } } } } } } }`),
      );
      expect([result.artists.nodes.length, statements.length]).toEqual([first, 4]);
    }
  });

  test('with no configuration, filters, orders, aggregates and nested writes work', async () => {
    const { data, sql, value } = await chinook();
    const { artists, track } = await data(`{
      artists(first: 10, where: { albums: { some: { title: { contains: "Live" } } } }, orderBy: [{ albums: { count: DESC } }, { name: ASC }]) {
        totalCount pageInfo { hasNextPage endCursor }
        nodes { name albums(first: 3) { nodes { title tracks { totalCount aggregate { sum { milliseconds } } } } } }
      }
      track(id: 100) { name playlists { nodes { name } } }
    }`);
    expect(artists.nodes.map(({ name }) => [name])).toEqual(
      await sql(
        "select name from artist join album using (artist_id) group by artist_id having bool_or(title like '%Live%') order by count(*) desc, name limit 10",
      ),
    );
    const [album] = artists.nodes[0].albums.nodes;
    expect(album.tracks.aggregate.sum.milliseconds).toBe(
      await value('select sum(milliseconds) from track join album using (album_id) where title = $1', [album.title]),
    );
    expect(track.playlists.nodes).toHaveLength(
      await value('select count(*)::int from playlist_track where track_id = 100'),
    );

    const { updateArtist } = await data(`mutation {
      updateArtist(id: 1, input: { albums: { connect: [{ id: 5 }], create: [{ title: "New", tracks: { create: [
        { name: "One", milliseconds: 1, unitPrice: "0.99", mediaType: { connect: { id: 1 } } }
      ] } }] } }) { artist { albums { totalCount } } affected { id ... on Artist { albums { nodes { id } } } } }
    }`);
    expect(updateArtist.artist.albums.totalCount).toBe(4);
    expect(
      updateArtist.affected
        .filter(({ albums }) => albums)
        .map(({ id, albums }) => [id, ids(albums)])
        .sort(),
    ).toEqual([
      ['1', [1, 4, 5, 348]],
      ['3', []],
    ]);
    expect(await value('select name from track where album_id = 348')).toBe('One');
  });

  test('every foreign key agrees with SQL, and is written from each side', async () => {
    expect(await checkEveryForeignKey(await chinook())).toEqual({ read: 11, written: 11 });
  });
});

-- Generated rows in the tables, and about the sizes, of the Chinook sample's catalogue.
create table artist (artist_id serial primary key, name varchar(120));
create table genre (genre_id serial primary key, name varchar(120));
create table album (album_id serial primary key, title varchar(160) not null, artist_id int not null references artist);
create table track (
  track_id serial primary key, name varchar(200) not null, album_id int references album, genre_id int references genre,
  milliseconds int not null
);
create table playlist (playlist_id serial primary key, name varchar(120));
create table playlist_track (playlist_id int references playlist, track_id int references track, primary key (playlist_id, track_id));
create index on album (artist_id);
create index on track (album_id);
create index on track (genre_id);
create index on playlist_track (track_id);

insert into artist (name) select 'Artist ' || n from generate_series(1, 275) n;
insert into genre (name) select 'Genre ' || n from generate_series(1, 25) n;
insert into album (title, artist_id) select 'The album numbered ' || n, 1 + n * 7 % 275 from generate_series(1, 350) n;
insert into track (name, album_id, genre_id, milliseconds)
  select 'Track number ' || n, 1 + n / 11, 1 + n / 40 % 25, 100000 + n * 37 from generate_series(1, 3500) n;
insert into playlist (name) select 'Playlist ' || n from generate_series(1, 18) n;
insert into playlist_track select p, t from generate_series(1, 18) p, generate_series(1, 3500) t where t % (p * p) = 0;

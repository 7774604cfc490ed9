import { Migration } from '@mikro-orm/migrations';

export class Migration20261218212304_tables extends Migration {
  override async up(): Promise<void> {
    this.addSql(`create table "author" ("id" serial primary key, "name" varchar(120) not null);`);
    this.addSql(`create table "book" ("id" serial primary key, "title" varchar(200) not null, "year" int null);`);
    this.addSql(
      `create table "book_author" ("book_id" int not null, "author_id" int not null, constraint "book_author_pkey" primary key ("book_id", "author_id"));`,
    );
    this.addSql(`create index "book_author_author_id_book_id_index" on "book_author" ("author_id", "book_id");`);
    this.addSql(
      `alter table "book_author" add constraint "book_author_book_id_foreign" foreign key ("book_id") references "book" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "book_author" add constraint "book_author_author_id_foreign" foreign key ("author_id") references "author" ("id") on update cascade on delete cascade;`,
    );
  }

  override async down(): Promise<void> {
    this.addSql(`alter table "book_author" drop constraint "book_author_author_id_foreign";`);
    this.addSql(`alter table "book_author" drop constraint "book_author_book_id_foreign";`);
    this.addSql(`drop table if exists "author" cascade;`);
    this.addSql(`drop table if exists "book" cascade;`);
    this.addSql(`drop table if exists "book_author" cascade;`);
  }
}

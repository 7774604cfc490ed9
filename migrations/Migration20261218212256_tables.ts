import { Migration } from '@mikro-orm/migrations';

export class Migration20261218212256_tables extends Migration {
  override async up(): Promise<void> {
    this.addSql(`create type "author_role" as enum ('author', 'editor', 'translator');`);
    this.addSql(`create table "author" ("id" serial primary key, "name" varchar(120) not null, "born" date null);`);
    this.addSql(
      `create table "category" ("id" serial primary key, "name" varchar(60) not null, "parent_id" int null);`,
    );
    this.addSql(`create index "category_parent_id_id_index" on "category" ("parent_id", "id");`);
    this.addSql(
      `create table "customer" ("id" serial primary key, "name" varchar(120) not null, "email" varchar(200) not null);`,
    );
    this.addSql(`alter table "customer" add constraint "customer_email_unique" unique ("email");`);
    this.addSql(
      `create table "invoice" ("id" serial primary key, "customer_id" int not null, "total" numeric(10,2) not null, "issued_at" timestamptz not null default now());`,
    );
    this.addSql(`create index "invoice_customer_id_id_index" on "invoice" ("customer_id", "id");`);
    this.addSql(
      `create table "payment" ("id" serial primary key, "invoice_id" int not null, "amount" numeric(10,2) not null, "paid_at" timestamptz not null default now(), constraint payment_amount_check check (amount > 0::numeric));`,
    );
    this.addSql(`create index "payment_invoice_id_id_index" on "payment" ("invoice_id", "id");`);
    this.addSql(`create table "publisher" ("id" serial primary key, "name" varchar(120) not null);`);
    this.addSql(`alter table "publisher" add constraint "publisher_name_unique" unique ("name");`);
    this.addSql(
      `create table "book" ("id" serial primary key, "isbn" varchar(13) not null, "title" varchar(80) not null, "price" numeric(8,2) not null, "stock" int not null default 0, "version" int not null default 1, "publisher_id" int null, "category_id" int null, constraint book_stock_check check (stock >= 0));`,
    );
    this.addSql(`comment on column "book"."stock" is 'Copies on the shelf.';`);
    this.addSql(`alter table "book" add constraint "book_isbn_unique" unique ("isbn");`);
    this.addSql(`create index "book_publisher_id_id_index" on "book" ("publisher_id", "id");`);
    this.addSql(`create index "book_category_id_id_index" on "book" ("category_id", "id");`);
    this.addSql(
      `create table "invoice_line" ("id" serial primary key, "invoice_id" int not null, "book_id" int not null, "quantity" int not null, "unit_price" numeric(8,2) not null);`,
    );
    this.addSql(`create index "invoice_line_invoice_id_id_index" on "invoice_line" ("invoice_id", "id");`);
    this.addSql(`create index "invoice_line_book_id_id_index" on "invoice_line" ("book_id", "id");`);
    this.addSql(
      `create table "book_detail" ("book_id" int not null, "pages" int not null, "blurb" text null, constraint "book_detail_pkey" primary key ("book_id"));`,
    );
    this.addSql(
      `create table "book_author" ("book_id" int not null, "author_id" int not null, "role" "author_role" not null default 'author', constraint "book_author_pkey" primary key ("book_id", "author_id"));`,
    );
    this.addSql(`create index "book_author_author_id_book_id_index" on "book_author" ("author_id", "book_id");`);
    this.addSql(
      `create table "review" ("id" serial primary key, "book_id" int not null, "customer_id" int null, "rating" smallint not null, "text" text null, "created_at" timestamptz not null default now(), constraint review_rating_check check (rating >= 1 and rating <= 5));`,
    );
    this.addSql(`comment on column "review"."rating" is 'From 1 to 5.';`);
    this.addSql(`create index "review_book_id_id_index" on "review" ("book_id", "id");`);
    this.addSql(`create index "review_customer_id_id_index" on "review" ("customer_id", "id");`);
    this.addSql(
      `alter table "category" add constraint "category_parent_id_foreign" foreign key ("parent_id") references "category" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "invoice" add constraint "invoice_customer_id_foreign" foreign key ("customer_id") references "customer" ("id") on update cascade;`,
    );
    this.addSql(
      `alter table "payment" add constraint "payment_invoice_id_foreign" foreign key ("invoice_id") references "invoice" ("id") on update cascade;`,
    );
    this.addSql(
      `alter table "book" add constraint "book_publisher_id_foreign" foreign key ("publisher_id") references "publisher" ("id") on update cascade on delete set null;`,
    );
    this.addSql(
      `alter table "book" add constraint "book_category_id_foreign" foreign key ("category_id") references "category" ("id") on update cascade on delete set null;`,
    );
    this.addSql(
      `alter table "invoice_line" add constraint "invoice_line_invoice_id_foreign" foreign key ("invoice_id") references "invoice" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "invoice_line" add constraint "invoice_line_book_id_foreign" foreign key ("book_id") references "book" ("id") on update cascade;`,
    );
    this.addSql(
      `alter table "book_detail" add constraint "book_detail_book_id_foreign" foreign key ("book_id") references "book" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "book_author" add constraint "book_author_book_id_foreign" foreign key ("book_id") references "book" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "book_author" add constraint "book_author_author_id_foreign" foreign key ("author_id") references "author" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "review" add constraint "review_book_id_foreign" foreign key ("book_id") references "book" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "review" add constraint "review_customer_id_foreign" foreign key ("customer_id") references "customer" ("id") on update cascade on delete set null;`,
    );
  }

  override async down(): Promise<void> {
    this.addSql(`alter table "book_author" drop constraint "book_author_author_id_foreign";`);
    this.addSql(`alter table "category" drop constraint "category_parent_id_foreign";`);
    this.addSql(`alter table "book" drop constraint "book_category_id_foreign";`);
    this.addSql(`alter table "invoice" drop constraint "invoice_customer_id_foreign";`);
    this.addSql(`alter table "review" drop constraint "review_customer_id_foreign";`);
    this.addSql(`alter table "payment" drop constraint "payment_invoice_id_foreign";`);
    this.addSql(`alter table "invoice_line" drop constraint "invoice_line_invoice_id_foreign";`);
    this.addSql(`alter table "book" drop constraint "book_publisher_id_foreign";`);
    this.addSql(`alter table "invoice_line" drop constraint "invoice_line_book_id_foreign";`);
    this.addSql(`alter table "book_detail" drop constraint "book_detail_book_id_foreign";`);
    this.addSql(`alter table "book_author" drop constraint "book_author_book_id_foreign";`);
    this.addSql(`alter table "review" drop constraint "review_book_id_foreign";`);
    this.addSql(`drop table if exists "author" cascade;`);
    this.addSql(`drop table if exists "category" cascade;`);
    this.addSql(`drop table if exists "customer" cascade;`);
    this.addSql(`drop table if exists "invoice" cascade;`);
    this.addSql(`drop table if exists "payment" cascade;`);
    this.addSql(`drop table if exists "publisher" cascade;`);
    this.addSql(`drop table if exists "book" cascade;`);
    this.addSql(`drop table if exists "invoice_line" cascade;`);
    this.addSql(`drop table if exists "book_detail" cascade;`);
    this.addSql(`drop table if exists "book_author" cascade;`);
    this.addSql(`drop table if exists "review" cascade;`);
    this.addSql(`drop type "author_role";`);
  }
}

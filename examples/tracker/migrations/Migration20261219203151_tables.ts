import { Migration } from '@mikro-orm/migrations';

export class Migration20261219203151_tables extends Migration {
  override async up(): Promise<void> {
    this.addSql(`create type "status" as enum ('open', 'closed');`);
    this.addSql(`create type "role" as enum ('member', 'admin');`);
    this.addSql(`create table "organisation" ("id" serial primary key, "name" varchar(100) not null);`);
    this.addSql(
      `create table "project" ("id" serial primary key, "organisation_id" int not null, "name" varchar(100) not null, "last_number" int not null default 0);`,
    );
    this.addSql(`comment on column "project"."last_number" is 'The newest ticket''s number.';`);
    this.addSql(`create index "project_organisation_id_id_index" on "project" ("organisation_id", "id");`);
    this.addSql(
      `create table "label" ("id" serial primary key, "project_id" int not null, "name" varchar(40) not null);`,
    );
    this.addSql(`alter table "label" add constraint "label_project_id_name_unique" unique ("project_id", "name");`);
    this.addSql(
      `create table "user" ("id" serial primary key, "name" varchar(100) not null, "email" varchar(200) not null, "password_hash" text not null);`,
    );
    this.addSql(`alter table "user" add constraint "user_email_unique" unique ("email");`);
    this.addSql(
      `create table "ticket" ("id" serial primary key, "project_id" int not null, "number" int not null, "title" varchar(200) not null, "body" text null, "status" "status" not null default 'open', "minutes_spent" int not null default 0, "reporter_id" int not null, "updated_at" timestamptz not null default now(), "deleted_at" timestamptz null);`,
    );
    this.addSql(`comment on column "ticket"."minutes_spent" is 'Add to it with \`increment\`.';`);
    this.addSql(`create index "ticket_reporter_id_id_index" on "ticket" ("reporter_id", "id");`);
    this.addSql(
      `alter table "ticket" add constraint "ticket_project_id_number_unique" unique ("project_id", "number");`,
    );
    this.addSql(
      `create table "ticket_label" ("ticket_id" int not null, "label_id" int not null, constraint "ticket_label_pkey" primary key ("ticket_id", "label_id"));`,
    );
    this.addSql(`create index "ticket_label_label_id_ticket_id_index" on "ticket_label" ("label_id", "ticket_id");`);
    this.addSql(
      `create table "membership" ("organisation_id" int not null, "user_id" int not null, "role" "role" not null default 'member', constraint "membership_pkey" primary key ("organisation_id", "user_id"));`,
    );
    this.addSql(
      `create index "membership_user_id_organisation_id_index" on "membership" ("user_id", "organisation_id");`,
    );
    this.addSql(
      `create table "comment" ("id" serial primary key, "ticket_id" int not null, "author_id" int not null, "text" text not null);`,
    );
    this.addSql(`create index "comment_ticket_id_id_index" on "comment" ("ticket_id", "id");`);
    this.addSql(`create index "comment_author_id_id_index" on "comment" ("author_id", "id");`);
    this.addSql(
      `create table "audit_entry" ("id" serial primary key, "project_id" int not null, "ticket_number" int not null, "action" varchar(200) not null, "actor_id" int null, "at" timestamptz not null default now());`,
    );
    this.addSql(`create index "audit_entry_project_id_id_index" on "audit_entry" ("project_id", "id");`);
    this.addSql(`create index "audit_entry_actor_id_id_index" on "audit_entry" ("actor_id", "id");`);
    this.addSql(
      `create table "vote" ("ticket_id" int not null, "voter_id" int not null, constraint "vote_pkey" primary key ("ticket_id", "voter_id"));`,
    );
    this.addSql(`create index "vote_voter_id_ticket_id_index" on "vote" ("voter_id", "ticket_id");`);
    this.addSql(
      `alter table "project" add constraint "project_organisation_id_foreign" foreign key ("organisation_id") references "organisation" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "label" add constraint "label_project_id_foreign" foreign key ("project_id") references "project" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "ticket" add constraint "ticket_project_id_foreign" foreign key ("project_id") references "project" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "ticket" add constraint "ticket_reporter_id_foreign" foreign key ("reporter_id") references "user" ("id") on update cascade;`,
    );
    this.addSql(
      `alter table "ticket_label" add constraint "ticket_label_ticket_id_foreign" foreign key ("ticket_id") references "ticket" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "ticket_label" add constraint "ticket_label_label_id_foreign" foreign key ("label_id") references "label" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "membership" add constraint "membership_organisation_id_foreign" foreign key ("organisation_id") references "organisation" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "membership" add constraint "membership_user_id_foreign" foreign key ("user_id") references "user" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "comment" add constraint "comment_ticket_id_foreign" foreign key ("ticket_id") references "ticket" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "comment" add constraint "comment_author_id_foreign" foreign key ("author_id") references "user" ("id") on update cascade;`,
    );
    this.addSql(
      `alter table "audit_entry" add constraint "audit_entry_project_id_foreign" foreign key ("project_id") references "project" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "audit_entry" add constraint "audit_entry_actor_id_foreign" foreign key ("actor_id") references "user" ("id") on update cascade on delete set null;`,
    );
    this.addSql(
      `alter table "vote" add constraint "vote_ticket_id_foreign" foreign key ("ticket_id") references "ticket" ("id") on update cascade on delete cascade;`,
    );
    this.addSql(
      `alter table "vote" add constraint "vote_voter_id_foreign" foreign key ("voter_id") references "user" ("id") on update cascade on delete cascade;`,
    );
  }

  override async down(): Promise<void> {
    this.addSql(`alter table "project" drop constraint if exists "project_organisation_id_foreign";`);
    this.addSql(`alter table "membership" drop constraint if exists "membership_organisation_id_foreign";`);
    this.addSql(`alter table "label" drop constraint if exists "label_project_id_foreign";`);
    this.addSql(`alter table "ticket" drop constraint if exists "ticket_project_id_foreign";`);
    this.addSql(`alter table "audit_entry" drop constraint if exists "audit_entry_project_id_foreign";`);
    this.addSql(`alter table "ticket_label" drop constraint if exists "ticket_label_label_id_foreign";`);
    this.addSql(`alter table "ticket" drop constraint if exists "ticket_reporter_id_foreign";`);
    this.addSql(`alter table "membership" drop constraint if exists "membership_user_id_foreign";`);
    this.addSql(`alter table "comment" drop constraint if exists "comment_author_id_foreign";`);
    this.addSql(`alter table "audit_entry" drop constraint if exists "audit_entry_actor_id_foreign";`);
    this.addSql(`alter table "vote" drop constraint if exists "vote_voter_id_foreign";`);
    this.addSql(`alter table "ticket_label" drop constraint if exists "ticket_label_ticket_id_foreign";`);
    this.addSql(`alter table "comment" drop constraint if exists "comment_ticket_id_foreign";`);
    this.addSql(`alter table "vote" drop constraint if exists "vote_ticket_id_foreign";`);
    this.addSql(`drop table if exists "organisation" cascade;`);
    this.addSql(`drop table if exists "project" cascade;`);
    this.addSql(`drop table if exists "label" cascade;`);
    this.addSql(`drop table if exists "user" cascade;`);
    this.addSql(`drop table if exists "ticket" cascade;`);
    this.addSql(`drop table if exists "ticket_label" cascade;`);
    this.addSql(`drop table if exists "membership" cascade;`);
    this.addSql(`drop table if exists "comment" cascade;`);
    this.addSql(`drop table if exists "audit_entry" cascade;`);
    this.addSql(`drop table if exists "vote" cascade;`);
    this.addSql(`drop type "status";`);
    this.addSql(`drop type "role";`);
  }
}

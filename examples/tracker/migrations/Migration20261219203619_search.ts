import { Migration } from '@mikro-orm/migrations';

export class Migration20261219203619_search extends Migration {
  override async up(): Promise<void> {
    // This reads all of "ticket", which is locked against writes meanwhile; on a large table, make it with "create index concurrently", in a migration whose isTransactional() returns false.
    this.addSql(
      `create index "ticket_search_index" on "ticket" using gin ((setweight(to_tsvector('english', coalesce("title"::text, '')), 'A') || setweight(to_tsvector('english', coalesce("body"::text, '')), 'B')));`,
    );
  }

  override async down(): Promise<void> {
    this.addSql(`drop index "ticket_search_index";`);
  }
}

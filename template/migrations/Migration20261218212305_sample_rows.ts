import { Migration } from '@mikro-orm/migrations';

export class Migration20261218212305_sample_rows extends Migration {
  override async up(): Promise<void> {
    this.addSql(`insert into author (id, name) values (1, 'Jane Austen'), (2, 'Jacob Grimm'), (3, 'Wilhelm Grimm');`);
    this.addSql(
      `insert into book (id, title, year) values (1, 'Emma', 1815), (2, 'Persuasion', 1817), (3, 'Household Tales', 1812);`,
    );
    this.addSql('insert into book_author (book_id, author_id) values (1, 1), (2, 1), (3, 2), (3, 3);');
    this.addSql(`select setval('author_id_seq', max(id)) from author;`);
    this.addSql(`select setval('book_id_seq', max(id)) from book;`);
  }

  override async down(): Promise<void> {
    this.addSql('delete from book where id <= 3;');
    this.addSql('delete from author where id <= 3;');
  }
}

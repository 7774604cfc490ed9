import { Migration } from '@mikro-orm/migrations';

// The ISBNs, prices, publishers, customers and reviews are made up.
export class Migration20261218212300_sample_rows extends Migration {
  override async up(): Promise<void> {
    this.addSql(`insert into author (name, born) values
      ('Jane Austen', '1775-12-16'), ('Mary Shelley', '1797-08-30'), ('H. G. Wells', '1866-09-21'),
      ('Jacob Grimm', '1785-01-04'), ('Wilhelm Grimm', '1786-02-24'), ('Charles Darwin', '1809-02-12');`);
    this.addSql(`insert into publisher (name) values ('Harbour Press'), ('Lantern Books'), ('Meadow Editions');`);
    this.addSql(`insert into category (name, parent_id) values
      ('Fiction', null), ('Romance', 1), ('Science fiction', 1), ('Fairy tales', 1), ('Science', null);`);
    this.addSql(`insert into book (isbn, title, price, stock, publisher_id, category_id) values
      ('9790000000011', 'Pride and Prejudice', 9.50, 12, 1, 2),
      ('9790000000028', 'Emma', 10.00, 5, 1, 2),
      ('9790000000035', 'Persuasion', 8.25, 7, 1, 2),
      ('9790000000042', 'Frankenstein', 8.75, 9, 2, 3),
      ('9790000000059', 'The Time Machine', 6.50, 3, 2, 3),
      ('9790000000066', 'The War of the Worlds', 7.25, 6, 1, 3),
      ('9790000000073', 'Household Tales', 14.00, 4, 3, 4),
      ('9790000000080', 'On the Origin of Species', 18.50, 2, 1, 5);`);
    this.addSql(`insert into book_author (book_id, author_id) values
      (1, 1), (2, 1), (3, 1), (4, 2), (5, 3), (6, 3), (7, 4), (7, 5), (8, 6);`);
    this.addSql(`insert into book_detail (book_id, pages, blurb) values
      (1, 432, 'Five sisters, two bachelors and one hasty judgement.'), (4, 280, null);`);
    this.addSql(`insert into customer (name, email) values
      ('First Customer', 'first@example.com'), ('Second Customer', 'second@example.com');`);
    this.addSql(`insert into review (book_id, customer_id, rating, text) values
      (1, 1, 5, 'Better each time.'), (1, 2, 4, null), (4, 2, 5, 'Not what the films led me to expect.');`);
    this.addSql('insert into invoice (customer_id, total) values (1, 27.75), (2, 6.50);');
    this.addSql(`insert into invoice_line (invoice_id, book_id, quantity, unit_price) values
      (1, 1, 2, 9.50), (1, 4, 1, 8.75), (2, 5, 1, 6.50);`);
    this.addSql('insert into payment (invoice_id, amount) values (1, 20.00);');
  }

  override async down(): Promise<void> {
    this.addSql('truncate author, publisher, category, customer restart identity cascade;');
  }
}

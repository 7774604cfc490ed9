import { defineEntity } from '@mikro-orm/core';
import { Author } from './author.js';

const p = defineEntity.properties;

export const Book = defineEntity({
  name: 'Book',
  properties: {
    id: p.integer().primary(),
    title: p.string().length(200),
    year: p.integer().nullable(),
  },
});

// Two relations that together are the key make a many-to-many: `Author.books` and `Book.authors`.
export const BookAuthor = defineEntity({
  name: 'BookAuthor',
  properties: {
    book: () => p.manyToOne(Book).primary().deleteRule('cascade').updateRule('cascade'),
    author: () => p.manyToOne(Author).primary().deleteRule('cascade').updateRule('cascade'),
  },
});

import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { catalogue } from './access.js';

const p = defineEntity.properties;

export const Author = defineEntity({
  name: 'Author',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(120),
    born: p.date().nullable(),
  },
});

export const Publisher = defineEntity({
  name: 'Publisher',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(120).unique(),
  },
});

export const Category = defineEntity({
  name: 'Category',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(60),
    parent: () => p.manyToOne(Category).nullable().deleteRule('cascade').updateRule('cascade'),
  },
});

export const Book = defineEntity({
  name: 'Book',
  checks: [{ name: 'book_stock_check', expression: 'stock >= 0' }],
  properties: {
    id: p.integer().primary(),
    isbn: p.string().length(13).unique(),
    title: p.string().length(80),
    price: p.decimal().precision(8).scale(2),
    stock: p.integer().default(0).comment('Copies on the shelf.'),
    reviewCount: p.integer().default(0),
    version: p.integer().version(),
    publisher: () => p.manyToOne(Publisher).nullable().deleteRule('set null').updateRule('cascade'),
    category: () => p.manyToOne(Category).nullable().deleteRule('set null').updateRule('cascade'),
  },
});

/** Its two relations are its key, which gives `Author.books` and `Book.authors`. */
export const BookAuthor = defineEntity({
  name: 'BookAuthor',
  properties: {
    book: () => p.manyToOne(Book).primary().deleteRule('cascade').updateRule('cascade'),
    author: () => p.manyToOne(Author).primary().deleteRule('cascade').updateRule('cascade'),
    role: p.enum(['author', 'editor', 'translator']).nativeEnumName('author_role').default('author'),
    position: p.text(),
  },
});

/** It shares its book's key, which gives `Book.bookDetail`. */
export const BookDetail = defineEntity({
  name: 'BookDetail',
  properties: {
    book: () => p.oneToOne(Book).owner().primary().deleteRule('cascade').updateRule('cascade'),
    pages: p.integer(),
    blurb: p.text().nullable(),
  },
});

export const exposed = [
  expose(Author, { access: catalogue }),
  expose(Publisher, { access: catalogue }),
  expose(Category, { access: catalogue, relations: { parent: { inverse: 'children', tree: true } } }),
  expose(Book, { access: catalogue, fields: { reviewCount: { total: { list: 'reviews' } } } }),
  expose(BookAuthor, { access: catalogue, relations: { book: { position: 'position' } } }),
  expose(BookDetail, { access: catalogue, relations: { book: { orphans: 'delete' } } }),
];

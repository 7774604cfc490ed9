import { defineEntity } from '@mikro-orm/core';

const p = defineEntity.properties;

// An author holds no list of books. `Author.books` is derived from BookAuthor.
export const Author = defineEntity({
  name: 'Author',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(120),
  },
});

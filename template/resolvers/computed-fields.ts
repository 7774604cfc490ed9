import { defineResolvers } from 'ownside';
import { Author } from '../schema/author.js';
import { Book, BookAuthor } from '../schema/book.js';

export default defineResolvers((builder, types) => {
  builder.objectField(types.object(Author), 'bookCount', (t) =>
    t.int({
      description: 'One statement counts for all the authors in a response.',
      resolve: (author, _args, ctx) => ctx.inverse(BookAuthor, 'author').count(author),
    }),
  );

  builder.objectField(types.object(Book), 'citation', (t) =>
    t.string({ resolve: (book) => `${book.title} (${book.year ?? 'no date'})` }),
  );
});

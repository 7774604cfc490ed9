import { defineResolvers } from 'ownside';
import { Book } from '../schema/catalogue.js';
import { Review } from '../schema/customers.js';
import { cents, Invoice, Payment } from '../schema/sales.js';

export default defineResolvers((builder, types) => {
  builder.objectField(types.object(Book), 'averageRating', (t) =>
    t.float({
      nullable: true,
      description: 'The mean rating of its reviews; null if it has none.',
      async resolve(book, _args, ctx) {
        const reviews = ctx.inverse(Review, 'book');
        const [sum, count] = await Promise.all([reviews.sum(book, 'rating'), reviews.count(book)]);
        return count === 0 ? null : Number(sum) / count;
      },
    }),
  );

  builder.objectField(types.object(Invoice), 'balance', (t) =>
    t.field({
      type: 'Decimal',
      description: 'What is left to pay.',
      async resolve(invoice, _args, ctx) {
        const paid = await ctx.inverse(Payment, 'invoice').sum(invoice, 'amount');
        return ((cents(invoice.total) - cents(paid)) / 100).toFixed(2);
      },
    }),
  );
});

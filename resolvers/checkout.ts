import { LockMode } from '@mikro-orm/core';
import { defineResolvers, OwnsideError } from 'ownside';
import { Book } from '../schema/catalogue.js';
import { Customer } from '../schema/customers.js';
import { cents, Invoice, InvoiceLine } from '../schema/sales.js';

export default defineResolvers((builder, types) => {
  const Item = builder.inputType('CheckoutItem', {
    description: 'Some copies of one book.',
    fields: (t) => ({
      isbn: t.string({ required: true, description: "The book's ISBN." }),
      quantity: t.int({ required: true, description: 'The number of copies.' }),
    }),
  });

  builder.mutationField('checkout', (t) =>
    t.field({
      type: types.object(Invoice),
      description: "Takes the books off the shelf, and invoices the signed-in customer at today's prices.",
      // A dry run only prices the basket, so it gives nothing away.
      extensions: { dryRun: true },
      args: { items: t.arg({ type: [Item], required: true, description: 'What to buy.' }) },
      async resolve(_root, { items }, { em, viewer }) {
        if (!viewer?.sub) throw new OwnsideError('UNAUTHENTICATED', 'Sign in as a customer to check out.');
        if (items.length === 0)
          throw new OwnsideError('BAD_USER_INPUT', 'The basket is empty.', { inputPath: ['items'] });
        const customer = await em.findOneOrFail(Customer, Number(viewer.sub));
        const isbns = items.map(({ isbn }) => isbn);
        // Locked, so that two customers cannot both buy the last copy.
        const books = await em.find(
          Book,
          { isbn: isbns },
          { lockMode: LockMode.PESSIMISTIC_WRITE, orderBy: { id: 'asc' } },
        );

        const invoice = em.create(Invoice, { customer, total: '0' }, { partial: true });
        let total = 0;
        for (const [index, { isbn, quantity }] of items.entries()) {
          const book = books.find((it) => it.isbn === isbn);
          if (!book)
            throw new OwnsideError('NOT_FOUND', `No book has the ISBN ${isbn}.`, {
              inputPath: ['items', index, 'isbn'],
            });
          const inputPath = ['items', index, 'quantity'];
          if (quantity < 1) throw new OwnsideError('BAD_USER_INPUT', 'The quantity must be at least 1.', { inputPath });
          if (quantity > book.stock)
            throw new OwnsideError('RULE_VIOLATED', `Only ${book.stock} of "${book.title}" are left.`, { inputPath });
          book.stock -= quantity;
          total += quantity * cents(book.price);
          // Only the owning side is set. `Invoice.lines` is derived from it.
          em.create(InvoiceLine, { invoice, book, quantity, unitPrice: book.price });
        }
        invoice.total = (total / 100).toFixed(2);
        return invoice;
      },
    }),
  );
});

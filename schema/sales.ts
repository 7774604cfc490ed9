import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { staffOr, staffWrites } from './access.js';
import { Book } from './catalogue.js';
import { Customer } from './customers.js';

const p = defineEntity.properties;

export const Invoice = defineEntity({
  name: 'Invoice',
  properties: {
    id: p.integer().primary(),
    customer: () => p.manyToOne(Customer).updateRule('cascade'),
    total: p.decimal().precision(10).scale(2),
    issuedAt: p.datetime().defaultRaw('now()'),
  },
});

export const InvoiceLine = defineEntity({
  name: 'InvoiceLine',
  properties: {
    id: p.integer().primary(),
    invoice: () => p.manyToOne(Invoice).deleteRule('cascade').updateRule('cascade'),
    book: () => p.manyToOne(Book).updateRule('cascade'),
    quantity: p.integer(),
    unitPrice: p.decimal().precision(8).scale(2),
  },
});

export const Payment = defineEntity({
  name: 'Payment',
  checks: [{ name: 'payment_amount_check', expression: 'amount > 0::numeric' }],
  properties: {
    id: p.integer().primary(),
    invoice: () => p.manyToOne(Invoice).updateRule('cascade'),
    amount: p.decimal().precision(10).scale(2),
    paidAt: p.datetime().defaultRaw('now()'),
  },
});

/** Exact for any amount with two decimal places that these columns can hold. */
export const cents = (amount: string): number => Math.round(Number(amount) * 100);

const onOwnInvoice = staffOr((me) => ({ invoice: { customer: me } }));

export const exposed = [
  expose(Invoice, {
    access: { ...staffWrites, read: staffOr((me) => ({ customer: me })) },
    rules: {
      notOverpaid: {
        lists: ['payments'],
        async check(invoice, ctx) {
          const paid = await ctx.inverse(Payment, 'invoice').sum(invoice, 'amount');
          return cents(paid) <= cents(invoice.total) || "An invoice's payments cannot add up to more than its total.";
        },
      },
    },
  }),
  expose(InvoiceLine, {
    relations: { invoice: { inverse: 'lines', orphans: 'delete' } },
    access: { ...staffWrites, read: onOwnInvoice },
  }),
  expose(Payment, { access: { ...staffWrites, read: onOwnInvoice } }),
];

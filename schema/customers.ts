import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { staffOr, staffWrites } from './access.js';
import { Book } from './catalogue.js';

const p = defineEntity.properties;

export const Customer = defineEntity({
  name: 'Customer',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(120),
    email: p.string().length(200).unique(),
  },
});

export const Review = defineEntity({
  name: 'Review',
  checks: [{ name: 'review_rating_check', expression: 'rating >= 1 and rating <= 5' }],
  properties: {
    id: p.integer().primary(),
    book: () => p.manyToOne(Book).deleteRule('cascade').updateRule('cascade'),
    customer: () => p.manyToOne(Customer).nullable().deleteRule('set null').updateRule('cascade'),
    rating: p.smallint().comment('From 1 to 5.'),
    text: p.text().nullable(),
    createdAt: p.datetime().defaultRaw('now()'),
  },
});

const oneself = staffOr((me) => me);
const ownReview = staffOr((me) => ({ customer: me }));

export const exposed = [
  expose(Customer, { access: { ...staffWrites, read: oneself, update: oneself } }),
  expose(Review, {
    fields: { createdAt: { readOnly: true } },
    access: { read: true, create: ownReview, update: ownReview, delete: ownReview },
  }),
];

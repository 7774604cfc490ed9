import { expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { serveWithAdditions } from '../support/additions.js';
import { entity, p, viewerFromHeader } from '../support/app.js';

const Shop = entity('Shop');
const Listing = entity('Listing', { shop: () => p.manyToOne(Shop), bookingCount: p.integer().default(0) });
const Booking = entity('Booking', { listing: () => p.manyToOne(Listing) });

test("a write cannot vouch for itself through a rule's sum of a total", async () => {
  const create = { listing: { shop: { listings: { sum: { bookingCount: { gt: 0 } } } } } };
  const served = await serveWithAdditions(
    [
      ...[Shop, Listing, Booking],
      expose(Shop, { access: { read: true } }),
      expose(Listing, { access: { read: true }, fields: { bookingCount: { total: { list: 'bookings' } } } }),
      expose(Booking, { access: { read: true, create } }),
    ],
    `insert into shop values (1), (2); insert into listing (id, shop_id) values (1, 1), (2, 1), (3, 2);
     insert into booking (listing_id) values (1)`,
    { auth: viewerFromHeader },
  );
  const book = (id) =>
    served
      .as({ sub: 'ann' })
      .faults(`mutation { createBooking(input: { listing: { connect: { id: ${id} } } }) { __typename } }`);
  expect(await book(3)).toEqual([expect.stringMatching(/^FORBIDDEN/)]);
  expect(await book(2)).toEqual([]);
  expect(await served.column('select listing_id from booking order by 1')).toEqual([1, 2]);
});

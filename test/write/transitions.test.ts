import { expose, transition } from 'ownside';
import { beforeAll, expect, test } from 'vitest';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';

const Tag = entity('Tag');
const Booking = entity('Booking', {
  host: p.string(),
  guest: p.string(),
  status: p.string(),
  tags: () => p.manyToMany(Tag),
});
const host = ({ sub }) => ({ host: { eq: sub } });
const guest = ({ sub }) => ({ guest: { eq: sub } });
const is = (status) => ({ status: { eq: status } });
const update = [
  host,
  transition({ from: guest, to: (viewer) => ({ ...guest(viewer), ...is('cancelled') }) }),
  transition({ from: is('held'), to: is('open') }),
  transition({ from: ({ sub }) => sub === 'clerk', to: is('archived') }),
];

let served;
beforeAll(async () => {
  const entities = [expose(Tag, { access: { read: true } }), expose(Booking, { access: { read: true, update } })];
  served = await serve(entities, 'insert into tag values (1)', { auth: viewerFromHeader });
});

async function attempt(sub, ...fields) {
  await served.sql(`delete from booking;
    insert into booking (id, host, guest, status) values (1, 'hal', 'gus', 'open'), (2, 'hal', 'ida', 'held'), (3, 'hal', 'gus', 'cancelled')`);
  const selected = fields.map((field, index) => `f${index}: ${field} { __typename }`);
  const faults = await served.as({ sub }).faults(`mutation { ${selected.join(' ')} }`);
  return [faults[0]?.split(' ')[0], (await served.column('select status from booking order by id')).join()];
}
const REFUSED = ['FORBIDDEN', 'open,held,cancelled'];

test.each([
  ['hal', 1, 'status: "paid"', 'paid,held,cancelled'],
  ['gus', 1, 'status: "cancelled"', 'cancelled,held,cancelled'],
  ['eve', 2, 'status: "open"', 'open,open,cancelled'],
  ['clerk', 1, 'status: "archived"', 'archived,held,cancelled'],
  ['gus', 1, 'status: "paid"'],
  ['gus', 1, 'status: "cancelled", guest: "eve"'],
  ['clerk', 1, 'status: "paid"'],
  // Each of these passes the `from` of one entry, and the `to` of another.
  ['gus', 1, 'host: "gus"'],
  ['gus', 3, 'status: "open"'],
  ['eve', 2, 'status: "cancelled", guest: "eve"'],
  ['hal', 1, 'host: "eve", guest: "hal", status: "cancelled"'],
])('%s changes booking %i with %s', async (sub, id, input, statuses?) => {
  for (const start of [
    `updateBooking(id: ${id}`,
    `upsertBooking(key: { id: ${id} }`,
    `updateBookings(where: { id: { eq: ${id} } }`,
  ])
    expect(await attempt(sub, `${start}, input: { ${input} })`), start).toEqual(
      statuses ? [undefined, statuses] : REFUSED,
    );
});

test('each row of a bulk update is held to the entries that it started', async () => {
  expect(await attempt('gus', 'updateBookings(where: { id: { in: [2, 3] } }, input: { status: "open" })')).toEqual(
    REFUSED,
  );
});

test('`to` judges the row as the whole operation leaves it', async () => {
  const take = 'updateBooking(id: 2, input: { status: "open", guest: "eve" })';
  expect(await attempt('eve', take)).toEqual([undefined, 'open,open,cancelled']);
  expect(await attempt('eve', take, 'updateBooking(id: 2, input: { status: "cancelled" })')).toEqual(REFUSED);
});

test('a link of a ManyToMany needs both halves to hold of its owner, which stays as it is', async () => {
  const link = (id) => `updateBooking(id: ${id}, input: { tags: { connect: [{ id: 1 }] } })`;
  expect(await attempt('gus', link(1))).toEqual(REFUSED);
  for (const sub of ['gus', 'hal']) expect((await attempt(sub, link(3)))[0]).toBeUndefined();
  expect(await served.column('select booking_id from booking_tags')).toEqual([3]);
});

test.each([
  [{ delete: transition({ from: true, to: true }) }, /transition in an access rule of Tag \(delete\)/],
  [{ update: [transition({ from: true, to: { idd: { eq: 1 } } })] }, /"idd".*in "to" of a transition/],
  [{ update: transition({ from: true }) }, /in "to" of a transition is no rule/],
  [{ update: () => transition({ from: true, to: true }) }, /A function gives a transition/],
])('start-up refuses a wrong transition: %#', async (access, message) => {
  await expect(served.again({ entities: [expose(Tag, { access })] })).rejects.toThrow(message);
});

import { expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';

const Lesson = entity('Lesson', {
  taken: p.integer().formula((t) => `(select count(*)::int from booking b where b.lesson_id = ${t}.id)`),
});
const Booking = entity(
  'Booking',
  { lesson: () => p.manyToOne(Lesson), person: p.string(), deletedAt: p.datetime().nullable() },
  {
    uniques: [
      { name: 'once', expression: 'create unique index once on booking (lesson_id, person) where deleted_at is null' },
    ],
  },
);
const own = ({ sub }) => ({ person: { eq: sub } });
const start = async () => {
  const served = await serve(
    [
      expose(Lesson, { access: { read: true } }),
      expose(Booking, {
        access: { read: own, create: own, delete: own },
        fields: { id: { readOnly: true } },
        softDelete: 'deletedAt',
      }),
    ],
    "insert into lesson values (1); insert into booking (lesson_id, person) values (1, 'a'), (1, 'b')",
    { auth: viewerFromHeader },
  );
  return { ...served, ...served.as({ sub: 'a' }) };
};
const book = (more = '') =>
  `createBooking(input: { person: "a", lesson: { connect: { id: 1 } } ${more} }) { __typename }`;

test('a formula counts rows that the viewer cannot see', async () => {
  const { data } = await start();
  expect((await data('{ lesson(id: 1) { taken bookings { totalCount } } }')).lesson).toEqual({
    taken: 2,
    bookings: { totalCount: 1 },
  });
});

test("a partial index frees a deleted row's values, and no others", async () => {
  const { data, run, column } = await start();
  await data(`mutation { deleteBooking(id: 1) { __typename } ${book()} }`);
  expect((await run(`mutation { ${book()} }`)).errors).toMatchObject([
    { message: 'Another Booking has the same "lesson" and "person".' },
  ]);
  expect(await column("select deleted_at is null from booking where person = 'a' order by id")).toEqual([false, true]);
});

test('a client cannot choose an id that is read-only', async () => {
  expect(await (await start()).faults(`mutation { ${book('id: 2')} }`)).toEqual(['BAD_USER_INPUT input.id']);
});

import { beforeAll, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, ids, p, serve, viewerFromHeader } from '../support/app.js';

// Its columns have the names that statements give to their own parts.
const NAMES = ['r', 'k', 'n', 'e', 'u', 'c1', 'past'];
const Colour = entity('Colour', Object.fromEntries(NAMES.map((name) => [name, p.integer()])));
const Paint = entity(
  'Paint',
  { name: p.text(), isSold: p.boolean(), deletedAt: p.datetime().nullable(), colour: () => p.manyToOne(Colour) },
  { filters: { sold: { cond: { isSold: true }, default: true } } },
);
const own = (viewer) => ({ id: { in: viewer.colours } });

let served;
beforeAll(async () => {
  served = await serve(
    [
      expose(Colour, { access: { read: own } }),
      expose(Paint, {
        softDelete: 'deletedAt',
        access: { read: [(viewer) => ({ colour: own(viewer) }), (viewer) => ({ id: { eq: viewer.sample } })] },
      }),
    ],
    `insert into colour (id, ${NAMES}) select i, ${NAMES.map(() => '10 * i')} from generate_series(1, 3) i;
     insert into paint (id, name, is_sold, deleted_at, colour_id)
       select i, (array['', 'a "b"', 'c\\', '(d,e)'])[1 + i % 4], i <> 4, case when i = 5 then now() end, 1 + i % 3
       from generate_series(1, 12) i`,
    { auth: viewerFromHeader },
  );
});

const VISIBLE = 'from paint where is_sold and deleted_at is null';

test("a list that is read with its parent is the same whatever the parent's columns are called", async () => {
  const { data } = served.as({ colours: [1, 2, 3] });
  const paints = await served.value(
    `select json_build_object('totalCount', count(*), 'nodes', json_agg(json_build_object('name', name) order by id))
     ${VISIBLE} and colour_id = 2`,
  );
  const colour = 'r paints(first: 9) { totalCount nodes { name } }';
  expect(await data(`{ colour(id: 2) { ${colour} } }`)).toEqual({ colour: { r: 20, paints } });
  expect(await data(`{ paints(first: 1) { nodes { colour { ${colour} } } } }`)).toEqual({
    paints: { nodes: [{ colour: { r: 20, paints } }] },
  });
  expect(await data('{ colour(id: 2) { paints(first: 1, offset: 1) { pageInfo { hasPreviousPage } } } }')).toEqual({
    colour: { paints: { pageInfo: { hasPreviousPage: paints.totalCount > 0 } } },
  });
});

test("a claim of the wrong type gets no rows from an earlier viewer's statement, and leaves none to a later one", async () => {
  const turns = [
    [{ colours: [1], sample: 1 }, 'colour_id = 1 or id = 1'],
    [{ colours: '2', sample: 2 }, 'id = 2'],
    [{ colours: [2, 3], sample: { gt: 0 } }, 'colour_id in (2, 3)'],
    [{ colours: [3], sample: [1] }, 'colour_id = 3'],
    [{ colours: [1, null], sample: true }, 'false'],
    [{ colours: [], sample: '7' }, 'id = 7'],
    [{ colours: [{}], sample: 1.5 }, 'false'],
    [{ colours: ['2'], sample: 3 }, 'colour_id = 2 or id = 3'],
  ];
  for (const [viewer, condition] of [...turns, ...turns.toReversed()]) {
    const { paints } = await served.as(viewer).data('{ paints { nodes { id } } }');
    expect(ids(paints), JSON.stringify(viewer)).toEqual(
      await served.column(`select id ${VISIBLE} and (${condition}) order by id`),
    );
  }
});

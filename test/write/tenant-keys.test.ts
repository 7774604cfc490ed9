import { expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { dump } from '../support/database.js';

const Gym = entity('Gym');
const Tag = entity(
  'Tag',
  { gym: () => p.manyToOne(Gym), label: p.string(), uses: p.integer().default(0), deletedAt: p.datetime().nullable() },
  { uniques: [{ properties: ['gym', 'label'] }] },
);
const Poster = entity('Poster', { tag: () => p.manyToOne(Tag).nullable(), owner: p.string().unique() });
const open = { read: true, create: true, update: true, delete: true };
const entities = [
  expose(Gym, { access: open }),
  expose(Tag, { access: open, relations: { gym: { preset: { create: ({ gym }) => gym } } }, softDelete: 'deletedAt' }),
  expose(Poster, { access: open, fields: { owner: { preset: { create: ({ sub }) => sub } } } }),
];
const ROWS = "insert into gym values (1), (2); insert into tag (gym_id, label) values (1, 'calm'), (2, 'calm')";
const start = () => serve(entities, ROWS, { auth: viewerFromHeader });
const messagesOf = ({ errors }) => errors.map(({ message }) => message);

test("a key's part that a preset fills is the viewer's own, unless the key names it", async () => {
  const { as, sql } = await start();
  for (const gym of [1, 2, 1])
    expect(await as({ gym }).data('{ own: tag(label: "calm") { id } tag(gym: 2, label: "calm") { id } }')).toEqual({
      own: { id: String(gym) },
      tag: { id: '2' },
    });
  await as({ sub: 'a', gym: 2 }).data(`mutation {
    upsertTags(inputs: [{ key: { label: "calm" }, input: { uses: 5 } }, { key: { label: "loud" }, input: {} }]) { __typename }
    createPoster(input: { tag: { connect: { label: "calm" } } }) { __typename }
  }`);
  expect(await sql('select gym_id, label, uses from tag order by id')).toEqual([
    [1, 'calm', 0],
    [2, 'calm', 5],
    [2, 'loud', 0],
  ]);
  expect(await sql('select tag_id from poster')).toEqual([[2]]);
});

test('a key is not completed from a missing claim, in place of a null, or from nothing', async () => {
  const { as } = await start();
  for (const [viewer, field] of [
    [{}, 'tag(label: "calm")'],
    [{ gym: 1 }, 'tag(gym: null, label: "calm")'],
    [{ sub: 'a' }, 'poster'],
  ])
    expect(messagesOf(await as(viewer).run(`{ ${field} { id } }`))).toEqual([expect.stringMatching(/exactly one key/)]);
});

test('a preset that the claims cannot fill is named', async () => {
  const served = await start();
  const before = await dump(served);
  for (const viewer of [{}, { gym: 'manager' }])
    expect(
      messagesOf(await served.as(viewer).run('mutation { createTag(input: { label: "x" }) { __typename } }')),
    ).toEqual(['You may not create this Tag, since your claims give no "gym" for it.']);
  expect(await dump(served)).toEqual(before);
});

test('a conflict says that the other row may be a deleted one, where it may', async () => {
  const { run } = (await start()).as({ sub: 'a', gym: 1 });
  const again = 'mutation { deleteTag(id: 1) { __typename } createTag(input: { label: "calm" }) { __typename } }';
  expect(messagesOf(await run(again))).toEqual([
    'Another Tag has the same "gym" and "label". It may be a deleted one, which keeps its values.',
  ]);
  expect(messagesOf(await run('mutation { createPosters(inputs: [{}, {}]) { __typename } }'))).toEqual([
    'Another Poster has the same "owner".',
  ]);
});

test("the ORM's inserts pass the same taken key in several tables", async () => {
  const { app, value } = await serve(entities, "insert into gym values (1); insert into tag values (1, 1, 'calm')");
  await app.unitOfWork(({ em }) => void em.create(Tag, { gym: em.create(Gym, {}), label: 'new' }));
  expect(await value('select count(distinct gym_id)::int from tag')).toBe(2);
});

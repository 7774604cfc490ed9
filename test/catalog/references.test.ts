import { describe, expect, test } from 'vitest';
import { ids, listen, serve, viewerFromHeader } from '../support/app.js';
import { dump } from '../support/database.js';
import { overSse } from '../support/subscribe.js';

// Every id is taken by both a post and a photo, so a forgotten type shows.
const SCHEMA = `
  create table post (id serial primary key, owner text); create table photo (id serial primary key, owner text); create table tag (id serial primary key);
  create table note (id serial primary key, subject_type text, subject_id int, body text);
  create table cover (id serial primary key, subject_type text not null, subject_id int not null, unique (subject_type, subject_id));
  create table tagging (id serial primary key, tag_id int not null references tag, subject_type text not null, subject_id int not null, unique (tag_id, subject_type, subject_id));
  insert into post (owner) values ('ann'), ('bob'); insert into photo (owner) values ('bob'), ('ann'); insert into tag values (1), (2);
  insert into note (subject_type, subject_id) values ('Post', 1), ('Photo', 1), ('Post', 2), ('Video', 1), (null, 1);
  insert into cover (subject_type, subject_id) values ('Photo', 1); insert into tagging (tag_id, subject_type, subject_id) values (1, 'Photo', 1);`;

const to = (target, when) => ({ target, from: ['subjectId'], when: { subjectType: when } });
const references = { post: to('post', { eq: 'Post' }), photo: to('photo', { in: ['Photo', 'Picture'] }) };
const exact = { ...references, photo: to('photo', { eq: 'Photo' }) };
const tables = { note: { references }, cover: { references: exact }, tagging: { references: exact } };
const start = (options = {}) => serve(undefined, SCHEMA, { tables, ...options });
const pairs = ({ column }, table = 'note') =>
  column(`select concat(subject_type, subject_id) from ${table} order by id`);

test('a polymorphic pair is read, filtered, ordered and grouped by its type, on both executors', async () => {
  const { data } = await start();
  const selection = `notes { nodes { post { id } photo { owner } } } note(id: 2) { post { id } photo { id } }
    post(id: 1) { notes { totalCount nodes { id } } cover { id } tags { totalCount } } photo(id: 1) { cover { id } tags { totalCount } }
    ofAnn: notes(where: { post: { owner: { eq: "ann" } } }) { nodes { id } } photos(where: { notes: { some: { id: { gt: 2 } } } }) { totalCount }
    sorted: notes(orderBy: { post: { owner: DESC_NULLS_LAST } }) { nodes { id } groups(by: { post: VALUE }) { count } }`;
  const result = await data(`{ ${selection} }`);
  expect(result).toMatchObject({
    note: { post: null, photo: { id: '1' } },
    post: { notes: { totalCount: 1, nodes: [{ id: '1' }] }, cover: null, tags: { totalCount: 0 } },
    photo: { cover: { id: '1' }, tags: { totalCount: 1 } },
    photos: { totalCount: 0 },
    sorted: { groups: [{ count: 1 }, { count: 1 }, { count: 3 }] },
  });
  expect(result.notes.nodes.map(({ post, photo }) => post?.id ?? photo?.owner ?? null)).toEqual([
    '1',
    'bob',
    '2',
    null,
    null,
  ]);
  expect([ids(result.ofAnn), ids(result.sorted)]).toEqual([[1], [3, 1, 2, 4, 5]]);
  expect((await data(`mutation { updatePost(id: 1, input: {}) { query { ${selection} } } }`)).updatePost.query).toEqual(
    result,
  );
});

test.each([
  ['updateNote(id: 2, input: { post: { connect: { id: 1 } } })', 'Post1 Post1 Post2 Video1 1'],
  ['updateNote(id: 1, input: { post: null, photo: { connect: { id: 2 } } })', 'Photo2 Photo1 Post2 Video1 1'],
  ['updateNote(id: 2, input: { post: null })', 'Post1 Photo1 Post2 Video1 1'],
  ['updateNote(id: 1, input: { post: { disconnect: true } })', ' Photo1 Post2 Video1 1'],
  ['updateNotes(all: true, input: { post: null })', ' Photo1  Video1 1'],
  [
    'updateNotes(where: { id: { gt: 3 } }, input: { photo: { connect: { id: 1 } } })',
    'Post1 Photo1 Post2 Photo1 Photo1',
  ],
  ['updatePost(id: 1, input: { notes: { set: [{ id: 4 }] } })', ' Photo1 Post2 Post1 1'],
  ['createPhoto(input: { notes: { create: [{}], connect: [{ id: 3 }] } })', 'Post1 Photo1 Photo3 Video1 1 Photo3'],
  ['createNote(input: { post: { create: {} } })', 'Post1 Photo1 Post2 Video1 1 Post3'],
  ['createNote(input: { subjectType: "Video", subjectId: 9 })', 'Post1 Photo1 Post2 Video1 1 Video9'],
])('%s', async (field, expected) => {
  const served = await start();
  await served.data(`mutation { ${field} { __typename } }`);
  expect((await pairs(served)).join(' ')).toBe(expected);
});

test("a row of another type is in no list of a post's, and cannot be given two types", async () => {
  const served = await start();
  const before = await dump(served);
  for (const [field, fault] of [
    ['updatePost(id: 1, input: { notes: { delete: { id: 2 } } })', 'NOT_FOUND input.notes.delete.0'],
    ['updateNote(id: 2, input: { post: { update: { owner: "x" } } })', 'NOT_FOUND input.post.update'],
    ['createNote(input: { subjectType: "Photo", post: { connect: { id: 1 } } })', 'BAD_USER_INPUT input.post.connect'],
    ['createCover(input: { subjectId: 1 })', expect.stringMatching(/^BAD_USER_INPUT/)],
  ])
    expect(await served.faults(`mutation { ${field} { __typename } }`), field).toEqual([fault]);
  expect(await dump(served)).toEqual(before);
});

test('a one-to-one and a many-to-many are written through it, and only the true parents are affected', async () => {
  const served = await start();
  await served.data(
    'mutation { updatePost(id: 1, input: { cover: { create: {} }, tags: { connect: [{ id: 1 }, { id: 2 }] } }) { __typename } }',
  );
  await served.data('mutation { updatePost(id: 1, input: { tags: { disconnect: { id: 1 } } }) { __typename } }');
  const { updateCover } = await served.data(
    'mutation { updateCover(id: 1, input: { photo: { disconnect: true }, post: { connect: { id: 2 } } }) { affected { __typename id } } }',
  );
  expect(updateCover.affected.map(({ __typename, id }) => __typename + id).sort()).toEqual(['Photo1', 'Post2']);
  expect([await pairs(served, 'cover'), await pairs(served, 'tagging')]).toEqual([
    ['Post2', 'Post1'],
    ['Photo1', 'Post1'],
  ]);
});

test('a live query hears of a row that changes only its type', async () => {
  const { app, data } = await start({ live: true });
  const { url } = await listen(app.yoga);
  const [list, one] = ['post(id: 1) { notes { totalCount } }', 'note(id: 2) { post { id } }'].map((field) =>
    overSse(url, `subscription { ${field} }`),
  );
  await Promise.all([list.shows({ post: { notes: { totalCount: 1 } } }), one.shows({ note: { post: null } })]);
  await data('mutation { updateNote(id: 2, input: { subjectType: "Post" }) { __typename } }');
  await Promise.all([list.shows({ post: { notes: { totalCount: 2 } } }), one.shows({ note: { post: { id: '1' } } })]);
});

describe('under access rules', () => {
  const all = (rule) => ({ read: rule, create: rule, update: rule, delete: rule });
  const own = (viewer) => ({ owner: { eq: viewer.sub } });

  test('changing the type cannot point a row at one that the viewer may not see', async () => {
    const served = await start({
      auth: viewerFromHeader,
      tables: { note: { references, access: all(true) }, post: { access: all(own) }, photo: { access: all(own) } },
    });
    const ann = served.as({ sub: 'ann' });
    for (const field of ['updateNote(id: 1,', 'updateNotes(where: { id: { eq: 1 } },'])
      expect(await ann.faults(`mutation { ${field} input: { subjectType: "Photo" }) { __typename } }`)).toEqual([
        'NOT_FOUND input.subjectType',
      ]);
    await ann.data('mutation { updateNote(id: 1, input: { subjectType: "Photo", subjectId: 2 }) { __typename } }');
  });

  test('a row cannot vouch for itself by changing only its type', async () => {
    const isMember = (viewer) => ({
      or: ['post', 'photo'].map((name) => ({ [name]: { notes: { some: { body: { eq: viewer.sub } } } } })),
    });
    const served = await start({
      auth: viewerFromHeader,
      tables: {
        note: { references, access: all(isMember) },
        post: { access: { read: true } },
        photo: { access: { read: true } },
      },
    });
    await served.sql("update note set body = 'ann' where id = 1");
    for (const field of ['updateNote(id: 1,', 'updateNotes(where: { id: { eq: 1 } },'])
      for (const input of ['subjectType: "Photo"', 'photo: { connect: { id: 1 } }'])
        expect(
          await served.as({ sub: 'ann' }).faults(`mutation { ${field} input: { ${input} }) { __typename } }`),
        ).toEqual([expect.stringMatching(/^FORBIDDEN/)]);
  });
});

test('a negated condition is read-only, and one that cannot be judged stops start-up', async () => {
  const served = await start({ tables: { note: { references: { post: to('post', { ne: 'Photo' }) } } } });
  expect(ids((await served.data('{ post(id: 1) { notes { nodes { id } } } }')).post.notes)).toEqual([1, 4, 5]);
  expect(served.app.schema.getType('NoteUpdateInput').getFields().post).toBeUndefined();
  for (const [when, message] of [
    [{ startsWith: 'P' }, '"startsWith" is not an operator'],
    ['Post', 'write subjectType: { eq: "Post" }'],
  ])
    await expect(served.again({ tables: { note: { references: { post: to('post', when) } } } })).rejects.toThrow(
      message,
    );
});

test("a reference that takes a field's place keeps that field's read rule and readOnly", async () => {
  const open = { read: true, update: true };
  const person = (from) => ({ target: 'person', from: [from] });
  const { as, sql } = await serve(
    undefined,
    `create table person (id int primary key); insert into person values (1), (2);
    create table tip (id int primary key, source_id int, checker_id int); insert into tip values (1, 1, 1)`,
    {
      auth: viewerFromHeader,
      tables: {
        person: { access: open },
        tip: {
          access: open,
          fields: {
            sourceId: { access: { read: (viewer) => viewer.sub === 'editor' } },
            checkerId: { readOnly: true },
          },
          references: { source: person('sourceId'), checker: person('checkerId') },
        },
      },
    },
  );
  const [editor, reader] = [as({ sub: 'editor' }), as({ sub: 'reader' })];
  const query = '{ tip(id: 1) { source { id } } person(id: 1) { tipsBySource { totalCount } } }';
  expect(await editor.data(query)).toEqual({
    tip: { source: { id: '1' } },
    person: { tipsBySource: { totalCount: 1 } },
  });
  expect(await reader.data(query)).toEqual({ tip: { source: null }, person: { tipsBySource: { totalCount: 0 } } });
  expect(await reader.faults('{ tips(where: { source: { id: { eq: 1 } } }) { totalCount } }')).toEqual([
    'FORBIDDEN where.source',
  ]);
  for (const field of [
    'updateTip(id: 1, input: { checker: { connect: { id: 2 } } })',
    'updatePerson(id: 2, input: { tipsByChecker: { connect: [{ id: 1 }] } })',
  ])
    expect(await editor.faults(`mutation { ${field} { __typename } }`)).toEqual([
      expect.stringMatching(/^BAD_USER_INPUT/),
    ]);
  expect(await sql('select * from tip')).toEqual([[1, 1, 1]]);
});

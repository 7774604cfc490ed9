import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { entity, p, range, serve, viewerFromHeader } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { everyAction } from '../support/tenants.js';

const mine = everyAction(({ sub }) => ({ owner: { eq: sub } }));
const asAnn = async (entities, rows) => {
  const served = await serve(entities, rows, { auth: viewerFromHeader });
  return { ...served, ...served.as({ sub: 'ann' }) };
};

test('a write reads and returns no column that nothing needs', async () => {
  const Folder = entity('Folder', { owner: p.string(), notes: p.text().nullable() });
  const Doc = entity('Doc', {
    owner: p.string(),
    folder: () => p.manyToOne(Folder).nullable(),
    flag: p.boolean().default(false),
    body: p.text().nullable(),
    updatedAt: p
      .datetime()
      .nullable()
      .onUpdate(() => new Date()),
  });
  const { data, sql } = await asAnn(
    [expose(Folder, { access: mine }), expose(Doc, { access: mine })],
    "insert into folder values (1, 'ann', 'wide'); insert into doc (owner, folder_id, body) select 'ann', 1, 'wide' from generate_series(1, 100)",
  );
  const flags = range(50).map((id) => `{ id: ${id}, input: { flag: true } }`);
  const { statements } = await recordSql(() =>
    data(`mutation {
      updateFolder(id: 1, input: { docs: { update: [${flags}], disconnect: [{ id: 51 }], delete: [{ id: 52 }] } }) { affected { id } }
      updateDoc(id: 53, input: { flag: true }) { doc { id } }
      createDoc(input: { owner: "ann" }) { doc { id } }
      updateDocs(all: true, input: { flag: true }) { count }
      deleteDoc(id: 54) { deletedId }
    }`),
  );
  expect(statements.filter((text) => /"body"|"notes"/.test(text))).toEqual([]);
  expect(
    await sql('select count(*)::int, bool_and(flag and updated_at is not null), count(body)::int from doc'),
  ).toEqual([[99, true, 98]]);
});

describe('past the size of a portion', () => {
  test("hooks see each row once, children before parents, and the viewer's own grant may be among them", async () => {
    const seen = [];
    const Club = entity('Club');
    const Member = entity(
      'Member',
      {
        club: () => p.manyToOne(Club),
        sponsor: () => p.manyToOne(Member).nullable().deleteRule('no action'),
        login: p.string(),
      },
      { hooks: { beforeDelete: [({ entity }) => void seen.push(entity.id)] } },
    );
    const joined = everyAction(({ sub }) => ({ club: { members: { some: { login: { eq: sub } } } } }));
    const { data, value } = await asAnn(
      [Club, expose(Member, { access: joined })],
      `insert into club values (1); create index on member (sponsor_id);
       insert into member select n, 1, nullif(n / 100, 0), case n when 101 then 'ann' else '' end from generate_series(1, 5000) n`,
    );
    expect(await data('mutation { deleteMembers(all: true) { count } }')).toEqual({ deleteMembers: { count: 5000 } });
    expect(seen.toSorted((a, b) => a - b)).toEqual(range(5000));
    expect(await value('select count(*)::int from member')).toBe(0);
  });

  test('rows moved in bulk cannot vouch for themselves, and a member of both clubs may move them', async () => {
    const Club = entity('Club');
    const Member = entity('Member', { club: () => p.manyToOne(Club), login: p.string(), note: p.string().nullable() });
    const joined = everyAction(({ sub }) => ({ club: { members: { some: { login: { eq: sub } } } } }));
    const { faults, sql, value } = await asAnn(
      [expose(Club, { access: { read: true } }), expose(Member, { access: joined })],
      `insert into club values (1), (2);
       insert into member (club_id, login) select 1, case n when 9 then 'ann' else '' end from generate_series(1, 12000) n`,
    );
    const move = (where, more = '') =>
      faults(`mutation { updateMembers(where: ${where}, input: { club: { connect: { id: 2 } } ${more} }) { count } }`);
    for (const most of [100, 12_000]) expect(await move(`{ id: { lte: ${most} } }`)).toEqual(['FORBIDDEN input']);
    await sql("insert into member values (0, 2, 'ann')");
    expect(await move('{ id: { lte: 5 } }', 'note: "n"')).toEqual([]);
    expect(await move('{ id: { gt: 0 } }')).toEqual([]);
    expect(await value('select count(*)::int from member where club_id = 2')).toBe(12_001);
  });

  test('`set` keeps the links that it names, and those to hidden rows', async () => {
    const [Tag, Post] = [entity('Tag'), entity('Post', { owner: p.string() })];
    const Tagging = defineEntity({
      name: 'Tagging',
      properties: { tag: () => p.manyToOne(Tag).primary(), post: () => p.manyToOne(Post).primary() },
    });
    const open = { access: everyAction(true) };
    const { data, column } = await asAnn(
      [expose(Tag, open), expose(Tagging, open), expose(Post, { access: mine })],
      `insert into tag values (1); insert into post select n, case n when 7 then 'bob' else 'ann' end from generate_series(1, 10010) n;
       insert into tagging (tag_id, post_id) select 1, id from post where id > 1`,
    );
    await data(
      'mutation { updateTag(id: 1, input: { posts: { set: [{ id: 1 }, { id: 2 }], connect: [{ id: 3 }] } }) { __typename } }',
    );
    expect(await column('select post_id from tagging order by 1')).toEqual([1, 2, 3, 7]);
  });
});

import { describe, expect, test } from 'vitest';
import { loadApplication } from '../../src/server/application.js';
import { ids, pluck, range, serve } from '../support/app.js';
import { IDENTITY, SCHEMAS } from '../support/convention-schemas.js';
import { createDatabase, recordSql } from '../support/database.js';

const under = (conventions, more = '') => serve(undefined, `${SCHEMAS[conventions]};${more}`, { conventions });
const fieldsOf = ({ app }, type) => Object.keys(app.schema.getType(type).getFields());

test.each(Object.keys(SCHEMAS))('%s is suggested, and not assumed', async (tool) => {
  const { url: databaseUrl } = await createDatabase(SCHEMAS[tool]);
  const [plain, chosen] = await Promise.all(
    [undefined, tool].map((conventions) => loadApplication({ databaseUrl, conventions })),
  );
  expect([plain.pulled.suggestion, chosen.pulled.suggestion]).toEqual([
    expect.stringContaining(`--conventions ${tool}`),
    undefined,
  ]);
  expect(plain.pulled.specs).not.toEqual(chosen.pulled.specs);
});

test('an unknown tool is refused', async () => {
  await expect(serve(undefined, '', { conventions: 'hibernat' })).rejects.toThrow('Did you mean "hibernate"?');
});

describe('hibernate', () => {
  test.each([
    ['pooled', (value) => range(50, value - 49)],
    ['pooled-lo', (value) => range(50, value)],
  ])('keys stay out of the blocks of a running application whose optimizer is %s', async (_name, blockOf) => {
    const { data, value, sql } = await under('hibernate');
    const inputs = range(60).map(() => '{}');
    for (const _round of range(3)) {
      const block = blockOf(Number(await value("select nextval('author_seq')")));
      const { statements } = await recordSql(() =>
        data(`mutation { createAuthors(inputs: [${inputs}]) { __typename } }`),
      );
      expect(statements).toHaveLength(2);
      await sql('insert into author (id, version) select unnest($1::int[]), 0', [block]);
    }
    expect(await sql('select count(*)::int, max(version), count(version)::int from author')).toEqual([[330, 0, 330]]);
  });

  test('a version starts at 0, counts changes, and is checked, whoever made them', async () => {
    const { data, faults, sql } = await under('hibernate');
    const { createBook } =
      await data(`mutation { createBook(input: { author: { create: {} }, labels: { create: [{}, {}] } }) {
      book { id version author { id version } labels { nodes { id version } } } } }`);
    expect(createBook.book).toMatchObject({ id: '1', version: '0', author: { id: '1', version: 0 } });
    expect([ids(createBook.book.labels), pluck(createBook.book.labels, 'version')]).toEqual([
      [1, 2],
      [expect.any(String), expect.any(String)],
    ]);
    await data(
      'mutation { updateBook(id: 1, version: 0, input: { title: "Ours", labels: { disconnect: { id: 1 } } }) { __typename } }',
    );
    expect(
      await sql("update book set title = 'Theirs', version = 1 where id = 1 and version = 0 returning id"),
    ).toEqual([]);
    await sql("update book set title = 'Theirs', version = 2 where id = 1 and version = 1");
    expect(await faults('mutation { updateBook(id: 1, version: 1, input: { title: "Late" }) { __typename } }')).toEqual(
      ['STALE_VERSION version'],
    );
    expect(await sql('select * from book_labels')).toEqual([['1', 2]]);
  });

  test('a uuid key is made, and a version that is data is left to the client', async () => {
    const { data } = await under('hibernate');
    expect(await data('mutation { createDraft(input: { version: 7 }) { draft { id version } } }')).toEqual({
      createDraft: { draft: { id: expect.stringMatching(/^[\da-f-]{36}$/), version: 7 } },
    });
  });

  test('a Set, an element collection, a joined subclass and an identity key are written', async () => {
    const { data, sql, app } = await under('hibernate');
    await data(`mutation {
      createComic(input: { panels: 3, book: { create: { editors: { create: { authorAliases: { create: [{ aliases: "a" }, { aliases: "b" }] } } } } } }) { __typename }
      createShelf(input: { dtype: "WallShelf" }) { __typename } createTicket(input: {}) { __typename }
      deleteAuthorAliases(where: { aliases: { eq: "a" } }) { count } }`);
    expect(
      await sql(`select panels, aliases, dtype, s.version, length(t.id) from comic c join book_editors on book_id = c.id
        join author_aliases on author_id = editors_id, shelf s, ticket t`),
    ).toEqual([[3, 'b', 'WallShelf', 0, 36]]);
    expect(String(app.schema.getType('GenreCreateInput').getFields().code.type)).toBe('String!');
  });

  test("clients choose no drawn key and change no row's class, and a version may be called optlock", async () => {
    const { data, faults, sql } = await under(
      'hibernate',
      "create table crate (id int primary key, version int, optlock int not null); insert into shelf values ('WallShelf', 1, 0)",
    );
    for (const [field, fault] of [
      ['createAuthor(input: { id: 7 })', 'BAD_USER_INPUT input.id'],
      ['upsertAuthor(key: { id: 7 }, input: {})', 'NOT_FOUND key'],
      ['updateShelf(id: 1, input: { dtype: "Shelf" })', 'BAD_USER_INPUT input.dtype'],
    ])
      expect(await faults(`mutation { ${field} { __typename } }`)).toEqual([fault]);
    await data(`mutation { createCrate(input: { version: 5 }) { __typename }
      updateCrate(id: 1, version: 0, input: { version: 9 }) { __typename } }`);
    expect(await sql('select *, (select count(*)::int from author) from crate')).toEqual([[1, 9, 1, 0]]);
  });

  test('a sequence that is named after a table goes before the one for all', async () => {
    const own = {
      orders: 'order_id_seq',
      order_line: '"OrderLine_SEQ"',
      invoice: 'seq_invoice',
      payment: 'payment_sequence',
      refund: 'refund_refund_id_seq',
      user_role: 'user_role_seq',
      // These two lose theirs, to the table above and to a default.
      user_roles: 'sequence_generator',
      visit: 'sequence_generator',
    };
    const names = [...new Set(Object.values(own))];
    const { data, value } = await serve(
      undefined,
      `${names.map((name, index) => `create sequence ${name} start ${1000 * (index + 1)};`).join('')}
      ${Object.keys(own)
        .map((name) => `create table ${name} (${name === 'refund' ? 'refund_id' : 'id'} bigint primary key);`)
        .join('')}
      create sequence visit_id_seq; create table hit (id int primary key default nextval('visit_id_seq'))`,
      { conventions: 'hibernate' },
    );
    const types = ['Order', 'OrderLine', 'Invoice', 'Payment', 'Refund', 'UserRole', 'UserRole2', 'Visit'];
    for (const [index, [table, sequence]] of Object.entries(own).entries()) {
      await data(`mutation { create${types[index]}(input: {}) { __typename } }`);
      expect(await value(`select * from ${table}`), table).toBe(await value(`select last_value from ${sequence}`));
    }
  });

  test('keys that are ahead of their sequence, and a sequence that gives no key, are pointed out', async () => {
    const db = await createDatabase(`${SCHEMAS.hibernate}; create sequence numbers;
      insert into author (id) select nextval('author_seq') + 49;
      insert into label (id) select nextval('hibernate_sequence') * 50`);
    const notesWith = async (tables) => {
      const { pulled } = await loadApplication({ databaseUrl: db.url, conventions: 'hibernate', tables });
      return pulled.notes;
    };
    expect(await notesWith({})).toEqual([
      expect.stringMatching(/^public.label has keys that .*hibernate_sequence.* hilo/),
      expect.stringContaining('No key is drawn from the sequence public.numbers'),
    ]);
    await db.sql("select setval('numbers', 50); drop sequence hibernate_sequence");
    expect(await notesWith({ label: { fields: { id: { sequence: 'numbers' } } } })).toEqual([]);
  });

  test("a database with identity keys is known by its constraints' names", async () => {
    const { url: databaseUrl } = await createDatabase(
      `create table part (${IDENTITY}, whole_id bigint constraint FKq7d0n3xk1v9bs2eh6m4tuw8ca references part)`,
    );
    expect((await loadApplication({ databaseUrl })).pulled.suggestion).toContain('--conventions hibernate');
  });
});

test('prisma has implicit many-to-manys, made keys and updatedAt', async () => {
  const served = await under('prisma');
  const { data, sql, value } = served;
  const { createPost } = await data(`mutation { createPost(input: { title: "a", tags: { create: [{ name: "x" }] } }) {
    post { id tags { nodes { name posts { totalCount } } } } } }`);
  expect(createPost.post).toEqual({
    id: expect.stringMatching(/^[\da-f-]{36}$/),
    tags: { nodes: [{ name: 'x', posts: { totalCount: 1 } }] },
  });
  const isFresh = () =>
    value(`select abs(extract(epoch from "updatedAt" - (now() at time zone 'UTC'))) < 600 from "Post"`);
  expect(await isFresh()).toBe(true);
  for (const [field, expected] of [
    [`updatePost(id: "${createPost.post.id}", input: { title: "a" })`, false],
    [`updatePost(id: "${createPost.post.id}", input: { title: "b" })`, true],
    ['updatePosts(all: true, input: { title: "c" })', true],
  ]) {
    await sql(`update "Post" set "updatedAt" = '2000-01-01'`);
    await data(`mutation { ${field} { __typename } }`);
    expect(await isFresh(), field).toBe(expected);
  }
  expect(String(served.app.schema.getType('CountryCreateInput').getFields().code.type)).toBe('String!');
});

test("prisma's links are served with a name of their own, between rows of one table, and without constraints", async () => {
  const { data, sql } = await under('prisma');
  const { createUser } = await data(`mutation { createUser(input: {
    posts: { create: { title: "a" } }, tags: { create: { name: "x" } }, followsB: { create: {} } }) {
    user { id posts { nodes { users { totalCount } } } tags { nodes { users { totalCount } } } followsB { nodes { id followsA { totalCount } } } } } }`);
  const { id, posts, tags, followsB } = createUser.user;
  const one = { totalCount: 1 };
  expect([posts.nodes, tags.nodes, followsB.nodes[0].followsA]).toEqual([[{ users: one }], [{ users: one }], one]);
  expect(await sql('select "A", "B" from "_follows"')).toEqual([[Number(id), ...ids(followsB)]]);
});

test('rails has relations without constraints, timestamps and lock_version', async () => {
  const served = await under('rails');
  const { data, faults, sql } = served;
  expect(fieldsOf(served, 'Post')).toEqual(expect.arrayContaining(['person', 'stripeId', 'tagId', 'comments', 'tags']));
  expect(fieldsOf(served, 'Comment')).toEqual(expect.arrayContaining(['post', 'personId', 'personType']));
  const { createPerson } =
    await data(`mutation { createPerson(input: { posts: { create: { comments: { create: [{}] }, tags: { create: [{}] } } } }) {
    person { posts { nodes { lockVersion tags { totalCount } comments { nodes { post { person { id } } } } } } } } }`);
  expect(createPerson.person.posts.nodes).toEqual([
    { lockVersion: 0, tags: { totalCount: 1 }, comments: { nodes: [{ post: { person: { id: '1' } } }] } },
  ]);
  await sql("update posts set created_at = '2000-01-01', updated_at = '2000-01-01'");
  await data('mutation { updatePost(id: 1, version: 0, input: { title: "a", tags: { set: [] } }) { __typename } }');
  expect(
    await sql(
      "select lock_version, created_at < '2001-01-01', updated_at > '2001-01-01', (select count(*)::int from posts_tags) from posts",
    ),
  ).toEqual([[1, true, true, 0]]);
  expect(await faults('mutation { updatePost(id: 1, version: 0, input: { title: "b" }) { __typename } }')).toEqual([
    'STALE_VERSION version',
  ]);
  await sql('delete from posts');
  expect(await data('{ comment(id: 1) { post { id } } }')).toEqual({ comment: { post: null } });
});

test("rails finds a table by Rails's own plural", async () => {
  const tables = {
    hero: 'heros',
    criterion: 'criterions',
    medium: 'media',
    staff: 'staffs',
    leaf: 'leafs',
    quiz: 'quizzes',
    equipment: 'equipment',
    line_item: 'line_items',
  };
  const served = await under(
    'rails',
    `${Object.values(tables)
      .map((name) => `create table ${name} (id bigserial primary key);`)
      .join('')}
    create table notes (id bigserial primary key, ${Object.keys(tables).map((name) => `${name}_id bigint`)})`,
  );
  expect(fieldsOf(served, 'Note').join(' ')).toBe('id hero criterion medium staff leaf quiz equipment lineItem');
});

test('rails keeps created_on and updated_on as dates, and the timestamps of a join table', async () => {
  const { data, sql } = await under('rails');
  await data('mutation { createPerson(input: { tags: { create: [{}, {}] } }) { __typename } }');
  expect(await sql("select count(*)::int from people_tags where updated_at > '2001-01-01'")).toEqual([[2]]);
  for (const field of ['updateTag(id: 1, input: { name: "a" })', 'updateTags(all: true, input: { name: "b" })']) {
    await sql("update tags set created_on = '2000-01-01', updated_on = '2000-01-01'");
    await data(`mutation { ${field} { __typename } }`);
    expect(await sql('select created_on::text, abs(updated_on - current_date) <= 1 from tags where id = 1')).toEqual([
      ['2000-01-01', true],
    ]);
  }
});

test('a join table with no key loses each copy of a link, and a write that reaches half a link is refused', async () => {
  const { data, faults, sql } = await under(
    'rails',
    `insert into people default values; insert into tags (created_on, updated_on) select now(), now() from generate_series(1, 2);
    insert into people_tags select 1, n, now(), now() from unnest('{1,1,2,2,NULL}'::int[]) n`,
  );
  const stored = async () => (await sql('select tag_id::int from people_tags order by 1')).flat();
  expect(await faults('mutation { deletePeopleTags(all: true) { count } }')).toEqual(['BAD_USER_INPUT']);
  expect(
    await faults('mutation { updatePeopleTags(all: true, input: { createdAt: "2000-01-01T00:00:00" }) { count } }'),
  ).toEqual(['BAD_USER_INPUT']);
  expect(await stored()).toEqual([1, 1, 2, 2, null]);
  await data('mutation { updatePerson(id: 1, input: { tags: { disconnect: { id: 1 } } }) { __typename } }');
  expect(await stored()).toEqual([2, 2, null]);
  await data('mutation { updatePerson(id: 1, input: { tags: { set: [] } }) { __typename } }');
  expect(await stored()).toEqual([null]);
});

describe('django', () => {
  const typesOf = ({ app: { schema } }) =>
    schema.getImplementations(schema.getType('Entity')).objects.map(({ name }) => name);

  test("names lose their application's prefix where that is clear", async () => {
    const types = typesOf(await under('django')).filter((name) => !/^Post./.test(name));
    expect(types.toSorted().join(' ')).toBe(
      'BlogCategory ContentType Migration Order Post Profile SearchQuery Tag User Videopost WebShopCategory',
    );
  });

  test('the content types say what is a prefix', async () => {
    const served = await under(
      'django',
      `create table audit_log (${IDENTITY}); create table web_stats_visit (${IDENTITY});
      insert into django_content_type (app_label, model)
      values ('auth', 'user'), ('blog', 'post'), ('blog', 'entry'), ('web_shop', 'order'), ('web_stats', 'visit'), ('web', 'page')`,
    );
    expect(typesOf(served)).toEqual(expect.arrayContaining(['AuditLog', 'Visit', 'Order', 'PostTag', 'Migration']));
  });

  test('a many-to-many has the name of its field, and a child model is written with its parent', async () => {
    const { data, faults, sql } = await under('django');
    const { createVideopost } = await data(`mutation { createVideopost(input: { url: "u", post: { create: {
      tags: { create: {} }, likes: { create: [{}, { profile: { create: {} } }] }, reviewers: { create: {} }, sources: { create: {} }, categories: { create: {} } } } }) {
      videopost { post { id videopost { url } likes { totalCount } reviewers { totalCount } sources { nodes { id } } } } } }`);
    const { id, sources, ...rest } = createVideopost.videopost.post;
    expect(rest).toEqual({ videopost: { url: 'u' }, likes: { totalCount: 2 }, reviewers: { totalCount: 1 } });
    expect(await sql('select from_post_id, to_post_id from blog_post_sources')).toEqual([[id, sources.nodes[0].id]]);
    expect(await faults(`mutation { deletePost(id: ${id}) { __typename } }`)).toEqual([
      expect.stringMatching(/^RESTRICTED/),
    ]);
    expect(await sql('select count(*)::int from blog_post_likes')).toEqual([[2]]);
  });
});

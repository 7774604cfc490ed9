import { beforeAll, describe, expect, test } from 'vitest';
import { defineResolvers, expose } from '../../src/index.js';
import { addFunctions, loadApplication } from '../../src/server/application.js';
import { entity, ids, p, pluck, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump, recordSql } from '../support/database.js';

const SCHEMA = `
  create extension citext;
  create type mood as enum ('sad', 'glad'); create type size as enum ('small', 'large'); create type span as (low int, high int);
  create domain short as varchar(3);
  create table person (id serial primary key, first text not null, last text not null, mood mood);
  create table posts (id serial primary key, author_id int not null references person, title text not null, votes int not null default 0, is_draft boolean not null default false);
  create table secret (id int primary key, word text);
  create view tally as select author_id, count(*)::int as posts from posts group by 1;
  insert into person (first, last, mood) values ('Cy', 'Young', 'glad'), ('Ann', 'Lee', 'sad'), ('Bo', 'Diddley', null);
  insert into posts (author_id, title, votes, is_draft) values (1, 'a', 5, false), (1, 'b', 9, true), (2, 'c', 7, false), (1, 'd', 1, false);

  create function person_full_name(p person) returns text immutable return p.first || ' ' || p.last;
  comment on function person_full_name is 'Both names.';
  create function person_score(p person) returns bigint stable return (select sum(votes) from posts where author_id = p.id);
  create function person_greeting(p person, salute text default 'Hello', times int default 1) returns text immutable return repeat(salute || ' ', times) || p.first;
  create function person_best_posts(p person, min_votes int default 0) returns setof posts stable language sql
    as 'select * from posts where author_id = p.id and votes >= min_votes order by votes desc';
  create function person_best_post(p person) returns posts stable language sql as 'select * from posts where author_id = p.id order by votes desc limit 1';
  create function person_span(p person) returns span stable language sql as 'select min(votes), max(votes) from posts where author_id = p.id';
  create function person_first(p person) returns text immutable return 'never served';
  create function post_size(p posts) returns size immutable return case when p.votes > 6 then 'large'::size else 'small' end;
  create function tally_doubled(t tally) returns int immutable return t.posts * 2;
  create function "tallyTimes"(t tally, n int) returns int immutable return t.posts * n;

  create function add(int, int) returns int immutable strict return $1 + $2;
  create function total(variadic numbers numeric[]) returns numeric immutable return (select sum(n) from unnest(numbers) n);
  create function echo(code short, doc jsonb, feeling mood) returns jsonb immutable return jsonb_build_array(code, doc, feeling);
  create function up_to(n int) returns setof int immutable language sql as 'select generate_series(1, n)';
  create function vote_counts() returns table (author_name text, votes bigint) stable language sql
    as 'select first, sum(votes) from posts join person on person.id = author_id group by 1 order by 1';
  create function posts_twice(first int) returns setof posts stable language sql
    as 'select posts.* from posts, generate_series(1, 2) where id <= first order by id desc';
  create function find_person(name text) returns person stable language sql as 'select * from person where first = name';

  create function vote(post_id int, amount int default 1) returns posts language sql as 'update posts set votes = votes + amount where id = post_id returning *';
  create function purge_posts(author int) returns setof posts language sql as 'delete from posts where author_id = author returning *';
  create function reset_votes() returns void language sql as 'update posts set votes = 0';
  create function next_ticket(out number bigint, out again bigint) language sql as $$ select nextval('posts_id_seq'), currval('posts_id_seq') $$;
  create function refuse() returns int language plpgsql as $$ begin raise exception 'Not today.'; end $$;

  create function anything(anyelement) returns text immutable language sql as 'select $1::text';
  create function loose() returns record stable language sql as 'select 1, 2';
  create function secrets() returns setof secret stable language sql as 'select * from secret';
  create function all_posts() returns posts[] stable language sql as 'select array_agg(posts) from posts';
  create function twice(n int) returns int immutable return n * 2;
  create function twice(t text) returns text immutable return t || t;
  create function person_touch(p person) returns int language sql as 'select 1';
  create procedure tidy() language sql as 'select 1';
  create function on_change() returns trigger language plpgsql as 'begin return new; end';`;

const OPTIONS = { functions: true, tables: { secret: false } };

let served;
beforeAll(async () => {
  served = await serveOn(await createDatabase(SCHEMA), OPTIONS);
});
const fresh = async (options = {}) => serveOn(await createDatabase(SCHEMA), { ...OPTIONS, ...options });
const fieldsOf = (type, { app } = served) => Object.keys(app.schema.getType(type).getFields());

test('functions are off until they are asked for, and then leave out those of extensions', async () => {
  const plain = await served.again({ functions: undefined });
  expect(fieldsOf('Query').filter((name) => !fieldsOf('Query', plain).includes(name))).toEqual([
    'add',
    'echo',
    'findPerson',
    'postsTwice',
    'total',
    'upTo',
    'voteCounts',
  ]);
  const chosen = await served.again({ functions: { 'twice(text)': { name: 'doubled' }, citext_hash: {} } });
  expect(fieldsOf('Query', chosen).filter((name) => !fieldsOf('Query', plain).includes(name))).toEqual([
    'citextHash',
    'doubled',
  ]);
  expect(await chosen.data('{ doubled(t: "ab") }')).toEqual({ doubled: 'abab' });
  await expect(served.again({ functions: { ad: {} } })).rejects.toThrow('Did you mean "add"?');
  await expect(served.again({ functions: { add: { acess: true } } })).rejects.toThrow('Did you mean "access"?');
});

test('each one that cannot be served is named with its reason', async () => {
  const options = { ...OPTIONS, databaseUrl: served.url };
  const application = await loadApplication(options);
  await addFunctions(application, options);
  expect(application.model.functions.notes.map((note) => note.replace(/ is not served:|;.*/g, ''))).toEqual([
    'public.all_posts() it has a row of posts inside another value',
    'public.anything(anyelement) GraphQL has no type for anyelement',
    'public.loose() GraphQL has no type for record',
    'public.person_touch(person) only a stable function may take a row, and only first',
    'public.secrets() it has rows of public.secret, which is not served.',
    'public.tidy() it is a procedure, which may commit',
    'public.person_first(person) Person.first is taken',
    'public.twice(integer) Query.twice is wanted by another function too',
    'public.twice(text) Query.twice is wanted by another function too',
  ]);
});

describe('a function of a row', () => {
  test('is read, filtered, ordered and paged on like a column, in the same statement', async () => {
    const query = `query ($after: String) { people(where: { fullName: { contains: "e" } }, orderBy: { fullName: DESC }, first: 1, after: $after) {
      nodes { fullName score } pageInfo { endCursor } } }`;
    const { result, statements } = await recordSql(() => served.data(query));
    expect([result.people.nodes, statements.length]).toEqual([[{ fullName: 'Bo Diddley', score: null }], 1]);
    expect((await served.data(query, { after: result.people.pageInfo.endCursor })).people.nodes).toEqual([
      { fullName: 'Ann Lee', score: '7' },
    ]);
    const { posts } = await served.data(
      '{ posts(where: { size: { eq: large }, author: { score: { gt: "10" } } }) { nodes { id size } } }',
    );
    expect(posts.nodes).toEqual([{ id: '2', size: 'large' }]);
    expect(served.app.schema.getType('Person').getFields().fullName.description).toBe('Both names.');
    expect(fieldsOf('PersonUpdateInput')).not.toContain('fullName');
  });

  test('takes arguments, and costs one statement for all rows', async () => {
    const { result, statements } = await recordSql(() =>
      served.data(`{ people { nodes { greeting(times: 2) span { low high } bestPost { title author { first } }
        bestPosts(minVotes: 2) { nodes { title } } } } }`),
    );
    expect(result.people.nodes).toEqual([
      {
        greeting: 'Hello Hello Cy',
        span: { low: 1, high: 9 },
        bestPost: { title: 'b', author: { first: 'Cy' } },
        bestPosts: { nodes: [{ title: 'b' }, { title: 'a' }] },
      },
      {
        greeting: 'Hello Hello Ann',
        span: { low: 7, high: 7 },
        bestPost: { title: 'c', author: { first: 'Ann' } },
        bestPosts: { nodes: [{ title: 'c' }] },
      },
      { greeting: 'Hello Hello Bo', span: null, bestPost: null, bestPosts: { nodes: [] } },
    ]);
    expect(statements).toHaveLength(6);
  });

  test('runs in the snapshot of the row that it is called for', async () => {
    const { all } = await recordSql(() => served.data('{ person(id: 1) { greeting } }'));
    expect(all[0]).toMatch(/^begin isolation level repeatable read/);
  });

  test('works on a view with no key', async () => {
    expect(
      (await served.data('{ tallies(orderBy: { doubled: DESC }) { nodes { doubled times(n: 5) } } }')).tallies.nodes,
    ).toEqual([
      { doubled: 6, times: 15 },
      { doubled: 2, times: 5 },
    ]);
  });
});

describe('a query field', () => {
  test('gives a value, a set of them, records or a row', async () => {
    expect(
      await served.data(`{ add(arg1: 1, arg2: 2) total(numbers: ["0.1", "0.2"]) echo(code: "a'b", doc: { n: [1] }, feeling: null)
        upTo(n: 3) voteCounts { authorName votes } ann: findPerson(name: "Ann") { fullName posts: postsByAuthor { totalCount } } nobody: findPerson(name: "") { id } }`),
    ).toEqual({
      add: 3,
      total: '0.3',
      echo: ["a'b", { n: [1] }, null],
      upTo: [1, 2, 3],
      voteCounts: [
        { authorName: 'Ann', votes: '7' },
        { authorName: 'Cy', votes: '15' },
      ],
      ann: { fullName: 'Ann Lee', posts: { totalCount: 1 } },
      nobody: null,
    });
  });

  test("gives a table's rows as its connection, in the function's order, and skips none that comes twice", async () => {
    const query = `query ($after: String) { list: postsTwice(firstArg: 3, first: 3, after: $after) {
      nodes { id size } totalCount pageInfo { endCursor hasNextPage } } }`;
    const { list } = await served.data(query);
    const { list: rest } = await served.data(query, { after: list.pageInfo.endCursor });
    expect([ids(list), ids(rest), list.totalCount, rest.pageInfo.hasNextPage]).toEqual([
      [3, 3, 2],
      [2, 1, 1],
      6,
      false,
    ]);
    const { postsTwice } =
      await served.data(`{ postsTwice(firstArg: 4, where: { isDraft: { eq: false } }, orderBy: { votes: ASC }) {
      nodes { id } aggregate { sum { votes } } groups(by: { author: VALUE }) { count } } }`);
    expect(postsTwice).toMatchObject({ aggregate: { sum: { votes: '26' } }, groups: [{ count: 4 }, { count: 2 }] });
    expect(ids(postsTwice)).toEqual([4, 4, 1, 1, 3, 3]);
  });

  test('refuses bad arguments, and never cuts one short', async () => {
    expect(await served.faults('{ echo(code: "a", doc: 1) }')).toEqual(['BAD_USER_INPUT feeling']);
    expect(await served.faults('{ echo(code: "abcd", doc: 1, feeling: sad) }')).toEqual(['BAD_USER_INPUT']);
    expect(await served.faults('{ findPerson(name: "\\u0000") { id } }')).toEqual(['BAD_USER_INPUT name']);
  });

  test('is under the limits', async () => {
    const { faults } = await served.again({ limits: { maxObjects: 50, maxPageSize: 5 } });
    expect(await faults('{ upTo(n: 1000000) }')).toEqual(['LIMIT_EXCEEDED']);
    expect(await faults('{ postsTwice(firstArg: 4, first: 6) { totalCount } }')).toEqual(['LIMIT_EXCEEDED']);
  });
});

describe('a mutation', () => {
  test("runs once, in the operation's transaction", async () => {
    const { data, column } = await fresh();
    const result = await data(`mutation {
      createPost(input: { title: "e", author: { connect: { id: 3 } } }) { __typename }
      vote(postId: 5, amount: 4) { result { votes author { score } } again: result { votes } query { post(id: 5) { votes } } }
      nextTicket { result { number again } }
      purgePosts(author: 1) { result(orderBy: { title: DESC }, first: 2) { totalCount nodes { title } } }
      none: vote(postId: 1) { result { id } }
      resetVotes { result } }`);
    expect(result).toMatchObject({
      vote: { result: { votes: 4, author: { score: '4' } }, again: { votes: 4 }, query: { post: { votes: 4 } } },
      nextTicket: { result: { number: '6', again: '6' } },
      purgePosts: { result: { totalCount: 3, nodes: [{ title: 'd' }, { title: 'b' }] } },
      none: { result: null },
      resetVotes: { result: null },
    });
    expect(await column('select title || votes from posts order by id')).toEqual(['c0', 'e0']);
  });

  test('is undone by a later failure, and by a dry run', async () => {
    const before = await dump(served);
    const { errors } = await served.run('mutation { resetVotes { __typename } refuse { result } }');
    expect(errors).toMatchObject([{ message: 'Not today.', extensions: { code: 'RULE_VIOLATED' } }]);
    expect(await served.data('mutation @dryRun { vote(postId: 1) { result { votes } } }')).toEqual({
      vote: { result: { votes: 6 } },
    });
    expect(await dump(served)).toEqual(before);
  });

  test('is left out of a read-only schema', async () => {
    expect((await served.again({ readOnly: true })).app.schema.getMutationType()).toBeUndefined();
  });
});

describe('with auth', () => {
  let guarded;
  const own = (viewer) => ({ id: { eq: viewer.sub } });
  beforeAll(async () => {
    guarded = await fresh({
      auth: viewerFromHeader,
      tables: {
        secret: false,
        person: { access: { read: true } },
        posts: { access: { read: { isDraft: { eq: false } } } },
      },
      functions: {
        '*': true,
        posts_twice: { access: true },
        person_best_post: { access: true },
        person_best_posts: { access: own },
        person_score: { access: own },
        vote: { access: (viewer) => viewer.role === 'judge' },
      },
    });
  });

  test('a function with no rule is denied', async () => {
    const before = await dump(guarded);
    expect(await guarded.faults('{ add(arg1: 1, arg2: 1) }')).toEqual(['UNAUTHENTICATED']);
    const cy = guarded.as({ sub: '1' });
    expect(await cy.faults('mutation { resetVotes { __typename } }')).toEqual(['FORBIDDEN']);
    expect(await cy.faults('mutation { vote(postId: 1) { __typename } }')).toEqual(['FORBIDDEN']);
    expect(await cy.data('{ person(id: 1) { fullName greeting } }')).toEqual({
      person: { fullName: null, greeting: null },
    });
    expect(await cy.faults('{ people(orderBy: { fullName: ASC }) { totalCount } }')).toEqual([
      'FORBIDDEN orderBy.0.fullName',
    ]);
    expect(await dump(guarded)).toEqual(before);
  });

  test("the rows that it gives are under their table's read rule, and a filter says on which rows it may be called", async () => {
    const { people, postsTwice } = await guarded.as({ sub: '1' }).data(`{
      people(first: 2) { nodes { score bestPost { title } bestPosts { totalCount } } } postsTwice(firstArg: 2) { totalCount nodes { id } } }`);
    expect(people.nodes).toEqual([
      { score: '15', bestPost: null, bestPosts: { totalCount: 2 } },
      { score: null, bestPost: { title: 'c' }, bestPosts: null },
    ]);
    expect([postsTwice.totalCount, ids(postsTwice)]).toEqual([2, [1, 1]]);
    expect(await guarded.as({ role: 'judge' }).data('mutation { vote(postId: 2) { result { title } } }')).toEqual({
      vote: { result: null },
    });
    expect(await guarded.value('select votes from posts where id = 2')).toBe(10);
  });

  test('a rule that cannot work stops start-up', async () => {
    await expect(guarded.again({ functions: { add: { access: { read: true } } } })).rejects.toThrow(
      'give true, or a function',
    );
    await expect(guarded.again({ functions: { person_span: { access: { frist: { eq: 'Cy' } } } } })).rejects.toThrow(
      'Did you mean "first"?',
    );
  });
});

test("entities have them too, rules may use them, and they give way to the application's own fields", async () => {
  const Note = entity('Note', { text: p.text() });
  const resolvers = defineResolvers((builder, types) => {
    builder.objectField(types.object(Note), 'shout', (t) => t.string({ resolve: () => 'mine' }));
    builder.queryField('answer', (t) => t.string({ resolve: () => 'mine' }));
  });
  const { data } = await serve(
    [expose(Note, { access: { read: { length: { gt: 1 } } } })],
    `insert into note (text) values ('a'), ('bb');
    create function note_length(n note) returns int immutable return length(n.text);
    create function note_shout(n note) returns text immutable return upper(n.text);
    create function answer() returns int immutable return 42`,
    { functions: true, resolvers: [resolvers] },
  );
  const { notes, answer } = await data('{ notes { nodes { length shout } } answer }');
  expect([pluck(notes, 'length'), pluck(notes, 'shout'), answer]).toEqual([[2], ['mine'], 'mine']);
});

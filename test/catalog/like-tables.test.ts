// A view, a function and a trigger's error behave as a table's do.
import { beforeAll, describe, expect, test } from 'vitest';
import { pluck, serve } from '../support/app.js';
import { recordSql } from '../support/database.js';

const SCHEMA = `
  create table doc (id int primary key, body text not null);
  insert into doc select n, 'abc' from generate_series(1, 4) n;
  create function doc_len(d doc, extra int default 0) returns int immutable return length(d.body) + extra;
  create function doc_letters(d doc) returns setof text immutable language sql as 'select regexp_split_to_table(d.body, '''')';
  create function doc_doubled(d doc) returns doc immutable return row(d.id, d.body || d.body)::doc;
  create function previews() returns setof doc stable language sql as $$ values (1, 'a'), (1, 'a "b",'), (null, 'ab') $$;
  create function remove_doc(which int) returns doc language sql as 'delete from doc where id = which returning *';
  create function total(base int default 100, times int default 1, variadic parts int[] default '{}') returns int immutable
    return (base + (select coalesce(sum(n), 0) from unnest(parts) n)) * times;

  create table alarm (id serial primary key, code text);
  insert into alarm default values;
  create function fail(code text) returns int stable language plpgsql as $$ begin raise exception 'Limit reached' using errcode = code; end $$;
  create function ring() returns trigger language plpgsql as $$ begin perform fail(new.code); return new; end $$;
  create trigger ring before insert or update on alarm for each row execute function ring();

  create table item (id int generated always as identity primary key, price int not null check (price > 0),
    gross int generated always as (price * 2) stored, code text unique);
  insert into item (price, code) values (1, 'a');
  create view offer as select id, price, gross, gross as total, code from item;

  create table person (id int primary key, email text unique, bio text);
  create table pet (id serial primary key, person_id int references person);
  insert into person values (1, 'a@example.com', '')`;

let app;
beforeAll(async () => {
  const unreadable = { access: { read: { id: { eq: 2 } } } };
  app = await serve(undefined, SCHEMA, {
    functions: true,
    tables: {
      offer: { key: ['id'], writable: true },
      person: { fields: { email: unreadable, bio: unreadable }, search: { fields: ['bio'] } },
    },
  });
});

const errorsOf = async (query) =>
  (await app.run(query)).errors?.map(({ message, extensions }) => [extensions.code, message]);

describe("a row's function gets the row that another function gave", () => {
  test('a changed row', async () => {
    const { previews } = await app.data('{ previews { nodes { len(extra: 10) } } }');
    expect(pluck(previews, 'len')).toEqual(await app.column('select doc_len(d, 10) from previews() d'));
  });

  test('a deleted row', async () => {
    const { removeDoc } = await app.data(
      'mutation { removeDoc(which: 4) { result { len letters doubled { body } } } }',
    );
    expect(removeDoc.result).toEqual({ len: 3, letters: ['a', 'b', 'c'], doubled: { body: 'abcabc' } });
  });

  test('through several calls, with one fragment on both kinds of row', async () => {
    const { doc } = await app.data(
      '{ doc(id: 1) { ...L doubled { ...L doubled { ...L } } } } fragment L on Doc { len }',
    );
    expect(doc).toEqual({ len: 3, doubled: { len: 6, doubled: { len: 12 } } });
  });

  test("a table's own row does not travel", async () => {
    const { statements } = await recordSql(() => app.data('{ docs { nodes { len } } }'));
    expect(statements.find((it) => it.includes('"doc"'))).not.toContain('.*)::text');
  });
});

test('a function with a variadic argument can leave out only its last arguments', async () => {
  expect(await app.faults('{ total(parts: [1]) }')).toEqual(['BAD_USER_INPUT parts']);
  expect(await app.faults('{ total(times: 2) }')).toEqual(['BAD_USER_INPUT times']);
  expect(await app.data('{ a: total b: total(base: 1) c: total(base: 1, times: 2, parts: [3]) }')).toEqual({
    a: 100,
    b: 1,
    c: 8,
  });
});

test.each([
  ...['LIMIT', '22023', '23505', '23503', '23502', '23514', '44000', '54000', '42883', '08006'].map((it) => [
    it,
    'RULE_VIOLATED',
  ]),
  ['42501', 'FORBIDDEN'],
])('RAISE with the errcode %s gives its sentence', async (errcode, code) => {
  for (const query of [
    `mutation { createAlarm(input: { code: "${errcode}" }) { __typename } }`,
    `mutation { updateAlarms(where: { id: { eq: 1 } }, input: { code: "${errcode}" }) { count } }`,
    `{ fail(code: "${errcode}") }`,
  ])
    expect(await errorsOf(query), query).toEqual([[code, 'Limit reached']]);
});

test.each([
  ['createOffer(input: { price: 1, gross: 5 })', 'BAD_USER_INPUT input.gross'],
  ['createOffer(input: { price: 1, id: 7 })', 'BAD_USER_INPUT input.id'],
  ['updateOffer(id: 1, input: { gross: 5 })', 'BAD_USER_INPUT input.gross'],
  ['updateOffer(id: 1, input: { total: 5 })', 'BAD_USER_INPUT'],
  ['updateOffers(where: { id: { eq: 1 } }, input: { gross: 5 })', 'BAD_USER_INPUT'],
  ['createOffer(input: { code: "b" })', 'BAD_USER_INPUT'],
  ['createOffer(input: { price: 0 })', 'RULE_VIOLATED'],
  ['createOffer(input: { price: 1, code: "a" })', 'CONFLICT'],
])('through a view, %s is refused', async (field, fault) => {
  expect(await app.faults(`mutation { ${field} { __typename } }`)).toEqual([expect.stringContaining(fault)]);
  expect(await app.sql('select * from item')).toEqual([[1, 1, 2, 'a']]);
});

test.each([
  [
    'mutation { createPet(input: { person: { connect: { email: "a@example.com" } } }) { __typename } }',
    'look up a row by "email"',
  ],
  ['{ person(email: "a@example.com") { id } }', 'look up a row by "email"'],
  ['{ people(search: "a") { totalCount } }', 'search "bio"'],
])('the refusal of %s names what was tried', async (query, what) => {
  expect(await errorsOf(query)).toEqual([['FORBIDDEN', `You may not ${what}.`]]);
});

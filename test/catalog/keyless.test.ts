import { expect, test } from 'vitest';
import { pluck, serve } from '../support/app.js';

test('a page of a view with no key reads only as many rows as an index lets it', async () => {
  const { data } = await serve(
    undefined,
    `create table reading (id int primary key, level int); insert into reading select n, n % 7 from generate_series(1, 50000) n; analyze reading;
    create function seen(n int) returns int stable language plpgsql as $$ begin if n > 1000 then raise 'read too far'; end if; return n; end $$;
    create view readings_view as select id, seen(id) as seen, level from reading`,
  );
  const query = `query ($after: String) { list: readingsViews(first: 2, after: $after) { nodes { seen } pageInfo { endCursor hasNextPage hasPreviousPage } } }`;
  const { list } = await data(query);
  const { list: next } = await data(query, { after: list.pageInfo.endCursor });
  expect([pluck(list, 'seen'), pluck(next, 'seen')]).toEqual([
    [1, 2],
    [3, 4],
  ]);
  expect(next.pageInfo).toMatchObject({ hasNextPage: true, hasPreviousPage: true });
});

test('rows that are equal but not alike are each paged once, from either end', async () => {
  const spellings = ['1.000', '1', '1.0', '1.00000', '1.00', '1.0000'];
  const { data } = await serve(
    undefined,
    `create table amount (value numeric); insert into amount values (${spellings.join('), (')}), (0), (2)`,
  );
  const page = async (args) =>
    (
      await data(
        `{ amounts(${args}) { nodes { value } pageInfo { startCursor endCursor hasNextPage hasPreviousPage } } }`,
      )
    ).amounts;
  const all = ['0', ...spellings.toSorted(), '2'];
  for (const [size, cursor, edge, more] of [
    ['first', 'after', 'endCursor', 'hasNextPage'],
    ['last', 'before', 'startCursor', 'hasPreviousPage'],
  ]) {
    const pages = [await page(`${size}: 3`)];
    while (pages.at(-1).pageInfo[more])
      pages.push(await page(`${size}: 1, ${cursor}: "${pages.at(-1).pageInfo[edge]}"`));
    expect((size === 'first' ? pages : pages.toReversed()).flatMap((it) => pluck(it, 'value'))).toEqual(all);
    expect(pages.at(-1).pageInfo[size === 'first' ? 'hasPreviousPage' : 'hasNextPage']).toBe(true);
  }
  expect(pluck(await page('last: 2, offset: 1'), 'value')).toEqual(all.slice(-3, -1));
});

test('a delete that a table with no key blocks names its list', async () => {
  const { run } = await serve(
    undefined,
    `create table person (id int primary key); create table phone (person_id int references person, digits text);
    insert into person values (1); insert into phone values (1, '5')`,
  );
  expect((await run('mutation { deletePerson(id: 1) { deletedId } }')).errors).toMatchObject([
    { message: expect.stringContaining('Person still has "phones"'), extensions: { inputPath: ['id'] } },
  ]);
});

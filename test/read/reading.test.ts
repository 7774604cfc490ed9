import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { entity, ids, p, pluck, range, serve } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { seedOr } from '../support/seed.js';

const Shelf = entity('Shelf', { label: p.string().nullable(), code: p.string().unique() });
const Item = entity('Item', {
  size: p.integer().nullable(),
  rank: p.smallint(),
  name: p.string().nullable(),
  price: p.decimal().precision(6).scale(2).nullable(),
  seenAt: p.datetime().nullable(),
  shelf: () => p.manyToOne(Shelf).nullable(),
});
const Tag = entity('Tag');
const ItemTag = entity(
  'ItemTag',
  { item: () => p.manyToOne(Item), tag: () => p.manyToOne(Tag) },
  { uniques: [{ properties: ['item', 'tag'] }] },
);

// Few distinct values and many NULLs, so that every order has ties.
const ROWS = `
  insert into shelf values (1, 'a', 'A'), (2, null, 'B'), (3, 'a', 'C'), (4, 'b', 'D');
  insert into item select i, nullif(i * 7 % 4, 0), i * 5 % 3, (array['a', 'b%', 'B_', '', null])[1 + i * 3 % 5], nullif(i % 3, 1) * 1.25,
    '2024-01-01 00:00:00.000001Z'::timestamptz + nullif(i % 4, 2) * interval '1 microsecond', nullif(i * 11 % 7 % 4, 0) from generate_series(1, 24) i;
  insert into tag values (1), (2), (3);
  insert into item_tag (item_id, tag_id) select i.id, t.id from item i, tag t where i.id % (t.id + 1) = 0 and t.id < 3`;

let shop;
beforeAll(async () => {
  shop = await serve([Shelf, Item, Tag, ItemTag], ROWS);
});

describe('against plain SQL', () => {
  const quoted = (value) => (typeof value === 'string' ? `'${value}'` : value);
  const comparison = (column, values, wrap) => {
    const value = fc.constantFrom(...values);
    const list = fc.array(value, { maxLength: 3 });
    const among = (items) =>
      `coalesce(${items.map((it) => `${column} = ${quoted(it)}`).join(' or ') || 'false'}, false)`;
    const operators = Object.entries({ eq: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' });
    return fc
      .oneof(
        fc
          .tuple(fc.constantFrom(...operators), value)
          .map(([[name, symbol], it]) => [{ [name]: it }, `coalesce(${column} ${symbol} ${quoted(it)}, false)`]),
        value.map((it) => [{ ne: it }, `${column} is distinct from ${quoted(it)}`]),
        list.map((it) => [{ in: it }, among(it)]),
        list.map((it) => [{ notIn: it }, `not ${among(it)}`]),
        fc.boolean().map((it) => [{ isNull: it }, `(${column} is null) = ${it}`]),
      )
      .map(([operand, sql]) => [wrap(operand), sql]);
  };
  const tagsOf = 'from item_tag l where l.item_id = i.id';
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      comparison('i.size', [1, 2, 3], (size) => ({ size })),
      comparison('i.name', ['a', 'b%', ''], (name) => ({ name })),
      comparison('i.price', ['0', '2.5'], (price) => ({ price })),
      comparison('i.seen_at', ['2024-01-01T00:00:00.000002Z'], (seenAt) => ({ seenAt })),
      comparison('s.label', ['a', 'b'], (label) => ({ shelf: { label } })),
      comparison('s.id', [1, 3], (id) => ({ shelf: { id } })),
      fc
        .constantFrom('%', '_', 'b', '')
        .map((it) => [{ name: { contains: it } }, `coalesce(strpos(i.name, '${it}') > 0, false)`]),
      fc
        .tuple(
          fc.constantFrom('some', 'every', 'none'),
          comparison('l.tag_id', [1, 2], (id) => ({ id })),
        )
        .map(([how, [inner, sql]]) => [
          { tags: { [how]: inner } },
          `(select count(*) filter (where ${sql}) ${{ some: '> 0', every: '= count(*)', none: '= 0' }[how]} ${tagsOf})`,
        ]),
      tie('filter').map(([inner, sql]) => [{ not: inner }, `not (${sql})`]),
      fc
        .tuple(fc.constantFrom('and', 'or'), tie('filter'), tie('filter'))
        .map(([how, a, b]) => [{ [how]: [a[0], b[0]] }, `((${a[1]}) ${how} (${b[1]}))`]),
    ),
  }));
  const TERMS = [
    ...['size', 'rank', 'name', 'price', 'id'].map((name) => [(it) => ({ [name]: it }), `i.${name}`]),
    [(seenAt) => ({ seenAt }), 'i.seen_at'],
    [(label) => ({ shelf: { label } }), 's.label'],
    [(count) => ({ tags: { count } }), `(select count(*) ${tagsOf})`],
  ];
  const order = fc.array(
    fc.tuple(fc.constantFrom(...TERMS), fc.constantFrom('ASC', 'DESC', 'ASC_NULLS_FIRST', 'DESC_NULLS_LAST')),
    { maxLength: 3 },
  );
  const LISTS = [
    ['ITEMS', (data) => data.items, 'true'],
    ['shelf(id: 1) { ITEMS }', (data) => data.shelf.items, 'i.shelf_id = 1'],
    ['tags { nodes { ITEMS } }', (data) => data.tags.nodes[0].items, `exists (select ${tagsOf} and tag_id = 1)`],
  ];
  const ITEMS = `items(where: $where, orderBy: $orderBy, first: $first, after: $after, last: $last, before: $before, offset: $offset) {
    totalCount edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;
  const VARIABLES =
    '($where: ItemFilter, $orderBy: [ItemOrderBy!], $first: Int, $after: String, $last: Int, $before: String, $offset: Int)';

  test('random filters, orders and page walks give the same rows, both ways', async () => {
    const check = async (given, terms, [template, pick, tie], size, [from, to, offset]) => {
      const [where, condition] = given ?? [undefined, 'true'];
      const orderSql = [
        ...terms.map(([[, sql], direction]) => `${sql} ${direction.replaceAll('_', ' ')}`),
        'i.id',
      ].join(', ');
      const expected = await shop.column(
        `select i.id from item i left join shelf s on s.id = i.shelf_id where ${tie} and (${condition}) order by ${orderSql}`,
      );
      const orderBy = terms.map(([[make], direction]) => make(direction));
      const page = async (args) =>
        pick(
          await shop.data(`query ${VARIABLES} { ${template.replace('ITEMS', ITEMS)} }`, { where, orderBy, ...args }),
        );
      const idsOf = (edges) => edges.map(({ node }) => Number(node.id));

      const forward = [];
      for (let after, more = true; more; ) {
        const { edges, pageInfo, totalCount } = await page({ first: size, after });
        expect([totalCount, pageInfo.hasPreviousPage]).toEqual([expected.length, forward.length > 0]);
        forward.push(...edges);
        [after, more] = [pageInfo.endCursor, pageInfo.hasNextPage];
        expect(more).toBe(forward.length < expected.length);
      }
      const backward = [];
      for (let before, more = true; more; ) {
        const { edges, pageInfo } = await page({ last: size, before });
        expect(pageInfo.hasNextPage).toBe(backward.length > 0);
        backward.unshift(...edges);
        [before, more] = [pageInfo.startCursor, pageInfo.hasPreviousPage];
        expect(more).toBe(backward.length < expected.length);
      }
      expect(idsOf(forward)).toEqual(expected);
      expect(backward).toEqual(forward);
      const between = await page({ first: size, offset, after: forward[from]?.cursor, before: forward[to]?.cursor });
      expect(idsOf(between.edges)).toEqual(
        expected.slice(forward[from] ? from + 1 : 0, to).slice(offset, offset + size),
      );
    };
    const window = fc.tuple(fc.nat(8), fc.nat(24), fc.nat(2));
    const property = fc.asyncProperty(
      fc.option(filter, { freq: 4 }),
      order,
      fc.constantFrom(...LISTS),
      fc.integer({ min: 2, max: 7 }),
      window,
      check,
    );
    await fc.assert(property, { seed: seedOr(1), numRuns: 200 });
  });

  test('counts and aggregates cover the filter, not the page, and load no rows', async () => {
    const { result, statements } = await recordSql(() =>
      shop.data(`{ shelves { nodes { items(first: 1, where: { rank: { gt: 0 } }) {
        totalCount aggregate { sum { size price } avg { size } min { name } max { price } } } } } }`),
    );
    const expected = await shop.sql(`select count(i.id)::int, sum(size), sum(price), avg(size), min(name), max(price)
      from shelf s left join item i on shelf_id = s.id and rank > 0 group by s.id order by s.id`);
    const flat = ({ totalCount, aggregate }) => [totalCount, ...Object.values(aggregate).flatMap(Object.values)];
    expect(result.shelves.nodes.map(({ items }) => flat(items))).toEqual(expected);
    expect(statements).toHaveLength(1);
  });
});

describe('arguments', () => {
  test('a lookup takes exactly one key', async () => {
    expect(
      await shop.data(
        '{ a: shelf(id: 2) { code } b: shelf(code: "C") { id } c: shelf(id: 99) { id } d: itemTag(item: 2, tag: 1) { tag { id } } }',
      ),
    ).toEqual({
      a: { code: 'B' },
      b: { id: '3' },
      c: null,
      d: { tag: { id: '1' } },
    });
    expect(
      await shop.faults('{ a: shelf { id } b: shelf(id: 1, code: "A") { id } c: itemTag(item: 2) { id } }'),
    ).toEqual(Array(3).fill('BAD_USER_INPUT'));
  });

  test.each([
    ['where: { name: { eq: null } }', 'where.name.eq'],
    ['where: { or: [{ shelf: null }] }', 'where.or.0.shelf'],
    ['where: { id: { eq: "x" } }', 'where.id.eq'],
    ['where: { name: { like: "a\\\\" } }', 'where.name.like'],
    ['where: { or: [{}, { price: { in: ["1", "1,5"] } }] }', 'where.or.1.price.in.1'],
    ['orderBy: [{ name: ASC, size: ASC }]', 'orderBy.0'],
    ['first: -1', 'first'],
    ['first: 1, last: 1', 'last'],
    ['after: "nonsense"', 'after'],
  ])('%s is BAD_USER_INPUT at its path', async (args, path) => {
    expect(await shop.faults(`{ items(${args}) { totalCount } }`)).toEqual([`BAD_USER_INPUT ${path}`]);
  });

  test('a cursor from another order is refused', async () => {
    const { items } = await shop.data('{ items(first: 1, orderBy: { size: ASC }) { pageInfo { endCursor } } }');
    const next = (direction) =>
      shop.faults(`{ items(after: "${items.pageInfo.endCursor}", orderBy: { size: ${direction} }) { nodes { id } } }`);
    expect([await next('ASC'), await next('DESC')]).toEqual([[], ['BAD_USER_INPUT after']]);
  });

  test('an omitted variable drops its condition, under not and or too', async () => {
    const result = await shop.data(`query ($x: String) {
      a: shelves(where: { label: { eq: $x } }) { nodes { id } }
      b: shelves(where: { not: { label: { eq: $x } } }) { nodes { id } }
      c: shelves(where: { or: [{ label: { eq: $x } }, { code: { eq: "B" } }] }) { nodes { id } }
      d: items(where: { shelf: { label: { eq: $x } } }) { nodes { id } }
    }`);
    expect(Object.values(result).map(ids)).toEqual([range(4), range(4), [2], range(24)]);
  });

  test('patterns are patterns, and the other text operators are literal', async () => {
    const names = async (name) =>
      [
        ...new Set(
          pluck(
            (
              await shop.data(
                'query ($name: StringFilter) { items(where: { name: $name }, orderBy: { name: DESC }) { nodes { name } } }',
                { name },
              )
            ).items,
            'name',
          ),
        ),
      ].sort();
    expect(await names({ ilike: 'b_' })).toEqual(['B_', 'b%']);
    expect(await names({ like: 'b_' })).toEqual(['b%']);
    expect(await names({ endsWith: '_' })).toEqual(['B_']);
    expect(await names({ startsWith: '%' })).toEqual([]);
  });
});

describe('statements', () => {
  test('a query of several statements runs in one read-only snapshot', async () => {
    const { all } = await recordSql(() => shop.data('{ shelves { nodes { items { nodes { name } } } } }'));
    expect(all.filter((text) => !text.startsWith('set ')).map((text) => text.replace(/^select.*/, 'select'))).toEqual([
      'begin isolation level repeatable read read only',
      'select',
      'select',
      'commit',
    ]);
  });

  test('only selected columns are read, and the id of a parent costs no SQL', async () => {
    const { result, statements } = await recordSql(() =>
      shop.data('{ items(first: 1) { nodes { name shelf { id } } } }'),
    );
    expect(result.items.nodes).toEqual([{ name: '', shelf: null }]);
    expect(statements).toEqual([expect.not.stringMatching(/price|from "shelf"/)]);
  });
});

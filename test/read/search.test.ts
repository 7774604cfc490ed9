import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { additionsOf } from '../../src/migrate/additions.js';
import { entity, ids, p, serve, viewerFromHeader } from '../support/app.js';
import { Desk, HELP_DESK_ROWS, helpDesk, Ticket } from '../support/help-desk.js';
import { seedOr } from '../support/seed.js';

let desk;
beforeAll(async () => {
  desk = await serve(helpDesk(), HELP_DESK_ROWS);
});

describe('search', () => {
  const BOTH = `query ($text: String) {
    searched: tickets(search: $text) { totalCount edges { cursor } }
    matched: tickets(where: { title: { matches: $text } }) { totalCount } }`;

  test('any text is valid', async () => {
    const pieces = fc.constantFrom(
      ...`-"'\\!&|()<>:* \0\ud800`,
      ' or ',
      '<->',
      'paper',
      'é😀',
      '- '.repeat(40),
      '-('.repeat(40),
      '-"" '.repeat(40),
      'x'.repeat(3000),
    );
    const texts = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces }));
    const examples = [['-'.repeat(5000)], ['printer jam '.repeat(1000)], ['- or '.repeat(100)]];
    await fc.assert(
      fc.asyncProperty(texts, async (text) => void (await desk.data(BOTH, { text }))),
      { seed: seedOr(5), numRuns: 200, examples },
    );
    await desk.data('query ($text: String) { tickets(search: $text) { nodes { id } } }', {
      text: 'word '.repeat(100_000),
    });
  });

  test('a long run of negations means what a short one does', async () => {
    const counts = async (text) => Object.values(await desk.data(BOTH, { text })).map((it) => it.totalCount);
    for (const length of [1, 2])
      expect(await counts(`${'-'.repeat(length + 100)}jam`)).toEqual(await counts(`${'-'.repeat(length)}jam`));
  });

  test('a cursor from another search is refused', async () => {
    const { tickets } = await desk.data('{ tickets(search: "paper", first: 1) { pageInfo { endCursor } } }');
    const next = (text) =>
      desk.faults(`{ tickets(search: "${text}", after: "${tickets.pageInfo.endCursor}") { nodes { id } } }`);
    expect([await next('paper'), await next('jam')]).toEqual([[], ['BAD_USER_INPUT after']]);
  });

  test('takes its language and a tsvector, and ranks an earlier field higher', async () => {
    const Post = entity('Post', { title: p.string(), body: p.text().nullable() });
    const Page = entity('Page', { words: p.string().columnType('tsvector') });
    const { data } = await serve(
      [
        expose(Post, { search: { fields: ['title', 'body'], language: 'german' } }),
        expose(Page, { search: { fields: ['words'], language: 'simple' } }),
      ],
      `insert into post (title, body) values ('Garten', 'Häuser'), ('Haus', null), ('Hof', null);
       insert into page (words) values (to_tsvector('simple', 'the runner')), (to_tsvector('simple', 'running'))`,
    );
    const found = await data(`{
      negated: posts(search: "haus -hof") { nodes { id } }
      a: posts(search: "Häusern") { nodes { id } } b: posts(where: { body: { matches: "haus" } }) { nodes { id } }
      c: pages(search: "the") { nodes { id } } d: pages(where: { words: { matches: "running" } }) { nodes { id } } }`);
    expect(Object.values(found).map(ids)).toEqual([[2, 1], [2, 1], [1], [1], [2]]);
  });

  test.each([
    [{ fields: ['titel'] }, /"titel" is not a property of Ticket.*"title"/],
    [{ fields: ['points'] }, /"points" is neither/],
    [{ fields: [] }, /needs the properties/],
    [{ fields: ['title'], language: "english')" }, /takes a text search configuration/],
    [{ fields: ['title'], language: 'englsh' }, /"englsh" is not a text search configuration.*"english"/],
    [{ field: ['title'] }, /"field" is not an option of search/],
  ])('the option %j stops start-up', async (search, message) => {
    await expect(desk.again({ entities: helpDesk({ Ticket: { search } }) })).rejects.toThrow(message);
  });
});

describe("in the application's own code", () => {
  const find = (definition, args) => desk.app.unitOfWork((ctx) => ctx.find(definition, args));

  test('find and inverse take search and the operators', async () => {
    const args = { search: 'printer', where: { replies: { count: { gt: 0 } }, meta: { hasKey: 'a' } } };
    const { desk: served, tickets } = await desk.data(
      `query ($search: String, $where: TicketFilter) { tickets(search: $search, where: $where) { nodes { id } }
        desk(id: 2) { tickets(search: $search, where: $where) { nodes { id } } } }`,
      args,
    );
    const [all, own, count] = await desk.app.unitOfWork(async (ctx) => {
      const list = ctx.inverse(Ticket, 'desk');
      return [await ctx.find(Ticket, args), await list.load(2, args), await list.count(2, args)];
    });
    expect([all, own].map((rows) => rows.map(({ id }) => id))).toEqual([ids(tickets), ids(served.tickets)]);
    expect([count, count > 0]).toEqual([own.length, true]);
    await expect(find(Desk, { search: 'a' })).rejects.toThrow('Desk cannot be searched');
  });

  test.each([
    { replies: { count: { gt: undefined } } },
    { meta: { contains: { a: undefined } } },
    { meta: { at: { path: ['a'], eq: undefined } } },
  ])('an undefined operand is refused: %#', async (where) => {
    await expect(find(Ticket, { where })).rejects.toThrow('undefined operand');
  });

  test('a rule may use them, and a missing claim then denies', async () => {
    const read = (viewer) => ({ meta: { contains: { a: viewer.level } }, replies: { count: { gte: 2 } } });
    const { as } = await desk.again({ auth: viewerFromHeader, entities: helpDesk({ Ticket: { access: { read } } }) });
    const seenBy = async (viewer) => ids((await as(viewer).data('{ tickets { nodes { id } } }')).tickets);
    expect([await seenBy({ level: 1 }), await seenBy({})]).toEqual([[18, 27], []]);
  });
});

test('an omitted variable drops its part of a JSON filter, and of a count', async () => {
  const { a, b, c } = await desk.data(`query ($json: JSON, $n: Int) {
    a: tickets(where: { meta: { at: { path: ["a"], eq: $json } }, replies: { count: { gt: $n } } }) { totalCount }
    b: tickets(where: { meta: { contains: { a: 1, b: $json } } }) { nodes { id } }
    c: tickets(where: { meta: { contains: { a: 1 } } }) { nodes { id } } }`);
  expect([a.totalCount, ids(b), ids(c)]).toEqual([40, [9, 18, 27, 36], [9, 18, 27, 36]]);
});

test('a search uses the index that a migration adds, and JSON containment a GIN index', async () => {
  const { app, sql, column } = await serve(
    helpDesk(),
    `insert into ticket (title, meta) select 'word' || n, jsonb_build_object('k' || n, n) from generate_series(1, 5000) n;
     create index ticket_meta on ticket using gin (meta)`,
  );
  for (const { create } of additionsOf(app.runner.engine.model, {})) await sql(create.join(';'));
  await sql('analyze');
  for (const [args, index] of [
    ['search: "word7"', 'ticket_search_index'],
    ['where: { meta: { contains: { k7: 7 } } }', 'ticket_meta'],
    ['where: { meta: { hasKey: "k7" } }', 'ticket_meta'],
  ]) {
    const sent = [];
    const document = parse(`{ tickets(${args}) { nodes { id } } }`);
    const { data } = await app.runner.run({ document, viewer: null, onStatement: (it) => sent.push(it) });
    const { text, params } = sent.find((it) => it.text.includes('"ticket"'));
    expect(ids(data.tickets)).toEqual([7]);
    expect((await column(`explain ${text}`, params)).join()).toContain(`Bitmap Index Scan on ${index}`);
  }
});

test('such a statement is not prepared, since its plan depends on its values', async () => {
  const { app } = await desk.again();
  const prepared = await app.unitOfWork(async (ctx) => {
    const wheres = [{ meta: { hasKey: 'a' } }, { title: { matches: 'a' } }, { points: { eq: 1 } }];
    for (const args of [{ search: 'a' }, ...wheres.map((where) => ({ where }))]) await ctx.find(Ticket, args);
    return ctx.em.execute(`select statement from pg_prepared_statements where statement like '%"ticket"%'`);
  });
  expect(prepared).toEqual([{ statement: expect.stringContaining('"points" = $1') }]);
});

test('a write by filter takes the operators, and refuses one that has lost its operand', async () => {
  const write = 'mutation ($where: TicketFilter) @dryRun { deleteTickets(where: $where) { count } }';
  const where = { meta: { at: { path: ['a'], gt: 1 } }, replies: { count: { eq: 0 } }, title: { matches: '-printer' } };
  const count = await desk.value(`select count(*)::int from ticket
    where meta->>'a' in ('2', '10') and id not in (select ticket_id from reply) and title !~* 'printer'`);
  expect([await desk.data(write, { where }), count > 0]).toEqual([{ deleteTickets: { count } }, true]);
  for (const [lost, path] of [
    [{ meta: { at: { path: ['a'] } } }, 'meta.at'],
    [{ meta: { contains: {} } }, 'meta.contains'],
    [{ replies: { count: {} } }, 'replies.count'],
  ])
    expect(await desk.faults(write, { where: { ...where, ...lost } })).toEqual([`BAD_USER_INPUT where.${path}`]);
});

test('only the first 2,000 characters of a search count', async () => {
  const count = async (text) =>
    (await desk.data('query ($text: String) { tickets(search: $text) { totalCount } }', { text })).tickets.totalCount;
  expect(await count(`${'paper'.padEnd(1990)} nowhere`)).toBe(0);
  expect(await count(`${'paper'.padEnd(2000)} nowhere`)).toBeGreaterThan(0);
});

test("with no language, text is English and a tsvector is in the database's own", async () => {
  const Post = entity('Post', { title: p.string(), words: p.string().columnType('tsvector') });
  const served = await serve([Post], "insert into post (title, words) values ('runs', 'running'), ('x', 'run')");
  await served.sql(`alter database ${served.name} set default_text_search_config = simple`);
  for (const field of ['title', 'words']) {
    const { data } = await served.again({ entities: [expose(Post, { search: { fields: [field] } })] });
    expect(ids((await data('{ posts(search: "running") { nodes { id } } }')).posts), field).toEqual([1]);
  }
});

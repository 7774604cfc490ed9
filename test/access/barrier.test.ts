import { parse } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, ids, listen, p, pluck, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { hostile, LONG_PATTERN, LONG_PHRASE } from '../support/hidden-rows.js';
import { overSse } from '../support/subscribe.js';

describe("bob's note 7 has the body `pin 4711`, and ann", () => {
  let served;
  beforeAll(async () => {
    served = await hostile({ live: true });
  });
  const COUNT = 'query ($where: NoteFilter) { notes(where: $where) { totalCount } }';

  test.each([
    ['a phrase of 20,000 words', { body: { matches: LONG_PHRASE } }],
    ['a formula that divides by zero', { ratio: { gt: 0 } }],
    ['a function that divides by zero', { inverse: { gt: 0 } }],
    ['json that is no jsonb', { raw: { eq: 1 } }],
    ['a formula of its hidden project', { project: { ratio: { gt: 0 } } }],
    ['a phrase on the visible project that it points at', { related: { name: { matches: LONG_PHRASE } } }],
  ])('learns nothing of it from %s', async (_name, condition) => {
    for (const startsWith of ['pin', 'pan']) {
      const where = { id: { eq: 7 }, and: [{ body: { startsWith } }, condition] };
      expect(await served.ann.run(COUNT, { where })).toEqual({ data: { notes: { totalCount: 0 } } });
    }
  });

  test('has a malformed operand refused, whatever the rows hold', async () => {
    for (const startsWith of ['pin', 'pan']) {
      const where = { id: { eq: 7 }, or: [{ body: { startsWith } }, { loc: { in: ['bad'] } }] };
      expect(await served.ann.faults(COUNT, { where })).toEqual(['BAD_USER_INPUT']);
    }
  });

  test('gets her own rows from conditions that fail on others', async () => {
    const { notes } = await served.ann.data(
      `query ($pattern: String) { notes(search: "b or pin", orderBy: { ratio: ASC },
         where: { ratio: { lt: 100 }, not: { body: { like: $pattern } }, raw: { contains: { a: 1 } } }) { nodes { id } } }`,
      { pattern: LONG_PATTERN },
    );
    expect(ids(notes)).toEqual(await served.column('select id from note where id in (4, 6) order by 100 / divisor'));
  });

  test('adds to her own amounts, where another would overflow', async () => {
    const { updateNotes } = await served.ann.data(
      'mutation { updateNotes(where: { amount: { gt: 0 } }, increment: { amount: 1 }) { count } }',
    );
    expect(updateNotes.count).toBe(4);
    expect(await served.column('select amount from note where id in (1, 7) order by id')).toEqual([2, 2147483647]);
  });

  test('stays subscribed through such a condition', async () => {
    const { url } = await listen(served.app.yoga);
    const query = 'subscription { notes(where: { ratio: { gte: 100 } }) { totalCount } }';
    const box = overSse(url, query, { 'x-viewer': JSON.stringify({ sub: 'ann' }) });
    await box.shows({ notes: { totalCount: 1 } });
    await served.ann.data('mutation { updateNote(id: 2, input: { divisor: 1 }) { __typename } }');
    await box.shows({ notes: { totalCount: 2 } });
  });

  test('gets a list with no key in an order that tells nothing of unreadable values', async () => {
    const { salaries } = await served.ann.data('{ salaries { nodes { name } } }');
    expect(pluck(salaries, 'name')).toEqual(['ann', 'al', 'bob', 'cy']);
  });

  test("keeps a cursor into a function's rows when hidden rows are added", async () => {
    const query = '{ newestNotes { edges { cursor node { id } } } }';
    const before = await served.ann.data(query);
    await served.sql("insert into note (id, project_id, body) values (50, 3, 'hidden')");
    expect(await served.ann.data(query)).toEqual(before);
  });
});

describe('under a rule with a join', () => {
  let served;
  beforeAll(async () => {
    const db = await createDatabase(`
      create extension pg_trgm;
      create table org (id int primary key, owner text not null);
      create table doc (id int primary key, org_id int not null references org, code text not null, size int not null,
        title text not null, body text not null, meta jsonb not null, tags text[] not null);
      insert into org values (1, 'ann'), (2, 'bob');
      insert into doc select n, 1 + n % 2, 'c' || n, n, 't' || n, 'w' || n, jsonb_build_object('k', n), array['g' || n]
        from generate_series(1, 6000) n;
      create index on doc (code); create index on doc (size); create index on doc using gin (meta); create index on doc using gin (tags);
      create index on doc using gin (title gin_trgm_ops);
      create index on doc using gin (to_tsvector('english', title));
      create index on doc using gin (to_tsvector('english', coalesce(body::text, '')));
      create view report as select id, org_id, size, 100 / (size - 1) as ratio from doc;
      analyze`);
    const access = { read: (viewer) => ({ org: { owner: { eq: viewer.sub } } }) };
    const tables = {
      org: { access: { read: true } },
      doc: { access, search: { fields: ['body'] } },
      report: { access, key: ['id'], references: { org: { target: 'org', from: ['orgId'] } } },
    };
    served = await serveOn(db, { tables, auth: viewerFromHeader });
  });

  /** The plan of the statement that a query sends. */
  async function planOf(query) {
    const sent = [];
    const call = { document: parse(query), viewer: { sub: 'ann' }, onStatement: (sql) => sent.push(sql) };
    expect((await served.app.runner.run(call)).errors).toBeUndefined();
    const { text, params } = sent.find((sql) => sql.text.includes('count(*)'));
    return (await served.column(`explain ${text}`, params)).join('\n');
  }

  test.each([
    ['docs(where: { code: { eq: "c42" } })', 'doc_code_idx'],
    ['docs(where: { code: { in: ["c42", "c44"] } })', 'doc_code_idx'],
    ['docs(where: { size: { gte: 40, lt: 50 } })', 'doc_size_idx'],
    ['docs(where: { meta: { contains: { k: 42 } } })', 'doc_meta_idx'],
    ['docs(where: { tags: { overlaps: ["g42"] } })', 'doc_tags_idx'],
    ['docs(where: { title: { contains: "t4242" } })', 'doc_title_idx'],
    ['docs(where: { title: { matches: "t42" } })', 'doc_to_tsvector_idx'],
    ['docs(search: "w42")', 'doc_to_tsvector_idx1'],
    ['reports(where: { size: { eq: 42 } })', 'doc_size_idx'],
  ])('%s keeps its index', async (list, index) => {
    expect(await planOf(`{ ${list} { totalCount } }`)).toMatch(new RegExp(`\\b${index}\\b`));
  });

  test("a view's expression is not computed on a hidden row", async () => {
    const { reports } = await served
      .as({ sub: 'ann' })
      .data('{ reports(where: { ratio: { gt: 20 } }) { totalCount } }');
    expect(reports.totalCount).toBe(2);
  });
});

describe('a rule that loses its condition with a missing claim', () => {
  const Org = entity('Org');
  const Doc = entity('Doc', { org: () => p.manyToOne(Org) });
  const ROWS = 'insert into org values (1), (2); insert into doc values (1, 1), (2, 2)';
  const ofOrg = (viewer) => ({ ...(viewer.org && { id: { eq: viewer.org } }) });
  const entities = [
    expose(Org, { access: { read: [ofOrg, { id: { eq: 2 } }] } }),
    expose(Doc, { access: { read: (viewer) => ({ org: ofOrg(viewer) }) } }),
  ];
  const QUERY = '{ docs { nodes { id } } orgs { nodes { id docs { totalCount } } } }';

  test('denies under strict, and is warned of otherwise', async () => {
    const lax = await serve(entities, ROWS, { auth: viewerFromHeader });
    expect(ids((await lax.data(QUERY)).docs)).toEqual([1, 2]);
    const warnings = lax.log.filter(({ msg }) => msg.includes('a filter with no condition'));
    expect(warnings.map(({ msg }) => /of (\w+) \(read\)/.exec(msg)[1]).sort()).toEqual(['Doc', 'Org']);

    const strict = await lax.again({ strict: true });
    expect(await strict.data(QUERY)).toEqual({
      docs: { nodes: [] },
      orgs: { nodes: [{ id: '2', docs: { totalCount: 0 } }] },
    });
    expect(ids((await strict.as({ org: 1 }).data(QUERY)).docs)).toEqual([1]);

    const withRule = (read) => lax.again({ strict: true, entities: [Org, expose(Doc, { access: { read } })] });
    await expect(withRule((viewer) => ({ org: viewer.scope }))).rejects.toThrow(
      /"org" has a value .* or spread a claim/,
    );
    const spread = await withRule((viewer) => ({ org: { ...viewer.scope } }));
    expect(ids((await spread.as({ scope: { id: { eq: 2 } } }).data('{ docs { nodes { id } } }')).docs)).toEqual([2]);
    expect(ids((await spread.data('{ docs { nodes { id } } }')).docs)).toEqual([]);
  });
});

// Seeded tests of groups, counts, JSON filters and search.
import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { serve, viewerFromHeader } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { HELP_DESK_ROWS, helpDesk } from '../support/help-desk.js';
import { randomOperation } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';

describe('against plain SQL', () => {
  let desk;
  beforeAll(async () => {
    desk = await serve(helpDesk(), HELP_DESK_ROWS);
  });

  const SYMBOLS = Object.entries({ eq: '=', ne: '<>', lt: '<', lte: '<=', gt: '>', gte: '>=' });
  const counted = (sql) =>
    fc.oneof(
      fc.tuple(fc.constantFrom(...SYMBOLS), fc.nat(3)).map(([[name, op], n]) => [{ [name]: n }, `${sql} ${op} ${n}`]),
      fc.nat(2).map((n) => [{ gte: n, lt: n + 2 }, `${sql} between ${n} and ${n + 1}`]),
      fc.nat(2).map((n) => [{ in: [n, 3] }, `${sql} in (${n}, 3)`]),
      fc.nat(2).map((n) => [{ notIn: [n] }, `${sql} <> ${n}`]),
    );
  const within = (wrap, arbitrary) => arbitrary.map(([operand, sql]) => [wrap(operand), `coalesce(${sql}, false)`]);
  const json = (value) => `'${JSON.stringify(value)}'::jsonb`;
  const path = fc.constantFrom([['a'], '$.a'], [['b', 'a'], '$.b.a'], [['b', '1'], '$.b[1]'], [[], '$']);
  const hasAt = (steps, test) => `coalesce(t.meta @? 'strict ${steps} ? (${test})', false)`;
  const words = fc.constantFrom('printer', 'printer -paper', '"paper jam"', 'jam or n1', '-n3', 'the', '');
  const query = (text) => `websearch_to_tsquery('english', '${text}')`;
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 2 },
      within((count) => ({ replies: { count } }), counted('(select count(*) from reply where ticket_id = t.id)')),
      within((count) => ({ labels: { count } }), counted('(select count(*) from ticket_label where ticket_id = t.id)')),
      within(
        (count) => ({ desk: { agents: { count } } }),
        counted('(select count(*) from agent where desk_id = t.desk_id)'),
      ),
      within(
        (meta) => ({ meta }),
        fc.oneof(
          fc
            .constantFrom({ a: 1 }, { b: { a: 2 } }, { b: [10] }, ['a'], {}, { a: null })
            .map((it) => [{ contains: it }, `t.meta @> ${json(it)}`]),
          fc.constantFrom('a', 'b', 'c').map((it) => [{ hasKey: it }, `jsonb_exists(t.meta, '${it}')`]),
          fc
            .tuple(path, fc.constantFrom(...SYMBOLS), fc.constantFrom(1, 2, 9, 'a', '1', true))
            .map(([[steps, sql], [name, op], it]) => [
              { at: { path: steps, [name]: it } },
              `${name === 'ne' ? 'not ' : ''}${hasAt(sql, `@ ${/eq|ne/.test(name) ? '==' : op} ${JSON.stringify(it)}`)}`,
            ]),
          fc
            .tuple(path, fc.boolean())
            .map(([[steps, sql], isNull]) => [
              { at: { path: steps, isNull } },
              `${hasAt(sql, '@.type() != "null"')} <> ${isNull}`,
            ]),
        ),
      ),
      within(
        (matches) => ({ body: { matches } }),
        words.map((it) => [it, `to_tsvector('english', t.body) @@ ${query(it)}`]),
      ),
      tie('filter').map(([inner, sql]) => [{ not: inner }, `not (${sql})`]),
      fc
        .tuple(fc.constantFrom('and', 'or'), tie('filter'), tie('filter'))
        .map(([how, a, b]) => [{ [how]: [a[0], b[0]] }, `((${a[1]}) ${how} (${b[1]}))`]),
    ),
  }));
  const DOCUMENT = `(setweight(to_tsvector('english', t.title), 'A') || setweight(to_tsvector('english', coalesce(t.body, '')), 'B'))`;
  const rows = fc.tuple(fc.option(filter, { freq: 3 }), fc.option(words, { freq: 2 })).map(([given, search]) => ({
    where: given?.[0],
    search,
    condition: `${given?.[1] ?? 'true'} and ${search === null ? 'true' : `${DOCUMENT} @@ ${query(search)}`}`,
  }));
  /** Each kind of list, and for each of its parents, the rows that are that parent's. */
  const lists = fc.constantFrom(
    [(list) => list, (data) => [data.tickets], ['true']],
    [
      (list) => `desks { nodes { ${list} } }`,
      (data) => data.desks.nodes.map((it) => it.tickets),
      [1, 2, 3, 4].map((id) => `t.desk_id = ${id}`),
    ],
    [
      (list) => `labels { nodes { ${list} } }`,
      (data) => data.labels.nodes.map((it) => it.tickets),
      [1, 2, 3].map((id) => `t.id in (select ticket_id from ticket_label where label_id = ${id})`),
    ],
  );

  test('random filters and searches give the same rows, best first, paged both ways', async () => {
    let found = 0;
    const check = async ({ where, search, condition }, [wrap, pick, ties], isOrdered, size) => {
      const order = isOrdered
        ? 't.points desc, '
        : search === null
          ? ''
          : `ts_rank(${DOCUMENT}, ${query(search.replace(/-\w+/, ''))}) desc, `;
      const expected = await Promise.all(
        ties.map((tie) =>
          desk.column(`select t.id::text from ticket t where ${tie} and ${condition} order by ${order} t.id`),
        ),
      );
      const list = `tickets(where: $where, search: $search, orderBy: $orderBy, first: $first, after: $after, last: $last, before: $before) {
        totalCount nodes { id } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;
      const head =
        '$where: TicketFilter, $search: String, $orderBy: [TicketOrderBy!], $first: Int, $after: String, $last: Int, $before: String';
      const orderBy = isOrdered ? { points: 'DESC' } : undefined;
      const pages = async (args) =>
        pick(await desk.data(`query (${head}) { ${wrap(list)} }`, { where, search, orderBy, ...args }));
      const idsOf = ({ nodes }) => nodes.map(({ id }) => id);
      expect((await pages({})).map((it) => [it.totalCount, idsOf(it)])).toEqual(expected.map((it) => [it.length, it]));
      found += Math.sign(expected[0].length);
      if (search === null) return;

      const [forward, backward] = [[], []];
      for (let info = { hasNextPage: true }; info.hasNextPage; ) {
        const [page] = await pages({ first: size, after: info.endCursor });
        forward.push(...idsOf(page));
        info = page.pageInfo;
      }
      for (let info = { hasPreviousPage: true }; info.hasPreviousPage; ) {
        const [page] = await pages({ last: size, before: info.startCursor });
        backward.unshift(...idsOf(page));
        info = page.pageInfo;
      }
      expect([forward, backward]).toEqual([expected[0], expected[0]]);
    };
    await fc.assert(fc.asyncProperty(rows, lists, fc.boolean(), fc.integer({ min: 3, max: 9 }), check), {
      seed: seedOr(2),
      numRuns: 300,
    });
    expect(found).toBeGreaterThan(120);
  });

  const UNITS = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY'];
  const iso = (sql) => `replace(to_json(${sql}) #>> '{}', '+00:00', 'Z')`;
  /** Name, unit, and the SQL of its value in a zone. */
  const key = fc.oneof(
    fc.constantFrom(
      ['state', 'VALUE', () => 't.state'],
      ['points', 'VALUE', () => 't.points'],
      ['assignee', 'VALUE', () => 't.assignee_id'],
    ),
    fc.constantFrom(...UNITS).map((unit) => ['dueOn', unit, () => `date_trunc('${unit}', t.due_on)::date`]),
    fc
      .constantFrom(...UNITS)
      .map((unit) => [
        'openedAt',
        unit,
        (zone) => `(date_trunc('${unit}', t.opened_at at time zone '${zone}') at time zone '${zone}')`,
      ]),
    fc.constantFrom(
      ['openedAt', 'VALUE', () => 't.opened_at'],
      // The hour that is repeated in autumn is two hours.
      ['openedAt', 'HOUR', (zone) => `date_bin('1 hour', t.opened_at, '2000-01-01 00:00 ${zone}')`],
    ),
  );
  const having = fc.oneof(
    counted('count(*)').map(([count, sql]) => [{ count }, sql]),
    fc.constantFrom(
      [undefined, 'true'],
      [{ sum: { points: { gt: 2.5 } } }, 'sum(t.points) > 2.5'],
      [{ avg: { points: { lte: '1.5' } }, count: { gt: 1 } }, 'avg(t.points) <= 1.5 and count(*) > 1'],
      [{ max: { openedAt: { lt: '2024-06-01T00:00:00Z' } } }, "max(t.opened_at) < '2024-06-01Z'"],
    ),
  );
  const orders = fc.constantFrom(
    () => [undefined, []],
    () => [{ count: 'DESC' }, ['count(*) desc']],
    () => [
      [{ sum: { points: 'DESC_NULLS_LAST' } }, { min: { title: 'ASC' } }],
      ['sum(t.points) desc nulls last', 'min(t.title)'],
    ],
    (name, sql) =>
      name === 'assignee'
        ? [{ key: { assignee: { name: 'DESC' } } }, ['(select name from agent where id = t.assignee_id) desc']]
        : [{ key: { [name]: 'DESC' } }, [`${sql} desc`]],
  );

  test('random groups are those of GROUP BY, for each parent, in one statement', async () => {
    const check = async (
      { where, search, condition },
      [wrap, pick, ties],
      keys,
      zone,
      [kept, keptSql],
      order,
      first,
    ) => {
      const keySql = keys.map(([, , sqlIn]) => sqlIn(zone ?? 'UTC'));
      const [orderBy, orderSql] = order(keys.at(-1)[0], keySql.at(-1));
      const shown = keys.map(([name], index) =>
        name === 'assignee'
          ? '(select name from agent where id = t.assignee_id)'
          : name === 'points'
            ? 't.points'
            : iso(keySql[index]),
      );
      const groupsOf = (tie) =>
        desk.sql(`select ${shown}, count(*)::int, sum(t.points), avg(t.points), max(t.title) from ticket t where ${tie} and ${condition}
          group by ${keySql} having ${keptSql} order by ${[...orderSql, ...keySql]} limit ${first}`);
      const names = keys.map(([name]) => (name === 'assignee' ? 'assignee { name }' : name));
      const list = `tickets(where: $where, search: $search, first: 1) {
        groups(by: $by, timeZone: $zone, having: $kept, orderBy: $orderBy, first: $first) {
          key { ${names} } count aggregate { sum { points } avg { points } max { title } } } }`;
      const head =
        '$where: TicketFilter, $search: String, $by: [TicketGroupBy!]!, $zone: String, $kept: TicketGroupFilter, $orderBy: [TicketGroupOrderBy!], $first: Int';
      const by = keys.map(([name, unit]) => ({ [name]: unit }));
      const { result, statements } = await recordSql(() =>
        desk.data(`query (${head}) { ${wrap(list)} }`, { where, search, by, zone, kept, orderBy, first }),
      );
      const leaves = (value) => (value && typeof value === 'object' ? Object.values(value).flatMap(leaves) : [value]);
      expect(pick(result).map(({ groups }) => groups.map(leaves))).toEqual(await Promise.all(ties.map(groupsOf)));
      expect(statements.filter((text) => text.includes('"ticket"'))).toHaveLength(1);
      expect(statements.length).toBeLessThanOrEqual(3);
    };
    const keys = fc.uniqueArray(key, { minLength: 1, maxLength: 2, selector: ([name]) => name });
    const zones = fc.constantFrom(null, 'Europe/Oslo', 'Europe/Oslo', 'Asia/Kathmandu');
    await fc.assert(
      fc.asyncProperty(rows, lists, keys, zones, having, orders, fc.option(fc.nat(5), { freq: 2 }), check),
      { seed: seedOr(3), numRuns: 300 },
    );
  });
});

describe('random operations', () => {
  const FEATURES = [
    /groups\(/,
    /timeZone/,
    /having/,
    /search:/,
    /count"?: ?\{/,
    /matches/,
    /hasKey/,
    /meta"?: ?\{ ?"?contains/,
    /\bat"?:/,
  ];
  const viewer = { sub: '1' };
  const open = { access: { read: true } };
  const entities = helpDesk({
    Desk: open,
    Agent: { access: { read: ({ sub }) => ({ desk: { id: { eq: sub } } }) } },
    Ticket: { access: { read: () => ({ desk: { id: { ne: '2' } } }) } },
    Label: { access: { read: () => ({ id: { ne: '2' } }) } },
    TicketLabel: open,
    Reply: { access: { read: () => ({ body: { ne: 'n2' }, ticket: { desk: { id: { ne: '2' } } } }) } },
  });
  const start = (more = '') => serve(entities, `${HELP_DESK_ROWS}; ${more}`, { auth: viewerFromHeader });

  /** Compares two responses to random operations, until each feature has been in twenty that succeeded. */
  async function compare(schema, options, answer) {
    const seen = FEATURES.map(() => 0);
    for (let seed = seedOr(1); seen.some((count) => count < 20); seed++) {
      const operation = randomOperation(schema, (seed * 7919) % (2 ** 31 - 1), options);
      const text = `${operation.query} ${JSON.stringify(operation.variables)}`;
      const used = FEATURES.map((feature) => feature.test(text));
      if (options.without?.test(text) || !used.some((isUsed, index) => isUsed && seen[index] < 20)) continue;
      const [a, b] = await answer(operation);
      expect(JSON.stringify(a.data), text).toBe(JSON.stringify(b.data));
      const codes = [a, b].map(({ errors = [] }) => [...new Set(errors.map(({ extensions }) => extensions.code))]);
      expect(codes, text).toEqual(Array(2).fill(a.errors ? ['BAD_USER_INPUT'] : []));
      if (!a.errors) for (const [index, isUsed] of used.entries()) seen[index] += Number(isUsed);
    }
  }

  test("get the same response from the plan and from graphql-js's executor", async () => {
    const { app } = await start();
    await compare(app.schema, { mistakes: true }, ({ query, ...rest }) =>
      Promise.all([true, false].map((planned) => app.runner.run({ document: parse(query), viewer, ...rest, planned }))),
    );
  });

  test('get the same response whether the hidden rows exist or not', async () => {
    const whole = await start();
    const trimmed =
      await start(`delete from agent where desk_id is distinct from 1; delete from ticket where desk_id = 2;
      delete from label where id = 2; delete from reply where body = 'n2'`);
    // A link that anyone may read shows that its hidden ends exist.
    await compare(whole.app.schema, { without: /ticketLabel/ }, ({ query, ...options }) =>
      Promise.all([whole, trimmed].map(({ app }) => app.execute(query, { ...options, viewer }))),
    );
  });
});

// limits.maxConditions and the repeated bytes of variables, on every way into the server.
import { GraphQLScalarType } from 'graphql';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { clientAt, entity, listen, p, range, serve } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { overSse, overWebSocket } from '../support/subscribe.js';

const Project = entity('Project', { name: p.text().nullable() });
const Ticket = entity('Ticket', {
  project: () => p.manyToOne(Project),
  title: p.text().nullable(),
  meta: p.json().nullable(),
});

let coercions = 0;
const resolvers = defineResolvers((builder, types) => {
  const parseValue = (value) => {
    coercions++;
    return value;
  };
  builder.addScalarType('Counted', new GraphQLScalarType({ name: 'Counted', parseValue }));
  builder.objectField(types.object(Ticket), 'echo', (t) =>
    t.string({ args: { value: t.arg({ type: 'Counted' }) }, resolve: (_ticket, { value }) => value }),
  );
  builder.queryFields((t) => ({
    found: t.int({
      args: { filter: t.arg({ type: types.filter(Ticket) }) },
      resolve: async (_root, { filter }, ctx) => (await ctx.find(Ticket, { where: filter })).length,
    }),
    inner: t.int({
      args: { count: t.arg.int() },
      resolve: async (_root, { count }, ctx) =>
        (await ctx.execute(`query ($w: TicketFilter) { ${LIST} }`, { variables: { w: anyOf(count) } })).tickets
          .totalCount,
    }),
  }));
});

const anyOf = (count) => ({ or: range(count).map((id) => ({ id: { eq: id } })) });
const literal = (count) => JSON.stringify(anyOf(count)).replaceAll('"', '');
const aliases = (count, field) =>
  range(count)
    .map((n) => `a${n}: ${field}`)
    .join(' ');
const LIST = 'tickets(where: $w) { totalCount }';
const refusal = (limit) => [
  { message: expect.stringContaining(`limits.${limit}`), extensions: { code: 'LIMIT_EXCEEDED' } },
];

let served;
beforeAll(async () => {
  const rows = "insert into project values (1, 'p'); insert into ticket (project_id, title) values (1, 'a')";
  const limits = { maxConditions: 12, maxBodyBytes: 20_000 };
  served = await serve([Project, Ticket], rows, { resolvers: [resolvers], limits, live: true });
});

describe('maxConditions', () => {
  // Each case has 12 conditions, and `extra` more.
  test.each(
    Object.entries({
      'a literal': (extra) => [`{ tickets(where: ${literal(12 + extra)}) { totalCount } }`],
      'operators of one field': (extra) => [
        `{ ${aliases(4, 'tickets(where: { id: { gt: 0, lt: 9, in: [1, 2, 3] } }) { totalCount }')} found(filter: { or: [${'{} '.repeat(extra)}] }) }`,
      ],
      aliases: (extra) => [`query ($w: TicketFilter) { ${aliases(12 + extra, LIST)} }`, { w: anyOf(1) }],
      "a variable's default": (extra) => [`query ($w: TicketFilter = ${literal(4 + extra)}) { ${aliases(3, LIST)} }`],
      'a variable in a list': (extra) => [
        'query ($w: TicketFilter!) { tickets(where: { and: [$w, $w, { not: $w }] }) { totalCount } }',
        { w: anyOf(4 + extra) },
      ],
      'a list that is a variable': (extra) => [
        'query ($l: [TicketFilter!]) { tickets(where: { or: $l, and: $l }) { totalCount } }',
        { l: anyOf(6 + extra).or },
      ],
      'operands that are variables': (extra) => [
        `query ($id: ID) { ${aliases(12 + extra, 'tickets(where: { id: { eq: $id } }) { totalCount }')} }`,
        { id: 1 },
      ],
      'fragments that double': (extra) => [
        `query ($w: TicketFilter) { a: project(id: 1) { ...A } b: project(id: 1) { ...A } }
         fragment A on Project { tickets { nodes { a: project { ...B } b: project { ...B } } } } fragment B on Project { ${LIST} }`,
        { w: anyOf(3 + extra) },
      ],
      "a relation's filter": (extra) => [
        'query ($w: TicketFilter) { projects(where: { tickets: { some: $w } }) { totalCount } }',
        { w: anyOf(12 + extra) },
      ],
      'order entries': (extra) => [
        `query ($o: [TicketOrderBy!]) { ${aliases(6 + extra, 'tickets(orderBy: $o) { totalCount }')} }`,
        { o: [{ title: 'ASC' }, { project: { name: 'DESC' } }] },
      ],
      groups: (extra) => [
        `{ tickets { ${aliases(12 + extra, 'groups(by: [{ title: VALUE }], having: { count: { gt: 0 } }) { count }')} } }`,
      ],
      "a custom field's filter": (extra) => [
        'query ($w: TicketFilter) { found(filter: $w) }',
        { w: anyOf(12 + extra) },
      ],
      'bulk writes': (extra) => [
        `mutation ($w: TicketFilter) { ${aliases(2, 'updateTickets(where: $w, input: { title: "a" }) { count }')} }`,
        { w: anyOf(6 + extra) },
      ],
    }),
  )('counts %s, before any statement', async (_name, make) => {
    await served.data(...make(0));
    const { result, statements } = await recordSql(() => served.run(...make(1)));
    expect([result.errors, statements]).toMatchObject([refusal('maxConditions'), []]);
  });

  test('counts only the operation that runs', async () => {
    const document = `query A { tickets { totalCount } } query B { ...F } fragment F on Query { tickets(where: ${literal(13)}) { totalCount } }`;
    const run = (operationName) => served.app.execute(document, { operationName });
    expect(await run('A')).toEqual({ data: { tickets: { totalCount: 1 } } });
    expect((await run('B')).errors).toMatchObject(refusal('maxConditions'));
  });

  test('holds on the fast path, with plugins, in ctx.execute and for subscriptions', async () => {
    const query = `query ($w: TicketFilter) { ${LIST} }`;
    const { server, url } = await listen(served.app.yoga);
    served.app.serveWebSockets(server);
    for (const client of [clientAt(url), await served.again({ plugins: [{ onExecute() {} }] })]) {
      for (const _ of range(2)) await client.data(query, { w: anyOf(12) });
      expect((await client.run(query, { w: anyOf(13) })).errors).toMatchObject(refusal('maxConditions'));
    }
    expect(await served.data('{ inner(count: 12) }')).toEqual({ inner: 1 });
    expect((await served.run('{ inner(count: 13) }')).errors).toMatchObject(refusal('maxConditions'));
    for (const subscribe of [overSse, overWebSocket]) {
      const box = subscribe(url, `subscription ($w: TicketFilter = ${literal(13)}) { ${LIST} }`);
      await vi.waitFor(() => expect(box.results).toMatchObject([{ errors: refusal('maxConditions') }]), 10_000);
    }
  });
});

describe('the bytes that aliases and fragments repeat', () => {
  const text = 'x'.repeat(8000);
  const create = (meta) => `createTicket(input: { project: { connect: { id: 1 } }, meta: ${meta} }) { __typename }`;
  test.each(
    Object.entries({
      'a text': (uses) => [`query ($w: TicketFilter) { ${aliases(uses, LIST)} }`, { w: { title: { eq: text } } }],
      "a JSON value's key": (uses) => [
        `mutation ($j: JSON) @dryRun { ${aliases(uses, create('$j'))} }`,
        { j: { [text]: 1 } },
      ],
      'a variable within JSON': (uses) => [
        `mutation ($j: JSON) @dryRun { ${create(`[${'$j '.repeat(uses)}]`)} }`,
        { j: text },
      ],
      "a fragment's literal": (uses) => [
        `{ ${aliases(uses, 'project(id: 1) { ...F }')} } fragment F on Project { tickets(where: { title: { eq: "${text}" } }) { totalCount } }`,
      ],
    }),
  )('count towards maxBodyBytes: %s', async (_name, make) => {
    await served.data(...make(3));
    expect((await served.run(...make(4))).errors).toMatchObject(refusal('maxBodyBytes'));
  });

  test('leave a program free to use a large variable once', async () => {
    const variables = { w: { title: { ne: text.repeat(10) } } };
    expect(await served.app.execute(`query ($w: TicketFilter) { ${LIST} }`, { variables })).toEqual({
      data: { tickets: { totalCount: 1 } },
    });
  });
});

test.each([
  `query ($v: Counted) { ${aliases(5, 'ticket(id: 1) { echo(value: $v) }')} }`,
  `mutation ($v: Counted) { ${aliases(5, 'updateTicket(id: 1, input: {}) { ticket { echo(value: $v) } }')} }`,
])('a variable is coerced once, however many custom fields there are: %#', async (query) => {
  coercions = 0;
  expect(JSON.stringify(await served.data(query, { v: 'hi' })).match(/"hi"/g)).toHaveLength(5);
  expect(coercions).toBe(1);
});

test('an error quotes only the ends of a long value, and still names its place', async () => {
  const { errors } = await served.run(`query ($w: TicketFilter) { ${LIST} }`, {
    w: { id: { isNull: 'x'.repeat(9000) } },
  });
  expect(errors).toMatchObject([{ extensions: { code: 'BAD_USER_INPUT', inputPath: ['where', 'id', 'isNull'] } }]);
  expect(errors[0].message.length).toBeLessThan(2100);
});

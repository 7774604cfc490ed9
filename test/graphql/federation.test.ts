import { getStitchedSchemaFromSupergraphSdl } from '@graphql-tools/federation';
import { defineEntity } from '@mikro-orm/core';
import { composeServices } from '@theguild/federation-composition';
import { parse } from 'graphql';
import { createSchema, createYoga } from 'graphql-yoga';
import { beforeAll, expect, test } from 'vitest';
import { printSdl } from '../../src/graphql/print-sdl.js';
import { clientAt, entity, listen, p, serve, viewerFromHeader } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { HELP_DESK_ROWS, helpDesk } from '../support/help-desk.js';

const open = { access: { read: true, update: true } };
const entities = helpDesk({
  Desk: open,
  Agent: open,
  Reply: open,
  Ticket: { access: { read: () => ({ id: { ne: '3' } }) } },
});
const LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';
const RATINGS = `
  type Query { praise: [Praise!]! }
  type Praise { ticket: Ticket, agent: Agent }
  type Ticket @key(fields: "id") { id: ID!, stars: Int! }
  type Agent @key(fields: "id") { id: ID! }
  type PageInfo @shareable { hasNextPage: Boolean!, hasPreviousPage: Boolean!, startCursor: String, endCursor: String }`;
const ENTITIES = `query ($all: [_Any!]!) { _entities(representations: $all) {
  __typename ... on Ticket { id replies { totalCount } } ... on Agent { desk { name } } } }`;

/** A subgraph that rates tickets, and names some tickets and agents. */
function ratings() {
  const typeDefs = `${RATINGS} directive @key(fields: String!) on OBJECT directive @shareable on OBJECT
    scalar _Any union _Entity = Ticket | Agent extend type Query { _entities(representations: [_Any!]!): [_Entity]! }`;
  const resolvers = {
    Query: {
      praise: () => [5, 3, 1, 99, 5].map((id) => ({ ticket: { id }, agent: { id: 1 + (id % 4) } })),
      _entities: (_root, { representations }) => representations,
    },
    Ticket: { stars: ({ id }) => id * 10 },
  };
  return createYoga({ schema: createSchema({ typeDefs, resolvers }), logging: false });
}

function compose(services) {
  const { errors, supergraphSdl } = composeServices(
    services.map(({ sdl, ...rest }) => ({ ...rest, typeDefs: parse(sdl) })),
  );
  expect(errors).toBeUndefined();
  return supergraphSdl;
}

let desk;
let gateway;
beforeAll(async () => {
  desk = await serve(entities, HELP_DESK_ROWS, { federation: true, live: true, auth: viewerFromHeader });
  const supergraphSdl = compose([
    { name: 'desk', url: (await listen(desk.app.yoga)).url, ...(await desk.data('{ _service { sdl } }'))._service },
    { name: 'ratings', url: (await listen(ratings())).url, sdl: LINK + RATINGS },
  ]);
  const schema = getStitchedSchemaFromSupergraphSdl({ supergraphSdl });
  gateway = clientAt((await listen(createYoga({ schema, logging: false }))).url);
});

test("a gateway joins both subgraphs, with one statement for each type's representations", async () => {
  const { result, selects } = await recordSql(() =>
    gateway.data('{ praise { ticket { points stars } agent { name } } }'),
  );
  const praise = (points, stars, name) => ({ ticket: { points, stars }, agent: { name } });
  // Ticket 3 is hidden, and there is no ticket 99.
  expect(result.praise).toEqual([
    praise(3, 50, 'n1'),
    praise(null, 30, 'a'),
    praise(3, 10, 'n1'),
    praise(null, 990, 'a'),
    praise(3, 50, 'n1'),
  ]);
  expect(selects.map((text) => /from "(\w+)"/.exec(text)[1]).sort()).toEqual(['agent', 'ticket']);
});

test("the other subgraph's field is there in lists and in payloads", async () => {
  const tickets = { nodes: [{ stars: 70 }, { stars: 140 }] };
  expect(await gateway.data('{ desk(id: 1) { tickets(where: { id: { in: [7, 14] } }) { nodes { stars } } } }')).toEqual(
    { desk: { tickets } },
  );
  expect(
    await gateway.data(
      'mutation { updateDesk(id: 1, input: { name: "z" }) { desk { name tickets(where: { id: { in: [7, 14] } }) { nodes { stars } } } } }',
    ),
  ).toEqual({ updateDesk: { desk: { name: 'z', tickets } } });
});

test("@dryRun and a payload's query are refused by the gateway, and still served by the subgraph", async () => {
  const mutation = (directive, selection) =>
    `mutation ${directive} { updateDesk(id: 2, input: { name: "dry" }) { ${selection} } }`;
  for (const refused of [mutation('@dryRun', '__typename'), mutation('', 'query { __typename }')])
    expect(await gateway.faults(refused)).toEqual(['GRAPHQL_VALIDATION_FAILED']);
  await desk.data(mutation('@dryRun', 'query { __typename }'));
  expect(await desk.value('select name from desk where id = 2')).toBeNull();
});

test.each([true, false])('_entities keeps the order of its input (planned: %s)', async (planned) => {
  const all = [
    ['Ticket', '2'],
    ['Agent', 2],
    ['Ticket', '3'],
    ['Ticket', '99'],
    ['Ticket', '1'],
    ['Ticket', '2'],
  ].map(([__typename, id]) => ({ __typename, id }));
  const { result, selects } = await recordSql(() =>
    desk.app.runner.run({ document: parse(ENTITIES), variables: { all }, viewer: null, planned }),
  );
  const ticket = (id) => ({ __typename: 'Ticket', id: String(id), replies: { totalCount: id } });
  expect(result).toEqual({
    data: { _entities: [ticket(2), { __typename: 'Agent', desk: { name: null } }, null, null, ticket(1), ticket(2)] },
  });
  expect(selects).toHaveLength(planned ? 3 : 4);
});

test('a malformed representation fails only its own place', async () => {
  const all = [
    { __typename: 'Query', id: 1 },
    { __typename: 'Agent', id: 'x' },
    { __typename: 'Agent', id: 3 },
    { __typename: 'Agent' },
    7,
  ];
  expect((await desk.run(ENTITIES, { all })).data._entities).toEqual([
    null,
    null,
    { __typename: 'Agent', desk: null },
    null,
    null,
  ]);
  expect(await desk.faults(ENTITIES, { all })).toEqual(
    ['0', '1.id', '3.id', '4'].map((it) => `BAD_USER_INPUT representations.${it}`),
  );
});

test('two ownside subgraphs compose, with subtypes, composite keys and views', async () => {
  const Pet = entity('Pet', { name: p.string() }, { discriminatorColumn: 'kind' });
  const Cat = defineEntity({ name: 'Cat', extends: Pet, properties: { lives: p.integer() } });
  const Pair = defineEntity({
    name: 'Pair',
    properties: { pet: () => p.manyToOne(Pet).primary(), code: p.string().primary() },
  });
  const Tally = defineEntity({ name: 'Tally', expression: 'select 1 as total', properties: { total: p.integer() } });
  const { app, again, data } = await serve(
    [Pet, Cat, Pair, Tally],
    "insert into pet (kind, name, lives) values ('cat', 'b', 9); insert into pair (pet_id, code) values (1, 'a')",
    { federation: true },
  );
  const sdl = printSdl(app.schema);
  compose([
    { name: 'pets', sdl },
    { name: 'desk', sdl: printSdl(desk.app.schema) },
  ]);
  compose([{ name: 'pets', sdl: printSdl((await again({ relay: true })).app.schema) }]);
  expect(sdl.match(/^\w+ \w+(?=.*@key\(fields: "id"\))/gm)).toEqual([
    'type Cat',
    'type Pair',
    'interface Pet',
    'type PlainPet',
  ]);
  const [{ id }] = (await data('{ pairs { nodes { id } } }')).pairs.nodes;
  expect(
    await data(
      `{ _entities(representations: [{ __typename: "Pet", id: 1 }, { __typename: "Pair", id: "${id}" }]) { ... on Cat { lives } ... on Pair { code } } }`,
    ),
  ).toEqual({ _entities: [{ lives: 9 }, { code: 'a' }] });
});

test('it is off by default, and without introspection the SDL is not served', async () => {
  expect((await desk.again({ federation: undefined })).app.schema.getQueryType().getFields()).not.toHaveProperty(
    '_entities',
  );
  expect(await (await desk.again({ introspection: false })).faults('{ _service { sdl } }')).toEqual(['FORBIDDEN']);
});

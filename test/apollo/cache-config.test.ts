import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { defineEntity } from '@mikro-orm/core';
import { buildClientSchema, introspectionFromSchema } from 'graphql';
import { expect, test, vi } from 'vitest';
import { cacheConfigFor } from '../../src/apollo/cache-config.js';
import { outlineOf, plugin } from '../../src/apollo/codegen.js';
import { entity, ids, p, range, serve } from '../support/app.js';
import { scratch, typeCheck } from '../support/command.js';

const Ground = defineEntity({ name: 'Ground', embeddable: true, properties: { city: p.string(), seats: p.integer() } });
const Team = entity('Team', { ground: () => p.embedded(Ground) });
const Player = entity('Player', { goals: p.integer(), team: () => p.manyToOne(Team) });
const ROWS = `insert into team (ground_city, ground_seats) values ('a', 1), ('b', 2);
  insert into player (goals, team_id) select n, 1 from generate_series(1, 7) n`;

async function start() {
  const { app } = await serve([Ground, Team, Player], ROWS);
  const cache = new InMemoryCache(cacheConfigFor(outlineOf(buildClientSchema(introspectionFromSchema(app.schema)))));
  const fetch = vi.fn((_uri, init) => app.yoga.fetch('http://localhost/graphql', init));
  const client = new ApolloClient({ cache, link: new HttpLink({ fetch }) });
  /** A watched query, once it has its first result. */
  const watch = async (text, variables?) => {
    const query = client.watchQuery({ query: gql(text), variables });
    const watched = { query, data: undefined };
    query.subscribe(({ data, loading }) => loading || Object.assign(watched, { data }));
    await vi.waitFor(() => expect(watched.data).toBeDefined(), 20_000);
    return watched;
  };
  const isCached = (text) => client.readQuery({ query: gql(text) }) !== null;
  return { watch, fetch, isCached, mutate: (text) => client.mutate({ mutation: gql(text) }) };
}

test('selections of one list, aggregate or embeddable add up, and evict none of the others', async () => {
  const { watch, fetch, isCached } = await start();
  const queries = [
    'players { totalCount }',
    'players { nodes { id } }',
    'players { edges { cursor } }',
    'players { edges { node { id } } pageInfo { hasNextPage } }',
    'players { pageInfo { endCursor } }',
    'players { aggregate { sum { goals } } }',
    'players { aggregate { max { goals } } }',
    'players(first: 2) { nodes { id } }',
    'players(where: { goals: { gt: 5 } }) { totalCount nodes { id } }',
    'team(id: 1) { id players { totalCount } ground { city } }',
    'team(id: 1) { id players { nodes { id } } ground { seats } }',
  ].map((it) => `{ ${it} }`);
  const watched = [];
  for (const query of queries) watched.push(await watch(query));
  expect(queries.filter((query) => !isCached(query))).toEqual([]);
  expect(fetch).toHaveBeenCalledTimes(queries.length);
  expect([1, 7, 8].map((index) => ids(watched[index].data.players))).toEqual([range(7), [1, 2], [6, 7]]);
  expect([0, 8].map((index) => watched[index].data.players.totalCount)).toEqual([7, 2]);
});

const PAGE = `query ($first: Int, $after: String, $last: Int, $before: String) {
  team(id: 1) { id players(first: $first, after: $after, last: $last, before: $before) {
    nodes { id } edges { node { id } } pageInfo { startCursor endCursor hasNextPage hasPreviousPage } } } }`;
const shown = ({ data }) => [ids(data.team.players), data.team.players.edges.map(({ node }) => Number(node.id))];
const shows = (page, expected) => vi.waitFor(() => expect(shown(page)).toEqual([expected, expected]), 20_000);

test('fetchMore joins pages of any size, forwards and backwards', async () => {
  const { watch } = await start();
  const [head, tail] = [await watch(PAGE, { first: 2 }), await watch(PAGE, { last: 2 })];
  for (const [first, expected] of [
    [2, 4],
    [9, 7],
    [2, 7],
  ]) {
    await head.query.fetchMore({ variables: { first, after: head.data.team.players.pageInfo.endCursor } });
    await shows(head, range(expected));
  }
  expect(head.data.team.players.pageInfo).toMatchObject({ hasNextPage: false, hasPreviousPage: false });
  await tail.query.fetchMore({ variables: { before: tail.data.team.players.pageInfo.startCursor } });
  await shows(tail, [4, 5, 6, 7]);
});

test('a first page that is written again leaves no cursor that would skip rows', async () => {
  const { watch, mutate } = await start();
  const page = await watch(PAGE, { first: 2 });
  const more = () => page.query.fetchMore({ variables: { after: page.data.team.players.pageInfo.endCursor } });
  await more();
  await shows(page, [1, 2, 3, 4]);
  await mutate(`mutation { updatePlayer(id: 1, input: { team: { connect: { id: 2 } } }) {
    affected { id ... on Team { players(first: 2) { nodes { id } } } } } }`);
  await shows(page, [2, 3]);
  await more();
  await shows(page, [2, 3, 4, 5]);
});

test('a deleted row leaves every list with no request, and the payload brings the totals', async () => {
  const { watch, mutate, fetch } = await start();
  const [page, root] = [await watch(PAGE, { first: 3 }), await watch('{ players { totalCount nodes { id } } }')];
  await mutate('mutation { deletePlayer(id: 2) { deletedId query { players { totalCount } } } }');
  await shows(page, [1, 3]);
  await vi.waitFor(() =>
    expect([root.data.players.totalCount, ids(root.data.players)]).toEqual([6, [1, 3, 4, 5, 6, 7]]),
  );
  expect(fetch).toHaveBeenCalledTimes(3);
});

test("the generated file is a configuration that Apollo's types take", async () => {
  const { app } = await serve([Ground, Team, Player]);
  const use = "import { InMemoryCache } from '@apollo/client';\nnew InMemoryCache(cacheConfig);";
  await typeCheck(scratch({ 'apollo.ts': plugin(app.schema) + use }));
});

test('pages by offset stay apart', async () => {
  const { watch } = await start();
  const pages = [];
  for (const offset of [0, 2]) pages.push(await watch(`{ players(first: 2, offset: ${offset}) { nodes { id } } }`));
  expect(pages.map(({ query }) => ids(query.getCurrentResult().data.players).join())).toEqual(['1,2', '3,4']);
});

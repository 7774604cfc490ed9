import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { defineEntity } from '@mikro-orm/core';
import { parse } from 'graphql';
import relay from 'relay-runtime';
import { beforeAll, describe, expect, test } from 'vitest';
import { printSdl } from '../../src/graphql/print-sdl.js';
import { namesThatGaveWay } from '../../src/graphql/types/new-names.js';
import { defineResolvers, expose } from '../../src/index.js';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { ROOT, scratch } from '../support/command.js';
import { HELP_DESK_ROWS, helpDesk } from '../support/help-desk.js';

const require = createRequire(import.meta.url);

describe('with relay-compiler and relay-runtime', () => {
  const DOCUMENTS = [
    'query appDeskQuery { desk(id: 1) { ...appTickets } }',
    `fragment appTickets on Desk @refetchable(queryName: "appMoreQuery")
      @argumentDefinitions(count: { type: "Int", defaultValue: 2 }, cursor: { type: "String" }) {
      tickets(first: $count, after: $cursor) @connection(key: "app_tickets") { edges { node { id } } } }`,
    'query appAgentQuery { agent(id: 1) { id name desk { id name } } }',
    'mutation appDeleteMutation { deleteAgent(id: 1) { deletedNodeId @deleteRecord } }',
  ];
  // The settings are those of the manual.
  const manual = readFileSync(join(ROOT, 'docs/clients.md'), 'utf8');
  const setting = (name) => new Function(`return ${new RegExp(`^ *${name}: (.*),$`, 'm').exec(manual)[1]}`)();
  let desk;
  let environment;
  let compiled;
  beforeAll(async () => {
    desk = await serve(helpDesk(), HELP_DESK_ROWS, { relay: true });
    const schemaConfig = Object.fromEntries(
      ['nodeInterfaceIdField', 'nodeInterfaceIdVariableName'].map((it) => [it, setting(it)]),
    );
    const project = { schema: 'schema.graphql', language: 'javascript', schemaConfig };
    const { path } = scratch({
      'schema.graphql': printSdl(desk.app.schema),
      'relay.config.json': JSON.stringify({
        sources: { src: 'app' },
        projects: { app: { ...project, eagerEsModules: false } },
      }),
      'src/package.json': '{ "type": "commonjs" }',
      'src/app.js': DOCUMENTS.map((text) => `graphql\`${text}\`;`).join('\n'),
    });
    await promisify(execFile)(require('relay-compiler'), ['--noWatchman', 'relay.config.json'], { cwd: path });
    compiled = (name) => require(join(path, `src/__generated__/${name}.graphql.js`));
    environment = new relay.Environment({
      network: relay.Network.create(({ text }, variables) => desk.run(text, variables)),
      store: new relay.Store(new relay.RecordSource()),
      getDataID: setting('getDataID'),
    });
  });
  const fetch = (name, variables = {}) => relay.fetchQuery(environment, compiled(name), variables).toPromise();

  test('an inverse list is paged through its refetchable fragment', async () => {
    const { desk: reference } = await fetch('appDeskQuery');
    const read = () => environment.lookup(relay.getSelector(compiled('appTickets'), reference)).data;
    let pages = 1;
    for (; read().tickets.pageInfo.hasNextPage; pages++)
      await fetch('appMoreQuery', { nodeId: read().nodeId, count: 2, cursor: read().tickets.pageInfo.endCursor });
    const expected = await desk.column('select id::text from ticket t where desk_id = 1 order by t.id');
    expect(read().tickets.edges.map(({ node }) => node.id)).toEqual(expected);
    expect([pages, pages > 2]).toEqual([Math.ceil(expected.length / 2), true]);
  });

  test('two types with the same key stay apart, and a delete removes only its own', async () => {
    expect(await fetch('appAgentQuery')).toEqual({ agent: { id: '1', name: 'n3', desk: { id: '1', name: 'a' } } });
    const { agent } = await desk.data('{ agent(id: 1) { nodeId desk { nodeId } } }');
    await new Promise((onCompleted, onError) =>
      relay.commitMutation(environment, {
        mutation: compiled('appDeleteMutation'),
        variables: {},
        onCompleted,
        onError,
      }),
    );
    const records = environment.getStore().getSource();
    expect([records.get(agent.nodeId), records.get(agent.desk.nodeId).name]).toEqual([null, 'a']);
  });
});

describe('node', () => {
  const Pet = entity('Pet', { name: p.string() }, { discriminatorColumn: 'kind' });
  const Cat = defineEntity({ name: 'Cat', extends: Pet, properties: { lives: p.integer() } });
  const Pair = defineEntity({
    name: 'Pair',
    properties: { pet: () => p.manyToOne(Pet).primary(), code: p.string().primary() },
  });
  const rows = `insert into pet (kind, name, lives) values ('pet', 'a', null), ('cat', 'b', 9); insert into pair (pet_id, code) values (2, 'é"')`;
  const NODE =
    'query ($nodeId: ID!) { node(nodeId: $nodeId) { __typename nodeId ... on Cat { lives } ... on Pair { pet { nodeId name } } } }';
  let shop;
  beforeAll(async () => {
    const entities = [
      expose(Pet, { access: { read: (viewer) => viewer.sub === '1' } }),
      Cat,
      expose(Pair, { access: { read: true } }),
    ];
    shop = await serve(entities, rows, { relay: true, live: true, auth: viewerFromHeader });
  });

  test("finds subtypes and composite keys on both executors, under the viewer's rules", async () => {
    const viewer = { sub: '1' };
    const { pets, cat, pairs } = await shop
      .as(viewer)
      .data('{ pets { nodes { nodeId } } cat(id: 2) { nodeId } pairs { nodes { nodeId } } }');
    const nodeIds = [...pets.nodes, ...pairs.nodes].map(({ nodeId }) => nodeId);
    expect([nodeIds[0], cat.nodeId]).toEqual(['WzEsIlBldCIsIjEiXQ', nodeIds[1]]);
    for (const planned of [true, false]) {
      const find = async (nodeId, viewer) =>
        (await shop.app.runner.run({ document: parse(NODE), variables: { nodeId }, viewer, planned })).data.node;
      expect(await Promise.all(nodeIds.map((it) => find(it, viewer)))).toEqual([
        { __typename: 'PlainPet', nodeId: nodeIds[0] },
        { __typename: 'Cat', nodeId: nodeIds[1], lives: 9 },
        { __typename: 'Pair', nodeId: nodeIds[2], pet: { nodeId: nodeIds[1], name: 'b' } },
      ]);
      expect(await find(nodeIds[1], { sub: '2' })).toBeNull();
    }
    expect(shop.app.schema.getSubscriptionType().getFields()).toHaveProperty('node');
  });

  test.each([
    ['1'],
    [''],
    ...[['Nothing', '1'], ['Pet', 'x'], ['Pet'], ['Pet', '1', '2']].map((it) => [
      Buffer.from(JSON.stringify([1, ...it])).toString('base64url'),
    ]),
  ])('refuses %j', async (nodeId) => expect(await shop.faults(NODE, { nodeId })).toEqual(['BAD_USER_INPUT nodeId']));

  test("is off by default, and gives way to a table's names and to the application's", async () => {
    expect(printSdl((await shop.again({ relay: false })).app.schema)).not.toMatch(/nodeId/i);
    const [Node, Issue, Label] = [entity('Node'), entity('Issue', { nodeId: p.string() }), entity('Label')];
    const resolvers = defineResolvers((builder, types) =>
      builder.objectField(types.object(Label), 'nodeId', (t) => t.int({ resolve: () => 7 })),
    );
    const { app, data } = await serve(
      [Node, Issue, Label],
      "insert into node values (1); insert into issue values (1, 'own'); insert into label values (1)",
      { relay: true, resolvers: [resolvers] },
    );
    expect(await data('{ node(id: 1) { nodeId } issue(id: 1) { nodeId } label(id: 1) { nodeId } }')).toEqual({
      node: { nodeId: 'WzEsIk5vZGUiLCIxIl0' },
      issue: { nodeId: 'own' },
      label: { nodeId: 7 },
    });
    expect(namesThatGaveWay(app.schema).join('\n')).toMatch(
      /Node is served as Node2.*Issue.nodeId.*Label.nodeId.*Query.node is left out/s,
    );
  });
});

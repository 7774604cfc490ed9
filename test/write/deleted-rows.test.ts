// A row that is deleted softly can come back, so nothing may be done to it meanwhile that would be refused in sight.
import { Cascade, defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { entity, p, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';
import { heldCommits, overlap, race } from '../support/race.js';
import { connect, everyAction, inOrg, Org, Team, teamId } from '../support/tenants.js';

const softDelete = 'deletedAt';
const deletedAt = () => p.datetime().nullable();
const under = (target) => () => p.manyToOne(target()).nullable().deleteRule('cascade');
const owned = ({ sub }) => ({ owner: { eq: sub } });
const readable = (rule) => ({ ...everyAction(rule), read: true });
const attempting =
  ({ as }) =>
  async (sub, field) =>
    (await as({ sub }).faults(`mutation { ${field} { __typename } }`)).map((it) => it.split(' ')[0]);

describe('a row that goes out of sight during a write is judged all the same', () => {
  const Folder = entity('Folder', { owner: p.string(), parent: under(() => Folder), deletedAt: deletedAt() });
  const Page = entity('Page', { owner: p.string(), folder: under(() => Folder), book: under(() => Folder) });
  const start = async (pages) => {
    const served = await serve(
      [expose(Folder, { softDelete, access: readable(owned) }), expose(Page, { access: readable(owned) })],
      `insert into folder (owner, parent_id) values ('ann', null), ('ann', 1);
       insert into page (owner, folder_id, book_id) ${pages}`,
      { auth: viewerFromHeader },
    );
    return { ...served, attempt: attempting(served) };
  };

  test('when the same input hides it', async () => {
    const { attempt, column } = await start("values ('ann', 2, 1)");
    const hiding = (input) =>
      `updateFolder(id: 1, input: { foldersByParent: { delete: [{ id: 2 }] }, pagesByBook: { update: [{ id: 1, input: ${input} }] } })`;
    expect(await attempt('ann', hiding('{ owner: "bob" }'))).toEqual(['FORBIDDEN']);
    expect(await attempt('ann', hiding('{ folder: { disconnect: true } }'))).toEqual([]);
    expect(await column('select owner from page')).toEqual(['ann']);
  });

  test.each(['updatePage(id: 1, input: { owner: "ann" })', 'deletePage(id: 1)'])(
    'when a rival hides it: %s',
    async (field) => {
      const served = await start("values ('bob', 2, null)");
      const hide = 'select from page for update; update folder set deleted_at = now() where id = 2';
      const [outcome] = await race(served, hide, 1, [() => served.attempt('ann', field)]);
      expect(outcome).toEqual([expect.stringMatching(/FORBIDDEN|NOT_FOUND/)]);
      expect(await served.column('select owner from page')).toEqual(['bob']);
    },
  );
});

describe('seats that are out of sight', () => {
  const Account = entity('Account', { owner: p.string(), deletedAt: deletedAt() });
  const Seat = entity('Seat', {
    org: () => p.manyToOne(Org).fieldName('org'),
    teamName: p.string(),
    login: p.string(),
    account: under(() => Account),
    deletedAt: deletedAt(),
  });
  const start = async (accounts) => {
    const db = await createDatabase(`
      create table org (slug text primary key);
      create table team (org text references org, name text, primary key (org, name));
      create table account (id serial primary key, owner text not null, deleted_at timestamptz);
      create table seat (id serial primary key, org text not null references org, team_name text not null, login text not null,
        account_id int references account on delete cascade, deleted_at timestamptz,
        foreign key (org, team_name) references team on update cascade);
      insert into org values ('a'), ('b');
      insert into team values ('a', 'core'), ('a', 'ops'), ('b', 'main');
      insert into account values (1, 'ann', now());
      insert into seat (org, team_name, login, account_id) values
        ('a', 'core', 'ann', 1), ('a', 'ops', 'bea', null), ('b', 'main', 'bea', null)`);
    const references = { team: { target: () => Team, from: ['org', 'teamName'] } };
    const entities = [
      ...[Org, Team].map((it) => expose(it, { access: everyAction(true) })),
      expose(Account, { softDelete, access: readable(accounts) }),
      expose(Seat, { softDelete, references, access: everyAction(inOrg) }),
    ];
    const served = await serveOn(db, { entities, auth: viewerFromHeader });
    return { ...served, attempt: attempting(served) };
  };

  test('need the right to be where a new key takes them', async () => {
    const { attempt, column } = await start(owned);
    const input = `input: { org: ${connect('"b"')} }`;
    const single = `updateTeam(id: ${teamId('a', 'core')}, ${input})`;
    for (const move of [single, `updateTeams(where: { name: { eq: "core" } }, ${input})`])
      expect(await attempt('ann', move), move).toEqual(['FORBIDDEN']);
    expect(await attempt('bea', single)).toEqual([]);
    expect(await column('select org from seat where id = 1')).toEqual(['b']);
  });

  test('cannot vouch for the restore that would bring them back', async () => {
    const seated = ({ sub }) => ({ seats: { some: { org: { seats: { some: { login: { eq: sub } } } } } } });
    const { attempt, db } = await start(seated);
    const before = await dump(db);
    expect(await attempt('ann', 'restoreAccount(id: 1)')).toEqual(['FORBIDDEN']);
    expect(await dump(db)).toEqual(before);
    expect(await attempt('bea', 'restoreAccount(id: 1)')).toEqual([]);
  });
});

test('two restores that together bring a link back run its rule', async () => {
  const Task = entity('Task', { deletedAt: deletedAt() });
  const Label = entity('Label', { deletedAt: deletedAt() });
  const end = (target) => () => p.manyToOne(target).primary().deleteRule('cascade');
  const Tagging = defineEntity({ name: 'Tagging', properties: { task: end(Task), label: end(Label) } });
  const check = async (task, ctx) => (await ctx.inverse(Tagging, 'task').count(task)) <= 1;
  const served = await serve(
    [
      expose(Task, { softDelete, rules: { one: { lists: ['labels'], check } } }),
      expose(Label, { softDelete }),
      Tagging,
    ],
    `insert into task values (1, now()); insert into label values (1, null), (2, now());
     insert into tagging (task_id, label_id) values (1, 1), (1, 2); ${heldCommits(['task', 'label'])}`,
  );
  const restore = (field) => () => served.faults(`mutation { ${field} { __typename } }`);
  const fields = ['restoreTask(id: 1)', 'restoreLabel(id: 2)'];
  for (const order of [fields, fields.toReversed()]) {
    await served.sql('update task set deleted_at = now(); update label set deleted_at = now() where id = 2');
    expect(await overlap(served, order.map(restore))).toEqual([[], ['RULE_VIOLATED']]);
  }
});

test('a bulk delete marks every row, also those that its earlier portions hid', async () => {
  const Node = entity(
    'Node',
    { parent: under(() => Node), deletedAt: deletedAt() },
    { hooks: { beforeUpdate: [() => {}] } },
  );
  const { data, value } = await serve(
    [expose(Node, { softDelete })],
    'insert into node (id, parent_id) select n, nullif(1, n) from generate_series(1, 10010) n; analyze node',
  );
  expect(await data('mutation { deleteNodes(all: true) { count } }')).toEqual({ deleteNodes: { count: 10_010 } });
  expect(await value('select count(deleted_at)::int from node')).toBe(10_010);
});

test('a row that comes back with its parent has its own rules run', async () => {
  const Board = entity('Board', { deletedAt: deletedAt() });
  const Card = entity('Card', { board: under(() => Board) });
  const Keeper = entity('Keeper', { card: () => p.manyToOne(Card) });
  const check = async (card, ctx) => (await ctx.inverse(Keeper, 'card').count(card)) > 0;
  const served = await serve(
    [expose(Board, { softDelete }), expose(Card, { rules: { isKept: { lists: ['keepers'], check } } }), Keeper],
    'insert into board values (1, null); insert into card (board_id) values (1); insert into keeper (card_id) values (1)',
  );
  const outcomes = [];
  for (const field of ['deleteKeeper', 'deleteBoard', 'deleteKeeper', 'restoreBoard'])
    outcomes.push(await served.faults(`mutation { ${field}(id: 1) { __typename } }`));
  expect(outcomes).toEqual([['RULE_VIOLATED'], [], [], ['RULE_VIOLATED']]);
});

test("the ORM's cascade takes the rows that went with another parent", async () => {
  const Board = entity('Board', { deletedAt: deletedAt() });
  const Author = entity('Author', { cards: () => p.oneToMany(Card).mappedBy('author').cascade(Cascade.REMOVE) });
  const Card = entity('Card', { board: under(() => Board), author: () => p.manyToOne(Author).deleteRule('restrict') });
  const { data, value } = await serve(
    [expose(Board, { softDelete }), Author, Card],
    `insert into board values (1, now()); insert into author values (1), (2);
     insert into card (board_id, author_id) values (1, 1), (1, 2)`,
  );
  await data('mutation { deleteAuthor(id: 1) { __typename } deleteAuthors(all: true) { __typename } }');
  expect(await value('select count(*)::int from card')).toBe(0);
});

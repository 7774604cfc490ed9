import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { expose } from '../../src/index.js';
import { loadApplication } from '../../src/server/application.js';
import { entity, ids, listen, p, serve, viewerFromHeader } from '../support/app.js';
import { dump, recordSql } from '../support/database.js';
import { randomOperation, seeds } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';
import { overSse } from '../support/subscribe.js';

const deletedAt = () => p.datetime().nullable();
const under = (target) => () => p.manyToOne(target()).deleteRule('cascade');
const maybeUnder = (target) => () => p.manyToOne(target()).nullable().deleteRule('cascade');
const Person = entity('Person');
const Org = entity('Org', { isPublic: p.boolean(), deletedAt: deletedAt() });
const Seat = entity('Seat', { org: under(() => Org), person: under(() => Person), deletedAt: deletedAt() });
const Label = entity('Label', { deletedAt: deletedAt() });
// A ticket goes with its parent, and with the note that it was made from, which goes with its own ticket.
const Ticket = entity('Ticket', {
  org: under(() => Org),
  parent: maybeUnder(() => Ticket),
  origin: maybeUnder(() => Note),
  badge: () => p.manyToOne(Label).nullable().deleteRule('set null'),
  points: p.integer().default(1),
  deletedAt: deletedAt(),
});
const Note = entity('Note', { ticket: under(() => Ticket), person: under(() => Person) });
const Tagging = defineEntity({
  name: 'Tagging',
  properties: { ticket: () => under(() => Ticket)().primary(), label: () => under(() => Label)().primary() },
});

const seated = (viewer) => ({ seats: { some: { person: { id: { eq: viewer.sub } } } } });
const inOrg = (viewer) => ({ org: seated(viewer) });
const writes = (rule) => ({ create: rule, update: rule, delete: rule });
const open = { read: true, ...writes(true) };
const softDelete = 'deletedAt';
const entities = (personOptions = {}) => [
  expose(Person, { access: open, ...personOptions }),
  expose(Org, { softDelete, access: { read: [{ isPublic: { eq: true } }, seated], ...writes(seated) } }),
  expose(Seat, { softDelete, access: { read: true, ...writes(inOrg) } }),
  expose(Label, { softDelete, access: open }),
  expose(Ticket, {
    softDelete,
    access: {
      read: [{ org: { isPublic: { eq: true } } }, inOrg, (viewer) => ({ points: { gt: viewer.none } })],
      ...writes(inOrg),
    },
  }),
  expose(Note, { access: open }),
  expose(Tagging, { access: open }),
];
const ROWS = `
  insert into person values (1), (2);
  insert into org (is_public) values (false), (true), (false), (true), (false);
  insert into seat (org_id, person_id) values (1, 1), (1, 2), (2, 2), (3, 1), (3, 2), (4, 1), (5, 2);
  insert into label values (1), (2);
  insert into ticket (org_id, parent_id, badge_id) values
    (1, null, 1), (1, 1, 2), (1, 2, null), (1, 3, 1), (2, null, 2), (3, null, 1), (4, null, 1), (1, 7, 1), (1, null, 2), (1, 9, 2), (1, null, 1), (5, null, 1);
  insert into note (ticket_id, person_id) values (1, 1), (2, 1), (4, 2), (5, 1), (7, 2), (11, 1);
  update ticket set origin_id = 3 where id = 11; update ticket set parent_id = 10 where id = 9;
  insert into tagging (ticket_id, label_id) select t.id, l.id from ticket t, label l where (t.id + l.id) % 3 > 0`;
const FIRST = { sub: '1' };
const start = async (rows = '', options = {}, personOptions?) => {
  const served = await serve(entities(personOptions), `${ROWS}; ${rows}`, { auth: viewerFromHeader, ...options });
  return { ...served, ...served.as(FIRST) };
};
const mutation = (field, selection = '__typename') => `mutation { ${field} { ${selection} } }`;

describe('beside a database in which the rows are really gone', async () => {
  const DELETED = Object.entries({ ticket: 2, org: 4, seat: 4, label: 2 });
  const soft = await start(
    DELETED.map(([table, id]) => `update ${table} set deleted_at = now() where id = ${id}`).join(';'),
  );
  // Organisations 3 and 5 and their tickets are hidden by the lists of rules, though their notes and links are not.
  const hard = await start(
    `${DELETED.map(([table, id]) => `delete from ${table} where id = ${id}`).join(';')};
    set session_replication_role = replica; delete from ticket where org_id in (3, 5); delete from org where id in (3, 5);
    set session_replication_role = origin`,
  );
  const both = (query, options = {}) =>
    Promise.all(
      [soft, hard].map(async ({ app }) => JSON.stringify(await app.execute(query, { ...options, viewer: FIRST }))),
    );

  test("a viewer's response is the same whether soft-deleted and hidden rows exist or not", async () => {
    expect(ids((await soft.data('{ tickets { nodes { id } } }')).tickets)).toEqual([1, 5, 9, 10]);
    let withRows = 0;
    await fc.assert(
      fc.asyncProperty(seeds, async (seed) => {
        const { query, ...options } = randomOperation(soft.app.schema, seed);
        const [a, b] = await both(query, options);
        expect(a, query).toBe(b);
        if (!a.includes('"errors"') && /ticket|note|tagging/i.test(query)) withRows++;
      }),
      { seed: seedOr(15), numRuns: 150, endOnFailure: true },
    );
    expect(withRows).toBeGreaterThan(60);
  });

  test.each([
    'updateTicket(id: 2, input: { points: 2 }) { __typename }',
    'updateTicket(id: 4, increment: { points: 2 }) { __typename }',
    'updateTicket(id: 6, input: { points: 2 }) { __typename }',
    'updateTicket(id: 1, input: { badge: { connect: { id: 2 } } }) { __typename }',
    'createNote(input: { ticket: { connect: { id: 11 } }, person: { connect: { id: 1 } } }) { __typename }',
    'createTicket(input: { org: { connect: { id: 3 } } }) { __typename }',
    'updateNotes(all: true, input: { person: { connect: { id: 2 } } }) { count }',
    'deleteNotes(all: true) { count }',
    'deleteTicket(id: 2) { deletedId }',
    'deleteTicket(id: 1) { deletedId affected { __typename id } query { notes { totalCount } tickets { totalCount } } }',
    'deleteTickets(where: { org: { id: { eq: 1 } } }) { count query { notes { totalCount } taggings { totalCount } } }',
    'deleteTickets(all: true) { count }',
    'updateOrg(id: 1, input: { tickets: { delete: [{ id: 9 }] } }) { org { tickets { nodes { id } } } }',
    'a: updateTicket(id: 1, input: { points: 2 }) { __typename } deleteOrg(id: 1) { query { tickets { totalCount } } }',
  ])('so is the outcome of %s', async (field) => {
    const [a, b] = (await both(`mutation @dryRun { ${field} }`)).map((text) =>
      JSON.parse(text, (key, value) => (key === 'affected' ? value.map((it) => it.__typename + it.id).sort() : value)),
    );
    expect(a).toEqual(b);
    expect(JSON.stringify(a)).not.toContain('INTERNAL');
  });
});

test.each([
  'deleteTicket(id: 2)',
  'deleteTickets(where: { id: { eq: 2 } })',
  'updateTicket(id: 1, input: { ticketsByParent: { delete: [{ id: 2 }] } })',
  'updateLabel(id: 2, input: { tickets: { delete: [{ id: 2 }] } })',
])('%s only sets the time, and restoring undoes it', async (field) => {
  const served = await start();
  const before = await dump(served);
  const { deletes } = await recordSql(() => served.data(mutation(field)));
  expect([
    deletes,
    await served.column("select id from ticket where deleted_at > now() - interval '1 minute'"),
  ]).toEqual([[], [2]]);
  const { restoreTicket } = await served.data(
    mutation('restoreTicket(id: 2)', 'ticket { ticketsByParent { totalCount } } affected { __typename id }'),
  );
  expect(restoreTicket.ticket).toEqual({ ticketsByParent: { totalCount: 1 } });
  expect(restoreTicket.affected.map((it) => it.__typename + it.id)).toEqual(
    expect.arrayContaining(['Org1', 'Ticket1', 'Label2', 'Person1', 'Person2']),
  );
  expect(await dump(served)).toEqual(before);
});

test('a restore is judged by the delete rule, for which the row cannot vouch itself', async () => {
  const served =
    await start(`update seat set deleted_at = now() where id = 4; update org set deleted_at = now() where id = 1;
    update ticket set deleted_at = now() where id in (2, 5, 12)`);
  const { data, faults, as } = served;
  const before = await dump(served);
  const outcomes = {
    'restoreSeat(id: 4)': 'FORBIDDEN id',
    'restoreTicket(id: 5)': 'FORBIDDEN id',
    'restoreTicket(id: 12)': 'NOT_FOUND id',
    'restoreTicket(id: 2)': 'NOT_FOUND id',
    'restoreTicket(id: 99)': 'NOT_FOUND id',
    'restoreTicket(id: "x")': 'BAD_USER_INPUT id',
    'updateTicket(id: 7, input: { deletedAt: null })': expect.stringMatching(/^BAD_USER_INPUT/),
  };
  for (const [field, fault] of Object.entries(outcomes)) expect(await faults(mutation(field)), field).toEqual([fault]);
  expect((await recordSql(() => data(mutation('restoreTicket(id: 7)')))).writes).toEqual([]);
  expect(await dump(served)).toEqual(before);

  await as({ sub: '2' }).data(mutation('restoreSeat(id: 4)'));
  const { restoreOrg } = await data(mutation('restoreOrg(id: 1)', 'org { tickets { nodes { id } } }'));
  expect(ids(restoreOrg.org.tickets)).toEqual([1, 8, 9, 10]);
});

test('a link that is deleted softly can be made again, by one who may create it', async () => {
  const Pin = entity(
    'Pin',
    { person: under(() => Person), label: under(() => Label), note: p.string().default('new'), deletedAt: deletedAt() },
    { uniques: [{ properties: ['person', 'label'] }] },
  );
  const { as, sql } = await serve(
    [
      ...[Person, Label].map((it) => expose(it, { access: open })),
      expose(Pin, { softDelete, access: { ...open, create: (viewer) => ({ person: { id: { eq: viewer.sub } } }) } }),
    ],
    "insert into person values (1); insert into label values (1); insert into pin (person_id, label_id, note) values (1, 1, 'old')",
    { auth: viewerFromHeader },
  );
  const change = (viewer, verb) =>
    as(viewer).faults(mutation(`updatePerson(id: 1, input: { labels: { ${verb}: [{ id: 1 }] } })`));
  const pins = () => sql('select note, deleted_at is not null from pin');
  expect([await change(FIRST, 'disconnect'), await change({ sub: '2' }, 'connect'), await pins()]).toEqual([
    [],
    ['FORBIDDEN input.labels.connect.0'],
    [['old', true]],
  ]);
  expect([await change(FIRST, 'set'), await pins()]).toEqual([[], [['new', false]]]);
});

test('a rule runs for the rows that vanish or come back, by any path', async () => {
  const check = async (person, ctx) => [2, 4].includes(await ctx.inverse(Note, 'person').count(person));
  const { app, data, faults, sql } = await start('', {}, { rules: { even: { lists: ['notes'], check } } });
  for (const field of ['deleteTicket(id: 7)', 'deleteTickets(where: { id: { eq: 7 } })', 'deleteOrg(id: 4)'])
    expect(await faults(mutation(field)), field).toEqual(['RULE_VIOLATED']);
  const byOrm = (time) =>
    app.unitOfWork(async ({ em }) => Object.assign(await em.findOneOrFail(Org, 4), { deletedAt: time }));
  await expect(byOrm(new Date())).rejects.toThrow('"even"');
  await expect(
    app.unitOfWork(({ em }) => em.execute('update org set deleted_at = now() where id = 4')),
  ).rejects.toThrow('"even"');
  await data(mutation('deleteTicket(id: 8)'));
  await sql('update org set deleted_at = now() where id = 4; insert into note (ticket_id, person_id) values (1, 2)');
  expect(await faults(mutation('restoreOrg(id: 4)'))).toEqual(['RULE_VIOLATED']);
  await expect(byOrm(null)).rejects.toThrow('"even"');
});

test('a live query hears of rows that vanish with a parent, and come back', async () => {
  const { app, data } = await start('', { live: true });
  const { results } = overSse((await listen(app.yoga)).url, 'subscription { person(id: 2) { notes { totalCount } } }');
  const shows = (totalCount) =>
    vi.waitFor(() => expect(results.at(-1)?.data.person.notes).toEqual({ totalCount }), 20_000);
  await shows(2);
  await data(mutation('deleteOrg(id: 4)'));
  await shows(1);
  await data(mutation('deleteTickets(where: { id: { eq: 1 } })'));
  await shows(0);
  await data(mutation('restoreOrg(id: 4)'));
  await shows(1);
});

test('to hooks and versions it is an update, and a composite key can form a tree', async () => {
  const heard = [];
  const hear = (name) => [
    ({ changeSet }) => void heard.push([name, Object.keys(changeSet.payload).includes('deletedAt')]),
  ];
  const Page = defineEntity({
    name: 'Page',
    hooks: { beforeUpdate: hear('update'), beforeDelete: hear('delete') },
    properties: {
      site: p.string().length(5).primary(),
      slug: p.integer().primary(),
      up: maybeUnder(() => Page),
      version: p.integer().version(),
      deletedAt: deletedAt(),
    },
  });
  const rows =
    "insert into page (site, slug, up_site, up_slug) values ('a', 1, null, null), ('a', 2, 'a', 1), ('b', 3, 'a', 2), ('b', 1, null, null)";
  const { data, sql } = await serve([expose(Page, { softDelete })], rows);
  const { deletePages } = await data(
    mutation(
      'deletePages(where: { site: { eq: "a" }, slug: { eq: 1 } })',
      'count query { pages { nodes { site slug } } }',
    ),
  );
  expect(deletePages).toEqual({ count: 1, query: { pages: { nodes: [{ site: 'b', slug: 1 }] } } });
  expect([heard, await sql('select slug, version from page where deleted_at is not null')]).toEqual([
    [['update', true]],
    [[1, 2]],
  ]);
});

test.each([
  ['points', /needs a time that may be null/],
  ['deleted', /"deleted" is not a property.*"deletedAt"/],
])('softDelete: %s stops start-up', async (name, message) => {
  await expect(
    loadApplication({ entities: [expose(Ticket, { softDelete: name }), Org, Note, Label, Person] }),
  ).rejects.toThrow(message);
});

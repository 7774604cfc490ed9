import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, beforeEach, test } from 'node:test';
import { startTestApp } from 'ownside/testing';
import closeStale from '../jobs/close-stale.js';
import { Ticket } from '../schema/tickets.js';

const app = await startTestApp();
after(app.close);

// Ann is the admin of Acme, where Bob is a member. Eve has an organisation of her own. Each has a project.
const [ANN, BOB, EVE] = [{ sub: '1' }, { sub: '2' }, { sub: '3' }];
type Who = typeof ANN | null;

async function data(viewer: Who, document: string, variables?: Record<string, unknown>) {
  const result = await app.execute(document, { viewer, variables });
  assert.equal(result.errors, undefined);
  return result.data;
}
const write = (viewer: Who, field: string) => data(viewer, `mutation { ${field} { __typename } }`);
const refusal = async (viewer: Who, field: string) =>
  (await app.execute(`mutation { ${field} { __typename } }`, { viewer })).errors?.[0]?.extensions.code;
const newTicket = (project: number, more = '') =>
  `createTicket(input: { title: "Broken", project: { connect: { id: ${project} } } ${more} })`;
const nodes = (...rows: object[]) => ({ nodes: rows });
const operation = (name: string) => readFileSync(new URL(`../operations/${name}.graphql`, import.meta.url), 'utf8');

beforeEach(async () => {
  await app.reset();
  for (const [name, more] of [
    ['ann', 'organisation: "Acme"'],
    ['bob', ''],
    ['eve', 'organisation: "Evil"'],
  ])
    await write(null, `signUp(name: "${name}", email: "${name}@example.com", password: "long enough" ${more})`);
  await write(ANN, 'addMember(organisation: 1, email: "bob@example.com")');
  await write(ANN, 'createProject(input: { name: "Site", organisation: { connect: { id: 1 } } })');
  await write(EVE, 'createProject(input: { name: "Plot", organisation: { connect: { id: 2 } } })');
});

test('logging in returns the user, and a token that the server takes', async () => {
  const logIn = (password: string) => `logIn(email: "bob@example.com", password: "${password}")`;
  assert.equal(await refusal(null, logIn('a wrong one')), 'UNAUTHENTICATED');
  const result = await data(
    null,
    `mutation { ${logIn('long enough')} { token user { organisations { nodes { name } } } } }`,
  );
  const { token, user } = (result as { logIn: { token: string; user: object } }).logIn;
  assert.deepEqual(user, { organisations: nodes({ name: 'Acme' }) });
  const headers = { authorization: `Bearer ${token}` };
  const response = await app.yoga.fetch('http://localhost/graphql?query={users{nodes{name}}}', { headers });
  assert.deepEqual(await response.json(), { data: { users: nodes({ name: 'ann' }, { name: 'bob' }) } });
});

test('an organisation is closed to outsiders, and its roles hold', async () => {
  await write(BOB, newTicket(1));
  assert.deepEqual(await data(EVE, '{ tickets { totalCount } users { totalCount } }'), {
    tickets: { totalCount: 0 },
    users: { totalCount: 1 },
  });
  assert.equal(await refusal(EVE, newTicket(1)), 'NOT_FOUND');
  assert.equal(await refusal(EVE, 'addMember(organisation: 1, email: "eve@example.com")'), 'FORBIDDEN');
  assert.equal(await refusal(BOB, 'updateMemberships(all: true, input: { role: admin })'), 'FORBIDDEN');
  assert.equal(await refusal(ANN, 'deleteMemberships(where: { role: { eq: admin } })'), 'RULE_VIOLATED');
});

test('tickets are numbered for each project, even in a race, and their reporter is the viewer', async () => {
  await Promise.all([write(BOB, newTicket(1)), write(BOB, newTicket(1)), write(EVE, newTicket(2))]);
  await app.unitOfWork(({ em }) =>
    em.create(Ticket, { title: 'Imported', project: 1, reporter: 1 }, { partial: true }),
  );
  const query = '{ tickets(orderBy: { number: ASC }) { nodes { number reporter { name } } } }';
  const by = (name: string, number: number) => ({ number, reporter: { name } });
  assert.deepEqual(await data(ANN, query), { tickets: nodes(by('bob', 1), by('bob', 2), by('ann', 3)) });
  assert.deepEqual(await data(EVE, query), { tickets: nodes(by('eve', 1)) });
});

test("a ticket takes its own project's labels, and each person's own comments", async () => {
  await write(
    ANN,
    'createProject(input: { name: "App", organisation: { connect: { id: 1 } }, labels: { create: [{ name: "ios" }] } })',
  );
  await write(BOB, newTicket(3, 'labels: { connect: [{ id: 1 }] }, comments: { create: [{ text: "Since Monday." }] }'));
  assert.equal(await refusal(BOB, newTicket(1, 'labels: { connect: [{ id: 1 }] }')), 'RULE_VIOLATED');
  assert.equal(await refusal(ANN, 'updateComment(id: 1, input: { text: "All is well." })'), 'FORBIDDEN');
  assert.deepEqual(
    await data(ANN, '{ ticket(id: 1) { labels { nodes { name } } comments { nodes { author { name } } } } }'),
    {
      ticket: { labels: nodes({ name: 'ios' }), comments: nodes({ author: { name: 'bob' } }) },
    },
  );
});

test('each person has one vote, and time adds up', async () => {
  await write(BOB, newTicket(1));
  const vote = 'createVote(input: { ticket: { connect: { id: 1 } } })';
  const work = 'updateTicket(id: 1, increment: { minutesSpent: 15 })';
  await Promise.all([ANN, BOB].flatMap((viewer) => [write(viewer, vote), write(viewer, work)]));
  assert.equal(await refusal(BOB, vote), 'CONFLICT');
  assert.deepEqual(await data(BOB, '{ ticket(id: 1) { minutesSpent votes { totalCount } } }'), {
    ticket: { minutesSpent: 30, votes: { totalCount: 2 } },
  });
});

test('a deleted ticket takes its comments along, and comes back with them', async () => {
  await write(ANN, newTicket(1, 'comments: { create: [{ text: "Soon." }] }'));
  assert.equal(await refusal(BOB, 'deleteTicket(id: 1)'), 'FORBIDDEN');
  await write(ANN, 'deleteTicket(id: 1)');
  assert.deepEqual(await data(ANN, '{ comments { totalCount } }'), { comments: { totalCount: 0 } });
  assert.equal(await refusal(BOB, 'restoreTicket(id: 1)'), 'FORBIDDEN');
  await write(ANN, 'restoreTicket(id: 1)');
  assert.deepEqual(await data(ANN, '{ comments { totalCount } }'), { comments: { totalCount: 1 } });
});

test('the audit log tells admins who did what, and what the job did', async () => {
  await write(BOB, newTicket(1));
  await write(BOB, 'updateTicket(id: 1, input: { title: "Mended" })');
  await write(ANN, 'deleteTicket(id: 1)');
  await write(BOB, 'restoreTicket(id: 1)');
  assert.deepEqual([await closeStale(app), await closeStale(app, Date.now() + 1e10)], [0, 1]);
  const query = '{ auditEntries { nodes { action actor { name } } } }';
  const entry = (action: string, name?: string) => ({ action, actor: name ? { name } : null });
  assert.deepEqual(await data(ANN, query), {
    auditEntries: nodes(
      entry('created', 'bob'),
      entry('changed title', 'bob'),
      entry('deleted', 'ann'),
      entry('restored', 'bob'),
      entry('changed status'),
    ),
  });
  assert.deepEqual(await data(BOB, query), { auditEntries: nodes() });
});

test("a search finds the organisation's own tickets, best first", async () => {
  await write(BOB, newTicket(1, 'body: "The printers jam."'));
  await write(BOB, newTicket(1, 'body: "The printer has no paper."'));
  await write(BOB, 'createTicket(input: { title: "A new printer", project: { connect: { id: 1 } } })');
  await write(EVE, newTicket(2, 'body: "Our printer."'));
  const result = await data(ANN, operation('search'), { text: 'printer -paper' });
  const project = { name: 'Site' };
  assert.deepEqual((result as { tickets: { nodes: object[] } }).tickets.nodes, [
    { number: 3, title: 'A new printer', project },
    { number: 1, title: 'Broken', project },
  ]);
});

test('the dashboard leaves out deleted tickets and other organisations', async () => {
  await write(ANN, newTicket(1, 'minutesSpent: 5, comments: { create: [{ text: "Soon." }] }'));
  for (const minutes of [10, 20, 40]) await write(BOB, newTicket(1, `minutesSpent: ${minutes}`));
  await write(BOB, 'deleteTicket(id: 4)');
  await write(EVE, newTicket(2));
  await app.unitOfWork(({ em }) => em.nativeUpdate(Ticket, {}, { updatedAt: new Date('2024-03-31T22:30:00Z') }));
  const reporter = (name: string, count: number, minutesSpent: string) => ({
    key: { reporter: { name } },
    count,
    aggregate: { sum: { minutesSpent } },
  });
  assert.deepEqual(await data(ANN, operation('dashboard'), { timeZone: 'Europe/Oslo' }), {
    projects: nodes({
      name: 'Site',
      unanswered: { totalCount: 2 },
      tickets: {
        byReporter: [reporter('bob', 2, '30'), reporter('ann', 1, '5')],
        byMonth: [{ key: { updatedAt: '2024-03-31T22:00:00Z', status: 'open' }, count: 3 }],
      },
    }),
  });
});

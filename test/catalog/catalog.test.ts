import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { pluck, serve, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { checkEveryForeignKey } from '../support/every-foreign-key.js';

const HARD_SCHEMA = readFileSync(new URL('../support/hard-schema.sql', import.meta.url), 'utf8');
const dbSchemas = ['public', 'billing'];
const objectCount = 'select count(*)::int from pg_class';

let hard;
let objectsBefore;
beforeAll(async () => {
  const db = await createDatabase(HARD_SCHEMA);
  objectsBefore = await db.value(objectCount);
  hard = await serveOn(db, { dbSchemas });
});
const fieldsOf = (type, app = hard.app) =>
  Object.fromEntries(Object.values(app.schema.getType(type).getFields()).map(({ name, type }) => [name, String(type)]));

test('serving creates nothing', async () => {
  expect(await hard.value(objectCount)).toBe(objectsBefore);
});

test('every foreign key agrees with SQL, and is written from each side', async () => {
  const own = await serveOn(await createDatabase(HARD_SCHEMA), { dbSchemas });
  const declared = await own.value(
    "select count(distinct (conrelid, conkey, confrelid))::int from pg_constraint where contype = 'f' and conparentid = 0",
  );
  // The one that is not written belongs to a table with no key.
  expect(await checkEveryForeignKey(own)).toEqual({ read: declared, written: declared - 1 });
});

describe('names', () => {
  test('follow the columns and the relations', () => {
    expect(Object.keys(fieldsOf('Task'))).toEqual([
      'id',
      'tenantId',
      'projectId',
      'memberCode',
      'tenant',
      'project',
      'member',
      'taskNote',
    ]);
    expect(Object.keys(fieldsOf('Project'))).toEqual(['id', 'tenant', 'rowId', 'title', 'projectLogs', 'tasks']);
    expect(Object.keys(fieldsOf('Account'))).toEqual(
      expect.arrayContaining([
        'transfersBySender',
        'transfersByReceiver',
        'transfersByIban',
        'billingAccountsByHolder',
        'events',
      ]),
    );
    expect(Object.keys(fieldsOf('User'))).toEqual(
      expect.arrayContaining(['contacts', 'contactsByContact', 'contactsViaContact', 'users']),
    );
    expect(Object.keys(fieldsOf('Query'))).toEqual(
      expect.arrayContaining(['series', 'seriesList', 'query2', 'orderDetail', 'u6570U636e']),
    );
    expect(Object.keys(fieldsOf('Query')).filter((name) => /^events.|nothing|unfilled/.test(name))).toEqual([]);
  });

  test('are one-to-one only under an index that truly makes the column unique', () => {
    expect(fieldsOf('Employee')).toMatchObject({
      badgeByWhole: 'Badge',
      badgeByCovering: 'Badge',
      badgesByPartial: 'BadgeConnection!',
      badgesByComputed: 'BadgeConnection!',
      reportsTo: 'Employee',
      department: 'Department!',
    });
  });

  test('of any legal identifier can be written and read', async () => {
    const input = {
      ab: '.',
      what: '?',
      sayHi: '"',
      _1st: 1,
      u6570: 2,
      not2: 3,
      userId: 4,
      userId2: 5,
      constructor: 'c',
    };
    const create = `mutation ($input: OrderDetailCreateInput!) { createOrderDetail(input: $input) { orderDetail { ${Object.keys(input)} } } }`;
    expect((await hard.data(create, { input })).createOrderDetail.orderDetail).toEqual(input);
    expect((await hard.data(create, { input: {} })).createOrderDetail.orderDetail.constructor).toBeNull();
    expect(await hard.sql('select * from "Order Details" where "Order ID" = 3')).toEqual([
      [3, ...Object.values(input)],
    ]);
  });

  test('carry comments as descriptions', () => {
    const tenant = hard.app.schema.getType('Tenant');
    expect([tenant.description, tenant.getFields().name.description]).toEqual([
      'Who rents.',
      "It's `unique`, whatever its case.",
    ]);
  });
});

test('every type round-trips, and can be filtered and ordered by', async () => {
  const names = Object.keys(fieldsOf('Everything')).filter((name) => name !== 'id');
  const { everything } = await hard.data(`{ everything(id: 1) { ${names} } }`);
  expect(everything).toMatchObject({
    good: 'gro_udfer',
    ints: [1, null],
    grid: '{{1,2},{3,4}}',
    doc: { a: 1 },
    span: '[1,5)',
    pair: '(1,x)',
    fixed: 'ab ',
    clock: '12:00:00.000001',
  });
  await hard.data('mutation ($input: EverythingCreateInput!) { createEverything(input: $input) { __typename } }', {
    input: everything,
  });
  await hard.data('mutation { createEverything(input: {}) { __typename } }');
  await hard.data(
    'mutation ($input: EverythingUpdateInput!) { updateEverything(id: 3, input: $input) { __typename } updateEverythings(all: true, input: $input) { count } }',
    { input: everything },
  );
  expect(await hard.value("select count(distinct to_jsonb(e) - 'id')::int from everything e")).toBe(1);
  for (const name of names) {
    const list = `query ($where: EverythingFilter, $after: String) { page: everythings(where: $where, orderBy: { ${name}: DESC }, first: 2, after: $after) { nodes { id } pageInfo { endCursor } } }`;
    const where = { [name]: { eq: everything[name] } };
    const after = (await hard.data(list, { where })).page.pageInfo.endCursor;
    expect(pluck((await hard.data(list, { where, after })).page, 'id'), name).toEqual(['3']);
  }
  expect(await hard.faults('mutation { createEverything(input: { short: "toolong" }) { __typename } }')).toEqual([
    'BAD_USER_INPUT input.short',
  ]);
  expect(await hard.faults('mutation { createEverything(input: { short: "bad" }) { __typename } }')).toEqual([
    'RULE_VIOLATED',
  ]);
});

test('a table may be named like a type of JavaScript, SQL or the ORM', async () => {
  const names = `constructors json arrays buffers dates objects strings numbers booleans bigints anys texts times enums
    decimals doubles intervals uuids blobs maps promises errors functions entities collections references types
    symbols mutations subscriptions nodes classes defaults`.split(/\s+/);
  const ddl = names.map(
    (name) => `create table "${name}" (id serial primary key); insert into "${name}" values (default), (default);
      create table of_${name} (id serial primary key, parent_id int references "${name}"); insert into of_${name} (parent_id) values (1);`,
  );
  const own = await serveOn(await createDatabase(ddl.join('')));
  expect(await checkEveryForeignKey(own)).toEqual({ read: names.length, written: names.length });
  expect(await own.data('{ constructors(first: 1) { nodes { __typename } } }')).toEqual({
    constructors: { nodes: [{ __typename: 'Constructor' }] },
  });
});

test('identity and generated columns are left to the database', () => {
  expect(Object.keys(fieldsOf('TenantCreateInput'))).not.toContain('id');
  expect(fieldsOf('TransferCreateInput')).toEqual({
    id: 'ID',
    sender: 'AccountRelationInput!',
    receiver: 'AccountRelationInput',
    iban: 'AccountRelationInput',
    amount: 'Decimal',
  });
});

test('a table with no key is a read-only list, whose equal rows are each paged once', async () => {
  expect(Object.keys(fieldsOf('Mutation')).filter((name) => /Logs?$/.test(name) && !/Project/.test(name))).toEqual([]);
  const list =
    'query ($after: String, $before: String, $first: Int, $last: Int) { logs(first: $first, after: $after, last: $last, before: $before) { nodes { level } pageInfo { endCursor } } }';
  const { logs } = await hard.data(list, { first: 2 });
  expect(pluck((await hard.data(list, { after: logs.pageInfo.endCursor })).logs, 'level')).toEqual([1, 2]);
  expect(pluck((await hard.data(list, { before: logs.pageInfo.endCursor, last: 5 })).logs, 'level')).toEqual([1]);
});

test('a view is given a key and a relation in the configuration', async () => {
  const tables = {
    user_totals: { key: ['userId'], references: { user: { target: 'users', from: ['userId'], inverse: 'totals' } } },
    loose: false,
  };
  const { data, app } = await hard.again({ tables });
  expect(await data('{ user(id: 1) { totals { id total } } userTotal(id: 1) { user { id } } }')).toEqual({
    user: { totals: { id: '1', total: '3' } },
    userTotal: { user: { id: '1' } },
  });
  expect(app.schema.getType('Loose')).toBeUndefined();
  await expect(hard.again({ tables: { user_total: {} } })).rejects.toThrow('Did you mean "user_totals"?');
});

test('a read-only schema has no Mutation type', async () => {
  const { app, faults } = await hard.again({ readOnly: true });
  expect([
    app.schema.getMutationType(),
    app.schema.getType('Mutation'),
    app.schema.getType('TenantCreateInput'),
  ]).toEqual([undefined, undefined, undefined]);
  expect(await faults('mutation { createUser(input: {}) { __typename } }')).toEqual(['BAD_USER_INPUT']);
});

test('what the role may not read is left out, and what it may not write is read-only', async () => {
  const role = `reader_${randomUUID().slice(0, 8)}`;
  await hard.sql(
    `create role ${role} login password 'p@ss/w:rd'; grant select on transfers to ${role}; grant select (id, nick), update (nick) on accounts to ${role}`,
  );
  const databaseUrl = Object.assign(new URL(hard.url), {
    username: role,
    password: encodeURIComponent('p@ss/w:rd'),
  }).href;
  const { app, data, faults } = await hard.again({
    databaseUrl: `${databaseUrl.replace('postgres:', 'postgresql:')}?sslmode=disable`,
  });
  expect(Object.keys(fieldsOf('Query', app))).toEqual(['account', 'accounts', 'transfer', 'transfers']);
  expect(Object.keys(fieldsOf('Account', app))).toEqual(['id', 'nick', 'transfersByReceiver', 'transfersBySender']);
  expect(Object.keys(fieldsOf('Mutation', app)).join()).not.toContain('Transfer');
  expect(
    await data(
      'mutation { updateAccount(id: "00000000-0000-0000-0000-000000000001", input: { nick: "n" }) { account { nick } } }',
    ),
  ).toEqual({ updateAccount: { account: { nick: 'n' } } });
  expect(await faults('mutation { createAccount(input: {}) { __typename } }')).toEqual(['FORBIDDEN']);
});

test.each([
  [
    'a rule',
    'create rule old as on insert to payment where new.year < 2008 do instead insert into payment_old values (new.*)',
  ],
  [
    'a trigger',
    `create function route() returns trigger language plpgsql as 'begin insert into payment_old values (new.*); return null; end';
    create trigger route before insert on payment for each row when (new.year < 2008) execute function route()`,
  ],
])('rows are created in a table whose inserts %s redirects', async (_name, routing) => {
  const { data, sql } = await serve(
    undefined,
    `create table customer (id int primary key);
    create table payment (id serial primary key, year int, customer_id int references customer);
    create table payment_old () inherits (payment); create view customer_list as select id from customer; ${routing}`,
  );
  const { createCustomer } =
    await data(`mutation { createCustomer(input: { id: 1, payments: { create: [{ year: 2007 }, { year: 2026 }] } }) {
    customer { payments { nodes { id year } } } query { customerLists { totalCount } } } }`);
  expect(createCustomer.customer.payments.nodes).toEqual([
    { id: '1', year: 2007 },
    { id: '2', year: 2026 },
  ]);
  expect(await sql('select id from payment_old')).toEqual([[1]]);
});

test('a trigger that only changes the key is not taken for a redirect', async () => {
  const { data } = await serve(
    undefined,
    `create table city (code text primary key); create table capital () inherits (city);
    create function shout() returns trigger language plpgsql as 'begin new.code = upper(new.code); return new; end';
    create trigger shout before insert on city for each row execute function shout()`,
  );
  expect(await data('mutation { createCity(input: { code: "ab" }) { city { code } } }')).toEqual({
    createCity: { city: { code: 'AB' } },
  });
});

// What rules, triggers, policies and grants let plain SQL write, ownside writes too, and says so truly.
import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ids, range, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump } from '../support/database.js';

const DOCS = `
  create table folder (id serial primary key); insert into folder default values;
  create table doc (id serial primary key, folder_id int references folder, title text, span interval, is_gone boolean not null default false);
  insert into doc (folder_id, title, span) select 1, 'doc ' || n, '1 day' from generate_series(1, 20) n;
  create table log (id serial primary key, doc int, title text);`;

const trigger = (when, body, table = 'doc') => {
  const name = `t_${randomUUID().slice(0, 8)}`;
  return `create function ${name}() returns trigger language plpgsql security definer as $$ begin ${body} end $$;
    create trigger ${name} ${when} on ${table} for each row execute function ${name}();`;
};
const SUPPRESS =
  'create trigger z before update on doc for each row execute function suppress_redundant_updates_trigger();';
const SOFT_DELETE = 'update doc set is_gone = true where id = old.id';

describe('each kind of write leaves what plain SQL leaves', () => {
  const WRITES = [
    [
      `update doc set title = 'One' where id = 1`,
      'updateDoc(id: 1, input: { title: "One" }) { doc { id } }',
      { doc: { id: '1' } },
    ],
    [
      `update doc set title = 'DOC 2' where id = 2`,
      'updateDoc(id: 2, input: { title: "DOC 2" }) { doc { id } }',
      { doc: { id: '2' } },
    ],
    [
      `update doc set title = 'DOC 4' where id > 3`,
      'updateDocs(where: { id: { gt: 3 } }, input: { title: "DOC 4" }) { count }',
      { count: 17 },
    ],
    [
      `update doc set title = 'Three' where id = 3`,
      'updateFolder(id: 1, input: { docs: { update: { id: 3, input: { title: "Three" } } } }) { folder { id } }',
      { folder: { id: '1' } },
    ],
    [
      `insert into doc (title) values ('New')`,
      'createDoc(input: { title: "New" }) { doc { id } }',
      { doc: { id: '21' } },
    ],
    ['delete from doc where id = 1', 'deleteDoc(id: 1) { deletedId }', { deletedId: '1' }],
    [
      'delete from doc where id = 2',
      'updateFolder(id: 1, input: { docs: { delete: { id: 2 } } }) { folder { id } }',
      { folder: { id: '1' } },
    ],
    [
      'delete from doc where id between 5 and 19',
      'deleteDocs(where: { id: { gte: 5, lte: 19 } }) { count }',
      { count: 15 },
    ],
  ];

  test.each([
    [
      'rules that also act',
      `create rule u as on update to doc do also insert into log (doc, title) values (old.id, new.title);
      create rule d as on delete to doc do also insert into log (doc) values (old.id);
      create rule i as on insert to doc do also insert into log (title) values (new.title);`,
    ],
    ['a soft delete by a rule', `create rule d as on delete to doc do instead ${SOFT_DELETE};`],
    ['a soft delete by a trigger', trigger('before delete', `${SOFT_DELETE}; return null;`)],
    [
      'a conditional rule that does not apply',
      'create rule u as on update to doc where old.id = 0 do instead nothing;',
    ],
    [
      'suppressed updates, after a trigger that makes them redundant',
      trigger('before update', 'new.title = lower(new.title); return new;') + SUPPRESS,
    ],
    [
      'a trigger that makes the update itself',
      trigger(
        'before update',
        `if pg_trigger_depth() > 1 then return new; end if; update doc set title = new.title || '!' where id = old.id; return null;`,
      ),
    ],
  ])('under %s', async (_name, ddl) => {
    const [plain, served] = await Promise.all([createDatabase(DOCS + ddl), serve(undefined, DOCS + ddl)]);
    const contents = ({ sql }) =>
      Promise.all(['doc::text from doc', 'row(doc, title)::text from log'].map((it) => sql(`select ${it} order by 1`)));
    for (const [statement, field, payload] of WRITES) {
      await plain.sql(statement);
      expect(await served.data(`mutation { it: ${field} }`), statement).toEqual({ it: payload });
      expect(await contents(served), statement).toEqual(await contents(plain));
    }
  });

  test.each([
    [
      'a trigger',
      trigger(
        'before insert or update or delete',
        'if coalesce(old.id, 7) = 7 then return null; end if; return coalesce(new, old);',
      ) + SUPPRESS,
    ],
    [
      'a rule',
      `create rule u as on update to doc where old.id = 7 do instead nothing; create rule d as on delete to doc where old.id = 7 do instead nothing;
      create rule i as on insert to doc do instead nothing`,
    ],
  ])('and one that %s vetoes is refused whole', async (_name, ddl) => {
    const served = await serve(undefined, DOCS + ddl);
    const before = await dump(served);
    for (const field of [
      'createDoc(input: {})',
      'updateDoc(id: 7, input: { title: "x" })',
      'updateDocs(all: true, input: { title: "x" })',
      'deleteDoc(id: 7)',
      'deleteDocs(all: true)',
    ])
      expect(await served.faults(`mutation { ${field} { __typename } }`), field).toEqual([
        expect.stringMatching(/^FORBIDDEN/),
      ]);
    expect(await dump(served)).toEqual(before);
  });

  test('and a hidden value that is suppressed as redundant is no error', async () => {
    const { data } = await serve(undefined, DOCS + SUPPRESS, {
      tables: { doc: { fields: { title: { hidden: true } } } },
    });
    expect(
      await data(
        'mutation { updateDoc(id: 1, input: { title: "doc 1" }) { doc { id } } updateDocs(all: true, input: { title: "doc 2" }) { count } }',
      ),
    ).toEqual({ updateDoc: { doc: { id: '1' } }, updateDocs: { count: 20 } });
  });
});

describe.each(['the connection', 'each viewer'])('under the role of %s', (whose) => {
  /** `grants` are for the role $R. */
  async function asRole(ddl, options = {}) {
    const role = `role_${randomUUID().slice(0, 8)}`;
    const db = await createDatabase(`create role ${role} login password 'p'; ${ddl.replaceAll('$R', role)}`);
    const databaseUrl = Object.assign(new URL(db.url), { username: role, password: 'p' }).href;
    return serveOn(
      db,
      whose === 'the connection' ? { databaseUrl, ...options } : { rowSecurity: { role: () => role }, ...options },
    );
  }
  const KEYS = [
    ['serial', 'grant usage on all sequences in schema public to $R'],
    ['int generated always as identity', ''],
    ['uuid default gen_random_uuid()', ''],
  ];
  const inbox = (
    key,
    grants,
  ) => `create table note (id ${key} primary key, body text); alter table note enable row level security;
    grant select, insert on note to $R; create policy adding on note for insert with check (body <> 'bad'); ${grants};`;

  test.each(KEYS)('an insert-only policy takes rows whose key is %s, and shows none', async (key, grants) => {
    const { data, faults, column } = await asRole(inbox(key, grants));
    expect(
      await data(
        'mutation { createNote(input: { body: "a" }) { note { id } } createNotes(inputs: [{ body: "b" }, { body: "c" }]) { notes { id } } }',
      ),
    ).toEqual({ createNote: { note: null }, createNotes: { notes: [] } });
    expect(await faults('mutation { createNote(input: { body: "bad" }) { __typename } }')).toEqual(['FORBIDDEN']);
    expect(await column('select body from note order by 1')).toEqual(['a', 'b', 'c']);
  });

  test.each(KEYS)('a table that may only be added to takes rows whose key is %s', async (key, grants) => {
    const { data, faults, sql } = await asRole(
      `create table topic (id int primary key); insert into topic values (1), (2); grant all on topic to $R;
      create table note (id ${key} primary key, topic_id int references topic, body text); grant insert on note to $R; ${grants}`,
      { tables: { note: { writable: true } } },
    );
    expect(
      await data(`mutation { createNote(input: { body: "a", topic: { connect: { id: 1 } } }) { note { id } }
        createNotes(inputs: [{ body: "b" }, { body: "c" }]) { notes { id } } deleteTopic(id: 2) { deletedId } }`),
    ).toEqual({ createNote: { note: null }, createNotes: { notes: [] }, deleteTopic: { deletedId: '2' } });
    expect(await faults('{ notes { totalCount } }')).toEqual(['FORBIDDEN']);
    expect(await sql('select body, topic_id from note order by 1')).toEqual([
      ['a', 1],
      ['b', null],
      ['c', null],
    ]);
  });

  test("a table that may only be added to takes no row that ownside's own rule would have to read", async () => {
    const { faults, value } = await asRole(
      'create table note (id uuid primary key default gen_random_uuid(), body text); grant insert on note to $R',
      { auth: viewerFromHeader, tables: { note: { writable: true, access: { create: { body: { eq: 'allowed' } } } } } },
    );
    expect(await faults('mutation { createNote(input: { body: "other" }) { __typename } }')).toEqual([
      'FORBIDDEN input',
    ]);
    expect(await value('select count(*)::int from note')).toBe(0);
  });

  test.each(KEYS)('a row whose key is %s is shown once an AFTER trigger has made it visible', async (key, grants) => {
    const { data, sql } =
      await asRole(`${inbox(key, grants)} create table reader (note text); grant select on reader to $R;
      create policy reading on note for select using (id::text in (select note from reader));
      ${trigger('after insert', "if new.body <> 'b' then insert into reader values (new.id); end if; return null;", 'note')}`);
    const { createNotes } = await data(
      'mutation { createNotes(inputs: [{ body: "a" }, { body: "b" }, { body: "c" }]) { notes { id body } } }',
    );
    expect(createNotes.notes.map(Object.values)).toEqual(
      await sql("select id::text, body from note where body <> 'b' order by 2"),
    );
    expect(createNotes.notes).toHaveLength(2);
  });

  test("a row that cannot be seen does not get past ownside's own rule", async () => {
    const { faults, value } = await asRole(inbox(...KEYS[0]), {
      auth: viewerFromHeader,
      tables: { note: { access: { read: true, create: { body: { eq: 'allowed' } } } } },
    });
    expect(await faults('mutation { createNote(input: { body: "other" }) { __typename } }')).toEqual([
      'FORBIDDEN input',
    ]);
    expect(await value('select count(*)::int from note')).toBe(0);
  });

  test('a column that may be written but not read is an input', async () => {
    const { data, sql, app } =
      await asRole(`create table account (id int generated always as identity primary key, name text, secret text not null);
      grant select (id, name), insert (name, secret), update (name, secret), delete on account to $R`);
    await data(
      `mutation { createAccounts(inputs: [${range(12).map((n) => `{ name: "${n}", secret: "s" }`)}]) { accounts { id } } }`,
    );
    expect(
      await data(`mutation { updateAccount(id: 1, input: { secret: "one" }) { account { name } }
        updateAccounts(where: { id: { gt: 2 } }, input: { secret: "many" }) { count } deleteAccounts(where: { id: { gt: 3 } }) { count } }`),
    ).toEqual({
      updateAccount: { account: { name: '1' } },
      updateAccounts: { count: 10 },
      deleteAccounts: { count: 9 },
    });
    expect(await sql('select secret from account order by id')).toEqual([['one'], ['s'], ['many']]);
    expect('secret' in app.schema.getType('Account').getFields()).toBe(whose !== 'the connection');
  });

  test('a role that may delete but not update deletes', async () => {
    const { data, faults } = await asRole(`${DOCS} grant select, delete on doc to $R`);
    expect(await faults('mutation { updateDoc(id: 1, input: { title: "x" }) { __typename } }')).toEqual(['FORBIDDEN']);
    const result = await data(
      'mutation { deleteDoc(id: 1) { deletedId } deleteDocs(where: { id: { gt: 3 } }) { count query { docs { nodes { id } } } } }',
    );
    expect([result.deleteDocs.count, ids(result.deleteDocs.query.docs)]).toEqual([17, [2, 3]]);
  });
});

test('a value that PostgreSQL cannot read is bad input at its place, in every kind of write', async () => {
  const served = await serve(
    undefined,
    `create extension hstore; create table site (id serial primary key);
    create table host (id serial primary key, site_id int references site, address inet, edge line, area circle, tags hstore, routes cidr[]);
    insert into site default values; insert into host (site_id, address) values (1, '10.0.0.1')`,
  );
  const before = await dump(served);
  for (const [name, value] of Object.entries({
    address: '"nope"',
    edge: '"{0,0,1}"',
    area: '"<(0,0),-1>"',
    tags: '"a=>"',
    routes: '["10.0.0.1/8"]',
  })) {
    const input = `{ ${name}: ${value} }`;
    for (const [field, path] of [
      [`createHosts(inputs: [{ address: "::1" }, ${input}, { address: "::2" }])`, 'inputs.1'],
      [`updateHost(id: 1, input: ${input})`, 'input'],
      [`updateHosts(all: true, input: ${input})`, 'input'],
      [`updateSite(id: 1, input: { hosts: { update: { id: 1, input: ${input} } } })`, 'input.hosts.update.0.input'],
    ])
      expect(await served.faults(`mutation { ${field} { __typename } }`), field).toEqual([
        `BAD_USER_INPUT ${path}.${name}`,
      ]);
  }
  expect(await served.faults('{ hosts(where: { address: { in: ["nope"] } }) { totalCount } }')).toEqual([
    expect.stringMatching(/^BAD_USER_INPUT/),
  ]);
  expect(await dump(served)).toEqual(before);
});

test.each([
  'int not null references team on delete set null',
  'int references team on delete set null check (team_id is not null)',
  'int default 9 references team on delete set default',
])('a delete that a child "%s" blocks is restricted', async (definition) => {
  const { run, faults } = await serve(
    undefined,
    `create table team (id int primary key); create table player (id int primary key, team_id ${definition});
    insert into team values (1); insert into player values (1, 1)`,
  );
  expect((await run('mutation { deleteTeam(id: 1) { deletedId } }')).errors).toMatchObject([
    {
      message: 'This Team still has "players"; move or delete them first.',
      extensions: { code: 'RESTRICTED', inputPath: ['id'] },
    },
  ]);
  expect(await faults('mutation { deleteTeams(all: true) { count } }')).toEqual(['RESTRICTED']);
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { withClient } from '../../src/database/driver/with-client.js';
import { expose } from '../../src/index.js';
import { entity, p, serve, serveOn, viewerFromHeader } from '../support/app.js';
import { createDatabase, dump, recordSql } from '../support/database.js';
import { waitingFor } from '../support/locks.js';
import { randomFrom, seeds } from '../support/random-queries.js';
import { seedOr } from '../support/seed.js';
import { serveTracker } from '../support/tracker.js';

const Team = entity('Team');
const Seat = entity('Seat', { team: () => p.manyToOne(Team), login: p.string() });
const Label = entity('Label', { isPublic: p.boolean(), deletedAt: p.datetime().nullable() });
const Note = entity(
  'Note',
  {
    team: () => p.manyToOne(Team),
    label: () => p.manyToOne(Label).nullable(),
    slug: p.string().length(3).unique(),
    state: p.string().default('open'),
    price: p.decimal().precision(5).scale(1).default('1'),
    secret: p.string().nullable(),
    author: p.string(),
    editor: p.string().nullable(),
    version: p.integer().version(),
  },
  { checks: [{ expression: 'price < 9' }] },
);
const team = ({ sub }) => ({ seats: { some: { login: { eq: sub } } } });
const inTeam = (viewer) => ({ team: team(viewer) });
const isOpen = (viewer) => ({ ...inTeam(viewer), state: { ne: 'locked' } });
const entities = [
  expose(Team, {
    access: { read: true },
    rules: {
      fewDone: {
        lists: ['notes'],
        check: async (row, ctx) =>
          (await ctx.inverse(Note, 'team').count(row, { where: { state: { eq: 'done' } } })) < 3,
      },
    },
  }),
  expose(Seat, { access: { read: inTeam, create: inTeam, update: inTeam } }),
  expose(Label, { access: { read: { isPublic: { eq: true } }, update: true, create: true }, softDelete: 'deletedAt' }),
  expose(Note, {
    access: { read: inTeam, create: isOpen, update: isOpen },
    fields: {
      slug: { validate: z.string().trim().min(1) },
      secret: { access: { read: { state: { eq: 'open' } }, write: ({ sub }) => sub === 'a' } },
      author: { preset: { create: ({ sub }) => sub } },
      editor: { preset: { update: ({ sub }) => sub } },
    },
  }),
];
const ROWS = `
  insert into team values (1), (2);
  insert into seat (team_id, login) values (1, 'a'), (2, 'b');
  insert into label (is_public, deleted_at) values (true, null), (false, null), (true, now() - interval '1 day');
  update label set deleted_at = '2020-01-01Z' where deleted_at is not null;
  insert into note (team_id, slug, state, author)
    select n % 2 + 1, 's' || n, case when n > 6 then 'locked' else 'open' end, 'x' from generate_series(1, 8) n;
  create table touched (id serial, note int, what text);
  create function touch() returns trigger language plpgsql as $$ begin
    insert into touched (note, what) values (new.id, tg_name); return null; end $$;
  create trigger state after update of state on note for each row execute function touch();
  create trigger price after update of price on note for each row execute function touch();`;
// A table with such a trigger is written only through drafts.
const LONG_WAY = `create function nothing() returns trigger language plpgsql as $$ begin return null; end $$;
  ${['seat', 'label', 'note'].map((it) => `create trigger nothing after insert or update on ${it} execute function nothing();`).join('')}`;
const isDirect = (text) => /^(with found|insert into .*\) select )/.test(text);

test('random creates and updates end the same when written directly as through drafts', async () => {
  const twins = await Promise.all(
    ['', LONG_WAY].map((more) => serve(entities, ROWS + more, { auth: viewerFromHeader })),
  );
  const seen = { direct: 0, data: 0 };
  await fc.assert(
    fc.asyncProperty(seeds, async (seed) => {
      const { below, pick, chance } = randomFrom(seed);
      const some = (fields) =>
        Object.entries(fields)
          .flatMap(([name, [odds, ...values]]) => (chance(odds) ? `${name}: ${pick(values)}` : []))
          .join(', ');
      const connect = (count) => `{ connect: { id: ${1 + below(count)} } }`;
      const note = (odds) => ({
        slug: [odds, `"${below(60)}"`, `" ${below(60)}"`, `"s${below(9)}"`, `"n${below(60)}"`, '""', '"long"'],
        state: [0.5, '"open"', '"open"', '"done"', '"done"', '"locked"'],
        price: [0.5, '"1"', '"1.04"', '"2.5"', '"3"', '"9"'],
        secret: [0.1, '"s"', 'null'],
      });
      const payload = `{ note { id slug state price secret author editor version label { id } team { notes { totalCount } } } ${chance(0.3) ? 'affected { __typename }' : ''} }`;
      const update = () =>
        `updateNote(id: ${chance(0.97) ? 1 + below(10) : '"x"'}, ${some({ version: [0.2, 1, 2, 3] })} input: { ${some({ ...note(0.3), team: [0.15, connect(3)], label: [0.3, connect(4), connect(1), 'null'] })} }) ${payload}`;
      const create = () =>
        `createNote(input: { team: ${connect(3)}, ${some({ ...note(1), label: [0.4, connect(4), 'null'] })} }) ${payload}`;
      const field = () =>
        pick([
          update,
          update,
          update,
          create,
          create,
          () => `createSeat(input: { team: ${connect(2)}, login: "${pick(['a', 'c', 'c'])}" }) { seat { id } }`,
          () =>
            `updateSeat(id: ${pick([1, 3, 4, 5])}, input: { ${some({ login: [0.6, '"c"', '"d"'], team: [0.5, connect(2)] })} }) { seat { login } }`,
          () => `updateLabel(id: ${1 + below(5)}, input: { isPublic: ${chance(0.8)} }) { label { id } }`,
          () => `createLabel(input: { isPublic: ${chance(0.5)} }) { label { id } }`,
        ])();
      const query = `mutation ${chance(0.05) ? '@dryRun' : ''} { a: ${field()} ${chance(0.25) ? `b: ${field()}` : ''} }`;
      const viewer = pick([{ sub: 'a' }, { sub: 'a' }, { sub: 'b' }, { sub: 'b' }, { sub: 'c' }, {}]);
      const direct = await recordSql(() => twins[0].as(viewer).run(query));
      const long = await recordSql(() => twins[1].as(viewer).run(query));
      expect(direct.result, query).toEqual(long.result);
      expect(long.statements.filter(isDirect)).toEqual([]);
      if (direct.statements.some(isDirect)) seen.direct++;
      for (const code of long.result.errors?.map(({ extensions }) => extensions.code) ?? ['data'])
        seen[code] = (seen[code] ?? 0) + 1;
    }),
    { seed: seedOr(16), numRuns: 400, endOnFailure: true },
  );
  expect(await dump(twins[0])).toEqual(await dump(twins[1]));
  expect(Object.keys(seen).sort()).toEqual(
    ['BAD_USER_INPUT', 'CONFLICT', 'FORBIDDEN', 'NOT_FOUND', 'RULE_VIOLATED', 'STALE_VERSION', 'data', 'direct'].sort(),
  );
  expect(Math.min(seen.direct, seen.data)).toBeGreaterThan(80);
});

test('a writer who waits for a row cannot give itself back the right that it lost meanwhile', async () => {
  const Doc = entity('Doc', { team: () => p.manyToOne(Team), owner: p.string() });
  const update = [inTeam, ({ sub }) => ({ owner: { eq: sub } })];
  const served = await serve(
    [expose(Team, {}), expose(Seat, {}), expose(Doc, { access: { read: true, update } })],
    "insert into team values (1); insert into seat values (1, 1, 'a'); insert into doc values (1, 1, 'b')",
    { auth: viewerFromHeader },
  );
  await withClient(served.url, async (rival) => {
    await rival.query('begin; select from doc for update');
    const faults = served
      .as({ sub: 'a' })
      .faults('mutation { updateDoc(id: 1, input: { owner: "a" }) { doc { id } } }');
    await waitingFor(served, 'Lock', 1);
    await rival.query('delete from seat; commit');
    expect(await faults).toEqual(['FORBIDDEN input']);
  });
  expect(await served.value('select owner from doc')).toBe('b');
});

test('a row that is changed between the snapshot and the lock is judged anew', async () => {
  const Doc = entity('Doc', { title: p.string(), isFrozen: p.boolean().formula('frozen_slowly()') });
  const served = await serve(
    [expose(Doc, { access: { read: true, update: { isFrozen: { eq: false } } } })],
    `create table frozen (); insert into doc values (1, 'old');
     create function frozen_slowly() returns boolean stable language plpgsql as $$ begin
       perform pg_advisory_xact_lock_shared(1); return exists (select from frozen) and (select title from doc) = 'frozen';
     end $$`,
  );
  await withClient(served.url, async (rival) => {
    await rival.query('begin; select pg_advisory_xact_lock(1)');
    const faults = served.faults('mutation { updateDoc(id: 1, input: { title: "new" }) { doc { id } } }');
    await waitingFor(served, 'advisory', 1);
    await rival.query("insert into frozen default values; update doc set title = 'frozen'; commit");
    expect(await faults).toEqual(['FORBIDDEN input']);
  });
  expect(await served.value('select title from doc')).toBe('frozen');
});

test("a statement's trigger does not fire for a row that stays as it is", async () => {
  const served = await serveTracker(`create table fired ();
    create function fire() returns trigger language plpgsql as $$ begin insert into fired default values; return null; end $$;
    create trigger fire after update on ticket execute function fire()`);
  for (const title of ['t1', 'new', 'new'])
    await served
      .as({ sub: '1' })
      .data(`mutation { updateTicket(id: 1, input: { title: "${title}" }) { ticket { id } } }`);
  expect(await served.value('select count(*)::int from fired')).toBe(1);
});

test('a field over a foreign key cannot point at a hidden row, though its column is named as the relation', async () => {
  const Doc = entity('Doc', { label: () => p.manyToOne(Label).fieldName('label').nullable() });
  const all = { read: true, create: true, update: true };
  const served = await serve(
    [
      expose(Label, { access: { read: { isPublic: { eq: true } } } }),
      expose(Doc, { access: all, relations: { label: { formerField: 'labelId' } } }),
    ],
    'insert into label values (1, false); insert into doc default values',
  );
  for (const field of ['createDoc(', 'updateDoc(id: 1,'])
    expect(await served.faults(`mutation { ${field} input: { labelId: 1 }) { __typename } }`)).toEqual([
      'NOT_FOUND input.labelId',
    ]);
  expect(await served.column('select label from doc')).toEqual([null]);
});

test.each([
  ['char(3)', p.string(), "'abc'", '"abc"', '"abcd"'],
  ['char(3)[]', p.array(), "'{ab,abc}'", '["ab", "abc"]', '["ab", "abcd"]'],
])('a value that is too long for %s does not pass for the one that it begins with', async (type, code, ...values) => {
  const [stored, same, long] = values;
  const db = await createDatabase(`create table doc (id int primary key, code ${type} not null);
    insert into doc values (1, ${stored})`);
  // A plan for the very value would refuse it even where no row is written.
  await db.sql(`alter database ${db.name} set plan_cache_mode = force_generic_plan`);
  const { faults, value } = await serveOn(db, { entities: [entity('Doc', { code })] });
  const version = await value('select xmin::text from doc');
  for (const field of ['updateDoc(id: 1,', 'updateDocs(where: { id: { eq: 1 } },']) {
    expect(await faults(`mutation { ${field} input: { code: ${same} }) { __typename } }`)).toEqual([]);
    expect(await faults(`mutation { ${field} input: { code: ${long} }) { __typename } }`)).toEqual(['BAD_USER_INPUT']);
  }
  expect(await value('select xmin::text from doc')).toBe(version);
});

describe('a read that was sent behind a direct write which wrote nothing', () => {
  test('may fail on the row as it was', async () => {
    const Doc = entity('Doc', { title: p.string(), parts: p.integer(), share: p.integer().formula('10 / parts') });
    const { data } = await serve([Doc], "insert into doc values (1, 'same', 0)");
    expect(await data('mutation { updateDoc(id: 1, input: { title: "same", parts: 2 }) { doc { share } } }')).toEqual({
      updateDoc: { doc: { share: 5 } },
    });
  });

  test("may fail on an earlier field's key", async () => {
    const { faults } = await serve(
      undefined,
      'create table tags (name text primary key); create table docs (id serial primary key, parent_id int references docs)',
    );
    const fields = `createTag(input: { name: "a" }) { __typename }
      createDoc(input: { parent: { connect: { id: 7 } } }) { doc { id } }`;
    expect(await faults(`mutation { ${fields} }`)).toEqual(['NOT_FOUND input.parent.connect']);
  });
});

test('a conflict is blamed on the value that changed, in the field that changed it', async () => {
  const { faults } = await serve(
    undefined,
    `create table teams (id int primary key); insert into teams values (1);
     create table docs (id int primary key, slug text, team_id int references teams, unique (slug, team_id));
     insert into docs values (1, 'a', 1), (2, 'b', 1), (3, 'c', 1)`,
  );
  const update = (id, input) => `d${id}: updateDoc(id: ${id}, input: { ${input} }) { __typename }`;
  for (const fields of [
    update(2, 'slug: "a", team: { connect: { id: 1 } }'),
    update(3, 'slug: "z"') + update(2, 'slug: "a"'),
  ])
    expect(await faults(`mutation { ${fields} }`)).toEqual(['CONFLICT input.slug']);
});

test('connecting a row to the parent that it has is no update, whose right a later field could take away', async () => {
  const Doc = entity('Doc', { label: () => p.manyToOne(Label) });
  const { data, value } = await serve(
    [
      expose(Label, { access: { read: true, update: true } }),
      expose(Doc, { access: { read: true, update: { label: { isPublic: { eq: true } } } } }),
    ],
    'insert into label values (1, true); insert into doc values (1, 1)',
  );
  await data(`mutation { updateDoc(id: 1, input: { label: { connect: { id: 1 } } }) { __typename }
    updateLabel(id: 1, input: { isPublic: false }) { __typename } }`);
  expect(await value('select is_public from label')).toBe(false);
});

test('a direct write connects only to a row that its own viewer can see', async () => {
  const Shelf = entity(
    'Shelf',
    { owner: p.string(), isListed: p.boolean(), deletedAt: p.datetime().nullable() },
    { filters: { listed: { name: 'listed', cond: { isListed: true }, default: true } } },
  );
  const Doc = entity('Doc', { shelf: () => p.manyToOne(Shelf).nullable() });
  const served = await serve(
    [
      expose(Shelf, { access: { read: ({ sub }) => ({ owner: { eq: sub } }) }, softDelete: 'deletedAt' }),
      expose(Doc, { access: { read: true, create: true, update: true } }),
    ],
    `insert into shelf values (1, 'a', true, null), (2, 'b', true, null), (3, 'a', false, null), (4, 'a', true, now());
     insert into doc default values`,
    { auth: viewerFromHeader },
  );
  for (const [sub, own] of Object.entries({ a: 1, b: 2 }))
    for (const field of ['createDoc(', 'updateDoc(id: 1,'])
      for (const id of [1, 2, 3, 4]) {
        const query = `mutation { ${field} input: { shelf: { connect: { id: ${id} } } }) { __typename } }`;
        const { result, statements } = await recordSql(() => served.as({ sub }).faults(query));
        expect(result, query).toEqual(id === own ? [] : ['NOT_FOUND input.shelf.connect']);
        expect(statements[0]).toSatisfy(isDirect);
      }
  expect(await served.column('select shelf_id from doc order by id')).toEqual([2, 1, 2]);
});

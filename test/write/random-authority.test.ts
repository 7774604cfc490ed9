import { transition } from 'ownside';
import { expect, test } from 'vitest';
import { additionsSql } from '../support/additions.js';
import { serveOn, viewerFromHeader } from '../support/app.js';
import { isJustified, looksAllowed, randomFields, randomRules, randomWorld } from '../support/authority-model.js';
import { TOTALS, TOTALS_DDL, withTotals } from '../support/authority-totals.js';
import { createDatabase } from '../support/database.js';
import { randomFrom } from '../support/random-queries.js';
import { SEED } from '../support/seed.js';

const DDL = `
  create table team (slug text primary key, level int not null, lead_id int);
  create table member (id int primary key, level int not null, flag int not null,
    team text not null references team on update cascade);
  alter table team add foreign key (lead_id) references member deferrable initially deferred`;

// The viewer carries the rules, so that one application serves every case.
function options(table, fields = {}) {
  const rule = (name) => (viewer) => viewer.rules[table][name];
  const update = [rule('update'), transition({ from: rule('from'), to: rule('to') })];
  return {
    access: { read: true, create: rule('create'), update, delete: rule('delete') },
    fields: { ...fields, level: { access: { write: rule('level') } } },
  };
}

function rowsOf(world) {
  const all = (table) => [...world.values()].filter((row) => row.table === table);
  return {
    team: all('team').map(({ slug, level, lead }) => [slug, level, lead]),
    member: all('member').map(({ id, level, flag, team }) => [id, level, flag, world.get(team).slug]),
  };
}

const insert = ([table, rows]) =>
  `insert into ${table} values ${rows.map((row) => `(${row.map((cell) => (cell === null ? 'null' : `'${cell}'`))})`)};`;

test.each([
  ['', false],
  [', where rules test totals in place of lists', true],
])('whatever commits could have been justified write by write%s', async (_title, hasTotals) => {
  const db = await createDatabase(DDL + (hasTotals ? TOTALS_DDL : ''));
  const tables = { team: options('team', hasTotals ? TOTALS : {}), member: options('member') };
  if (hasTotals) await db.sql(await additionsSql({ databaseUrl: db.url, tables }));
  const served = await serveOn(db, { auth: viewerFromHeader, tables });
  const random = randomFrom(SEED);
  // The model is cheap, so the server gets only what is justified, or would pass if writes vouched for themselves.
  const left = hasTotals ? { justified: 40, circular: 80 } : { justified: 80, circular: 220 };
  const fewestCommits = (left.justified * 65) / 80;
  let commits = 0;
  while (left.justified + left.circular > 0) {
    const [rules, world] = [randomRules(random), randomWorld(random)];
    const sent = hasTotals ? withTotals(rules) : rules;
    if (hasTotals && JSON.stringify(sent) === JSON.stringify(rules)) continue;
    const { fields, last } = randomFields(random, world);
    if (!looksAllowed(rules, fields, last)) continue;
    const writes = fields.flatMap((field) => field.writes);
    const kind = isJustified(rules, world, writes) ? 'justified' : 'circular';
    if (left[kind] === 0) continue;
    left[kind]--;

    const start = Object.entries(rowsOf(world)).map(insert).join('');
    await served.sql(`delete from member; delete from team; ${start}`);
    const query = `mutation { ${fields.map(({ text }, index) => `f${index}: ${text} { __typename }`).join(' ')} }`;
    const faults = await served.as({ rules: sent }).faults(query);
    const report = `${query}\n${JSON.stringify(sent)}\n${start}`;
    for (const fault of faults) expect(fault, report).toMatch(/^FORBIDDEN/);
    if (faults.length === 0) expect(kind, report).toBe('justified');
    if (faults.length === 0) commits++;
    const stored = await served.sql(
      'select to_json(array[slug, level::text, lead_id::text]) from team union all select to_json(array[id::text, level::text, flag::text, team]) from member',
    );
    const expected = Object.values(rowsOf(faults.length === 0 ? last : world)).flat();
    expect(stored.map(([row]) => row.join()).sort(), report).toEqual(expected.map((row) => row.join()).sort());
  }
  expect(commits).toBeGreaterThan(fewestCommits);
});

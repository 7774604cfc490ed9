import { expect, test } from 'vitest';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

test('check leads with secrets, names what is not served, and folds long lists', async () => {
  const children = Array.from(
    { length: 9 },
    (_, n) => `create table part${n} (id int primary key, user_id int references users);`,
  );
  const { url } = await createDatabase(`
    create table users (id int primary key, encrypted_password text, "apiKey" text, reset_token text, password_changed_at timestamptz, token_count int);
    create table notes (id int primary key, team_id int, subject_id int, subject_type text);
    create table ar_internal_metadata (key text primary key);
    create view totals as select id from users; ${children.join('')}
    create function plain() returns int stable return 1; create procedure tidy() language sql as 'select 1'`);
  const app = scratch({
    '.env': `DATABASE_URL=${url}`,
    'ownside.config.ts':
      'export default { strict: true, tables: { users: { fields: { resetToken: { hidden: true } } } } };',
  });
  const sectionsOf = (report) =>
    Object.fromEntries(
      report
        .trim()
        .split('\n\n')
        .map((text) => text.split('\n'))
        .map(([title, ...lines]) => [title, lines.map((it) => it.trim())]),
    );
  const sections = sectionsOf(await app.ownside('check'));
  expect(Object.entries(sections).map(([title, lines]) => [title, lines.map((line) => line.split(' ')[0])])).toEqual([
    ['Served columns that look like secrets:', ['User.encryptedPassword', 'User.apiKey']],
    ['Conventions:', ['This']],
    ['Columns named like a foreign key, with no relation:', ['Note.teamId', 'Note.subjectId']],
    ['Functions that are not served:', ['public.plain()', 'public.tidy()']],
    ['Views without a key:', ['Total']],
    ['Foreign keys without an index:', ['The', 'The', 'The', 'The', 'The', '…and']],
  ]);
  const text = Object.values(sections).flat().join('\n');
  for (const fix of [
    `tables: { "users": { fields: { apiKey: { hidden: true } } } }`,
    '--conventions rails',
    `from: ['subjectId'], when: { subjectType:`,
    `{ key: ['id'] }`,
    '…and 4 more, of 9; --all lists them.',
  ])
    expect(text).toContain(fix);

  const all = sectionsOf(await app.ownside('check --all --functions --conventions rails'));
  expect([all['Foreign keys without an index:'].length, all['Functions that are not served:'].length]).toEqual([9, 1]);
  expect(all['Conventions:']).toBeUndefined();
});

import { expect, test } from 'vitest';
import { serve } from '../support/app.js';

const SCHEMA = `create table job (id serial primary key,
  status varchar(9) check (status in ('NEW', 'it''s, ok')),
  restored varchar(9) check (restored::text = any (array[('a'::varchar)::text, ('b'::varchar)::text])),
  "Kind" text, size smallint check (size in (-1, 2, 30)),
  other text check (other not in ('a', 'b')), either text check (either in ('a', 'b') or either like 'c%'),
  folded text check (lower(folded) in ('a', 'b')), code text check (code in ('a', 'b')));
  alter table job add check ("Kind" in ('x', 'y')) not valid; insert into job default values`;

test('a value that a list of constants refuses is told the list, unless the field is concealed', async () => {
  const { run } = await serve(undefined, SCHEMA, { tables: { job: { fields: { code: { hidden: true } } } } });
  const hintOf = async (field) => {
    const [{ message, extensions }] = (await run(`mutation { ${field} { __typename } }`)).errors;
    expect(extensions.code).toBe('RULE_VIOLATED');
    return message.replace(/^This Job breaks the check "\w+" on "\w+"\./, '');
  };
  for (const [input, hint] of [
    ['status: "new"', ` Choose from: "NEW", "it's, ok".`],
    ['restored: "c"', ' Choose from: "a", "b".'],
    ['kind: "z"', ' Choose from: "x", "y".'],
    ['size: 3', ' Choose from: "-1", "2", "30".'],
    ['other: "a"', ''],
    ['either: "d"', ''],
    ['folded: "d"', ''],
    ['code: "d"', ''],
  ])
    for (const start of ['createJob(', 'updateJobs(all: true, '])
      expect(await hintOf(`${start}input: { ${input} })`), input).toBe(hint);
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseArray } from '../../src/model/values/parse-array.js';
import { arrayText } from '../../src/model/values/value-type.js';
import { createDatabase } from '../support/database.js';
import { SEED } from '../support/seed.js';

test("an array's text gives the items that PostgreSQL finds in it", async () => {
  const db = await createDatabase();
  const item = fc.string({ unit: fc.constantFrom(...'a"\\{}, \n=é', 'NULL'), maxLength: 5 });
  const lists = fc.sample(fc.array(fc.option(item), { maxLength: 5 }), { seed: SEED, numRuns: 500 });
  const texts = [...lists.map(arrayText), '{{1,2},{NULL,"a b"}}', '[0:1]={a,b}'];
  const rows = await db.sql('select it, it::text[]::text, to_json(it::text[]) from unnest($1::text[]) it', [texts]);
  expect(rows).toHaveLength(texts.length);
  for (const [given, printed, items] of rows) expect([parseArray(given), parseArray(printed)]).toEqual([items, items]);
});

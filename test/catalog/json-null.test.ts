import { expect, test } from 'vitest';
import { serve } from '../support/app.js';

test("JSON's null in a column that cannot be NULL reads as null, on both executors", async () => {
  const { data, app } = await serve(
    undefined,
    `create table setting (id int primary key, value jsonb not null, raw json not null, n int);
    insert into setting values (1, 'null', ' null', 0), (2, 'false', '0', 0)`,
  );
  const list = 'settings { nodes { value raw } }';
  const settings = {
    nodes: [
      { value: null, raw: null },
      { value: false, raw: 0 },
    ],
  };
  expect(await data(`{ ${list} }`)).toEqual({ settings });
  expect(await app.execute(`mutation { updateSetting(id: 1, input: { n: 1 }) { query { ${list} } } }`)).toEqual({
    data: { updateSetting: { query: { settings } } },
  });
});

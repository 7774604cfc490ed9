import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { afterFile, clientAt } from '../support/app.js';
import { createDatabase } from '../support/database.js';
import { documents, SERVER } from '../support/documents.js';

/** A quarter of the rows that bench/ writes, in a quarter of its heap. */
const [MANY, HEAP_MB] = [250_000, 128];

async function startCapped(db, ...features) {
  const env = { ...process.env, DATABASE_URL: db.url };
  const child = spawn(process.execPath, [`--max-old-space-size=${HEAP_MB}`, SERVER, ...features], { env });
  afterFile(() => child.kill());
  const url = String((await once(child.stdout, 'data'))[0]).trim();
  return { ...clientAt(url), health: async () => (await fetch(new URL('/health', url))).status };
}

describe('in a small heap', { timeout: 240_000 }, () => {
  test('a bulk update and a bulk delete under an access rule, a rule and live queries', async () => {
    const db = await createDatabase(documents(MANY));
    const { data, health } = await startCapped(db, 'access', 'rule', 'ownRule', 'live');
    const updated = data('mutation { updateDocs(all: true, input: { flag: true }) { count } }');
    expect([await health(), await updated]).toEqual([200, { updateDocs: { count: MANY } }]);
    expect(await db.column('select id from doc where not flag')).toEqual([0]);
    expect(await data('mutation { deleteDocs(all: true) { count } }')).toEqual({ deleteDocs: { count: MANY } });
    expect(await db.column('select id from doc')).toEqual([0]);
  });

  test('a cascade with `affected` and a rule on each row, and `set` on a long list', async () => {
    const db = await createDatabase(`${documents(MANY)}; update doc set author_id = 1 where id % 2 = 0`);
    const { data } = await startCapped(db, 'access', 'rule', 'ownRule');
    await data(
      'mutation { updatePerson(id: 1, input: { docsByAuthor: { set: [{ id: 1 }, { id: 2 }] } }) { __typename } }',
    );
    expect(await db.column('select id from doc where author_id = 1 order by 1')).toEqual([0, 1, 2]);
    const authors = await db.column(
      'select distinct author_id from doc where folder_id = 1 and author_id > 0 order by 1',
    );
    const { deleteFolder } = await data('mutation { deleteFolder(id: 1) { affected { id } } }');
    expect(deleteFolder.affected.map(({ id }) => Number(id)).sort((a, b) => a - b)).toEqual(authors);
    expect(await db.column('select id from doc')).toEqual([0]);
  });

  test('hooks, a validator and a rule on 100 rows of 2 MB and many small ones', async () => {
    const db = await createDatabase(documents(30_000, "case when n <= 100 then repeat('x', 2000000) end"));
    const { data } = await startCapped(db, 'access', 'hooks', 'validator', 'ownRule');
    expect(await data('mutation { updateDocs(all: true, input: { flag: true }) { count } }')).toEqual({
      updateDocs: { count: 30_000 },
    });
    expect(await db.column('select id from doc where not flag')).toEqual([0]);
    await data('mutation { deleteDocs(all: true) { count } }');
    expect(await db.column('select id from doc')).toEqual([0]);
  });
});

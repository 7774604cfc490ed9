import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { printablePart } from '../../src/catalog/pull/table-options.js';
import { expose } from '../../src/index.js';
import { entity, p, pluck, serve, viewerFromHeader } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

test('one configuration with rules serves a database before a pull and after two', async () => {
  const db = await createDatabase(`
    create table note (id serial primary key, owner text not null, secret text, pin text); create table audit (id int primary key);
    create table remark (note_id int not null references note, body text); create view size as select id as note_id from note;
    insert into note (owner, secret) values ('ann', 'a'), ('bob', 'b'); insert into remark values (1, 'x'), (2, 'y')`);
  const config = (more) => `const own = (viewer) => ({ owner: { eq: viewer.sub } });
    export default { auth: (request) => JSON.parse(request.headers.get('x-viewer')), tables: {
      note: { access: { read: own, create: own },
        fields: { owner: { preset: { create: (viewer) => viewer.sub } }, secret: { access: { read: false } }, ${more} } },
      remark: { access: { read: true }, relations: { note: { inverse: 'comments' } } },
      size: { key: ['noteId'], references: { note: { target: 'note', from: ['noteId'] } } },
      audit: false } }`;
  const app = scratch({ '.env': `DATABASE_URL=${db.url}`, 'ownside.config.ts': config('pin: { hidden: true }') });
  const before = await app.ownside('schema');
  expect(await app.ownside('pull')).toContain('keep that option');
  expect(await app.ownside('schema')).toBe(before);

  app.write('ownside.config.ts', config(''));
  await db.sql('alter table note add title text');
  expect(await app.ownside('pull')).toContain('wrote   schema/note.ts');
  expect(app.read('schema/note.ts')).toContain('pin: { hidden: true }');
  const server = await app.serve();
  const { data } = server.as({ sub: 'ann' });
  await data('mutation { createNote(input: { title: "t" }) { __typename } }');
  const { notes } = await data('{ notes { nodes { id secret comments { totalCount } } } }');
  expect(notes.nodes).toEqual([
    { id: '1', secret: null, comments: { totalCount: 1 } },
    { id: '3', secret: null, comments: { totalCount: 0 } },
  ]);
  expect(await db.column('select owner from note order by id')).toEqual(['ann', 'bob', 'ann']);
  await server.stop();
}, 180_000);

test('a validator is code, and plain rules stay with it', () => {
  const plain = { a: { access: { read: true }, fields: { access: { hidden: true } } } };
  expect(printablePart(plain)).toBe(plain);
  expect(printablePart({ ...plain, b: { fields: { mail: { validate: z.email() } } } })).toEqual({
    a: { fields: { access: { hidden: true } } },
    b: {},
  });
});

describe("an entity's options", () => {
  const Memo = entity('Memo', { owner: p.string(), body: p.string() });
  const hidden = expose(Memo, { fields: { body: { hidden: true } } });
  const open = expose(Memo, { access: { read: true } });

  test('may come from several calls, and from its table', async () => {
    const own = expose(Memo, { access: { read: (viewer) => ({ author: { eq: viewer.sub } }) } });
    const { app, as } = await serve([hidden, own], "insert into memo values (1, 'ann', ''), (2, 'bob', '')", {
      auth: viewerFromHeader,
      tables: { 'public.memo': { fields: { owner: { name: 'author' }, body: { hidden: true } } }, gone: false },
    });
    expect(Object.keys(app.schema.getType('Memo').getFields())).toEqual(['id', 'author']);
    expect(pluck((await as({ sub: 'bob' }).data('{ memos { nodes { author } } }')).memos, 'author')).toEqual(['bob']);
  });

  test.each([
    [{ memo: { fields: { body: { hidden: false } } } }, 'fields.body.hidden twice'],
    [{ memo: { access: { read: true } } }, 'access twice'],
    [{ memo: { acess: {} } }, 'Did you mean "access"?'],
    [{ memos: {} }, 'Did you mean "memo"?'],
    [{ memo: false }, 'it has an entity'],
  ])('stop start-up beside the tables %j', async (tables, message) => {
    await expect(serve([hidden, open], '', { tables })).rejects.toThrow(message);
  });
});

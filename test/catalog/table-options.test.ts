import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { printablePart } from '../../src/catalog/pull/table-options.js';
import { expose } from '../../src/index.js';
import { entity, p, pluck, serve, viewerFromHeader } from '../support/app.js';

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

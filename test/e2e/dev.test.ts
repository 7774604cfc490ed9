import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { isAlive } from '../../src/database/embedded/users.js';
import { ORM_MAJOR } from '../../src/orm/compat.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { overWebSocket } from '../support/subscribe.js';

const WAIT = { timeout: 40_000, interval: 50 };
const field = (name, value, imports = '') => `import { defineResolvers } from 'ownside'; ${imports}
  export default defineResolvers((b) => b.queryField('${name}', (t) => t.string({ resolve: () => ${value} })));`;

describe('dev', async () => {
  const app = scratch();
  await app.ownside('init');
  const server = await app.serve('--live', { env: { LOG_LEVEL: 'warn' } }, 'dev');
  const postmaster = () => Number.parseInt(app.read('.ownside/postgres/data/postmaster.pid'), 10);
  const database = postmaster();
  const shows = (name, value) =>
    vi.waitFor(async () => expect(await server.run(`{ ${name} }`)).toEqual({ data: { [name]: value } }), WAIT);
  const says = async (text, edit) => {
    const { length } = server.output.stderr;
    await edit();
    await vi.waitFor(() => expect(server.output.stderr.slice(length)).toContain(text), WAIT);
  };

  test('shows an edit to a resolver, to what it imports, to JavaScript and to .env, and fails no request meanwhile', async () => {
    let isEditing = true;
    const asking = (async () => {
      while (isEditing) await server.data('{ authors { totalCount } }');
    })();
    app.write('lib/word.mjs', "export const word = 'a';");
    app.write(
      'resolvers/deep/word.ts',
      field('word', 'word + (process.env.END ?? "")', "import { word } from '../../lib/word.mjs';"),
    );
    await shows('word', 'a');
    app.write('lib/word.mjs', "export const word = 'b';");
    await shows('word', 'b');
    for (const end of ['1', '2']) {
      app.write('.env', `END=${end}`);
      await shows('word', `b${end}`);
    }
    isEditing = false;
    await asking;
  });

  test('serves the last good version while a file is broken', async () => {
    await says('resolvers/next.ts cannot be loaded', () =>
      app.write('resolvers/next.ts', field('next', 'next', "import { next } from '../more/next.js';")),
    );
    await shows('word', 'b2');
    app.write('more/next.ts', "export const next = 'mended';");
    await shows('next', 'mended');
    rmSync(join(app.path, 'resolvers/next.ts'));
    await vi.waitFor(async () => expect(await server.faults('{ next }')).toEqual(['BAD_USER_INPUT']), WAIT);
  });

  test('keeps ownside.d.ts current, says what a migration needs, and applies none that is unread', async () => {
    expect(server.output.stderr).not.toContain('migrate create');
    await says('ownside migrate create', () =>
      app.edit('schema/book.ts', 'year:', 'pages: p.integer().nullable(), year:'),
    );
    expect(app.read('ownside.d.ts')).toContain('readonly pages?: operators.Value<number>');
    await says('lacks the migration', () => app.ownside('migrate create pages'));
    await says('The database is up to date.', async () =>
      expect(await app.ownside('migrate up')).toMatch(/^Applied .*_pages/),
    );
    expect(await server.data('{ book(id: 1) { pages } }')).toEqual({ book: { pages: null } });
  });

  test('serves live queries after a reload, on the database that it started with, and stops it in the end', async () => {
    const { results } = overWebSocket(server.url, 'subscription { authors { totalCount } }');
    await vi.waitFor(() => expect(results).toEqual([{ data: { authors: { totalCount: 3 } } }]), WAIT);
    expect(postmaster()).toBe(database);
    expect(await server.stop('SIGINT')).toMatchObject({ code: 0 });
    expect(isAlive(database)).toBe(false);
  });
});

test.runIf(ORM_MAJOR < 7)('dev forgets a decorated property that is removed', async () => {
  const thing = (more) => `import { Entity, PrimaryKey, Property } from '@mikro-orm/core';
    @Entity() export class Thing { @PrimaryKey({ type: 'integer' }) id!: number; ${more} }`;
  const app = scratch({ 'schema/thing.ts': thing("@Property({ type: 'text' }) old!: string;") });
  const server = await app.serve(`--database-url ${(await createDatabase()).url}`, undefined, 'dev');
  app.write('schema/thing.ts', thing("@Property({ type: 'text' }) fresh!: string;"));
  const fields = async () => (await server.data('{ __type(name: "Thing") { fields { name } } }')).__type.fields;
  await vi.waitFor(async () => expect(await fields()).toEqual([{ name: 'id' }, { name: 'fresh' }]), WAIT);
});

test('dev keeps the access rules when schema/ loses its files, and does not serve the database as it is', async () => {
  const app = scratch({
    'schema/note.ts': `import { defineEntity } from '@mikro-orm/core'; import { expose } from 'ownside';
      export const Note = defineEntity({ name: 'Note', properties: { id: defineEntity.properties.integer().primary() } });
      export const note = expose(Note, { access: { read: false } });`,
  });
  const { url } = await createDatabase('create table note (id serial primary key); insert into note default values');
  const server = await app.serve(`--database-url ${url}`, undefined, 'dev');
  rmSync(join(app.path, 'schema/note.ts'));
  await vi.waitFor(
    () => expect(server.output.stderr + server.output.stdout).toMatch(/no files any more|Reloaded/),
    WAIT,
  );
  expect(await server.data('{ notes { totalCount } }')).toEqual({ notes: { totalCount: 0 } });
});

// What a new user meets: a package.json from `npm init`, CommonJS files, and a database that nobody named.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { ROOT, scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

vi.setConfig({ testTimeout: 300_000 });

const FROM_NPM_INIT = JSON.stringify({ name: 'shop', main: 'index.js', type: 'commonjs' });

test('a build starts after npm init, and each command that writes names its database', async () => {
  const app = scratch({ 'package.json': FROM_NPM_INIT });
  await app.ownside('init');
  app.write('seed.ts', 'export default () => {};');
  app.write('job.ts', "import { loadOwnside } from 'ownside'; await (await loadOwnside()).close();");
  expect.soft((await app.attempt('migrate up')).stderr).toMatch(/^Database: the embedded one, in \.ownside/m);

  mkdirSync(join(app.path, 'node_modules'));
  symlinkSync(ROOT, join(app.path, 'node_modules/ownside'));
  for (const name of ['@mikro-orm', '@types'])
    symlinkSync(join(ROOT, 'node_modules', name), join(app.path, 'node_modules', name));
  await app.exec([join(ROOT, 'node_modules/.bin/tsc'), '--noEmit', 'false', '--noCheck', '--outDir', 'dist']);
  const [db, other] = [await createDatabase(), await createDatabase()];
  const options = { cwd: join(app.path, 'dist'), env: { DATABASE_URL: db.url } };
  for (const [line, { url, name }] of [
    [`migrate up --direct-url ${other.url}`, other],
    ['migrate up', db],
    ['run seed.js', db],
  ]) {
    const { code, stderr } = await app.attempt(line, options);
    expect([code, stderr], line).toEqual([0, expect.stringMatching(new RegExp(`^Database: postgres.*/${name}`, 'm'))]);
    expect(stderr).not.toContain(new URL(url).password);
  }
  await app.exec([process.execPath, 'job.js'], options);
});

test('init leaves a CommonJS application as it is, and says what a build needs', async () => {
  const app = scratch({ 'package.json': FROM_NPM_INIT, 'lib/index.js': 'module.exports = 1;' });
  expect(await app.ownside('init')).toContain('dist/package.json');
  expect(JSON.parse(app.read('package.json')).type).toBe('commonjs');
});

test('dev imports CommonJS as serve does and reloads it, and / points to /graphql', async () => {
  const app = scratch({
    'lib/rates.cjs': "module.exports = { vat: require('./base.cjs') };",
    'lib/base.cjs': 'module.exports = 20;',
    'lib/old/package.json': '{ "type": "commonjs" }',
    'lib/old/fees.js': 'exports.fee = 3;',
    'resolvers/rates.ts': `import { defineResolvers } from 'ownside';
      import rates from '../lib/rates.cjs';
      import fees, { fee } from '../lib/old/fees.js';
      export default defineResolvers((b) => b.queryField('rates', (t) => t.string({ resolve: () => [rates?.vat, fees?.fee, fee].join() })));`,
  });
  const { url } = await createDatabase('create table task (id serial primary key)');
  const server = await app.serve(`--database-url ${url}`, undefined, 'dev');
  const root = await fetch(new URL('/', server.url));
  expect.soft([root.status, await root.text()]).toEqual([404, expect.stringContaining('/graphql')]);
  expect(await server.data('{ rates }')).toEqual({ rates: '20,3,3' });
  app.write('lib/base.cjs', 'module.exports = 21;');
  await vi.waitFor(async () => expect(await server.data('{ rates }')).toEqual({ rates: '21,3,3' }), 40_000);
});

import { additionsOf } from '../../src/migrate/additions.js';
import { rawObjectOf } from '../../src/migrate/required-additions.js';
import { loadApplication } from '../../src/server/application.js';
import { serveOn, tablesOf } from './app.js';
import { createDatabase } from './database.js';

/** The SQL of the additions without which start-up stops. */
export async function additionsSql(options) {
  const { model, orm } = await loadApplication(options);
  await orm.close();
  return additionsOf(model, {})
    .filter(({ requiredBy }) => requiredBy)
    .flatMap((addition) => rawObjectOf(addition).create)
    .join('\n');
}

/** As `serve`, with the additions made after the rows, which they therefore fill. */
export async function serveWithAdditions(entities, rows = '', options = {}) {
  const all = { entities, ...options };
  return serveOn(
    await createDatabase(`${await tablesOf(entities, options.orm)};${rows};${await additionsSql(all)}`),
    all,
  );
}

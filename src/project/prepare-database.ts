import { describeUrl } from '../database/driver/url.js';
import { findDrift } from '../migrate/drift.js';
import type { Migrations } from '../migrate/migrations.js';
import { SetupError } from '../model/errors.js';
import { catalogOf } from '../server/application.js';
import type { Opened, Project } from './project.js';

/** For commands that write. A forgotten URL would otherwise send them to the embedded database unnoticed. */
export function nameDatabase({ isEmbedded, options }: Opened, url = options.databaseUrl): void {
  console.error(`Database: ${isEmbedded ? 'the embedded one, in .ownside/, since no URL is given' : describeUrl(url)}`);
}

/** Migrates the embedded database, and refuses any other that is behind. */
export async function prepareDatabase(project: Project, opened: Opened): Promise<void> {
  const migrations = await project.migrations(opened);
  await migrateIfEmbedded(opened, migrations);
  const pending = opened.isEmbedded ? [] : await migrations.pending();
  if (pending.length > 0)
    throw new SetupError(
      `The database lacks the migrations ${pending.join(', ')}; apply them with "ownside migrate up".`,
    );
  await warnOfMissingTables(opened);
}

export async function migrateIfEmbedded({ isEmbedded }: Opened, migrations: Migrations): Promise<void> {
  if (isEmbedded)
    for (const name of await migrations.run('up')) console.error(`Applied ${name} to the embedded database.`);
}

export async function warnOfMissingTables(opened: Opened): Promise<void> {
  const catalog = await catalogOf(opened.application, opened.options);
  const missing = findDrift(opened.application.model, catalog).filter((sentence) =>
    sentence.endsWith('does not exist'),
  );
  const more = missing.length > 1 ? `, nor ${missing.length - 1} more` : '';
  if (missing[0])
    console.error(`Warning: ${missing[0]}${more}; run "ownside migrate create", then "ownside migrate up".`);
}

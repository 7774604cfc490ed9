import type { MikroORM } from '@mikro-orm/core';
import { type Catalog, readCatalog } from '../catalog/read-catalog.js';
import { withClient } from '../database/with-client.js';
import { SetupError } from '../model/errors.js';
import type { OrmModel } from '../orm/build-model.js';
import type { Migrations, SchemaDiff } from './migrations.js';
import { Snapshots } from './snapshots.js';

/** An application, and the database that it runs on. */
export interface MigrationTarget {
  application: { orm: MikroORM; model: OrmModel };
  options: { databaseUrl: string; directUrl?: string };
  isEmbedded: boolean;
}

/** The SQL that would bring the database in line with the entities. */
export async function entityChanges(
  { isEmbedded, options, application }: MigrationTarget,
  migrations: Migrations,
): Promise<SchemaDiff> {
  const read = (): Promise<Catalog> => withClient(options.directUrl ?? options.databaseUrl, readCatalog);
  const snapshots = new Snapshots(migrations);
  if (snapshots.isPulled) return snapshots.diff((await migrations.pending()).length === 0 ? await read() : undefined);
  // A new embedded database holds nothing that a migration could harm, and `serve` would apply them anyway.
  if (isEmbedded && (await migrations.applied()).length === 0) await migrations.run('up');
  const pending = await migrations.pending();
  if (pending.length > 0)
    throw new SetupError(
      `The database lacks ${pending.join(', ')}; run "ownside migrate up" first, or delete what is pending.`,
    );
  const { schemas } = await read();
  const used = application.model.entities.flatMap(({ tables }) => tables.map(({ schema }) => schema ?? 'public'));
  const { config } = application.orm;
  const given = config.get('schemaGenerator');
  // The ORM would drop every schema that no entity is in.
  config.set('schemaGenerator', {
    ...given,
    ignoreSchema: [...(given.ignoreSchema ?? []), ...schemas.filter((it) => !used.includes(it) && it !== 'public')],
  });
  return migrations.diff();
}

/** Whether `migrate create` has something to write. False while migrations are pending. */
export async function needsMigration(target: MigrationTarget, migrations: Migrations): Promise<boolean> {
  return (await migrations.pending()).length === 0 && (await entityChanges(target, migrations)).up.length > 0;
}

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCatalog } from '../../catalog/read-catalog.js';
import { withClient } from '../../database/with-client.js';
import { SetupError } from '../../model/errors.js';
import type { Migrations, SchemaDiff } from '../../orm/migrations.js';
import { changeTriggers } from '../../sql/announcement.js';
import type { Opened, Project } from '../project.js';
import { isPulled, latestSnapshot, nextName, storeSnapshot } from '../snapshots.js';

export interface CreateFlags {
  blank?: boolean;
  liveTriggers?: boolean;
}

const DESTRUCTIVE: [pattern: RegExp, loss: string][] = [
  [/\bdrop (table|schema|type)\b/i, 'deletes it with all of its data'],
  [/\bdrop column\b/i, 'deletes the values of a column; for a rename, write "rename column" instead'],
  [/\balter column .* type\b/is, 'converts stored values, which may cut or round them'],
];

async function open(project: Project): Promise<{ opened: Opened; migrations: Migrations }> {
  if (!project.hasEntities)
    throw new SetupError('There are no entities in schema/ to migrate; run "ownside init" or "ownside pull" first.');
  const opened = await project.open();
  return { opened, migrations: await project.migrations(opened) };
}

export async function migrate(project: Project, direction: 'up' | 'down'): Promise<void> {
  const names = await (await open(project)).migrations.run(direction);
  for (const name of names) console.log(`${direction === 'up' ? 'Applied' : 'Undid'} ${name}.`);
  if (names.length === 0) console.log(`There is no migration to ${direction === 'up' ? 'apply' : 'undo'}.`);
}

export async function migrationStatus(project: Project): Promise<void> {
  const { migrations } = await open(project);
  const applied = await migrations.applied();
  const names = new Set([...applied, ...migrations.files.map(({ name }) => name)]);
  for (const name of names) console.log(`${applied.includes(name) ? 'applied' : 'pending'} ${name}`);
  if (names.size === 0) console.log('There are no migrations.');
}

export async function createMigration(project: Project, label: string | undefined, flags: CreateFlags): Promise<void> {
  const { root } = project;
  const { opened, migrations } = await open(project);
  const isFromEntities = !flags.blank && !flags.liveTriggers;
  const tables = opened.application.model.entities
    .flatMap((entity) => entity.tables)
    .filter(({ query }) => query === undefined);
  const other = flags.liveTriggers ? changeTriggers([...new Set(tables)]) : { up: [], down: [] };
  const diff = isFromEntities ? await entityChanges(root, opened, migrations) : other;
  if (isFromEntities && diff.up.length === 0)
    return console.log('The entities have not changed; no migration was written.');

  const suffix = (label ?? (flags.liveTriggers ? 'live_triggers' : '')).replace(/[^A-Za-z\d]+/g, '_');
  const name = nextName(root, migrations) + (suffix && `_${suffix}`);
  mkdirSync(join(root, 'migrations'), { recursive: true });
  writeFileSync(join(root, 'migrations', `${name}.ts`), printMigration(name, diff), { flag: 'wx' });
  if (isFromEntities && isPulled(root)) await storeSnapshot(root, migrations, name);
  console.log(`Wrote migrations/${name}.ts; read it, then run "ownside migrate up".`);
  for (const sql of diff.up.filter(lossOf)) console.log(`Warning, a destructive step: ${sql} It ${lossOf(sql)}.`);
}

async function entityChanges(
  root: string,
  { isEmbedded, options, application }: Opened,
  migrations: Migrations,
): Promise<SchemaDiff> {
  if (isPulled(root)) return migrations.diff(latestSnapshot(root, migrations));
  // A new embedded database holds nothing that a migration could harm, and `serve` would apply them anyway.
  if (isEmbedded && (await migrations.applied()).length === 0) await migrations.run('up');
  const pending = await migrations.pending();
  if (pending.length > 0)
    throw new SetupError(
      `The migrations ${pending.join(', ')} are pending; run "ownside migrate up" first, or delete them.`,
    );
  const { schemas } = await withClient(options.directUrl ?? options.databaseUrl, readCatalog);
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

function lossOf(sql: string): string | undefined {
  return DESTRUCTIVE.find(([pattern]) => pattern.test(sql))?.[1];
}

function printMigration(name: string, { up, down }: SchemaDiff): string {
  const step = (sql: string, loss?: string): string =>
    `${loss ? `    // Destructive: this ${loss}.\n` : ''}    this.addSql(\`${sql.replace(/[\\`]|\$\{/g, '\\$&')}\`);\n`;
  return `import { Migration } from '@mikro-orm/migrations';

export class ${name} extends Migration {
  override async up(): Promise<void> {
${up.map((sql) => step(sql, lossOf(sql))).join('')}  }

  override async down(): Promise<void> {
${down.map((sql) => step(sql)).join('')}  }
}
`;
}

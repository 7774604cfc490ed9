import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { entityChanges } from '../../migrate/entity-changes.js';
import type { Migrations } from '../../migrate/migrations.js';
import { printMigration } from '../../migrate/print-migration.js';
import { Snapshots } from '../../migrate/snapshots.js';
import { warningsFor } from '../../migrate/warnings.js';
import { SetupError } from '../../model/errors.js';
import type { Opened, Project } from '../../project/project.js';
import { changeTriggers } from '../../sql/announcement.js';

export interface CreateFlags {
  blank?: boolean;
  liveTriggers?: boolean;
}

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
  const { opened, migrations } = await open(project);
  const snapshots = new Snapshots(migrations);
  const isFromEntities = !flags.blank && !flags.liveTriggers;
  const tables = opened.application.model.entities
    .flatMap((entity) => entity.tables)
    .filter(({ query }) => query === undefined);
  const other = flags.liveTriggers ? changeTriggers([...new Set(tables)]) : { up: [], down: [] };
  const diff = isFromEntities ? await entityChanges(opened, migrations) : other;
  if (isFromEntities && diff.up.length === 0)
    return console.log('The entities have not changed; no migration was written.');

  const suffix = (label ?? (flags.liveTriggers ? 'live_triggers' : '')).replace(/[^A-Za-z\d]+/g, '_');
  const name = snapshots.nextName() + (suffix && `_${suffix}`);
  const file = join(migrations.folder, `${name}.ts`);
  mkdirSync(migrations.folder, { recursive: true });
  writeFileSync(file, printMigration(name, diff), { flag: 'wx' });
  if (isFromEntities && snapshots.isPulled) await snapshots.store(name);
  console.log(`Wrote ${relative(project.root, file)}; read it, then run "ownside migrate up".`);
  for (const warning of warningsFor(diff.up)) console.log(warning);
}

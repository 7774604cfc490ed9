import { relative } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { announcedTables, changeTriggers } from '../../features/announcements/triggers.js';
import { type Created, createMigration, migrationName } from '../../migrate/create-migration.js';
import { findUnmendable } from '../../migrate/drift.js';
import type { Hints } from '../../migrate/hints/resolve-hints.js';
import type { Migrations } from '../../migrate/migrations.js';
import { scriptOf } from '../../migrate/plan/script.js';
import { writeMigration } from '../../migrate/print-migration.js';
import { Snapshots } from '../../migrate/schema/snapshots.js';
import { SetupError } from '../../model/errors.js';
import { findBlockedPrepares } from '../../project/connection-advice.js';
import { nameDatabase } from '../../project/prepare-database.js';
import type { Opened, Project } from '../../project/project.js';
import { catalogOf } from '../../server/application.js';

interface CreateFlags extends Omit<Hints, 'ask'> {
  label?: string;
  blank?: boolean;
  liveTriggers?: boolean;
}

interface RunFlags {
  direction: 'up' | 'down';
  to?: string;
  dryRun?: boolean;
}

async function open(project: Project): Promise<{ opened: Opened; migrations: Migrations }> {
  if (!project.hasEntities)
    throw new SetupError(
      project.config.databaseUrl
        ? 'There is nothing to migrate: with no entities in schema/, the database is served as it is. Change its tables with the tool that made them, then restart ownside; or run "ownside pull" to have ownside migrate them from now on.'
        : 'There are no entities in schema/ to migrate; run "ownside init" or "ownside pull" first.',
    );
  const opened = await project.open();
  nameDatabase(opened, opened.options.directUrl);
  return { opened, migrations: await project.migrations(opened) };
}

export async function migrate(project: Project, { direction, to, dryRun }: RunFlags): Promise<void> {
  const { migrations } = await open(project);
  const onDone = (name: string): void => console.log(`${direction === 'up' ? 'Applied' : 'Undid'} ${name}.`);
  const names = await (dryRun ? migrations.dryRun(to, console.log) : migrations.run(direction, { to, onDone }));
  if (names.length === 0)
    console.log(`${dryRun ? '-- ' : ''}There is no migration to ${direction === 'up' ? 'apply' : 'undo'}.`);
}

export async function migrationStatus(project: Project): Promise<void> {
  const { migrations } = await open(project);
  const applied = await migrations.applied();
  const implied = migrations.files.filter(({ name, impliedBy }) => impliedBy && applied.includes(name));
  const names = new Set([...migrations.files.map(({ name }) => name), ...applied].sort());
  for (const { name } of implied) names.delete(name);
  for (const name of names) {
    const remark = migrations.files.some((file) => file.name === name) ? '' : ', whose file is gone';
    console.log(`${applied.includes(name) ? 'applied' : 'pending'} ${name}${remark}`);
  }
  if (names.size === 0) console.log('There are no migrations.');
}

export async function create(project: Project, flags: CreateFlags): Promise<void> {
  const isFromEntities = !flags.blank && !flags.liveTriggers;
  if (!isFromEntities && (flags.rename || flags.fill || flags.using))
    throw new SetupError(
      '--rename, --fill and --using are about changes to the entities; leave out --blank and --live-triggers.',
    );
  // A database that is served as it is has no migrations, so its owner gets the SQL.
  if (flags.liveTriggers && !project.hasEntities)
    return console.log((await triggersFor(await project.open())).up.join('\n'));
  const { opened, migrations } = await open(project);
  if (isFromEntities) {
    const ask = process.stdin.isTTY && process.stdout.isTTY ? askOnTerminal : undefined;
    const created = await createMigration(opened, migrations, { ...flags, ask });
    report(project, created);
    if (created.path || created.lines.length > 0) return;
    const catalog = await catalogOf(opened.application, opened.options);
    for (const sentence of findUnmendable(opened.application.model, catalog)) console.log(`Warning: ${sentence}`);
    return;
  }
  const { up, down } = flags.liveTriggers ? await triggersFor(opened) : { up: [], down: [] };
  const label = flags.label ?? (flags.liveTriggers ? 'live_triggers' : '');
  const name = migrationName(new Snapshots(migrations).nextName(), label);
  const path = writeMigration(migrations.folder, { name, ...scriptOf(up, down) });
  console.log(`Wrote ${relative(project.root, path)}; read it, then run "ownside migrate up".`);
}

async function triggersFor({ application, options }: Opened): Promise<ReturnType<typeof changeTriggers>> {
  for (const warning of await findBlockedPrepares(options.databaseUrl, true)) console.error(`Warning: ${warning}`);
  return changeTriggers(announcedTables(application.model));
}

function report({ root }: Project, { path, baselines, lines, isRehearsed, isObstructed }: Created): void {
  if (!path)
    console.log(
      baselines.length > 0
        ? "This database has the entities' changes already; no migration was written for it."
        : 'The entities have not changed; no migration was written.',
    );
  for (const baseline of baselines)
    console.log(
      `Recorded what it has in ${relative(root, baseline)}, for databases that are built from the migrations.`,
    );
  if (path && isObstructed)
    console.log(
      `Wrote ${relative(root, path)}, but it will fail on this database until the rows named below are changed.`,
    );
  else if (path)
    console.log(
      `Wrote ${relative(root, path)}${isRehearsed ? ', and rehearsed it' : ''}; read it, then run "ownside migrate up".`,
    );
  for (const line of lines) console.log(line);
}

/** Neither answer is safe to assume, so the question is repeated until it is answered. */
async function askOnTerminal(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout, prompt: `${question} (y/n) ` });
  try {
    terminal.prompt();
    for await (const line of terminal) {
      if (/^(y|yes|n|no)$/i.test(line.trim())) return /^y/i.test(line.trim());
      terminal.prompt();
    }
    throw new SetupError('The question was not answered, so nothing was written; answer it, or use --rename.');
  } finally {
    terminal.close();
  }
}

import { createRequire } from 'node:module';
import { Command } from 'commander';
import type { Flags, Project } from '../project/project.js';
import { describeFailure, withoutPasswords } from './describe-failure.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Runs a command on the current folder's project, and closes whatever the command opened. */
async function inProject<Given>(
  flags: Flags & Given,
  command: (project: Project, flags: Given) => Promise<void>,
): Promise<void> {
  const { Project, optionsOf } = await import('../project/project.js');
  const project = await Project.load('.', optionsOf(flags));
  try {
    await command(project, flags);
  } finally {
    await project.close();
  }
}

function onDatabase(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--database-url <url>', 'the database (DATABASE_URL); without one, the embedded PostgreSQL')
    .option('--direct-url <url>', 'the server behind a pooler in transaction mode (DATABASE_DIRECT_URL)')
    .option('--db-schema <name>', 'a schema to read tables from; repeatable (default: public)', collect);
}

function readingCatalog(command: Command): Command {
  return command
    .option('--conventions <tool>', 'keep the habits of hibernate, prisma, rails or django')
    .option('--functions', 'serve the SQL functions as fields, queries and mutations');
}

function shapingSchema(command: Command): Command {
  return readingCatalog(command)
    .option('--read-only', 'serve no mutations')
    .option('--live', 'serve live queries as subscriptions');
}

function serving(parent: Command, usage: string, description: string): Command {
  return shapingSchema(onDatabase(parent, usage, description))
    .option('--port <number>', 'the port (PORT; default: 4000)')
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--data-is-public', 'allow a --host other than loopback with no authentication')
    .option('--replica-url <url>', 'a streaming replica for queries; repeatable', collect)
    .option('--log-sql', "print each operation's SQL, with its parameters");
}

/** Each command loads its modules only when it runs, so that the others, and the help, start without them. */
function program(): Command {
  const ownside = new Command('ownside')
    .description('A GraphQL backend for PostgreSQL, from entities that store only their owning side.')
    .version(version)
    .configureOutput({ outputError: (text, write) => write(withoutPasswords(text.replace(/\n(?=\()/, ' '))) })
    .showHelpAfterError('Run it with --help for the choices.');
  ownside
    .command('init')
    .description('write a small working application into this folder')
    .action(async () => (await import('./commands/init.js')).init(process.cwd()));
  serving(ownside, 'serve', "serve this folder's application, or a database as it is").action(async (flags) =>
    inProject(flags, (await import('./commands/serve.js')).serve),
  );
  serving(ownside, 'dev', 'serve, reload when a file changes, and keep ownside.d.ts current').action(async (flags) =>
    (await import('./commands/dev.js')).dev(flags),
  );
  ownside
    .command('types')
    .description('write ownside.d.ts, with which tsc checks filters, orders and access rules')
    .action(async () => inProject({}, (await import('./commands/types.js')).types));
  ownside
    .command('test [files...]')
    .description("run test/**/*.test.ts with Node's test runner, which gets any --flag=value")
    .allowUnknownOption()
    .action(async (args) => (await import('./commands/test.js')).test(args));
  shapingSchema(onDatabase(ownside, 'schema', 'print the GraphQL schema'))
    .option('--diagram', 'print the relations as a Mermaid diagram instead')
    .action(async (flags) => inProject(flags, (await import('./commands/schema.js')).schema));
  readingCatalog(onDatabase(ownside, 'pull', 'write schema/ from an existing database'))
    .option('--force', 'overwrite files that have been edited')
    .action(async (flags) => inProject(flags, (await import('./commands/pull.js')).pull));
  readingCatalog(onDatabase(ownside, 'check', 'report drift, missing indexes, name clashes and skipped tables'))
    .option('--all', 'print long lists in full')
    .action(async (flags) => inProject(flags, (await import('./commands/check.js')).check));

  onDatabase(ownside, 'run <file>', "call a script's default export with the application, as for a seed")
    .option('--live', 'tell live queries of its commits')
    .action(async (file, flags) => inProject({ ...flags, file }, (await import('./commands/run.js')).run));
  const migrations = ownside.command('migrate').description('create, apply and undo migrations');
  onDatabase(migrations, 'create [name]', 'write a migration from the changes to the entities')
    .option('--blank', 'write an empty one')
    .option('--live-triggers', 'write the triggers that let live queries see writes made outside ownside')
    .option('--rename <change>', 'Task=Chore, Task.dueAt=closedAt or Task.state.held=paused; repeatable', collect)
    .option(
      '--fill <value>',
      'Task.priority=0: the SQL value of a newly required column in old rows; repeatable',
      collect,
    )
    .option(
      '--using <value>',
      'Task.note=to_jsonb(note): the SQL that converts a column whose type changes; repeatable',
      collect,
    )
    .action(async (label, flags) => inProject({ ...flags, label }, (await import('./commands/migrate.js')).create));
  onDatabase(migrations, 'up', 'apply the pending migrations')
    .option('--to <name>', 'stop after this one')
    .option('--dry-run', 'print the SQL, and run none of it')
    .action(async (flags) => inProject({ ...flags, direction: 'up' }, (await import('./commands/migrate.js')).migrate));
  onDatabase(migrations, 'down', 'undo the last migration')
    .option('--to <name>', 'undo all that came after this one; 0 undoes every one')
    .action(async (flags) =>
      inProject({ ...flags, direction: 'down' }, (await import('./commands/migrate.js')).migrate),
    );
  onDatabase(migrations, 'status', 'list the applied and the pending migrations').action(async (flags) =>
    inProject(flags, (await import('./commands/migrate.js')).migrationStatus),
  );
  return ownside;
}

try {
  await program().parseAsync();
} catch (error) {
  console.error(describeFailure(error));
  process.exitCode = 1;
}
// The application's own modules may hold timers or sockets open. Output to a pipe is written out first.
process.stdout.write('', () => process.exit());

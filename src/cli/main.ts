import { createRequire } from 'node:module';
import { Command } from 'commander';
import { Project } from '../project/project.js';
import { check } from './commands/check.js';
import { dev } from './commands/dev.js';
import { init } from './commands/init.js';
import { createMigration, migrate, migrationStatus } from './commands/migrate.js';
import { pull } from './commands/pull.js';
import { run } from './commands/run.js';
import { schema } from './commands/schema.js';
import { serve } from './commands/serve.js';
import { test } from './commands/test.js';
import { types } from './commands/types.js';
import { describeFailure, withoutPasswords } from './describe-failure.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function onDatabase(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--database-url <url>', 'the database (DATABASE_URL); without one, the embedded PostgreSQL')
    .option('--direct-url <url>', 'the server behind --database-url, when that is a pooler in transaction mode')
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

function program(): Command {
  const ownside = new Command('ownside')
    .description('A GraphQL backend for PostgreSQL, from entities that store only their owning side.')
    .version(version)
    .configureOutput({ outputError: (text, write) => write(withoutPasswords(text.replace(/\n(?=\()/, ' '))) })
    .showHelpAfterError('Run it with --help for the choices.');
  ownside
    .command('init')
    .description('write a small working application into this folder')
    .action(() => init(process.cwd()));
  serving(ownside, 'serve', "serve this folder's application, or a database as it is").action((flags) =>
    Project.use(flags, (project) => serve(project, flags)),
  );
  serving(ownside, 'dev', 'serve, reload when a file changes, and keep ownside.d.ts current').action(dev);
  ownside
    .command('types')
    .description('write ownside.d.ts, with which tsc checks filters, orders and access rules')
    .action(() => Project.use({}, types));
  ownside
    .command('test [files...]')
    .description("run test/**/*.test.ts with Node's test runner, which gets any --flag=value")
    .allowUnknownOption()
    .action(test);
  shapingSchema(onDatabase(ownside, 'schema', 'print the GraphQL schema'))
    .option('--diagram', 'print the relations as a Mermaid diagram instead')
    .action((flags) => Project.use(flags, (project) => schema(project, flags)));
  readingCatalog(onDatabase(ownside, 'pull', 'write schema/ from an existing database'))
    .option('--force', 'overwrite files that have been edited')
    .action((flags) => Project.use(flags, (project) => pull(project, flags)));
  readingCatalog(onDatabase(ownside, 'check', 'report drift, missing indexes, name clashes and skipped tables'))
    .option('--all', 'print long lists in full')
    .action((flags) => Project.use(flags, (project) => check(project, flags)));

  onDatabase(ownside, 'run <file>', "call a script's default export with the application, as for a seed")
    .option('--live', 'tell live queries of its commits')
    .action((file, flags) => Project.use(flags, (project) => run(project, file)));
  const migrations = ownside.command('migrate').description('create, apply and undo migrations');
  onDatabase(migrations, 'create [name]', 'write a migration from the changes to the entities')
    .option('--blank', 'write an empty one')
    .option('--live-triggers', 'write the triggers that let live queries see writes made outside ownside')
    .action((name, flags) => Project.use(flags, (project) => createMigration(project, name, flags)));
  onDatabase(migrations, 'up', 'apply the pending migrations').action((flags) =>
    Project.use(flags, (project) => migrate(project, 'up')),
  );
  onDatabase(migrations, 'down', 'undo the last migration').action((flags) =>
    Project.use(flags, (project) => migrate(project, 'down')),
  );
  onDatabase(migrations, 'status', 'list the applied and the pending migrations').action((flags) =>
    Project.use(flags, migrationStatus),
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

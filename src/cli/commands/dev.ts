import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { register } from 'node:module';
import { dirname, relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { Logger } from 'pino';
import { needsMigration } from '../../migrate/entity-changes.js';
import type { Migrations } from '../../migrate/migrations.js';
import { messageOf, SetupError } from '../../model/errors.js';
import { migrateIfEmbedded, nameDatabase } from '../../project/prepare-database.js';
import { type Flags, type Opened, optionsOf, Project } from '../../project/project.js';
import { FolderWatcher, foldersUnder } from '../../project/watch-folders.js';
import { TYPES_FILE, writeTypes } from '../../project/write-types.js';
import type { RunningOwnside } from '../../server/create-ownside.js';
import { type Listening, listen } from '../../server/http/listen.js';
import { createLogger, logFault } from '../../server/logging.js';
import { describeFailure } from '../describe-failure.js';
import { addressOf, assertGuarded, printNotes, type ServeFlags, untilStopped } from './serve.js';

/** An editor writes a file in several steps, and a formatter several files. */
const SETTLE_MS = 20;
const POLL_MS = 500;

/** The application as its files were at one moment. */
interface Version {
  project: Project;
  opened: Opened;
  app: RunningOwnside;
  migrations: Migrations | undefined;
  responses: Set<ServerResponse>;
}

/** Reloads in this process: most of a cold start is the loading of Node's modules and the database's start. */
export async function dev(flags: Flags & ServeFlags): Promise<void> {
  const stopped = untilStopped();
  const root = process.cwd();
  register('../../project/hooks/reloadable.js', import.meta.url, { data: pathToFileURL(root + sep).href });
  const server = new DevServer(root, flags);
  try {
    await server.start();
    await stopped;
  } finally {
    await server.close();
  }
}

class DevServer {
  private readonly logger: Logger = createLogger(process.env.LOG_LEVEL || 'info');
  private readonly watcher = new FolderWatcher((path) => this.onChange(path));
  /** The project that was loaded last, which may be broken. */
  private project: Project | undefined;
  private served: Version | undefined;
  private listening: Listening | undefined;
  private host: string | undefined;
  private isReloadDue = false;
  private isClosed = false;
  private reloads: Promise<void> = Promise.resolve();
  private readonly background = new Set<Promise<void>>();

  constructor(
    private readonly root: string,
    private readonly flags: Flags & ServeFlags,
  ) {}

  start(): Promise<void> {
    this.watch();
    const starting = this.listen();
    this.reloads = starting.catch(() => {});
    return starting;
  }

  private async listen(): Promise<void> {
    const first = await this.load();
    this.served = first;
    const { host, port } = addressOf(first.project, this.flags);
    const yoga = ((request: IncomingMessage, response: ServerResponse) => {
      const { app, responses } = this.served ?? first;
      responses.add(response.once('close', () => responses.delete(response)));
      return app.yoga(request, response);
    }) as RunningOwnside['yoga'];
    const endSubscriptions = (): Promise<void> => (this.served ?? first).app.endSubscriptions();
    this.listening = await listen({ ...first.app, yoga, endSubscriptions }, host, port);
    process.on('unhandledRejection', (error) => logFault(this.logger, error));
    this.watch();
    printNotes(first.project, first.opened);
    console.log(`ownside is ready at ${this.listening.url} and reloads when a file changes`);
    this.reportMigrations(first);
  }

  private async load(): Promise<Version> {
    this.project?.forget();
    const project = new Project(this.root);
    this.project = project;
    return project.orClose(async () => {
      await project.configure(optionsOf(this.flags));
      this.host ??= addressOf(project, this.flags).host;
      assertGuarded(this.host, project, this.flags);
      // The served project's `hasEntities` would look at the folder as it is now.
      if (this.served?.opened.options.entities && !project.hasEntities)
        throw new SetupError('schema/ has no files any more; add an entity, or restore them.');
      const opened = await project.open();
      if (opened.options.databaseUrl !== this.served?.opened.options.databaseUrl) nameDatabase(opened);
      // The fields that functions give are known only once the application has started.
      if (project.hasEntities && !opened.options.functions) writeTypes(project, opened);
      const migrations = project.hasEntities ? await project.migrations(opened) : undefined;
      // Only at the start, as `serve` does. A migration that appears later has not been read yet, or even written.
      if (!this.served && migrations) await migrateIfEmbedded(opened, migrations);
      const app = await project.start(opened, project.config.logger ?? this.logger);
      if (project.hasEntities && opened.options.functions) writeTypes(project, opened);
      return { project, opened, app, migrations, responses: new Set() };
    });
  }

  private watch(): void {
    const loaded = [...(this.project?.loader.files ?? [])];
    if (!this.isClosed) this.watcher.watch([...foldersUnder(this.root), ...loaded.map((file) => dirname(file))]);
  }

  private onChange(path: string): void {
    const name = relative(this.root, path).replaceAll(sep, '/');
    const isSource = /\.([cm]?[jt]s|json)$/.test(name) && name !== TYPES_FILE && !/(^|\/)\./.test(name);
    const isFolder = !/\.|~$|\/\d+$/.test(name);
    const matters =
      this.project?.loader.hasLoaded(path) ||
      /^(\.env|tsconfig\.json|ownside\.config\.m?[jt]s)$/.test(name) ||
      // While a file is broken, the mend may be a new one anywhere.
      ((isSource || isFolder) &&
        (this.project !== this.served?.project || /^(schema|resolvers|migrations)\b/.test(name)));
    if (!matters || this.isReloadDue) return;
    this.isReloadDue = true;
    this.reloads = this.reloads.then(() => this.reload());
  }

  private async reload(): Promise<void> {
    await sleep(SETTLE_MS);
    this.isReloadDue = false;
    const { served: old, listening } = this;
    if (!old || !listening || this.isClosed) return;
    const started = performance.now();
    try {
      this.watch();
      const next = await this.load();
      this.served = next;
      this.inBackground(retire(old));
      if (next.app.schema.getSubscriptionType()) next.app.serveWebSockets(listening.server);
      printNotes(next.project, next.opened);
      console.log(`Reloaded in ${Math.round(performance.now() - started)} ms.`);
      this.watch();
      this.reportMigrations(next);
    } catch (error) {
      this.watch();
      console.error(`${describeFailure(error)}\nThe last version that loaded is still being served.`);
    }
  }

  /** Asks the database in the background, so that no request waits for the advice. */
  private reportMigrations(version: Version): void {
    const report = this.advise(version);
    version.project.onClose(() => report.catch(() => {}));
    this.inBackground(report);
  }

  private async advise(version: Version): Promise<void> {
    const { opened, migrations } = version;
    if (!migrations) return;
    const isCurrent = (): boolean => version === this.served && !this.isClosed;
    const say = (sentence: string): void => void (isCurrent() && console.error(sentence));
    const pending = await migrations.pending();
    if (pending.length > 0) {
      say(`The database lacks the migration ${pending.join(', ')}; run "ownside migrate up".`);
      // Applying a migration changes no file, so only the database can tell.
      while (isCurrent() && (await migrations.pending()).length > 0) await sleep(POLL_MS);
    }
    if (!isCurrent()) return;
    if (await needsMigration(opened, migrations))
      say('The entities need a migration; run "ownside migrate create", then "ownside migrate up".');
    else if (pending.length > 0) say('The database is up to date.');
  }

  private inBackground(work: Promise<void>): void {
    const done = work.catch((error) => console.error(`Warning: ${messageOf(error)}`));
    this.background.add(done);
    void done.then(() => this.background.delete(done));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.watcher.watch([]);
    await this.reloads;
    await this.listening?.close();
    await Promise.all(this.background);
    await this.served?.project.close();
  }
}

/** Closes an old version once its requests have finished. Its subscribers reconnect to the next version. */
async function retire({ app, project, responses }: Version): Promise<void> {
  await app.endSubscriptions();
  await Promise.all([...responses].map((response) => once(response, 'close')));
  await project.close();
}

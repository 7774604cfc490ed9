import { existsSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Migration } from '@mikro-orm/migrations';
import { shareEmbedded } from '../database/embedded/share-embedded.js';
import { isResolvers } from '../graphql/define-resolvers.js';
import { Migrations } from '../migrate/migrations.js';
import type { MigrationFile } from '../migrate/run-migration.js';
import { SetupError } from '../model/errors.js';
import type { NameRecord } from '../model/naming/name-book.js';
import { isExposure } from '../orm/options/expose.js';
import { isEntityDefinition } from '../orm/start-orm.js';
import { type Application, loadApplication } from '../server/application.js';
import { type RunningOwnside, startOwnside } from '../server/create-ownside.js';
import { checkOptions, type OwnsideConfig, type OwnsideOptions } from '../server/options.js';
import { isRecord, withoutUndefined } from '../util/collections.js';
import { CONFIG_FILES, chooseUrls, loadEnvironment } from './environment.js';
import { ModuleLoader } from './load-modules.js';
import { isPulledWithFunctions } from './pull-manifest.js';

type NamedAlike = 'databaseUrl' | 'directUrl' | 'conventions' | 'readOnly' | 'live' | 'logSql';

export interface Flags extends Pick<OwnsideConfig, NamedAlike> {
  dbSchema?: string[];
  functions?: boolean;
  replicaUrl?: string[];
}

interface Opening {
  needsDatabase?: boolean;
  fromDatabase?: boolean;
  /** The GraphQL names that an earlier pull gave out. */
  names?: NameRecord;
}

export interface Opened {
  application: Application;
  options: OwnsideOptions;
  isEmbedded: boolean;
}

/** The options that some flags stand for. */
export function optionsOf(flags: Flags): OwnsideConfig {
  if (flags.databaseUrl === '')
    throw new SetupError('--database-url is empty; give a URL, or leave the flag out for the embedded database.');
  return {
    databaseUrl: flags.databaseUrl,
    directUrl: flags.directUrl,
    dbSchemas: flags.dbSchema,
    conventions: flags.conventions,
    functions: flags.functions,
    replicaUrls: flags.replicaUrl,
    readOnly: flags.readOnly,
    live: flags.live,
    logSql: flags.logSql,
  };
}

/** The application in a folder. A flag or an option wins over the environment, and that over the configuration. */
export class Project {
  readonly loader: ModuleLoader;
  private readonly cleanUps: (() => Promise<void>)[] = [];
  private closing: Promise<void> | undefined;
  private addedVariables: string[] = [];
  config: OwnsideConfig = {};

  constructor(readonly root: string) {
    this.loader = new ModuleLoader(root);
  }

  static async load(root: string | URL = '.', options: OwnsideConfig = {}): Promise<Project> {
    const path = resolve(String(root).startsWith('file:') ? fileURLToPath(root) : String(root));
    if (!existsSync(path) || !statSync(path).isDirectory())
      throw new SetupError(`${path} is not a folder; give the one that holds schema/ as "root".`);
    const project = new Project(path);
    await project.configure(options);
    return project;
  }

  /** Runs `work`, and closes the project only if `work` fails. */
  async orClose<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  close(): Promise<void> {
    const closeAll = async (): Promise<void> => {
      for (const cleanUp of this.cleanUps.reverse()) await cleanUp();
    };
    this.closing ??= closeAll();
    return this.closing;
  }

  /** Lets the next project of this folder read its modules and its .env afresh. This one goes on running. */
  forget(): void {
    this.loader.forget();
    for (const name of this.addedVariables) delete process.env[name];
  }

  async configure(options: OwnsideConfig): Promise<void> {
    checkOptions(options);
    for (const name of ['entities', 'resolvers'].filter((it) => it in options))
      throw new SetupError(`"${name}" comes from the folder; to give your own, use createOwnside.`);
    if (options.databaseUrl === '')
      throw new SetupError('"databaseUrl" is empty; give a URL, or leave it out for the embedded database.');
    this.addedVariables = loadEnvironment(this.root);
    const file = CONFIG_FILES.map((name) => join(this.root, name)).find(existsSync);
    const config = file ? (await this.loader.loadInTurn(file)).default : {};
    if (!isRecord(config))
      throw new SetupError(
        `${basename(file ?? '')} has no default export; write export default defineConfig({ ... }).`,
      );
    checkOptions(config, ['port', 'host']);
    const given = { ...options, ...chooseUrls(options, config) };
    this.config = { ...config, ...withoutUndefined(given) };
    // Asking for all functions keeps what the configuration says of some, such as who may call them.
    if (options.functions === true && isRecord(config.functions))
      this.config.functions = { '*': true, ...config.functions };
    this.config.functions ??= isPulledWithFunctions(this.root) || undefined;
  }

  get hasEntities(): boolean {
    return this.loader.filesIn('schema').length > 0;
  }

  /** The entities come from schema/, or from the database if there are none or `fromDatabase` says so. */
  async open({ needsDatabase = true, fromDatabase = !this.hasEntities, names }: Opening = {}): Promise<Opened> {
    const { port: _port, host: _host, ...config } = this.config;
    if (fromDatabase && !config.databaseUrl) {
      throw new SetupError(
        'There is no database to read: give --database-url, or run "ownside init" to start an application here.',
      );
    }
    const exported = fromDatabase ? undefined : await this.loader.exportsIn('schema');
    const entities = exported?.filter((value) => isExposure(value) || isEntityDefinition(value));
    const resolvers =
      fromDatabase && this.hasEntities ? [] : (await this.loader.exportsIn('resolvers')).filter(isResolvers);
    if (!fromDatabase || !this.hasEntities) this.loader.assertExported([...(entities ?? []), ...resolvers]);
    const isEmbedded = !config.databaseUrl && needsDatabase;
    if (isEmbedded && config.strict && process.env.NODE_ENV === 'production')
      throw new SetupError(
        'With NODE_ENV=production, "strict" refuses the embedded database; set DATABASE_URL, or give --database-url.',
      );
    const databaseUrl = isEmbedded ? await this.startEmbedded() : (config.databaseUrl ?? '');
    const options = { ...config, entities, resolvers, databaseUrl };
    const application = await loadApplication(options, names);
    this.onClose(() => application.orm.close());
    return { application, options, isEmbedded };
  }

  /** Starts the application, which then closes with the project. */
  async start({ application, options }: Opened, logger = options.logger): Promise<RunningOwnside> {
    const app = await startOwnside(application, { ...options, logger });
    this.onClose(app.close);
    return app;
  }

  private async startEmbedded(): Promise<string> {
    const embedded = await shareEmbedded(join(this.root, '.ownside'));
    this.onClose(embedded.stop);
    return embedded.url;
  }

  onClose(cleanUp: () => Promise<void>): void {
    this.cleanUps.push(cleanUp);
  }

  async migrations({ application, options }: Opened): Promise<Migrations> {
    const { pathTs, path } = options.orm?.migrations ?? {};
    const folders = [pathTs, path].flatMap((it) => (it ? resolve(this.root, it) : []));
    // A build has no sources, and so only `path`.
    const folder = folders.find(existsSync) ?? folders[0] ?? join(this.root, 'migrations');
    const files: MigrationFile[] = [];
    for (const file of this.loader.filesIn(folder)) {
      const found = Object.values(await this.loader.loadInTurn(file)).find(
        (value) => typeof value === 'function' && value.prototype instanceof Migration,
      );
      if (found) files.push({ name: basename(file).replace(/\.\w+$/, ''), class: found as MigrationFile['class'] });
    }
    return new Migrations(application.orm, options.directUrl ?? options.databaseUrl, folder, files);
  }
}

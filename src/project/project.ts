import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { Migration } from '@mikro-orm/migrations';
import { startEmbedded } from '../database/embedded/start-embedded.js';
import { isResolvers } from '../graphql/define-resolvers.js';
import { type MigrationFile, Migrations } from '../migrate/migrations.js';
import { isRecord } from '../model/collections.js';
import { SetupError } from '../model/errors.js';
import { isExposure } from '../orm/expose.js';
import { isEntityDefinition } from '../orm/start-orm.js';
import { type Application, loadApplication } from '../server/application.js';
import { checkOptions, type OwnsideConfig, type OwnsideOptions } from '../server/options.js';
import { loadEnvironment } from './environment.js';
import { ModuleLoader } from './load-modules.js';

export interface Flags {
  databaseUrl?: string;
  directUrl?: string;
  dbSchema?: string[];
  replicaUrl?: string[];
  readOnly?: boolean;
  live?: boolean;
  logSql?: boolean;
}

export interface Opened {
  application: Application;
  options: OwnsideOptions;
  isEmbedded: boolean;
}

/** The application in a folder. A flag wins over the environment, and that over the configuration. */
export class Project {
  readonly root: string;
  readonly loader: ModuleLoader;
  private readonly cleanUps: (() => Promise<void>)[] = [];
  config: OwnsideConfig = {};

  private constructor(root: string) {
    this.root = root;
    this.loader = new ModuleLoader(root);
  }

  /** Runs a command on the current folder's project, and closes whatever it opened. */
  static async use(flags: Flags, command: (project: Project) => Promise<void>): Promise<void> {
    const project = new Project(process.cwd());
    try {
      await project.configure(flags);
      await command(project);
    } finally {
      for (const cleanUp of project.cleanUps.reverse()) await cleanUp();
    }
  }

  private async configure(flags: Flags): Promise<void> {
    loadEnvironment(this.root);
    const file = ['ts', 'mts', 'js', 'mjs']
      .map((ending) => join(this.root, `ownside.config.${ending}`))
      .find(existsSync);
    const config = file ? (await this.loader.load(file)).default : {};
    if (!isRecord(config))
      throw new SetupError(
        `${basename(file ?? '')} has no default export; write export default defineConfig({ ... }).`,
      );
    checkOptions(config, ['port', 'host']);
    if (flags.databaseUrl === '')
      throw new SetupError('--database-url is empty; give a URL, or leave the flag out for the embedded database.');
    const given = {
      databaseUrl: flags.databaseUrl ?? (process.env.DATABASE_URL?.trim() || undefined),
      directUrl: flags.directUrl,
      dbSchemas: flags.dbSchema,
      replicaUrls: flags.replicaUrl,
      readOnly: flags.readOnly,
      live: flags.live,
      logSql: flags.logSql,
    };
    this.config = {
      ...config,
      ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
    };
  }

  get hasEntities(): boolean {
    return this.loader.filesIn('schema').length > 0;
  }

  /** The entities come from schema/, or from the database if there are none or `fromDatabase` says so. */
  async open({ needsDatabase = true, fromDatabase = !this.hasEntities } = {}): Promise<Opened> {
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
    this.loader.assertExported([...(entities ?? []), ...resolvers]);
    const isEmbedded = !config.databaseUrl && needsDatabase;
    const databaseUrl = isEmbedded ? await this.startEmbedded() : (config.databaseUrl ?? '');
    const options = { ...config, entities, resolvers, databaseUrl };
    const application = await loadApplication(options);
    this.onClose(() => application.orm.close());
    return { application, options, isEmbedded };
  }

  private async startEmbedded(): Promise<string> {
    const embedded = await startEmbedded(join(this.root, '.ownside'));
    this.onClose(embedded.stop);
    return embedded.url;
  }

  onClose(cleanUp: () => Promise<void>): void {
    this.cleanUps.push(cleanUp);
  }

  async migrations({ application, options }: Opened): Promise<Migrations> {
    const { pathTs, path } = options.orm?.migrations ?? {};
    const folder = resolve(this.root, pathTs ?? path ?? 'migrations');
    const files: MigrationFile[] = [];
    for (const file of this.loader.filesIn(folder)) {
      const found = Object.values(await this.loader.load(file)).find(
        (value) => typeof value === 'function' && value.prototype instanceof Migration,
      );
      if (found) files.push({ name: basename(file).replace(/\.\w+$/, ''), class: found as MigrationFile['class'] });
    }
    return new Migrations(application.orm, options.directUrl ?? options.databaseUrl, folder, files);
  }
}

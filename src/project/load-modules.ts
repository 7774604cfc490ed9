import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import * as core from '@mikro-orm/core';
import * as migrations from '@mikro-orm/migrations';
import * as postgresql from '@mikro-orm/postgresql';
import * as graphql from 'graphql';
import { createJiti } from 'jiti';
// The one import cycle: an application's files get the running package, which has this loader in it.
import * as ownside from '../index.js';
import { messageOf, SetupError } from '../model/errors.js';
import * as testing from '../testing.js';
import { remember } from '../util/collections.js';
import { withoutDecorators } from './decorators.js';

type Exports = Record<string, unknown>;

const IN_PACKAGE = /[\\/]node_modules[\\/]/;
const SOURCE_FILE = /(?<!\.(d|test|spec))\.[cm]?[jt]s$/;

/** The last compilation of each file, so that a reload compiles only what was edited. */
const compiled = new Map<string, { input: string; code: string }>();

/** The load that the next one waits for. Never rejects. */
let lastLoad: Promise<unknown> = Promise.resolve();

/** Loads an application's TypeScript with no build step. */
export class ModuleLoader {
  private readonly jiti: ReturnType<typeof createJiti>;

  /** What `expose` and `defineResolvers` have made, each with the file that was being loaded. */
  private readonly made = new Map<unknown, string>();
  private loading = '';
  /** The files that were compiled, whether they then loaded or not. */
  readonly files = new Set<string>();
  /** The first export of each value that `exportsIn` found. */
  readonly origins = new Map<unknown, { file: string; name: string }>();

  constructor(private readonly root: string) {
    const recorded =
      <Args extends unknown[], Made>(make: (...args: Args) => Made) =>
      (...args: Args): Made => {
        const value = make(...args);
        this.made.set(value, `${this.loading} leads to a call of ${make.name}()`);
        return value;
      };
    // The application gets the running copies: two copies of MikroORM or graphql do not know each other's classes.
    const virtualModules = {
      ownside: { ...ownside, expose: recorded(ownside.expose), defineResolvers: recorded(ownside.defineResolvers) },
      'ownside/testing': testing,
      graphql,
      '@mikro-orm/core': core,
      '@mikro-orm/migrations': migrations,
      '@mikro-orm/postgresql': postgresql,
    };
    const base = join(root, 'ownside.config.ts');
    const tsconfigFile = join(root, 'tsconfig.json');
    const tsconfig = existsSync(tsconfigFile) ? readFileSync(tsconfigFile, 'utf8') : undefined;
    const compiler = createJiti(base);
    this.jiti = createJiti(base, {
      virtualModules,
      transform: (file) => {
        const { source, filename = '' } = file;
        const input = JSON.stringify([file.async, tsconfig, source]);
        this.files.add(filename);
        if (compiled.get(filename)?.input !== input) {
          const code = compiler.transform({ ...file, source: withoutDecorators(source, filename, tsconfig) });
          compiled.set(filename, { input, code });
        }
        return compiled.get(filename) as { code: string };
      },
      fsCache: false,
      interopDefault: false,
      tsconfigPaths: tsconfig !== undefined,
    });
  }

  hasLoaded(file: string): boolean {
    return this.files.has(file) || file in this.jiti.cache;
  }

  /** Makes the next loader run the application's modules again. */
  forget(): void {
    const isOwn = (file: string): boolean =>
      file.startsWith(this.root + sep) && !IN_PACKAGE.test(file.slice(this.root.length));
    for (const file of [...this.files, ...Object.keys(this.jiti.cache).filter(isOwn)]) delete this.jiti.cache[file];
    // Decorators add to a global record for each class name and file, in which a removed property would stay.
    const decorated = core.MetadataStorage.getMetadata() as Record<string, { path?: string }>;
    for (const [key, { path = '' }] of Object.entries(decorated))
      if (isOwn(path) || !IN_PACKAGE.test(path)) delete decorated[key];
  }

  /** The source files in a folder and those below it, by name. */
  filesIn(folder: string): string[] {
    const path = resolve(this.root, folder);
    const names = existsSync(path) ? readdirSync(path, { recursive: true, encoding: 'utf8' }) : [];
    return names
      .filter((name) => SOURCE_FILE.test(name) && !/(^|[\\/])(\.|node_modules)/.test(name))
      .sort()
      .map((name) => join(path, name));
  }

  async load(file: string): Promise<Exports> {
    this.loading = relative(this.root, file);
    try {
      return await this.jiti.import<Exports>(file);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      const reason = messageOf(error)
        .replace(/\nRequire stack:.*/s, '')
        .replace(/\s+/g, ' ')
        .trim();
      throw new SetupError(`${this.loading} cannot be loaded (${reason}); fix it and try again.`, {
        cause: error,
      });
    }
  }

  /** Two applications that start together would each run a module that both import, and so get two of its entities. */
  loadInTurn(file: string): Promise<Exports> {
    const loaded = lastLoad.then(() => this.load(file));
    lastLoad = loaded.catch(() => {});
    return loaded;
  }

  /** Everything that a folder's modules export, with exported lists opened. */
  async exportsIn(folder: string): Promise<unknown[]> {
    const values: unknown[] = [];
    for (const file of this.filesIn(folder)) {
      const exports = await this.loadInTurn(file);
      for (const [name, value] of Object.entries(exports)) remember(this.origins, value, () => ({ file, name }));
      const exported = Object.values(exports).flat();
      if (exported.length === 0 && /defineEntity\(|new EntitySchema|@Entity\(/.test(readFileSync(file, 'utf8')))
        throw new SetupError(`${this.loading} defines an entity but exports nothing; export it.`);
      values.push(...exported);
    }
    return [...new Set(values)];
  }

  /** Options that were written and then ignored might be the ones that hide a field. */
  assertExported(exported: readonly unknown[]): void {
    for (const [value, origin] of this.made)
      if (!exported.includes(value))
        throw new SetupError(`${origin} whose result is not exported from schema/ or resolvers/; export it.`);
  }
}

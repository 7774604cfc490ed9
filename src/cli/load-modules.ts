import { existsSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import * as core from '@mikro-orm/core';
import * as migrations from '@mikro-orm/migrations';
import * as postgresql from '@mikro-orm/postgresql';
import * as graphql from 'graphql';
import { createJiti } from 'jiti';
import * as ownside from '../index.js';
import { messageOf, SetupError } from '../model/errors.js';
import { withoutDecorators } from './decorators.js';

type Exports = Record<string, unknown>;

const SOURCE_FILE = /(?<!\.(d|test|spec))\.[cm]?[jt]s$/;

/** Loads an application's TypeScript with no build step. */
export class ModuleLoader {
  private readonly root: string;
  private readonly jiti: ReturnType<typeof createJiti>;

  constructor(root: string) {
    this.root = root;
    // The application gets the running copies: two copies of MikroORM or graphql do not know each other's classes.
    const virtualModules = {
      ownside,
      graphql,
      '@mikro-orm/core': core,
      '@mikro-orm/migrations': migrations,
      '@mikro-orm/postgresql': postgresql,
    };
    const base = join(root, 'ownside.config.ts');
    const compiler = createJiti(base);
    this.jiti = createJiti(base, {
      virtualModules,
      transform: (file) => ({
        code: compiler.transform({ ...file, source: withoutDecorators(file.source, file.filename) }),
      }),
      fsCache: false,
      interopDefault: false,
      tsconfigPaths: existsSync(join(root, 'tsconfig.json')),
    });
  }

  /** The source files in a folder and those below it, by name. */
  filesIn(folder: string): string[] {
    const path = join(this.root, folder);
    const names = existsSync(path) ? readdirSync(path, { recursive: true, encoding: 'utf8' }) : [];
    return names
      .filter((name) => SOURCE_FILE.test(name) && !/(^|[\\/])(\.|node_modules)/.test(name))
      .sort()
      .map((name) => join(path, name));
  }

  async load(file: string): Promise<Exports> {
    try {
      return await this.jiti.import<Exports>(file);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      const reason = messageOf(error)
        .replace(/\nRequire stack:.*/s, '')
        .replace(/\s+/g, ' ')
        .trim();
      throw new SetupError(`${relative(this.root, file)} cannot be loaded (${reason}); fix it and try again.`, {
        cause: error,
      });
    }
  }

  /** Everything that a folder's modules export, with exported lists opened. */
  async exportsIn(folder: string): Promise<unknown[]> {
    const values: unknown[] = [];
    for (const file of this.filesIn(folder)) values.push(...Object.values(await this.load(file)).flat());
    return [...new Set(values)];
  }
}

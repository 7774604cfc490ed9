import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '../../model/errors.js';
import type { Binaries } from './binaries.js';
import { runBinary } from './run-binary.js';

const FORMAT_VERSION = 1;

export const USER = 'ownside';

interface Settings {
  format: number;
  password: string;
}

/** The embedded database's folder: `ownside.json`, the log, and the cluster in `postgres/data`. */
export class DataFolder {
  constructor(
    readonly path: string,
    /** False for data that need not outlive a crash of the machine. */
    readonly isDurable = true,
  ) {}

  get cluster(): string {
    return join(this.path, 'postgres');
  }

  get log(): string {
    return join(this.path, 'postgres.log');
  }

  private get settingsFile(): string {
    return join(this.path, 'ownside.json');
  }

  get isInitialised(): boolean {
    return existsSync(this.cluster);
  }

  get password(): string {
    return this.settings().password;
  }

  private settings(): Settings {
    try {
      return JSON.parse(readFileSync(this.settingsFile, 'utf8')) as Settings;
    } catch (error) {
      throw new SetupError(
        `${this.settingsFile}, which holds the database's password, cannot be read; restore it from a copy.`,
        { cause: error },
      );
    }
  }

  /** Reads without writing, so that data this version cannot open is left as it is. */
  assertCompatible({ major }: Binaries): void {
    const { format } = this.settings();
    if (format !== FORMAT_VERSION) {
      throw new SetupError(
        `${this.path} has format ${format}, and this ownside opens format ${FORMAT_VERSION}; upgrade ownside.`,
      );
    }
    const stored = readFileSync(join(this.cluster, 'data', 'PG_VERSION'), 'utf8').trim();
    if (stored === major) return;
    throw new SetupError(
      `${this.path} holds data of PostgreSQL ${stored}, and the embedded server is ${major}; to move it, dump it with pg_dump under the ownside that made it, rename the folder, and restore the dump with psql.`,
    );
  }

  /** Built beside its final place, so that a crash leaves no half-made cluster there. */
  async initialise({ bin }: Binaries, output: number): Promise<void> {
    const settings: Settings = { format: FORMAT_VERSION, password: randomBytes(24).toString('base64url') };
    const draft = `${this.cluster}.new`;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { mode: 0o700 });
    await writeFile(join(this.path, '.gitignore'), '*\n');
    await writeFile(this.settingsFile, `${JSON.stringify(settings, null, 2)}\n`, { mode: 0o600 });
    await writeFile(join(draft, 'password'), settings.password, { mode: 0o600 });
    const args = (folder: string): string[] => [
      `--pgdata=${join(folder, 'data')}`,
      `--pwfile=${join(folder, 'password')}`,
      `--username=${USER}`,
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      // Sorts and folds case alike on every machine, whichever locales it has.
      '--locale=C',
      '--locale-provider=builtin',
      '--builtin-locale=C.UTF-8',
      ...(this.isDurable ? [] : ['--no-sync']),
    ];
    const [code] = await once(runBinary(join(bin, 'initdb'), draft, args, output), 'exit');
    if (code !== 0) throw this.failure('could not be set up');
    await rm(join(draft, 'password'));
    await rename(draft, this.cluster);
  }

  /** The process and port in PostgreSQL's lock file, which outlives a crash. */
  lock(): { pid: number; port: number } | undefined {
    try {
      const lines = readFileSync(join(this.cluster, 'data', 'postmaster.pid'), 'utf8').split('\n');
      return { pid: Number(lines[0]), port: Number(lines[3]) };
    } catch {
      return undefined;
    }
  }

  failure(what: string): SetupError {
    const lines = readFileSync(this.log, 'utf8').trim().split('\n');
    const reason = lines.findLast((line) => /fatal|error/i.test(line)) ?? lines.at(-1);
    return new SetupError(`The embedded PostgreSQL ${what} (${reason}); see ${this.log}, or give --database-url.`);
  }
}

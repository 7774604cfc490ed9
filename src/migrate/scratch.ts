// Databases on a PostgreSQL of ownside's own, on which migrations are tried before they are written.
import { randomUUID } from 'node:crypto';
import type { MikroORM } from '@mikro-orm/core';
import { withClient } from '../database/driver/with-client.js';
import type { EmbeddedDatabase } from '../database/embedded/start-embedded.js';
import { startThrowaway } from '../database/embedded/throwaway.js';
import { messageOf } from '../model/errors.js';
import { quote } from '../model/quote.js';
import type { Inspection } from './entity-changes.js';
import { Migrations, RunFailure } from './migrations.js';
import { ormOn } from './orm-on.js';
import { codeOf, type Direction, type MigrationFailure, type MigrationFile } from './run-migration.js';

export type StartServer = () => Promise<EmbeddedDatabase>;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
const MISSING_ROLE = /^role "(.*?)" does not exist/;

/** Why a scratch database could not be built. */
export class BuildFailure {
  readonly reason: string;

  constructor(error: unknown) {
    const failure = error instanceof RunFailure ? error : undefined;
    const isEnvironment =
      !failure || (/^(0A000|58P01)$/.test(codeOf(failure.cause)) && /extension|library/.test(failure.failure.message));
    this.reason = failure
      ? `${isEnvironment ? "ownside's own PostgreSQL cannot run" : 'on an empty database, it fails at'} ${failure.migration}: ${failure.failure.message}`
      : messageOf(error);
  }
}

export class ScratchDatabase {
  constructor(
    readonly url: string,
    private readonly orm: MikroORM,
  ) {}

  /** Roles belong to a server, and so are often made outside the migrations that name them. */
  async run(files: readonly MigrationFile[], direction: Direction): Promise<void> {
    try {
      await new Migrations(this.orm, this.url, '', files).run(direction);
    } catch (error) {
      const role = error instanceof RunFailure && MISSING_ROLE.exec(error.failure.message)?.[1];
      if (!role) throw error;
      await withClient(this.url, (client) => client.query(`create role ${quote(role)}`));
      await this.run(files, direction);
    }
  }

  async attempt(file: MigrationFile, direction: Direction): Promise<MigrationFailure | undefined> {
    try {
      await this.run([file], direction);
    } catch (error) {
      if (error instanceof RunFailure) return error.failure;
      throw error;
    }
  }
}

export class ScratchServer {
  private readonly orms: MikroORM[] = [];
  private server: Promise<EmbeddedDatabase> | undefined;

  private constructor(
    private readonly orm: MikroORM,
    private readonly home: string,
    private readonly start: StartServer,
  ) {}

  /** The server starts when the first database is asked for, and goes with all its data at the end. */
  static async use<T>(
    { orm, home }: Inspection,
    start: StartServer = startThrowaway,
    work: (scratch: ScratchServer) => Promise<T>,
  ): Promise<T> {
    const scratch = new ScratchServer(orm, home, start);
    // The server is stopped and removed when the process exits, which a signal that nothing hears would skip.
    const quit = (): never => process.exit(1);
    for (const signal of SIGNALS) process.once(signal, quit);
    try {
      return await work(scratch);
    } finally {
      for (const opened of scratch.orms) await opened.close();
      await (await scratch.server?.catch(() => undefined))?.stop();
      for (const signal of SIGNALS) process.off(signal, quit);
    }
  }

  /** A new database that has had these migrations. */
  async build(files: readonly MigrationFile[]): Promise<ScratchDatabase | BuildFailure> {
    try {
      this.server ??= this.start();
      const [server, name] = [(await this.server).url, `rehearsal_${randomUUID().replaceAll('-', '')}`];
      const url = Object.assign(new URL(server), { pathname: name }).href;
      await withClient(server, (client) => client.query(`create database ${name}`));
      if (this.home !== 'public') {
        const home = quote(this.home);
        await withClient(url, (client) =>
          client.query(`create schema ${home}; alter database ${name} set search_path = ${home}, public`),
        );
      }
      const orm = await ormOn(this.orm, url);
      this.orms.push(orm);
      const trial = new ScratchDatabase(url, orm);
      await trial.run(files, 'up');
      return trial;
    } catch (error) {
      return new BuildFailure(error);
    }
  }
}

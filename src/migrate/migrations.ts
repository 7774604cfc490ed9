import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import { type Migration, Migrator } from '@mikro-orm/migrations';
import type { EntityManager } from '@mikro-orm/postgresql';
import type pg from 'pg';
import { withClient } from '../database/with-client.js';
import { messageOf, SetupError } from '../model/errors.js';
import { quote } from '../model/quote.js';
import { allMetadata, migratorInternals } from '../orm/compat.js';
import { isOwningSide } from '../orm/stored-members.js';

export interface MigrationFile {
  name: string;
  class: new (...args: never[]) => Migration;
}

export interface SchemaDiff {
  up: string[];
  down: string[];
}

/** "ownside" in ASCII, as a number. */
const MIGRATION_LOCK = '31374979019269221';

export class Migrations {
  private readonly orm: MikroORM;
  private readonly databaseUrl: string;
  readonly folder: string;
  readonly files: readonly MigrationFile[];

  constructor(orm: MikroORM, databaseUrl: string, folder: string, files: readonly MigrationFile[]) {
    this.orm = orm;
    this.databaseUrl = databaseUrl;
    this.folder = folder;
    this.files = files;
  }

  private migrator(snapshotName?: string): Migrator {
    const { config } = this.orm;
    const own = {
      path: this.folder,
      pathTs: this.folder,
      silent: true,
      snapshot: snapshotName !== undefined,
      snapshotName,
    };
    // Turning foreign keys off would need a superuser.
    config.set('migrations', {
      ...config.get('migrations'),
      ...own,
      disableForeignKeys: false,
      migrationsList: [...this.files] as never,
    });
    return new Migrator(this.orm.em as EntityManager);
  }

  /** Creates nothing, not even the table that records migrations. */
  async applied(): Promise<string[]> {
    const read = async (client: pg.Client): Promise<string[]> => {
      const table = (this.orm.config.get('migrations').tableName ?? '').split('.').map(quote).join('.');
      const { rows } = await client.query('select to_regclass($1) as found', [table]);
      if (!rows[0].found) return [];
      return (await client.query(`select name from ${table} order by id`)).rows.map(({ name }) =>
        name.replace(/\.[jt]s$/, ''),
      );
    };
    return withClient(this.databaseUrl, read);
  }

  async pending(): Promise<string[]> {
    const applied = await this.applied();
    return this.files.map(({ name }) => name).filter((name) => !applied.includes(name));
  }

  /** Applies every pending migration, or undoes the last one. Gives their names. Processes take turns. */
  run(direction: 'up' | 'down'): Promise<string[]> {
    return withClient(this.databaseUrl, async (client) => {
      await client.query('select pg_advisory_lock($1)', [MIGRATION_LOCK]);
      const last = (await this.applied()).at(-1);
      if (direction === 'up' ? (await this.pending()).length === 0 : !last) return [];
      if (direction === 'down' && !this.files.some(({ name }) => name === last)) {
        throw new SetupError(
          `The last migration applied, ${last}, is not in migrations/; restore its file to undo it.`,
        );
      }
      try {
        const done = await (direction === 'up'
          ? this.migrator().up()
          : this.migrator().down({ migrations: [last as string] }));
        return done.map(({ name }) => name);
      } catch (error) {
        const reason = messageOf(error).replace(/\s+/g, ' ').replace('Original error: ', '');
        throw new SetupError(`The migration failed and was rolled back; fix it and run it again. ${reason}`, {
          cause: error,
        });
      }
    });
  }

  /** From the database, or from a snapshot of earlier entities, to the entities as they are. */
  async diff(snapshotName?: string): Promise<SchemaDiff> {
    indexForeignKeys(this.orm);
    const { up, down } = await migratorInternals(this.migrator(snapshotName)).getSchemaDiff(false, false);
    // A snapshot assumes an index on each foreign key, which a pulled database may not have, and the ORM drops some
    // constraints twice.
    const tidy = (statements: string[]): string[] =>
      statements
        .filter((sql) => sql.trim() !== '' && !/^\s*drop (trigger|function) .*ownside_/.test(sql))
        .map((sql) =>
          sql.replace(/(^drop index|(?<=^alter table \S+ )drop constraint) (?!if exists)/, '$1 if exists '),
        );
    return { up: tidy(up), down: tidy(down) };
  }

  async storeSnapshot(snapshotName: string): Promise<void> {
    indexForeignKeys(this.orm);
    await migratorInternals(this.migrator(snapshotName)).storeCurrentSchema();
  }
}

/** PostgreSQL indexes no foreign key by itself. With the key after it, the index also gives a list its default order. */
function indexForeignKeys(orm: MikroORM): void {
  for (const meta of allMetadata(orm).filter((it) => !it.virtual && !it.embeddable && isTableOwner(it))) {
    for (const prop of meta.relations.filter(
      (it) => isOwningSide(it) && it.persist !== false && isInOwnTable(meta, it.name),
    )) {
      const declared = [...meta.indexes, ...meta.uniques].map(({ properties }) => [properties].flat()[0]);
      if (prop.index || prop.unique || meta.primaryKeys[0] === prop.name || declared.includes(prop.name)) continue;
      meta.indexes.push({ properties: [...new Set([prop.name, ...meta.primaryKeys])] });
    }
  }
}

function isTableOwner(meta: EntityMetadata): boolean {
  return meta.root === meta || meta.root.tableName !== meta.tableName;
}

function isInOwnTable(meta: EntityMetadata, property: string): boolean {
  return meta.root === meta || !(property in meta.root.properties);
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { MikroORM } from '@mikro-orm/core';
import type pg from 'pg';
import { readOnlyUrl } from '../database/driver/url.js';
import { isPooled, withClient } from '../database/driver/with-client.js';
import { messageOf, SetupError } from '../model/errors.js';
import { quote } from '../model/quote.js';
import { assertKnown } from '../model/suggest.js';
import { impliedBaseline } from './baseline/implied-baseline.js';
import { readInvalidIndexes } from './invalid-indexes.js';
import { ormOn } from './orm-on.js';
import { codeOf, type Direction, MigrationFailure, type MigrationFile, MigrationRun } from './run-migration.js';
import { type Named, sqlName } from './schema/schema.js';

export interface RunOptions {
  /** The migration that is to be the last one applied. */
  to?: string;
  onDone?(name: string): void;
}

/** A migration failed. The message says what the database is left with. */
export class RunFailure extends SetupError {
  constructor(
    message: string,
    readonly migration: string,
    readonly failure: MigrationFailure,
  ) {
    super(message, { cause: failure.cause });
  }
}

/** "ownside" in ASCII, as a number. */
const MIGRATION_LOCK = '31374979019269221';

/** Runs work while no other process migrates the database. */
function inTurn<T>(url: string, work: (client: pg.Client, isBehindPooler: boolean) => Promise<T>): Promise<T> {
  // A process that waited inside a statement would hold a snapshot, for which a concurrent index would wait in turn.
  const lock = async (client: pg.Client, take: string): Promise<void> => {
    while (!(await client.query(`select ${take}(${MIGRATION_LOCK}) as got`)).rows[0].got) await sleep(100);
  };
  return withClient(url, async (client) => {
    if (!(await isPooled(client))) return lock(client, 'pg_try_advisory_lock').then(() => work(client, false));
    // A pooler lends a connection for as long as a transaction lasts, and a session's lock would outlive the loan.
    return withClient(url, async (holder) => {
      await holder.query('begin isolation level read committed; set local idle_in_transaction_session_timeout = 0');
      await lock(holder, 'pg_try_advisory_xact_lock');
      return work(client, true).finally(() => holder.query('rollback').catch(() => {}));
    });
  });
}

const withoutEnding = (name: string): string => name.replace(/\.[cm]?[jt]s$/, '');

/** A folder's migrations, and which of them a database has had. */
export class Migrations {
  readonly files: readonly MigrationFile[];
  /** The table that records them, which is MikroORM's. */
  readonly table: Required<Named>;

  constructor(
    private readonly orm: MikroORM,
    private readonly databaseUrl: string,
    /** Empty for migrations that are only in memory. */
    readonly folder: string,
    files: readonly MigrationFile[],
  ) {
    this.files = [...impliedBaseline(folder, files), ...files];
    const [name = '', schema] = (orm.config.get('migrations').tableName ?? '').split('.').reverse();
    this.table = { schema: schema ?? orm.config.get('schema') ?? 'public', name };
  }

  private fileOf(name: string): MigrationFile | undefined {
    return this.files.find((file) => file.name === name);
  }

  private async recorded(client: pg.Client): Promise<string[]> {
    const { rows } = await client.query('select to_regclass($1) as found', [sqlName(this.table)]);
    if (!rows[0].found) return [];
    return (await client.query(`select name from ${sqlName(this.table)} order by id`)).rows.map(({ name }) =>
      withoutEnding(name),
    );
  }

  /** Whether the database has the first baseline's tables without having run it, as the one that was pulled does. */
  async isPulledFrom(client: pg.Client): Promise<boolean> {
    const first = this.files.find((file) => file.class.baseline?.length);
    if (!first || (await this.recorded(client)).includes(first.name)) return false;
    const found = await client.query(NAMED_TABLES, [first.class.baseline]);
    return found.rows.length > 0;
  }

  private async appliedOn(client: pg.Client): Promise<string[]> {
    const baselines = (await this.isPulledFrom(client)) ? this.files.filter((file) => file.class.baseline) : [];
    return [...new Set([...baselines.map(({ name }) => name), ...(await this.recorded(client))])];
  }

  /** Creates nothing, not even the table that records migrations. */
  applied(): Promise<string[]> {
    return withClient(this.databaseUrl, (client) => this.appliedOn(client));
  }

  async pending(): Promise<string[]> {
    const applied = await this.applied();
    return this.files.map(({ name }) => name).filter((name) => !applied.includes(name));
  }

  /** A migration may be named in full, or by its label or its time. */
  private resolve(given: string, applied: readonly string[]): string {
    const names = [...new Set([...applied, ...this.files.map(({ name }) => name)])];
    const wanted = withoutEnding(given).replace(/^.*[\\/]/, '');
    const found = names.includes(wanted)
      ? [wanted]
      : names.filter((name) => /^(Migration(\d+))_?(.*)$/.exec(name)?.slice(1).includes(wanted));
    if (found.length > 1) throw new SetupError(`"${given}" could be ${found.join(' or ')}; give the whole name.`);
    if (found.length === 0) assertKnown([given], names, 'a migration');
    return found[0] as string;
  }

  private async due(client: pg.Client, direction: Direction, to: string | undefined): Promise<MigrationFile[]> {
    const applied = await this.appliedOn(client);
    const last = to === undefined || (to === '0' && direction === 'down') ? undefined : this.resolve(to, applied);
    if (direction === 'up') {
      const end = last === undefined ? this.files.length : this.files.findIndex(({ name }) => name === last) + 1;
      return this.files.slice(0, end).filter(({ name }) => !applied.includes(name));
    }
    if (last !== undefined && !applied.includes(last))
      throw new SetupError(
        `${last} is not applied, so there is no way down to it; run "ownside migrate up --to ${last}".`,
      );
    // A baseline holds what was there before ownside, which is not for it to take away.
    const later = applied
      .filter(
        (name, index) =>
          last === undefined || (this.fileOf(last)?.class.baseline ? name > last : index > applied.indexOf(last)),
      )
      .filter((name) => !this.fileOf(name)?.class.baseline)
      .reverse();
    return later.slice(0, to === undefined ? 1 : undefined).map((name) => {
      const file = this.fileOf(name);
      if (file) return file;
      throw new SetupError(`The applied migration ${name} is not in migrations/; restore its file to undo it.`);
    });
  }

  /** Applies what is pending, or undoes the last one, each in a transaction. Gives their names. Processes take turns. */
  run(direction: Direction, { to, onDone }: RunOptions = {}): Promise<string[]> {
    return inTurn(this.databaseUrl, async (client, isBehindPooler) => {
      const due = await this.due(client, direction, to);
      if (due.length > 0) await this.createTable(client);
      for (const file of due) {
        const run = new MigrationRun(this.orm, client, file, direction, isBehindPooler);
        try {
          await run.run(() => this.record(client, file.name, direction));
        } catch (error) {
          if (!(error instanceof MigrationFailure)) throw error;
          throw new RunFailure(await this.explain(file.name, run.isTransactional, error), file.name, error);
        }
        onDone?.(file.name);
      }
      return due.map(({ name }) => name);
    });
  }

  /** The SQL that `run('up')` would send. Gives the migrations' names. */
  async dryRun(to: string | undefined, write: (line: string) => void): Promise<string[]> {
    // The ORM's own pool is read-only too, since a migration's code can reach it.
    const orm = await ormOn(this.orm, readOnlyUrl(this.databaseUrl));
    try {
      return await withClient(this.databaseUrl, async (client) => {
        await client.query('begin read only');
        const due = await this.due(client, 'up', to);
        for (const file of due) {
          const run = new MigrationRun(orm, client, file, 'up');
          write(`-- ${file.name}${run.isTransactional ? '\nbegin;' : ', without a transaction'}`);
          await run
            .print(write)
            .catch((error) =>
              write(`-- The rest cannot be shown without running it: ${messageOf(error).replace(/\s+/g, ' ')}`),
            );
          write(run.isTransactional ? 'commit;\n' : '');
        }
        await client.query('rollback');
        return due.map(({ name }) => name);
      });
    } finally {
      await orm.close();
    }
  }

  private async createTable(client: pg.Client): Promise<void> {
    const { rows } = await client.query('select to_regclass($1) as "table", to_regnamespace($2) as schema', [
      sqlName(this.table),
      quote(this.table.schema),
    ]);
    if (!rows[0].schema) await client.query(`create schema ${quote(this.table.schema)}`);
    if (!rows[0].table)
      await client.query(
        `create table ${sqlName(this.table)} (id serial primary key, name varchar(255), executed_at timestamptz default current_timestamp)`,
      );
  }

  private record(client: pg.Client, name: string, direction: Direction): Promise<unknown> {
    return direction === 'up'
      ? client.query(`insert into ${sqlName(this.table)} (name) values ($1)`, [name])
      : client.query(`delete from ${sqlName(this.table)} where name in ($1::text, $1 || '.ts', $1 || '.js')`, [name]);
  }

  /** Notes a migration whose changes the database has already. A role that may not write leaves it pending. */
  async markApplied(client: pg.Client, name: string): Promise<void> {
    await this.record(client, name, 'up').catch(() => {});
  }

  private async explain(
    name: string,
    isTransactional: boolean,
    { message, kept, cause }: MigrationFailure,
  ): Promise<string> {
    const lines = [
      isTransactional
        ? `The migration ${name} failed and was rolled back; fix it and run it again. ${message}`
        : `The migration ${name} failed, and has no transaction to roll back; undo or skip what it did, and run it again. ${message}`,
      ...kept.map((statement) => `This stays done: ${statement}`),
    ];
    // The connection may be what failed, even during the commit, so a new one asks what happened.
    const ask = async (client: pg.Client): Promise<void> => {
      const isBlocked = codeOf(cause) === '55P03';
      for (const { pid, seconds } of isBlocked ? (await client.query(LOCK_HOLDERS)).rows : [])
        lines.push(
          `It gave up waiting for a lock, so as not to hold up traffic. The process ${pid} has held locks for ${seconds ?? 'some'} s.`,
        );
      for (const { sql, isPartitioned } of isTransactional ? [] : await readInvalidIndexes(client))
        if (!isPartitioned) lines.push(`The index ${sql} is invalid; drop it first.`);
      const applied = await this.appliedOn(client);
      const pending = this.files.map((file) => file.name).filter((it) => !applied.includes(it));
      const earlier = applied.length - 5;
      const shown = earlier > 1 ? [`${earlier} earlier migrations`, ...applied.slice(-5)] : applied;
      lines.push(`Applied: ${shown.join(', ') || 'none'}.`, `Pending: ${pending.join(', ') || 'none'}.`);
    };
    await withClient(this.databaseUrl, ask).catch(() =>
      lines.push('The database no longer answers; once it does, "ownside migrate status" says which are applied.'),
    );
    return lines.join('\n');
  }
}

/** Not by to_regclass, which needs a privilege on each schema. */
const NAMED_TABLES = `select from pg_class join pg_namespace n on n.oid = relnamespace
  where format('"%s"."%s"', replace(nspname, '"', '""'), replace(relname, '"', '""')) = any($1) limit 1`;

const LOCK_HOLDERS = `select pid, extract(epoch from now() - xact_start)::int as seconds from pg_stat_activity
  where datname = current_database() and pid <> pg_backend_pid() and pid in (select pid from pg_locks where granted and locktype = 'relation')
  order by xact_start limit 1`;

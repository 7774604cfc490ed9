// Runs one migration on one connection. The ORM's own runner puts all that are pending into a single transaction.

import { setTimeout as sleep } from 'node:timers/promises';
import type { MikroORM } from '@mikro-orm/core';
import type { Migration } from '@mikro-orm/migrations';
import type { EntityManager } from '@mikro-orm/postgresql';
import type pg from 'pg';
import { storedName } from '../catalog/stored-name.js';
import { messageOf } from '../model/errors.js';
import { quote } from '../model/quote.js';
import { transactionContext } from '../orm/compat.js';
import { readInvalidIndexes } from './invalid-indexes.js';
import { terminated } from './schema/ddl.js';
import type { Schema } from './schema/schema.js';

export type Direction = 'up' | 'down';

export interface MigrationFile {
  name: string;
  class: (new (
    ...args: never[]
  ) => Migration) & {
    /** On a baseline. The first one lists its tables, by which a database shows that it has had it. */
    baseline?: readonly string[];
  };
  /** On a baseline that has no file: the snapshot that stands in for it. */
  impliedBy?: Schema;
}

const LOCK_TIMEOUT = '2s';
const ATTEMPTS = 5;
const PAUSE_MS = 1000;
const LOCK_NOT_AVAILABLE = '55P03';
const DEADLOCK = '40P01';
const NEW_LABEL_USED = '55P04';
const ADDS_LABEL = /^\s*alter\s+type\s[^;]*\sadd\s+value\s/i;
/** Nothing queues behind such a statement, and a time-out would leave its index invalid. */
const IS_CONCURRENT = /^\s*((create|drop)\s+(unique\s+)?index|reindex\s.*)\s+concurrently\b/i;

/** Whether a statement is of some kind, whatever comments it has. Comments nest, so the innermost go first. */
function isKind(pattern: RegExp, statement: unknown): statement is string {
  if (typeof statement !== 'string') return false;
  const bare = statement.replace(/--.*|\/\*(?:(?!\/\*)[\s\S])*?\*\//g, ' ');
  return bare === statement ? pattern.test(bare) : isKind(pattern, bare);
}

/** The ORM's errors carry PostgreSQL's code too. */
export const codeOf = (error: unknown): string => String((error as { code?: unknown } | undefined)?.code ?? '');

export class MigrationFailure extends Error {
  constructor(
    cause: unknown,
    statement: string | undefined,
    /** What stays done, since it ran outside the migration's transaction. */
    readonly kept: readonly string[],
  ) {
    const detail = (cause as pg.DatabaseError | undefined)?.detail;
    const text = `${messageOf(cause)}${detail ? ` (${detail})` : ''}${statement ? `, in: ${statement.slice(0, 300)}` : ''}`;
    super(text.replace(/\s+/g, ' '), { cause });
  }
}

export class MigrationRun {
  private readonly kept: string[] = [];
  private statements: unknown[] = [];
  private current: string | undefined;

  constructor(
    private readonly orm: MikroORM,
    private readonly client: pg.Client,
    private readonly file: MigrationFile,
    private readonly direction: Direction,
    /** A setting that outlasted a transaction would reach the pooler's other clients. */
    private readonly isBehindPooler = false,
  ) {}

  private instance(): Migration {
    return new this.file.class(this.orm.em.getDriver() as never, this.orm.config as never);
  }

  get isTransactional(): boolean {
    return this.orm.config.get('migrations').transactional !== false && this.instance().isTransactional();
  }

  /** `record` notes the outcome, in the same transaction where there is one. */
  async run(record: () => Promise<unknown>): Promise<void> {
    try {
      await (this.isTransactional ? this.inTransaction(record) : this.oneByOne(record));
    } catch (error) {
      throw new MigrationFailure(error, this.current, this.kept);
    } finally {
      // What one migration sets must not reach the next, which on another database may run alone.
      if (!this.isBehindPooler) await this.client.query('reset all').catch(() => {});
    }
  }

  /** Prints what the migration would send. Its own reads are answered, so the connection must be in a read-only transaction. */
  async print(write: (sql: string) => void): Promise<void> {
    const send = async (text: string, values: readonly string[] = []): Promise<unknown> => {
      if (/^\s*(savepoint|release|rollback to)\b/i.test(text)) return { rows: [] };
      const answer = /^\s*(select|with|show)\b/i.test(text) && (await this.read(text, values));
      if (!answer) write(values.length > 0 ? `${text}; -- ${JSON.stringify(values)}` : terminated(text));
      return answer || { rows: [], rowCount: 0 };
    };
    const context = await transactionContext(this.orm.em as EntityManager, send);
    for (const statement of await this.collect(context)) {
      if (typeof statement === 'string') write(terminated(statement));
      else await this.execute(statement, context);
    }
  }

  private async read(text: string, values: readonly string[]): Promise<unknown> {
    await this.client.query('savepoint reading');
    return this.client
      .query(text, [...values])
      .catch(async () => void (await this.client.query('rollback to reading')));
  }

  private async collect(context: unknown): Promise<unknown[]> {
    const migration = this.instance();
    migration.setTransactionContext(context);
    this.current = undefined;
    await migration[this.direction]();
    return migration.getQueries().filter((it) => typeof it !== 'string' || it.trim() !== '');
  }

  private context(): Promise<unknown> {
    return transactionContext(this.orm.em as EntityManager, (text, values) => this.client.query(text, [...values]));
  }

  private async execute(statement: unknown, context: unknown): Promise<void> {
    this.current = typeof statement === 'string' ? statement : undefined;
    if (typeof statement === 'string') await this.client.query(statement);
    else
      await (this.orm.em as EntityManager).getDriver().execute(statement as string, undefined, 'all', context as never);
    this.current = undefined;
  }

  /** A time-out that the role or the URL has set stays. */
  private async limitWaits(isLocal: boolean): Promise<void> {
    await this.client.query("select set_config('lock_timeout', $1, $2) where current_setting('lock_timeout') = '0'", [
      LOCK_TIMEOUT,
      isLocal,
    ]);
  }

  /** Between attempts, the traffic that queued behind the last one goes through. */
  private async patiently(attempt: () => Promise<void>): Promise<void> {
    for (let left = ATTEMPTS - 1; ; left--) {
      try {
        return await attempt();
      } catch (error) {
        if (left === 0 || ![LOCK_NOT_AVAILABLE, DEADLOCK].includes(codeOf(error))) throw error;
        await sleep(PAUSE_MS);
      }
    }
  }

  private async inTransaction(record: () => Promise<unknown>): Promise<void> {
    const attempt = async (): Promise<void> => {
      await this.client.query('begin');
      try {
        await this.limitWaits(true);
        const context = await this.context();
        this.statements = await this.collect(context);
        for (const statement of this.statements)
          if (!this.kept.includes(statement as string)) await this.execute(statement, context);
        await this.assertIndexesValid();
        await record();
        await this.client.query('commit');
      } catch (error) {
        await this.client.query('rollback').catch(() => {});
        throw error;
      }
    };
    try {
      await this.patiently(attempt);
    } catch (error) {
      // A label cannot be used in the transaction that adds it, so it goes ahead of the rest.
      const labels = this.statements.filter((it) => isKind(ADDS_LABEL, it));
      if (codeOf(error) !== NEW_LABEL_USED || labels.length === 0) throw error;
      await this.each(labels, undefined);
      await this.patiently(attempt);
    }
  }

  private async each(statements: readonly unknown[], context: unknown): Promise<void> {
    for (const statement of statements) {
      const isConcurrent = isKind(IS_CONCURRENT, statement);
      if (!this.isBehindPooler)
        await (isConcurrent ? this.client.query('set lock_timeout = 0') : this.limitWaits(false));
      // Another attempt would leave an interrupted build's index invalid, and with IF NOT EXISTS, report success.
      await (isConcurrent ? this.execute(statement, context) : this.patiently(() => this.execute(statement, context)));
      this.kept.push(typeof statement === 'string' ? statement : 'a statement from a query builder');
    }
  }

  /** The migration gets no context, since the ORM would take one for a transaction, and set savepoints in it. */
  private async oneByOne(record: () => Promise<unknown>): Promise<void> {
    this.statements = await this.collect(undefined);
    await this.each(this.statements, await this.context());
    await this.assertIndexesValid();
    await record();
  }

  /** The source is searched too, since `execute` sends its statements past this runner. */
  private async assertIndexesValid(): Promise<void> {
    const invalid = (await readInvalidIndexes(this.client)).filter(({ isPartitioned }) => !isPartitioned);
    if (invalid.length === 0) return;
    const text = [this.file.class, ...this.statements].join(' ');
    const words = new Set(
      text
        .toLowerCase()
        .match(/[\p{L}\p{N}_$]+/gu)
        ?.map((word) => storedName(word)),
    );
    const own = invalid.find(({ name }) => words.has(name.toLowerCase()) || text.includes(quote(name)));
    if (own)
      throw new Error(`The index ${own.sql} is invalid, as a concurrent build that failed has left it; drop it first.`);
  }
}

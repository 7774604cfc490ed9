import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ExecutionResult, GraphQLError } from 'graphql';
import { type ChangedTables, ChangeListener } from '../database/change-listener.js';
import type { Sql } from '../database/session.js';
import { Interruption } from '../graphql/execute/interruption.js';
import type { Call } from '../graphql/execute/runner.js';
import { entitiesNamedIn } from '../model/entities.js';
import { OwnsideError, tokenExpired } from '../model/errors.js';
import { callsReadingFunction } from '../model/functions.js';
import { limitExceeded } from '../model/limits.js';
import { stringifyJson } from '../model/values/json.js';
import type { Engine } from '../operation/engine.js';

type Run = (call: Call) => Promise<ExecutionResult>;

/** A query runs at most once in this time, so a burst of commits gives one result. */
const MIN_INTERVAL_MS = 50;
const RETRY_MS = 500;
const ANY_TABLE = '';

/** One server's subscriptions, and the listener that wakes them. */
export class LiveQueries {
  readonly engine: Engine;
  private readonly listener: ChangeListener;
  private readonly open = new Set<LiveQuery>();
  private readonly waiting: (() => void)[] = [];
  private freeTurns: number;

  constructor(engine: Engine, listenUrl: string, poolSize: number) {
    this.engine = engine;
    this.freeTurns = Math.ceil(poolSize / 2);
    const onChange = (tables: ChangedTables): void => {
      for (const query of this.open) query.notice(tables);
    };
    this.listener = new ChangeListener(listenUrl, onChange, engine.logError);
  }

  start(): Promise<void> {
    return this.listener.start();
  }

  subscribe(call: Call, run: Run): AsyncIterableIterator<ExecutionResult> {
    const { limits } = this.engine;
    if (this.open.size >= limits.maxSubscriptions)
      throw limitExceeded('The server has too many subscriptions', limits, 'maxSubscriptions');
    const query: LiveQuery = new LiveQuery(this, call, run, () => this.open.delete(query));
    this.open.add(query);
    return query;
  }

  /** One commit may wake thousands. They share half of the pool, and leave the rest to other requests. */
  async inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.freeTurns > 0) this.freeTurns--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.freeTurns++;
    }
  }

  async close(): Promise<void> {
    for (const query of this.open) query.end();
    await this.listener.close();
  }
}

/** Runs only when its subscriber asks for the next result, so a slow one costs a flag and not a queue. */
class LiveQuery implements AsyncIterableIterator<ExecutionResult> {
  private readonly hub: LiveQueries;
  private readonly call: Call;
  private readonly run: Run;
  private readonly onEnd: () => void;
  /** The tables of its last run; undefined while it runs, when any change may matter. */
  private tables: Set<string> | undefined;
  private isStale = true;
  private isEnded = false;
  private farewell: ExecutionResult | undefined;
  private lastDigest: string | undefined;
  private notBefore = 0;
  private wake: (() => void) | undefined;
  private running: Interruption | undefined;
  private expiry: NodeJS.Timeout | undefined;

  constructor(hub: LiveQueries, call: Call, run: Run, onEnd: () => void) {
    this.hub = hub;
    this.call = call;
    this.run = run;
    this.onEnd = onEnd;
    const expiresAt = call.viewer?.exp;
    if (typeof expiresAt === 'number') this.expireAt(expiresAt * 1000);
  }

  private expireAt(time: number): void {
    const { message, extensions } = tokenExpired();
    const check = (): void =>
      Date.now() < time ? this.expireAt(time) : this.end({ errors: [new GraphQLError(message, { extensions })] });
    this.expiry = setTimeout(check, Math.min(time - Date.now(), 2 ** 31 - 1));
  }

  notice(changed: ChangedTables): void {
    const { tables } = this;
    if (changed && tables && !tables.has(ANY_TABLE) && !changed.some((table) => tables.has(table))) return;
    this.isStale = true;
    this.wake?.();
  }

  end(farewell?: ExecutionResult): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.farewell = farewell;
    clearTimeout(this.expiry);
    this.running?.interrupt(new OwnsideError('UNAVAILABLE', 'The subscription has ended.'));
    this.onEnd();
    this.wake?.();
  }

  async next(): Promise<IteratorResult<ExecutionResult>> {
    while (!this.isEnded) {
      if (!this.isStale) await new Promise<void>((resolve) => (this.wake = resolve));
      else if (Date.now() < this.notBefore) await sleep(this.notBefore - Date.now());
      else {
        const result = await this.hub.inTurn(() => this.refresh());
        if (result && !this.isEnded) return { value: result };
      }
    }
    const { farewell } = this;
    this.farewell = undefined;
    return farewell ? { value: farewell } : { done: true, value: undefined };
  }

  /** Gives the result if it is new. */
  private async refresh(): Promise<ExecutionResult | undefined> {
    if (this.isEnded) return undefined;
    this.isStale = false;
    this.tables = undefined;
    this.running = new Interruption();
    const texts: string[] = [];
    const onStatement = ({ text }: Sql): number => texts.push(text);
    // On the primary: a replica may not have replayed the commit that was just announced.
    const result = await this.run({ ...this.call, onPrimary: true, interruption: this.running, onStatement });
    const read = entitiesNamedIn(texts.join('\n'), this.hub.engine.model.entities);
    // What a view or a row-level policy reads is not known.
    this.tables = new Set(read.map(({ table, rowSecurity }) => (table.query || rowSecurity ? ANY_TABLE : table.name)));
    if (callsReadingFunction(texts.join('\n'), this.hub.engine.model.functions)) this.tables.add(ANY_TABLE);
    const isUnavailable = result.errors?.some(({ extensions }) => extensions.code === 'UNAVAILABLE') ?? false;
    this.notBefore = Date.now() + (isUnavailable ? RETRY_MS : MIN_INTERVAL_MS);
    this.isStale ||= isUnavailable;
    if (!('data' in result)) this.end(result);
    const digest = createHash('sha256').update(stringifyJson(result)).digest('base64');
    if (isUnavailable || digest === this.lastDigest) return undefined;
    this.lastDigest = digest;
    return result;
  }

  async return(): Promise<IteratorResult<ExecutionResult>> {
    this.end();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

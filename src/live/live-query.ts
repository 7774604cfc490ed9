import { hash } from 'node:crypto';
import type { ExecutionResult } from 'graphql';
import type { ChangeNotification } from '../database/notify/announcement.js';
import type { Result, Sql } from '../database/sql.js';
import { maskedError } from '../graphql/execute/client-errors.js';
import { Interruption } from '../graphql/execute/interruption.js';
import { Policy } from '../model/access/policy.js';
import { OwnsideError } from '../model/errors.js';
import { stringifyJson } from '../model/values/json.js';
import type { Engine } from '../operation/engine.js';
import { openSession } from '../operation/engine.js';
import { RunReads } from './dependencies.js';
import type { DependencyIndex } from './dependency-index.js';
import type { Retries } from './retries.js';
import { RETRY_MS } from './retries.js';
import type { Feed, Subscriber } from './subscriber.js';
import type { TableGraph } from './table-graph.js';

/** A query runs at most once in this time, so a burst of commits gives one result. */
const MIN_INTERVAL_MS = 50;
/** After more notifications than this during one run, the query runs again without testing them. */
const MAX_HEARD = 1000;

/** What all of a server's live queries share. */
interface Hub {
  readonly engine: Engine;
  readonly graph: TableGraph;
  readonly index: DependencyIndex<LiveQuery>;
  readonly retries: Retries;
  stopSharing(query: LiveQuery): void;
  forget(query: LiveQuery): void;
  inTurn(query: LiveQuery, work: () => Promise<void>): Promise<void>;
}

/** One operation for one viewer, and all who subscribe to it. The query runs only when it is stale and a subscriber waits. */
export class LiveQuery implements Feed {
  private readonly subscribers = new Set<Subscriber>();
  private isStale = true;
  /** The query is running, or waits for its turn. */
  private isBusy = false;
  private notBefore = 0;
  private timer: NodeJS.Timeout | undefined;
  private running: { interruption: Interruption; heard: ChangeNotification[] } | undefined;

  constructor(
    private readonly hub: Hub,
    /** Subscribers whose call has this name share the query. */
    readonly name?: string,
  ) {}

  /** A new subscriber gets a run that begins after it joined, or it could miss its own writes. */
  join(subscriber: Subscriber): void {
    subscriber.feed = this;
    this.subscribers.add(subscriber);
    this.notBefore = 0;
    this.hub.retries.delete(this);
    clearTimeout(this.timer);
    this.timer = undefined;
    this.wake();
  }

  leave(subscriber: Subscriber): void {
    this.subscribers.delete(subscriber);
    if (this.subscribers.size > 0) return;
    clearTimeout(this.timer);
    this.running?.interruption.interrupt(new OwnsideError('UNAVAILABLE', 'The subscription has ended.'));
    this.hub.forget(this);
  }

  wake(): void {
    this.isStale = true;
    this.demand();
  }

  /** A notification that comes during a run is kept until the run has shown what it depends on. */
  hear(notification: ChangeNotification): void {
    if (this.running && this.running.heard.length < MAX_HEARD) this.running.heard.push(notification);
    else this.isStale = true;
  }

  demand(): void {
    if (!this.isStale || this.isBusy || this.timer || this.hub.retries.has(this) || !this.hasWaiting()) return;
    const delay = this.notBefore - Date.now();
    if (delay > 0) {
      this.timer = setTimeout(() => {
        this.timer = undefined;
        this.demand();
      }, delay);
      return;
    }
    this.isBusy = true;
    void this.hub
      .inTurn(this, () => this.refresh())
      .catch((error: unknown) => this.fail(error))
      .finally(() => {
        this.isBusy = false;
        this.demand();
      });
  }

  private hasWaiting(): boolean {
    for (const subscriber of this.subscribers) if (subscriber.isWaiting) return true;
    return false;
  }

  private async refresh(): Promise<void> {
    const { hub } = this;
    const audience = [...this.subscribers];
    const [first] = audience;
    if (!first) return;
    this.isStale = false;
    hub.index.remove(this);
    const running = { interruption: new Interruption(), heard: [] };
    this.running = running;
    const reads = new RunReads(hub.engine, hub.graph);
    // On the primary: a replica may not have replayed the commit that was just announced.
    const result = await first.run({
      ...first.call,
      onPrimary: true,
      interruption: running.interruption,
      watcher: reads,
      onStatement: (sql) => reads.onStatement(sql),
    });
    const isUnavailable = result.errors?.some(({ extensions }) => extensions.code === 'UNAVAILABLE') ?? false;
    this.notBefore = Date.now() + (isUnavailable ? RETRY_MS : MIN_INTERVAL_MS);
    this.isStale ||= isUnavailable;
    if (!isUnavailable) hub.retries.release();
    else if (this.subscribers.size > 0) hub.retries.add(this);
    if (reads.isPersonal) this.keepOnly(first);
    if (!isUnavailable) this.deliver(result, audience);

    // A run that failed as a whole may not have come to all that it would read.
    const dependencies = result.data
      ? await reads.dependencies((sql) => this.read(sql, running.interruption))
      : undefined;
    this.running = undefined;
    if (this.subscribers.size === 0) return;
    hub.index.add(this, dependencies);
    this.isStale ||= running.heard.some((notification) => hub.index.concerns(dependencies, notification));
  }

  private deliver(result: ExecutionResult, audience: readonly Subscriber[]): void {
    const digest = hash('sha256', stringifyJson(result), 'base64');
    for (const subscriber of audience.filter((it) => this.subscribers.has(it))) {
      if ('data' in result) subscriber.offer(result, digest);
      else subscriber.end(result);
    }
  }

  private keepOnly(subscriber: Subscriber): void {
    this.hub.stopSharing(this);
    for (const other of this.subscribers) {
      if (other === subscriber) continue;
      this.subscribers.delete(other);
      new LiveQuery(this.hub).join(other);
    }
  }

  private async read(sql: Sql, interruption: Interruption): Promise<Result> {
    const { engine } = this.hub;
    const session = interruption.watch(openSession(engine, Policy.trusted, { mode: 'snapshot' }));
    const timeOut = (): void => session.abort(new OwnsideError('UNAVAILABLE', 'The statement took too long.'));
    const timer = setTimeout(timeOut, engine.limits.operationTimeoutMs);
    session.expectOneStatement();
    return session.read(sql).finally(() => {
      clearTimeout(timer);
      void session.close();
    });
  }

  /** A stream that can no longer be kept current must not go quiet. */
  private fail(error: unknown): void {
    this.hub.engine.logError(error);
    const errors = [maskedError()];
    for (const subscriber of [...this.subscribers]) subscriber.end({ errors });
  }
}

import { hash, randomUUID } from 'node:crypto';
import { type DocumentNode, type ExecutionResult, type GraphQLSchema, print } from 'graphql';
import type { Catalog } from '../catalog/catalog.js';
import type { ChangeNotification } from '../database/notify/announcement.js';
import { ChangeListener } from '../database/notify/change-listener.js';
import type { Call } from '../graphql/execute/runner.js';
import { limitExceeded } from '../model/limits.js';
import { ExactNumber, stringifyJson } from '../model/values/json.js';
import type { Announcer, Engine } from '../operation/engine.js';
import { hasSideEffects } from '../sql/modify/write-counters.js';
import { remember } from '../util/collections.js';
import { isPlainObject } from '../util/plain-data.js';
import { DependencyIndex } from './dependency-index.js';
import { LiveQuery } from './live-query.js';
import { Retries } from './retries.js';
import { type Run, Subscriber } from './subscriber.js';
import { TableGraph } from './table-graph.js';

/** One server's subscriptions, and the listener that wakes them. */
export class LiveQueries {
  readonly graph = new TableGraph();
  readonly index = new DependencyIndex<LiveQuery>(this.graph);
  readonly retries = new Retries();
  private readonly announcer: Announcer;
  private readonly listener: ChangeListener;
  private readonly subscribers = new Set<Subscriber>();
  private readonly shared = new Map<string, LiveQuery>();
  private readonly running = new Set<LiveQuery>();
  private readonly waiting: (() => void)[] = [];
  private freeTurns: number;

  constructor(
    readonly engine: Engine,
    listenUrl: string,
    poolSize: number,
  ) {
    this.freeTurns = Math.ceil(poolSize / 2);
    this.listener = new ChangeListener(listenUrl, (notification) => this.hear(notification), engine.logError);
    this.announcer = { keyring: this.listener.keyring, hasSideEffects: true };
    engine.announcer = this.announcer;
  }

  async start(databaseUrl: string, catalog: Catalog): Promise<void> {
    const { model, database } = this.engine;
    this.graph.learn(model, catalog);
    const [found] = await database.query<{ any: boolean }>(`select ${hasSideEffects()} as any`);
    this.announcer.hasSideEffects = found?.any !== false;
    await this.listener.start(databaseUrl);
  }

  private hear(notification: ChangeNotification): void {
    for (const query of this.running) query.hear(notification);
    for (const query of this.index.concernedBy(notification)) query.wake();
  }

  subscribe(call: Call, run: Run): AsyncIterableIterator<ExecutionResult> {
    const { limits } = this.engine;
    if (this.subscribers.size >= limits.maxSubscriptions)
      throw limitExceeded('The server has too many subscriptions', limits, 'maxSubscriptions');
    const subscriber: Subscriber = new Subscriber(call, run, () => this.subscribers.delete(subscriber));
    this.subscribers.add(subscriber);
    const name = sharedName(call);
    const query = name ? remember(this.shared, name, () => new LiveQuery(this, name)) : new LiveQuery(this);
    query.join(subscriber);
    return subscriber;
  }

  stopSharing(query: LiveQuery): void {
    if (query.name && this.shared.get(query.name) === query) this.shared.delete(query.name);
  }

  forget(query: LiveQuery): void {
    this.stopSharing(query);
    this.index.remove(query);
    this.retries.delete(query);
  }

  /** One commit may wake thousands of queries, which share half of the pool, and leave the rest to other requests. */
  async inTurn(query: LiveQuery, work: () => Promise<void>): Promise<void> {
    if (this.freeTurns > 0) this.freeTurns--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    this.running.add(query);
    try {
      await work();
    } finally {
      this.running.delete(query);
      const next = this.waiting.shift();
      if (next) next();
      else this.freeTurns++;
    }
  }

  async close(): Promise<void> {
    for (const subscriber of this.subscribers) subscriber.end();
    await this.listener.close();
  }
}

const schemas = new WeakMap<GraphQLSchema, string>();
const digests = new WeakMap<DocumentNode, string>();

/** Equal for calls that must get equal results. Undefined if the viewer holds what JSON would not show. */
function sharedName({ schema, document, operationName, variables, viewer, serverContext }: Call): string | undefined {
  // An application may choose its tenant by the host, and hand it on where no read of it can be seen.
  const host = (serverContext as { request?: Request } | undefined)?.request?.headers.get('host');
  if (!isJson([variables ?? null, viewer], 0)) return undefined;
  const digest = remember(
    digests,
    document,
    () => hash('sha256', document.loc?.source.body ?? '') + hash('sha256', print(document)),
  );
  return hash(
    'sha256',
    stringifyJson([schema && remember(schemas, schema, randomUUID), host, digest, operationName, variables, viewer]),
    'base64',
  );
}

const MAX_DEPTH = 64;

function isJson(value: unknown, depth: number): boolean {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || value instanceof ExactNumber)
    return true;
  if (typeof value !== 'object') return Number.isFinite(value);
  const isPlain = Array.isArray(value) || isPlainObject(value);
  const shown = Object.values(value);
  const hidesNothing = Reflect.ownKeys(value).length === shown.length + (Array.isArray(value) ? 1 : 0);
  return isPlain && hidesNothing && depth < MAX_DEPTH && shown.every((item) => isJson(item, depth + 1));
}

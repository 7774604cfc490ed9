import type { EntityManager } from '@mikro-orm/postgresql';
import type { DocumentNode } from 'graphql';
import type { Session } from '../database/session/session.js';
import type { Policy } from '../model/access/policy.js';
import { badInput } from '../model/errors.js';
import type { Viewer } from '../model/model.js';
import { joinSession } from '../orm/runtime/join-session.js';
import { ApplicationReads, type ReadContext } from '../read/read-context.js';
import { Reader, type RunWatcher } from '../read/reader.js';
import type { Engine, InnerOptions } from './engine.js';

/** A document that may know its types, as GraphQL Code Generator's TypedDocumentNode and graphql-js's own do. */
export interface TypedDocument<Data, Variables> extends DocumentNode {
  __apiType?: (variables: Variables) => Data;
  __ensureTypesOfVariablesAndResultMatching?: (variables: Variables) => Data;
}

/** What resolvers and `unitOfWork` callbacks get. */
export interface Context extends ReadContext {
  /** MikroORM's EntityManager, on the operation's transaction. Access rules do not apply to it. */
  readonly em: EntityManager;
  /** True under `@dryRun`: the operation will be rolled back, so do nothing outside the database. */
  readonly isDryRun: boolean;
  /** Runs once after the commit, however often the operation was retried, and never after a rollback. */
  afterCommit(effect: () => unknown): void;
  /**
   * Runs an operation inside this one, with the same transaction, viewer, validators and rules. It gives the data, and
   * throws the errors. A mutation that fails undoes the whole operation, even if its error is caught.
   *
   * @example const { createTicket } = await ctx.execute(CreateTicketDocument, { variables: { input } });
   */
  execute<Data = Record<string, unknown>, Variables = Record<string, unknown>>(
    document: string | TypedDocument<Data, Variables>,
    options?: InnerOptions<NoInfer<Variables>>,
  ): Promise<Data>;
  /**
   * Makes the rest of a mutation, its payload included, run as this viewer. Earlier writes are judged first, as the
   * viewer who made them.
   *
   * @example await ctx.actAs({ sub: String(user.id) });
   */
  actAs(viewer: Viewer | null): Promise<void>;
}

/** A registered symbol, since an application's files may load a second copy of this module. */
const CONTEXT = Symbol.for('ownside.context');

/**
 * The operation's context, and so its viewer, from the `em` that a hook or a subscriber gets.
 *
 * @example afterCreate: [({ em }) => void em.create(Log, { actor: contextOf(em).viewer?.sub })]
 */
export function contextOf(em: { fork: unknown }): Context {
  const find = (em as { [CONTEXT]?: () => Context } | undefined)?.[CONTEXT];
  if (!find) throw new Error('contextOf needs the EntityManager of an ownside operation or unit of work.');
  return find();
}

const OPERATION = Symbol('operation');

/** One transaction, one viewer, and their loaders. An Operation only reads; UnitOfWork adds the writes. */
export class Operation {
  readonly reader: Reader;
  readonly context: Context;
  protected em: EntityManager | undefined;
  private isDryRun = false;
  private joining: Promise<EntityManager> | undefined;

  constructor(
    readonly engine: Engine,
    readonly session: Session,
    policy: Policy,
    private readonly serverContext: object = {},
  ) {
    this.reader = new Reader(session, policy, engine.limits);
    const reads = new ApplicationReads(engine.model, this.reader, () => this.flush()).context(policy.viewer);
    const own = { afterCommit: (effect: () => unknown) => this.afterCommit(effect), [OPERATION]: this };
    // An application's own `context` may have had these names first.
    const added: Pick<Context, 'execute' | 'actAs' | 'isDryRun'> = {
      isDryRun: false,
      execute: (document, options = {}) => engine.executeWithin(this.context, document, options) as never,
      actAs: (viewer) => this.actAs(viewer),
    };
    // `em` is added by entityManager(), which runs before any of the application's code does.
    this.context = Object.assign(added, serverContext, reads, own) as unknown as Context;
  }

  beginDryRun(): void {
    this.isDryRun = true;
    if (!('isDryRun' in this.serverContext)) Object.assign(this.context, { isDryRun: true });
  }

  /** Guards a mutation that the application wrote. A dry run would hand out its secret or token, and spend nothing. */
  refuseDryRun(mutation: string): void {
    if (this.isDryRun && this.engine.strict) throw badInput(`"${mutation}" cannot be run with @dryRun.`);
  }

  /** Tells a live query what this run reads, and whether the application's code looks at the request. */
  reportTo(watcher: RunWatcher): void {
    this.reader.watcher = watcher;
    const { context, serverContext } = this;
    for (const name of Reflect.ownKeys(serverContext)) {
      const given = (): unknown => Reflect.get(serverContext, name);
      if (name === 'viewer' || !(name in context) || Reflect.get(context, name) !== given()) continue;
      const get = (): unknown => {
        watcher.isPersonal = true;
        return given();
      };
      const set = (value: unknown): unknown => Object.defineProperty(context, name, { value, writable: true });
      Object.defineProperty(context, name, { get, set });
    }
  }

  static of(context: unknown): Operation {
    const operation = (context as { [OPERATION]?: Operation } | undefined)?.[OPERATION];
    if (!operation) throw new Error('The schema needs an ownside context; run it through app.execute or app.yoga.');
    return operation;
  }

  get policy(): Policy {
    return this.reader.policy;
  }

  get hasEntityManager(): boolean {
    return this.em !== undefined;
  }

  entityManager(): Promise<EntityManager> {
    this.joining ??= this.join().then((em) => {
      this.em = this.marked(em);
      Object.assign(this.context, { em });
      return em;
    });
    return this.joining;
  }

  private marked(em: EntityManager): EntityManager {
    const fork = em.fork.bind(em);
    return Object.assign(em, {
      [CONTEXT]: () => this.contextForHooks(),
      fork: (...args: Parameters<typeof fork>) => this.marked(fork(...args)),
    });
  }

  protected contextForHooks(): Context {
    return this.context;
  }

  protected join(): Promise<EntityManager> {
    return joinSession(this.engine.orm, this.session, async () => {});
  }

  /** Writes what the application has pending, so that the next read sees it. */
  async flush(): Promise<void> {}

  protected afterCommit(_effect: () => unknown): void {
    throw new Error('afterCommit is for mutations; a query commits nothing.');
  }

  protected actAs(_viewer: Viewer | null): Promise<void> {
    throw new Error("actAs is for mutations; a query's fields run together, so none of them is the rest.");
  }
}

import type { EntityManager } from '@mikro-orm/postgresql';
import type { Session } from '../database/session.js';
import type { Policy } from '../model/policy.js';
import { joinSession } from '../orm/join-session.js';
import { ApplicationReads, type ReadContext } from '../read/read-context.js';
import { Reader } from '../read/reader.js';
import type { Engine } from './engine.js';

/** What resolvers and `unitOfWork` callbacks get. */
export interface Context extends ReadContext {
  /** MikroORM's EntityManager, on the operation's transaction. Access rules do not apply to it. */
  readonly em: EntityManager;
  /** Runs once after the commit, however often the operation was retried, and never after a rollback. */
  afterCommit(effect: () => unknown): void;
}

const OPERATION = Symbol('operation');

/** One transaction, one viewer, and their loaders. By itself it only reads. */
export class Operation {
  readonly engine: Engine;
  readonly session: Session;
  readonly policy: Policy;
  readonly reader: Reader;
  readonly context: Context;
  protected em: EntityManager | undefined;
  private joining: Promise<EntityManager> | undefined;

  constructor(engine: Engine, session: Session, policy: Policy, serverContext?: object) {
    this.engine = engine;
    this.session = session;
    this.policy = policy;
    this.reader = new Reader(session, policy, engine.limits);
    const reads = new ApplicationReads(engine.model, this.reader, () => this.flush()).context(policy.viewer);
    const own = { afterCommit: (effect: () => unknown) => this.afterCommit(effect), [OPERATION]: this };
    // `em` is added by entityManager(), which runs before any of the application's code does.
    this.context = Object.assign({}, serverContext, reads, own) as unknown as Context;
  }

  static of(context: unknown): Operation {
    const operation = (context as { [OPERATION]?: Operation } | undefined)?.[OPERATION];
    if (!operation) throw new Error('The schema needs an ownside context; run it through app.execute or app.yoga.');
    return operation;
  }

  get hasEntityManager(): boolean {
    return this.em !== undefined;
  }

  entityManager(): Promise<EntityManager> {
    this.joining ??= this.join().then((em) => {
      this.em = em;
      Object.assign(this.context, { em });
      return em;
    });
    return this.joining;
  }

  protected join(): Promise<EntityManager> {
    return joinSession(this.engine.orm, this.session, async () => {});
  }

  /** Writes what the application has pending, so that the next read sees it. */
  async flush(): Promise<void> {}

  protected afterCommit(_effect: () => unknown): void {
    throw new Error('afterCommit is for mutations; a query commits nothing.');
  }
}

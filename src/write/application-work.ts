import { AsyncLocalStorage } from 'node:async_hooks';
import { helper } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import type { Context } from '../operation/operation.js';
import { flushCompletely, LEFTOVERS_SUBSCRIBER } from '../orm/runtime/complete-flush.js';
import { hasPendingWork, refreshHeld } from '../orm/runtime/join-session.js';

/** Where in an operation some code is running: in a resolver, within `ctx.execute`, or in a hook. */
interface Level {
  owner: ApplicationWork;
  /** The last of the steps that were begun at this level. They take turns. Never rejects. */
  turn?: Promise<unknown>;
  /** The entities that the code around this level holds, and may go on changing. */
  held?: readonly object[];
  isHook?: boolean;
  /** The EntityManager whose flush runs the hook. */
  flushing?: EntityManager;
  /** What hooks get from `contextOf`, where that is not the operation's present context. */
  context?: Context;
}

const levels = new AsyncLocalStorage<Level>();

/** Keeps what the application does through `ctx.em` and `ctx.execute` in order, and loses none of it. */
export class ApplicationWork {
  private readonly outermost: Level = { owner: this };
  private em: EntityManager | undefined;
  private flushing: Promise<void> | undefined;

  private get level(): Level {
    const level = levels.getStore();
    return level?.owner === this ? level : this.outermost;
  }

  /** Hooks run in the middle of a write, and so must not set off another. */
  get isInHook(): boolean {
    return this.level.isHook === true;
  }

  get lastStep(): Promise<unknown> | undefined {
    return this.level.turn;
  }

  get hookContext(): Context | undefined {
    return this.level.context;
  }

  private within<T>(change: Partial<Level>, work: () => Promise<T>): Promise<T> {
    return levels.run({ ...this.level, turn: undefined, ...change }, work);
  }

  withHooks<T>(work: () => Promise<T>): Promise<T> {
    return this.within({ isHook: true }, work);
  }

  adopt(em: EntityManager): EntityManager {
    this.em = em;
    em.getEventManager().registerSubscriber(LEFTOVERS_SUBSCRIBER);
    // Left alone, these two would overtake pending changes, and leave loaded entities stale.
    const inOrder =
      <Args extends [unknown, ...unknown[]]>(write: (...args: Args) => Promise<number>) =>
      async (...args: Args): Promise<number> => {
        if (this.isInHook) return write(...args);
        await this.flush();
        const count = await write(...args);
        await refreshHeld(em, args[0]);
        return count;
      };
    return Object.assign(this.flushingCompletely(em), {
      nativeUpdate: inOrder(em.nativeUpdate.bind(em)),
      nativeDelete: inOrder(em.nativeDelete.bind(em)),
    });
  }

  private flushingCompletely(em: EntityManager): EntityManager {
    const [flush, fork] = [em.flush.bind(em), em.fork.bind(em)];
    return Object.assign(em, {
      fork: (...args: Parameters<typeof fork>) => this.flushingCompletely(fork(...args)),
      flush: async (): Promise<void> => {
        // The flush that runs this hook will write its changes next.
        if (this.level.flushing === em) return;
        await this.level.turn;
        await this.within({ isHook: true, flushing: em }, () => flushCompletely(em, flush));
      },
    });
  }

  /** Waits for the steps that were begun, and writes what is pending. */
  async flush(): Promise<void> {
    const { em, level } = this;
    if (level.turn) await level.turn;
    if (!em || level.isHook || !hasPendingWork(em)) return;
    // Callers in one tick share a flush, and so come out of it together, to share their next statement too.
    this.flushing ??= Promise.resolve()
      .then(() => this.within({}, () => em.flush()))
      .finally(() => {
        this.flushing = undefined;
      });
    await this.flushing;
  }

  /** Forgets the loaded entities, but for those that the code around `ctx.execute` holds. */
  clear(): void {
    const identities = this.em?.getUnitOfWork(false).getIdentityMap();
    const kept = (this.level.held ?? []).filter((entity) => helper(entity).__originalEntityData);
    this.em?.clear();
    for (const entity of kept) identities?.store(entity);
  }

  /** Makes the entities that the code around `ctx.execute` holds show what has been written since. */
  async refreshHeld(): Promise<void> {
    const roots = new Set((this.level.held ?? []).map((entity) => helper(entity).__meta.root));
    for (const root of roots) await refreshHeld(this.em as EntityManager, root.class);
  }

  /** Runs a step once the earlier ones are done and their changes flushed, in which hooks get `context`. */
  inTurn<T>(step: () => Promise<T>, context?: Context): Promise<T> {
    const { level } = this;
    const earlier = level.turn;
    const result = this.within({}, async () => {
      await earlier;
      await this.within({ context }, () => this.flush());
      return this.within({ held: this.em?.getUnitOfWork(false).getIdentityMap().values() }, step);
    });
    level.turn = result.catch(() => {});
    return result;
  }
}

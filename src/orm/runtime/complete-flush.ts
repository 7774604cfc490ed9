// The ORM forgets what hooks create or remove during a flush, and writes what they change only at the next one.

import {
  type ChangeSet,
  type EntityMetadata,
  type EventSubscriber,
  type FlushEventArgs,
  helper,
} from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { HOOKS } from './lifecycle.js';

/** Hooks that still write after this many flushes are taken to be setting each other off. */
const MAX_ROUNDS = 20;

type Data = Record<string, unknown>;

interface Leftovers {
  created: object[];
  removed: object[];
  /** The entities whose hooks ran. */
  hooked: string[];
}

const leftovers = new WeakMap<object, Leftovers>();

/** Each new entity's snapshot from before its hooks ran. */
const drafted = new WeakMap<object, Data>();

function hookedIn({ em, uow }: FlushEventArgs): EntityMetadata[] {
  const metas = new Set(uow.getChangeSets().map(({ meta }) => meta));
  return [...metas].filter((meta) => HOOKS.some((event) => em.getEventManager().hasListeners(event, meta)));
}

/** A hook may edit the payload of an insert and not its entity, which the next flush would then write over it. */
function takeUpPayload({ em }: FlushEventArgs, { entity, meta, payload }: ChangeSet<object>, earlier: Data): void {
  const diff = (from: Data, to: Data): Data => em.getComparator().diffEntities(meta.class as never, from, to);
  const snapshot = em.getComparator().prepareEntity(entity);
  const assigned = diff(earlier, snapshot);
  const edited = Object.entries(diff(snapshot, payload)).filter(
    ([name, value]) => value !== undefined && !(name in assigned),
  );
  if (edited.length > 0)
    em.getHydrator().hydrate(entity, meta, Object.fromEntries(edited), em.getEntityFactory(), 'full', false, true);
}

/** Notes what hooks leave unwritten. `flushCompletely` works only on an EntityManager that has this subscriber. */
export const LEFTOVERS_SUBSCRIBER: EventSubscriber = {
  onFlush(args: FlushEventArgs): void {
    const hooked = hookedIn(args);
    for (const { type, meta, entity } of args.uow.getChangeSets())
      if (type === 'create' && hooked.includes(meta))
        drafted.set(entity, args.em.getComparator().prepareEntity(entity));
  },

  afterFlush(args: FlushEventArgs): void {
    const { uow } = args;
    const changes = uow.getChangeSets();
    const hooked = hookedIn(args);
    leftovers.delete(uow);
    if (hooked.length === 0) return;
    for (const change of changes) {
      const earlier = drafted.get(change.entity);
      if (earlier && drafted.delete(change.entity)) takeUpPayload(args, change, earlier);
    }
    const deleted = new Set<object>(changes.flatMap(({ type, entity }) => (type.startsWith('delete') ? [entity] : [])));
    leftovers.set(uow, {
      created: [...uow.getPersistStack()].filter((it) => !helper(it).__originalEntityData && !deleted.has(it)),
      removed: [...uow.getRemoveStack()].filter((it) => !deleted.has(it)),
      hooked: hooked.map(({ className }) => className),
    });
  },
};

/** Flushes until no hook has anything more to write. `flush` is the ORM's own. */
export async function flushCompletely(em: EntityManager, flush: () => Promise<void>): Promise<void> {
  const unitOfWork = em.getUnitOfWork(false);
  for (let round = 1; ; round++) {
    await flush();
    const left = leftovers.get(unitOfWork);
    if (!left) return;
    leftovers.delete(unitOfWork);
    if (round === MAX_ROUNDS)
      throw new Error(`The hooks of ${left.hooked.join(', ')} were still writing after ${MAX_ROUNDS} flushes.`);
    em.persist(left.created);
    em.remove(left.removed);
  }
}

import { helper, type MikroORM } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import pg from 'pg';
import type { Session } from '../../database/session/session.js';
import { messageOf } from '../../model/errors.js';
import { parseArray } from '../../model/values/parse-array.js';
import { groupBy } from '../../util/collections.js';
import { transactionContext } from '../compat.js';
import { assertStaysInside, configWith, confined, confinedDriver } from './confine.js';

// The ORM parses dates, timestamps and intervals itself, and arrays of them.
const ORM_TYPES = new pg.TypeOverrides();
for (const oid of [1082, 1114, 1184, 1186]) ORM_TYPES.setTypeParser(oid, (text) => text);
for (const oid of [1182, 1115, 1185, 1187]) ORM_TYPES.setTypeParser(oid, (text) => parseArray(String(text)));

/** An EntityManager whose statements run in the session's transaction. `beforeStatement` sees each one first. */
export async function joinSession(
  orm: MikroORM,
  session: Session,
  beforeStatement: (text: string) => Promise<void>,
): Promise<EntityManager> {
  const parent = orm.em.fork({ disableContextResolution: true }) as EntityManager;
  const context = await transactionContext(parent, async (text, values) => {
    try {
      assertStaysInside(text);
      await beforeStatement(text);
      return await session.queryAs(text, values, ORM_TYPES);
    } catch (original) {
      // A copy, since the ORM writes the SQL into the message of the error that it gets.
      const fields = original instanceof pg.DatabaseError ? original : {};
      throw Object.assign(new Error(messageOf(original)), fields, { original });
    }
  });
  // An EntityManager hands its driver to its parts when it is made, so the driver is changed on its parent.
  const driver = confinedDriver(parent.getDriver(), context, session);
  Object.assign(parent, { driver, config: configWith(parent.config, driver) });
  const em = parent.fork({ cloneEventManager: true, disableContextResolution: true });
  em.setTransactionContext(context);
  return confined(em, session);
}

export function hasPendingWork(em: EntityManager): boolean {
  const unitOfWork = em.getUnitOfWork(false);
  const holdsEntities = !unitOfWork.getIdentityMap()[Symbol.iterator]().next().done;
  return holdsEntities || unitOfWork.getPersistStack().size > 0 || unitOfWork.getRemoveStack().size > 0;
}

/** Makes the entities that the application holds show what a bulk write did to their rows. */
export async function refreshHeld(em: EntityManager, entityName: unknown): Promise<void> {
  const { root } = em.getMetadata().get(entityName as never);
  const held = em.getUnitOfWork(false).getIdentityMap().values() as object[];
  const loaded = held.filter((entity) => helper(entity).__meta.root === root && helper(entity).isInitialized());
  for (const [meta, entities] of groupBy(loaded, (entity) => helper(entity).__meta)) {
    const keys = entities.map((entity) => helper(entity).getPrimaryKey());
    const found = new Set<object>(await em.find(meta.class, keys as never, { refresh: true, filters: false }));
    // A row whose key has a time comes back as another instance, which displaces the held one. `refresh` forgets a
    // row that is gone.
    for (const entity of entities.filter((it) => !found.has(it)))
      if (await em.refresh(entity, { filters: false })) em.getUnitOfWork(false).getIdentityMap().store(entity);
  }
}

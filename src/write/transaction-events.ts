import type { EventType } from '@mikro-orm/core';
import type { UnitOfWork } from './unit-of-work.js';

type TransactionEvent = `${'before' | 'after'}Transaction${'Start' | 'Commit' | 'Rollback'}`;

/** Tells the ORM's subscribers of the operation's transaction, which the ORM itself neither begins nor ends. */
export function broadcast(unit: UnitOfWork, event: TransactionEvent): Promise<void> | undefined {
  const isHeard = unit.hasEntityManager || [...unit.engine.orm.config.get('subscribers')].some((it) => event in it);
  if (!isHeard) return undefined;
  return unit.entityManager().then(async (em) => {
    const args = { em, uow: em.getUnitOfWork(false), transaction: em.getTransactionContext() };
    await em.getEventManager().dispatchEvent(event as EventType, args as never);
  });
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { EventType } from '@mikro-orm/core';
import { isTransient } from '../database/errors.js';
import { Faults, OwnsideError } from '../model/errors.js';
import { isRepeat } from '../operation/idempotency.js';
import { RetryStrategy } from './retry-strategy.js';
import { explainFailure } from './store/failures/violations.js';
import type { UnitOfWork } from './unit-of-work.js';

const MAX_ATTEMPTS = 10;

export interface TransactOptions {
  dryRun?: boolean;
  /** A one-cell SELECT to send behind the COMMIT, and where its value goes. */
  afterCommit?: { select: string; receive(value: string): void };
  logError?(error: unknown): void;
}

/** The work failed, and has reported why in its own way. `explain` rewords a database error for the client. */
export type OnFailure<T> = (error: unknown, explain: (error: unknown) => Promise<unknown>) => Promise<T>;

/** Runs work in a unit of work and commits it. After a deadlock, or a failure that another retry strategy may avoid, runs all of it again. */
export async function transact<T>(
  begin: () => UnitOfWork,
  work: (unit: UnitOfWork) => Promise<T>,
  onFailure: OnFailure<T>,
  options: TransactOptions = {},
): Promise<T> {
  const retryStrategy = new RetryStrategy();
  const blamed = new Set<string>();
  for (let attempt = 1; ; attempt++) {
    const unit = Object.assign(begin(), { retryStrategy });
    const { session, engine } = unit;
    const { logError = engine.logError } = options;
    let result: T;
    try {
      await broadcast(unit, 'beforeTransactionStart');
      await broadcast(unit, 'afterTransactionStart');
      result = await work(unit);
      if (isRepeat(result)) return await endRepeat(unit, options, logError).then(() => result);
      // Before the checks, which must cover what a subscriber writes.
      await unit.flush();
      await broadcast(unit, 'beforeTransactionCommit');
      await unit.check();
      if (options.dryRun) {
        await session.query({ text: 'set constraints all immediate', params: [] });
        await rollBack(unit, logError);
        return result;
      }
      await unit.beforeCommit();
      const value = await session.commit(options.afterCommit?.select);
      if (value) options.afterCommit?.receive(value);
    } catch (thrown) {
      const isInDoubt = thrown instanceof OwnsideError && thrown.code === 'OUTCOME_UNKNOWN';
      await (isInDoubt ? session.close() : rollBack(unit, logError));
      const cause = session.failureBehind(thrown) ?? thrown;
      if (attempt < MAX_ATTEMPTS && session.deservesRetry(blamed)) {
        if (session.fatal) logError(session.fatal);
        continue;
      }
      const hasLearnt = !session.fatal && (await retryStrategy.learnFrom(unit, cause));
      const failure = session.fatal ?? (isTransient(cause) ? tooManyAttempts(cause) : thrown);
      const mayRetry = failure instanceof OwnsideError && failure.code === 'UNAVAILABLE';
      const error = (!mayRetry && unit.access.pendingDenial) || failure;
      if (session.fatal || attempt === MAX_ATTEMPTS || !(hasLearnt || isTransient(cause))) {
        return onFailure(error, async (it) => (it instanceof Faults ? it : explainFailure(unit, it)));
      }
      await sleep(Math.random() * Math.min(5 * 2 ** attempt, 500));
      continue;
    }
    await broadcast(unit, 'afterTransactionCommit')?.catch(logError);
    for (const effect of unit.effects) await Promise.resolve().then(effect).catch(logError);
    return result;
  }
}

/** The first request's commit is in the past, so what it would have heard can be read now. */
async function endRepeat(
  unit: UnitOfWork,
  { afterCommit }: TransactOptions,
  logError: (error: unknown) => void,
): Promise<void> {
  if (afterCommit) {
    const { rows } = await unit.session.read({ text: afterCommit.select, params: [] }, true);
    afterCommit.receive(String(rows[0]?.[0]));
  }
  await rollBack(unit, logError);
}

async function rollBack(unit: UnitOfWork, logError: (error: unknown) => void): Promise<void> {
  await broadcast(unit, 'beforeTransactionRollback')?.catch(logError);
  await unit.session.close();
  await broadcast(unit, 'afterTransactionRollback')?.catch(logError);
}

function tooManyAttempts(cause: unknown): OwnsideError {
  const message = `Other transactions got in the way of all ${MAX_ATTEMPTS} attempts. Nothing was changed; try again.`;
  return new OwnsideError('UNAVAILABLE', message, { cause });
}

type TransactionEvent = `${'before' | 'after'}Transaction${'Start' | 'Commit' | 'Rollback'}`;

/** Tells the ORM's subscribers of the operation's transaction, which the ORM itself neither begins nor ends. */
function broadcast(unit: UnitOfWork, event: TransactionEvent): Promise<void> | undefined {
  const isHeard = unit.hasEntityManager || [...unit.engine.orm.config.get('subscribers')].some((it) => event in it);
  if (!isHeard) return undefined;
  return unit.entityManager().then(async (em) => {
    const args = { em, uow: em.getUnitOfWork(false), transaction: em.getTransactionContext() };
    await em.getEventManager().dispatchEvent(event as EventType, args as never);
  });
}

import type { Write } from '../../orm/lifecycle.js';
import type { Cells, Draft } from '../input/draft.js';
import type { Drafts } from '../input/drafts.js';
import { finishDrafts } from '../input/finish-drafts.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Step, schedule } from './schedule.js';
import { storeDeletes, storeInserts, storeUpdates } from './store.js';

const STORE = { create: storeInserts, update: storeUpdates, delete: storeDeletes } satisfies Record<Write, unknown>;

/** Checks a field's drafts, and writes them. */
export async function flushDrafts(drafts: Drafts): Promise<void> {
  const { unit } = drafts;
  await finishDrafts(drafts);
  const steps = schedule(drafts.all);
  await unit.access.checkBefore(steps);
  for (const step of steps) await runStep(unit, step);
  await unit.access.checkAfter(steps);
}

async function runStep(unit: UnitOfWork, { entity, write, drafts: all }: Step): Promise<void> {
  for (const draft of write === 'delete' ? [] : all) {
    draft.takeParentKeys();
    draft.dropUnchangedValues();
  }
  const drafts = all.filter((draft) => write !== 'update' || draft.values.size > 0);
  if (drafts.length === 0) return;
  const store = async (): Promise<void> => {
    for (const draft of drafts) unit.attempted.push(draft);
    if (write === 'delete')
      await unit.ledger.recordCascades(
        entity,
        drafts.map((draft) => draft.stored as Cells),
      );
    await STORE[write](unit.session, entity, drafts);
    for (const draft of drafts) unit.ledger.record(entity, draft.stored, draft.written);
  };
  if (!unit.engine.lifecycle.appliesTo(entity, write)) return store();
  await unit.withHooks(() => aroundHooks(unit, write, drafts, store));
  await unit.flushAndClear();
}

async function aroundHooks(
  unit: UnitOfWork,
  write: Write,
  drafts: readonly Draft[],
  store: () => Promise<void>,
): Promise<void> {
  const em = await unit.entityManager();
  const afters: (() => Promise<void>)[] = [];
  for (const draft of drafts) {
    const after = await unit.engine.lifecycle.before(em, draft.entity, write, draft.stored, draft.values);
    afters.push(() => after(draft.written));
  }
  await store();
  for (const after of afters) await after();
}

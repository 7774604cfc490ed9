import { storedAs, type Write } from '../../orm/runtime/lifecycle.js';
import { at } from '../../util/collections.js';
import { cascadesOf, type Effect, updateOf } from '../changes/cascades.js';
import type { Arrival } from '../changes/change-record.js';
import { DraftChecks } from '../guards/draft-checks.js';
import { groupByColumns, keysOfDrafts, type RowDraft } from '../input/draft.js';
import type { Drafts } from '../input/drafts.js';
import { finishDrafts } from '../input/finish-drafts.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { followNewKeys } from './follow-keys.js';
import { type Behind, readsAfter } from './reads-after.js';
import { type FlushStep, schedule } from './schedule.js';
import { storeDeletes, storeUpdates } from './store.js';
import { storeInserts } from './store-inserts.js';
import { storeUnread } from './store-unread.js';

const STORE = { create: storeInserts, update: storeUpdates, delete: storeDeletes } satisfies Record<Write, unknown>;

/** Checks a field's drafts, and writes them. `subject` is the one row that its payload shows. */
export async function flushDrafts(drafts: Drafts, subject?: RowDraft): Promise<void> {
  const { unit } = drafts;
  await finishDrafts(drafts);
  const steps = schedule(drafts.all);
  const checks = new DraftChecks(unit, steps);
  await checks.before();
  for (const remainder of drafts.remainders) await unit.storeRemainder(drafts, remainder);
  const arrivals: Arrival[] = [];
  await unit.retryStrategy.deferring(unit, async () => {
    for (const step of steps) {
      unit.storing = { step, steps };
      await runStep(drafts, step, arrivals, step === steps.at(-1) ? readsAfter(unit, checks, subject) : undefined);
    }
  });
  unit.storing = undefined;
  await checks.after(arrivals);
}

async function runStep(
  field: Drafts,
  { entity, write: action, drafts: all }: FlushStep,
  arrivals: Arrival[],
  behind: Behind | undefined,
): Promise<void> {
  const { unit } = field;
  const write = storedAs(entity, action);
  for (const draft of write === 'delete' ? [] : all) {
    draft.takeParentKeys();
    draft.dropUnchangedValues();
  }
  const drafts = all.filter((draft) => write !== 'update' || draft.values.size > 0);
  if (drafts.length === 0) return;
  const { isUnread, values } = at(drafts, 0);
  const send = async (): Promise<void> => {
    const last = entity.tables.length === 1 ? behind : undefined;
    await (isUnread ? storeUnread : STORE[write])(unit, entity, drafts, last);
    if (isUnread && values.size === 0) return;
    const rows = drafts.map((it) => ({ before: it.stored, after: it.written, isSeen: !it.isUnseen }));
    unit.changes.noteRows(effectOf(drafts), rows);
    for (const { written } of write === 'create' ? drafts : []) if (written) unit.changes.noteCreated(entity, written);
  };
  const store = (): Promise<void> => {
    for (const draft of drafts) unit.attempted.push(draft);
    // Neither a new row nor one that is written unread changes a value that other rows point at.
    return write === 'create' || isUnread ? send() : withCascades(field, drafts, arrivals, send);
  };
  if (unit.usesInstance(entity, write)) {
    await unit.withHooks(() => aroundHooks(unit, write, drafts, store));
    return unit.flushAndClear();
  }
  for (const [column, cell] of (write === 'update' && unit.engine.lifecycle.bulkStamps(entity)) || [])
    for (const draft of drafts) draft.values.set(column, cell);
  return store();
}

async function withCascades(
  { unit, all }: Drafts,
  drafts: readonly RowDraft[],
  arrivals: Arrival[],
  send: () => Promise<void>,
): Promise<void> {
  const { entity } = at(drafts, 0);
  for (const [effect, group] of byCascade(drafts, false))
    await unit.cascadeAnalysis.before(effect, keysOfDrafts(entity, group, 'storedTuple'), true);
  const orphans = await unit.orphans.before(effectOf(drafts), (columns) => {
    const renamed = drafts.filter(({ values }) => columns.some((it) => values.has(it)));
    return keysOfDrafts(entity, renamed, 'storedTuple');
  });
  await send();
  arrivals.push(...(await unit.orphans.adopted(orphans)));
  for (const [effect, group] of byCascade(drafts, true)) {
    const keys = effect.columns && keysOfDrafts(entity, group, 'tuple');
    arrivals.push(...(await unit.cascadeAnalysis.after(effect, keys)));
    if (effect.columns) followNewKeys(all, group);
  }
}

function effectOf(drafts: readonly RowDraft[]): Effect {
  const { entity, stored, isRemoved } = at(drafts, 0);
  if (!stored) return { entity, columns: [], isInsert: true };
  if (isRemoved) return { entity };
  const written = drafts.flatMap(({ values }) => [...values.keys()]);
  return updateOf(entity, written);
}

/** The drafts whose writes foreign keys may pass on, by what they pass on. Until they are stored, any generated value may change. */
function byCascade(drafts: readonly RowDraft[], isStored: boolean): [Effect, RowDraft[]][] {
  const { entity, isRemoved } = at(drafts, 0);
  if (isRemoved) return [[{ entity }, [...drafts]]];
  const effect = effectOf(drafts);
  if (cascadesOf(effect).length === 0 && !entity.hasUnseenCascades) return [];
  const links = [entity.uniques, entity.referrers.map(({ far }) => far), entity.softDelete?.columns ?? []].flat(2);
  const referenced = entity.columns.filter((column) => links.includes(column));
  const changedBy = ({ values, stored, written }: RowDraft) =>
    referenced.filter((column) =>
      column.isGenerated ? !isStored || written?.get(column) !== stored?.get(column) : values.has(column),
    );
  const changing = drafts.filter((draft) => changedBy(draft).length > 0);
  return groupByColumns(changing, changedBy).map((group) => [{ entity, columns: changedBy(at(group, 0)) }, group]);
}

async function aroundHooks(
  unit: UnitOfWork,
  write: Write,
  drafts: readonly RowDraft[],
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

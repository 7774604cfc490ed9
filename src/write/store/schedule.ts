import { relationsOf, rootOf } from '../../model/entities.js';
import { comparePaths } from '../../model/errors.js';
import { caseBlindKey, tupleKey } from '../../model/keys/ids.js';
import type { Column, Entity, Relation, Tuple } from '../../model/model.js';
import type { Write } from '../../orm/runtime/lifecycle.js';
import { at, groupBy, remember } from '../../util/collections.js';
import type { RowDraft } from '../input/draft.js';

export interface FlushStep {
  entity: Entity;
  write: Write;
  drafts: RowDraft[];
}

/**
 * Orders drafts into as few steps as their foreign keys allow. Deletes and disconnects go as early as they can, so
 * that the unique values they free can be used again.
 */
export function schedule(all: readonly RowDraft[]): FlushStep[] {
  const drafts = all.filter((draft) => draft.action && (draft.stored || !draft.isDeleted));
  if (drafts.length <= 1) return drafts.map((it) => ({ entity: it.entity, write: it.action as Write, drafts }));
  const waitsFor = prerequisites(drafts);
  const done = new Set<RowDraft>();
  const groups = [...groupBy(drafts, (draft) => `${rankOf(draft)} ${draft.entity.name}`)]
    .sort(([a], [b]) => a.charCodeAt(0) - b.charCodeAt(0))
    .map(([, waiting]) => ({ entity: at(waiting, 0).entity, write: at(waiting, 0).action as Write, waiting }));

  const steps: FlushStep[] = [];
  while (done.size < drafts.length) {
    const open = groups
      .filter(({ waiting }) => waiting.length > 0)
      .map((group) => ({
        group,
        ready: group.waiting.filter((draft) => waitsFor.get(draft)?.every((it) => done.has(it)) ?? true),
      }));
    const next =
      open.find(
        ({ group, ready }) => ready.length > 0 && (group.write !== 'create' || ready.length === group.waiting.length),
      ) ?? open.find(({ ready }) => ready.length > 0);
    // In a cycle nothing is ready; a deferred constraint may still allow it, so PostgreSQL decides.
    const { group, ready } = next ?? { group: at(open, 0).group, ready: at(open, 0).group.waiting };
    steps.push({ entity: group.entity, write: group.write, drafts: ready });
    for (const draft of ready) done.add(draft);
    group.waiting = group.waiting.filter((draft) => !done.has(draft));
  }
  return steps;
}

function rankOf(draft: RowDraft): number {
  if (draft.action !== 'update') return draft.action === 'delete' ? 0 : 3;
  return [...draft.detached.keys()].some((relation) => relation.unique && !draft.attached.has(relation)) ? 1 : 2;
}

function prerequisites(drafts: readonly RowDraft[]): Map<RowDraft, RowDraft[]> {
  const waitsFor = new Map<RowDraft, RowDraft[]>();
  const wait = (draft: RowDraft | undefined, first: RowDraft): void => {
    if (draft && draft !== first) remember(waitsFor, draft, (): RowDraft[] => []).push(first);
  };
  const place = (relation: Relation, tuple: Tuple): string =>
    `${rootOf(relation.owner).name}.${relation.name}${tupleKey(relation.far, tuple)}`;
  const doomed = new Map<string, RowDraft>();
  for (const draft of drafts.filter((it) => it.isDeleted)) {
    for (const relation of draft.entity.referrers) doomed.set(place(relation, draft.storedTuple(relation.far)), draft);
  }
  for (const draft of drafts) {
    for (const [relation, { parent }] of draft.isDeleted ? [] : draft.attached) {
      const changesKey = parent.action === 'update' && relation.far.some((column) => parent.given.has(column));
      if (!parent.stored || changesKey) wait(draft, parent);
    }
    // A parent is deleted only after its children have been moved, changed or deleted.
    if (!draft.stored || doomed.size === 0) continue;
    for (const relation of relationsOf(draft.entity))
      wait(doomed.get(place(relation, draft.storedPointer(relation))), draft);
  }
  return waitsFor;
}

/** Updates in the order of the input, except that each comes after the one that frees its new value of a unique constraint. */
export function inFreeingOrder(drafts: readonly RowDraft[], unique: readonly Column[]): RowDraft[] {
  const held = drafts.filter((draft) => !draft.storedTuple(unique).includes(null) && unique.length > 0);
  const holders = new Map(held.map((draft) => [caseBlindKey(unique, draft.storedTuple(unique)), draft]));
  const newValue = (draft: RowDraft): Tuple =>
    unique.map((it) => (draft.values.has(it) ? draft.values : draft.stored)?.get(it) ?? null);
  const placed = new Set<RowDraft>();
  return drafts
    .toSorted((a, b) => comparePaths(a.path, b.path))
    .flatMap((first) => {
      const chain: RowDraft[] = [];
      let next: RowDraft | undefined = first;
      while (next && !placed.has(next)) {
        placed.add(next);
        chain.push(next);
        next = holders.get(caseBlindKey(unique, newValue(next)));
      }
      return chain.reverse();
    });
}

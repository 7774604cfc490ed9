import { Policy } from '../../model/access/policy.js';
import { lookupHop, pointsAtKey } from '../../model/entities.js';
import { OwnsideError, throwFaults } from '../../model/errors.js';
import { TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Column, Entity, KeyHop } from '../../model/model.js';
import { plainRow } from '../../read/plain-row.js';
import { ApplicationReads } from '../../read/read-context.js';
import { Reader } from '../../read/reader.js';
import { wholeShape } from '../../read/shapes.js';
import { rowsAmong } from '../../sql/modify/row-sets.js';
import { selectColumnBatches } from '../../sql/modify/select-column-batches.js';
import { selectRows } from '../../sql/select/select-rows.js';
import { groupBy } from '../../util/collections.js';
import { chunksOf } from '../../write/store/sets/list-rows.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { type RuleLock, takeRuleLocks } from './invariant-locks.js';
import type { Invariant, InvariantWatch } from './watches.js';

interface Noticed extends InvariantWatch {
  values: TupleSet;
}

/**
 * Runs each rule on the parents that the operation touched. Rivals take turns, and each statement after the locks
 * sees what the rival committed.
 */
export async function checkInvariants(unit: UnitOfWork): Promise<void> {
  const { engine, changes, session } = unit;
  const noticed = engine.model.entities.flatMap((root) =>
    (root.invariantWatches ?? []).flatMap((watch): Noticed[] => {
      const values = changes.tables.get(root)?.values.get(watch.columns);
      return values?.size ? [{ ...watch, values }] : [];
    }),
  );
  if (noticed.length === 0) return;

  // Otherwise one who changes a far row would miss the link that another is adding to it, and that one the change.
  const farRows = noticed.flatMap(({ far, values }) =>
    far ? { entity: far.entity, rows: values, isShared: !far.isChanged } : [],
  );
  await takeRuleLocks(session, 'links', farRows);

  const due: [Entity, Invariant, TupleSet][] = [];
  const locks: RuleLock[] = [];
  for (const [rule, watches] of groupBy(noticed, (it) => it.rule)) {
    const { parent } = watches[0] as Noticed;
    const keys = new TupleSet(parent.key);
    for (const { hop, values } of watches) if (hop) keys.addAll(await keysThrough(unit, parent, hop, values));
    due.push([parent, rule, keys]);
    // A parent that its children name by another value than its key might get a new key while they wait.
    const rows = rule.lists.every(({ relation }) => pointsAtKey(relation)) ? keys : undefined;
    if (rule.lists.length > 0 && keys.size > 0) locks.push({ entity: parent, rows, isShared: false });
  }
  const locked = takeRuleLocks(session, 'parents', locks);
  const [, sentences] = await Promise.all([locked, runRules(unit, due)]);
  throwFaults([...new Set(sentences)].map((sentence) => new OwnsideError('RULE_VIOLATED', sentence)));
}

async function runRules(unit: UnitOfWork, due: readonly [Entity, Invariant, TupleSet][]): Promise<string[]> {
  const { engine, session, policy } = unit;
  // An invariant sees every row, whoever the viewer is.
  const reader = new Reader(session, Policy.trusted, engine.limits);
  const context = new ApplicationReads(engine.model, reader, async () => {}).context(policy.viewer);
  const sentences: string[] = [];
  for (const [parent, rule, keys] of due) {
    const batch = selectRows(Policy.trusted, lookupHop(parent), wholeShape(parent, Policy.trusted));
    for await (const chunk of chunksOf(unit, parent, keys, true)) {
      const rows = (await reader.rows(batch, tuplesIn(chunk))).flat();
      const outcomes = await Promise.all(
        rows.map((row) => rule.check(plainRow(row, Policy.trusted) as never, context as never)),
      );
      reader.clear();
      const broken = outcomes.filter((it) => it !== true);
      const fallback = `The change breaks the rule "${rule.name}" of ${parent.name}.`;
      for (const outcome of broken) sentences.push(typeof outcome === 'string' ? outcome : fallback);
      if (broken.length > 0) break;
    }
  }
  return sentences;
}

async function keysThrough(
  unit: UnitOfWork,
  parent: Entity,
  { via, far }: KeyHop,
  values: TupleSet,
): Promise<TupleSet> {
  const find = async (entity: Entity, by: readonly Column[], columns: readonly Column[]): Promise<TupleSet> => {
    const found = new TupleSet(columns);
    for (const batch of values.columnBatches) {
      const sql = selectColumnBatches(Policy.trusted, rowsAmong(entity, batch, by), [{ columns }]);
      for (const some of (await unit.columnBatches(sql, true)).values.values()) found.addAll(some);
    }
    return found;
  };
  if (via) return keysThrough(unit, parent, via, await find(via.owner, far, via.near));
  const isKey = far.length === parent.key.length && far.every((column, index) => column === parent.key[index]);
  return isKey ? values : find(parent, far, parent.key);
}

import { groupBy } from '../../model/collections.js';
import { lookupHop } from '../../model/entities.js';
import { OwnsideError, throwFaults } from '../../model/errors.js';
import { TupleSet } from '../../model/ids.js';
import type { CrossRowRule, Entity, Tuple } from '../../model/model.js';
import { Policy } from '../../model/policy.js';
import { plainRow } from '../../read/plain-row.js';
import { ApplicationReads } from '../../read/read-context.js';
import type { Reader } from '../../read/reader.js';
import { shapeOf, wholeShape } from '../../read/shapes.js';
import { selectRows } from '../../sql/select-rows.js';
import type { UnitOfWork } from '../unit-of-work.js';
import type { Watch } from './watches.js';

/**
 * Runs each rule on the parents that the operation touched. Their locks make rivals take turns, and each statement
 * after the lock sees what the rival committed.
 */
export async function checkRules({ engine, ruleReader: reader, policy, ledger }: UnitOfWork): Promise<void> {
  if (ledger.noticed.size === 0) return;
  const context = new ApplicationReads(engine.model, reader, async () => {}).context(policy.viewer);
  const byRule = groupBy(ledger.noticed, ([watch]) => watch.rule);
  const faults = new Map<string, OwnsideError>();
  // Always in the model's order, and by key within it, so that rivals take their locks in one order.
  for (const parent of engine.model.entities) {
    for (const rule of parent.rules) {
      const keys = await parentKeys(reader, parent, byRule.get(rule) ?? []);
      if (keys.length === 0) continue;
      const locking = selectRows(Policy.trusted, lookupHop(parent), wholeShape(parent, Policy.trusted), { lock: true });
      const rows = (await reader.rows(locking, keys)).flat();
      const outcomes = await Promise.all(
        rows.map((row) => rule.check(plainRow(row, Policy.trusted) as never, context as never)),
      );
      for (const outcome of outcomes.filter((it) => it !== true)) {
        const message = typeof outcome === 'string' ? outcome : defaultMessage(parent, rule);
        faults.set(message, new OwnsideError('RULE_VIOLATED', message));
      }
    }
  }
  throwFaults([...faults.values()]);
}

function defaultMessage(parent: Entity, rule: CrossRowRule): string {
  return `The change breaks the rule "${rule.name}" of ${parent.name}.`;
}

async function parentKeys(reader: Reader, parent: Entity, noticed: readonly [Watch, TupleSet][]): Promise<Tuple[]> {
  const keys = new TupleSet(parent.key);
  for (const [{ hop }, { tuples }] of noticed) {
    const isKey =
      !hop.via && hop.far.length === parent.key.length && hop.far.every((it, index) => it === parent.key[index]);
    const found = isKey
      ? tuples
      : (await reader.rows(selectRows(Policy.trusted, hop, shapeOf(hop.target, parent.key)), tuples))
          .flat()
          .map((row) => row.tuple(parent.key));
    for (const key of found) keys.add(key);
  }
  return keys.tuples.sort();
}

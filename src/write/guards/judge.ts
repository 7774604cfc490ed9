// Asks PostgreSQL which access checks hold.

import type { InputPath } from '../../model/errors.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Reader } from '../../read/reader.js';
import { type Absent, countPermitted, type Permission, selectPermitted } from '../../sql/modify/permission.js';
import { type RowSet, rowsAmong } from '../../sql/modify/row-sets.js';
import type { Batch } from '../../sql/select/batch.js';
import { at, groupBy } from '../../util/collections.js';

/** A permission that all of some rows need. */
export interface Check extends Permission {
  keys: TupleSet;
  /** Where the input asks for the write. */
  path: InputPath;
  /** Only the rows in which the write changes something. */
  narrow?(rows: RowSet): RowSet;
}

export interface Outcome {
  failing: Check[];
  /** Some of their rows are no longer under their keys. */
  missing: Check[];
}

/** Checks of a few rows share a statement that looks each row up. More are judged as a join. */
const FEW_ROWS = 50;

/** Checks of one kind share a statement. */
export function kindOf({ entity, actions, members }: Permission): string {
  return [entity.name, ...actions, ...members.map(({ name }) => name)].join();
}

/** The statement that judges a few rows. */
export function judgingBatch(reader: Reader, permission: Permission, absent: Absent): Batch {
  const { policy } = reader;
  const plain = reader.memo(`permitted ${kindOf(permission)}`, () => selectPermitted(policy, permission));
  // Absent rows make no difference to rules that do not look through their lists.
  const isAffected = [...plain.inverses].some((relation) => absent.has(relation));
  return isAffected ? selectPermitted(policy, permission, absent) : plain;
}

export async function judge(reader: Reader, checks: readonly Check[], absent: Absent): Promise<Outcome> {
  const outcome: Outcome = { failing: [], missing: [] };
  const enter = (check: Check, found: number, permitted: number): void => {
    if (permitted < found) outcome.failing.push(check);
    else if (found < check.keys.size && !check.narrow) outcome.missing.push(check);
  };
  const isFew = ({ keys, narrow }: Check): boolean => keys.size <= FEW_ROWS && !narrow;
  const alike = groupBy(checks.filter(isFew), kindOf);
  await Promise.all(
    [...alike.values()].flatMap((group) => {
      const batch = judgingBatch(reader, at(group, 0), absent);
      return group.map(async (check) => {
        const rows = (await reader.load(batch, check.keys.tuples)).flat();
        enter(check, rows.length, rows.filter((row) => row[1] === 't').length);
      });
    }),
  );
  for (const check of checks.filter((it) => !isFew(it))) {
    let [found, permitted] = [0, 0];
    for (const batch of check.keys.columnBatches) {
      const all = rowsAmong(check.entity, batch);
      const { rows } = await reader.session.query(
        countPermitted(reader.policy, check.narrow?.(all) ?? all, check, absent),
      );
      found += Number(rows[0]?.[0]);
      permitted += Number(rows[0]?.[1]);
      if (permitted < found) break;
    }
    enter(check, found, permitted);
  }
  return outcome;
}

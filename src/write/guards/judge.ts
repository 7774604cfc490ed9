// Asks PostgreSQL which access checks hold.

import { rootOf } from '../../model/entities.js';
import type { InputPath } from '../../model/errors.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Reader } from '../../read/reader.js';
import type { PermittedBatch } from '../../sql/modify/permission.js';
import { countPermitted, kindOf, type Permission, selectPermitted } from '../../sql/modify/permission.js';
import type { PriorState, Unverified } from '../../sql/modify/prior-state.js';
import { type RowSet, rowsAmong } from '../../sql/modify/row-sets.js';
import type { Origin, RuleReach } from '../../sql/modify/rule-reach.js';
import type { Batch } from '../../sql/select/batch.js';
import { at, groupBy } from '../../util/collections.js';

/** A permission that all of some rows need. */
export interface Check extends Permission {
  keys: TupleSet;
  /** Where the input asks for the write. */
  path: InputPath;
  /** Only the rows in which the write changes something. */
  narrow?(rows: RowSet): RowSet;
  /** What no rule may count on until this check has passed. */
  unverified?: Unverified;
  /** What the writing statement found, which then needs no asking. */
  holds?: boolean;
}

export interface Outcome {
  failing: Check[];
  /** The checks some of whose rows are no longer under their keys. */
  missing: Check[];
}

/** Checks of a few rows share a statement that looks each row up. More are judged as a join. */
const FEW_ROWS = 50;

function inPresent(reader: Reader, permission: Permission): PermittedBatch {
  return reader.memo(kindOf(permission), () => selectPermitted(reader.policy, permission));
}

export function reachFor(reader: Reader, permission: Permission): RuleReach {
  return inPresent(reader, permission).reach;
}

/** As much of the prior state as the permission's rules can tell from the present. Undefined if that is nothing. */
export function relevantPart(reader: Reader, permission: Permission, prior: PriorState): PriorState | undefined {
  if (prior.unverified.length === 0) return undefined;
  const reach = reachFor(reader, permission);
  const { actions, newParents = [] } = permission;
  const isNew = (origin: Origin): boolean =>
    origin === 'judged' ? actions.join() === 'create' : newParents.some((it) => it === origin);
  const unverified = prior.unverified.flatMap((rows): Unverified[] => {
    const { entity, image, isCascade, isOnlyListed } = rows;
    const reached = reach.of(entity);
    if (!reached) return [];
    if (isOnlyListed && ![...reach.inverses].some(({ owner }) => rootOf(owner) === rootOf(entity))) return [];
    if (!image && !isCascade && [...reached.origins].every(isNew)) return [];
    const changed = image?.columns.filter((column) => reached.columns.has(column));
    // A column in a subtype's own table cannot be shown as it was.
    if (changed?.some(({ expression }) => expression)) return [{ ...rows, image: undefined, isCascade: true }];
    return changed?.length === 0 ? [] : [rows];
  });
  return unverified.length > 0 ? { ...prior, unverified } : undefined;
}

/** The statement that judges a few rows. */
export function judgingBatch(reader: Reader, permission: Permission, prior: PriorState): Batch {
  const relevant = relevantPart(reader, permission, prior);
  return relevant ? selectPermitted(reader.policy, permission, relevant) : inPresent(reader, permission);
}

/** `priorOf` must give the same for checks of one kind. */
export async function judge(
  reader: Reader,
  all: readonly Check[],
  priorOf: (check: Check) => PriorState,
): Promise<Outcome> {
  const outcome: Outcome = { failing: all.filter(({ holds }) => holds === false), missing: [] };
  const checks = all.filter(({ holds }) => holds === undefined);
  if (checks.length === 0) return outcome;
  const enter = (check: Check, found: number, permitted: number): void => {
    if (permitted < found) outcome.failing.push(check);
    else if (found < check.keys.size && !check.narrow) outcome.missing.push(check);
  };
  const isFew = ({ keys, narrow }: Check): boolean => keys.size <= FEW_ROWS && !narrow;
  const alike = groupBy(checks.filter(isFew), kindOf);
  await Promise.all(
    [...alike.values()].flatMap((group) => {
      const batch = judgingBatch(reader, at(group, 0), priorOf(at(group, 0)));
      return group.map(async (check) => {
        const rows = (await reader.load(batch, check.keys.tuples)).flat();
        enter(check, rows.length, rows.filter((row) => row[1] === 't').length);
      });
    }),
  );
  for (const check of checks.filter((it) => !isFew(it))) {
    let [found, permitted] = [0, 0];
    const prior = relevantPart(reader, check, priorOf(check));
    // Each statement carries all of the before-images, so they are sent once.
    const hasImages = check.keys.size > 0 && prior?.unverified.some(({ image }) => image);
    for (const batch of hasImages ? [check.keys.whole] : check.keys.columnBatches) {
      const all = rowsAmong(check.entity, batch);
      const { rows } = await reader.session.query(
        countPermitted(reader.policy, check.narrow?.(all) ?? all, check, prior),
      );
      found += Number(rows[0]?.[0]);
      permitted += Number(rows[0]?.[1]);
      if (permitted < found) break;
    }
    enter(check, found, permitted);
  }
  return outcome;
}

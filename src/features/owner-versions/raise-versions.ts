// A row whose relation has `raisesVersion` is a part of its target, the owner, so a write to it is a change of the owner.

import { type TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Entity, Relation } from '../../model/model.js';
import { updateRows } from '../../sql/modify/changes.js';
import { except, rowsAmong } from '../../sql/modify/row-sets.js';
import { selectColumnBatches, type Wanted } from '../../sql/modify/select-column-batches.js';
import { updateOf } from '../../write/changes/cascades.js';
import { isOwnerWatch } from '../invariants/watches.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { refused } from '../../write/store/interceptions.js';

/** Runs when a field has written all else. An owner may itself be a part of another. */
export async function raiseVersions(unit: UnitOfWork): Promise<void> {
  for (let due = unit.changes.takeOwners(); due; due = unit.changes.takeOwners()) await changeOwners(unit, ...due);
  unit.changes.forgetCounted();
}

/** The viewer's rules and role are not asked: the write to the part has passed them. */
async function changeOwners(unit: UnitOfWork, { target, far }: Relation, values: TupleSet): Promise<void> {
  const { changes, policy } = unit;
  const { version } = target;
  const effect = updateOf(target, []);
  const counted = changes.countedIn(target);
  const keys: Wanted = { columns: target.key };
  const recorded = version
    ? changes.wantedOf(effect)
    : changes
        .watchesOn(effect)
        .filter(isOwnerWatch)
        .map(({ columns }) => ({ columns }));
  const owners = except(rowsAmong(target, values.whole, far), counted.whole);
  const options = version ? ({ lock: 'no key update', inKeyOrder: true } as const) : {};
  const columnBatches = await unit.columnBatches(
    selectColumnBatches(policy, owners, [keys, ...recorded], options),
    true,
  );
  const found = (wanted: Wanted): TupleSet => columnBatches.values.get(wanted) as TupleSet;
  counted.addAll(found(keys));
  if (version) {
    await raise(unit, target, found(keys));
    changes.noteBatches(effect, recorded, columnBatches);
  } else for (const wanted of recorded) changes.of(target).valuesOf(wanted.columns).addAll(found(wanted));
}

async function raise({ session, access }: UnitOfWork, entity: Entity, keys: TupleSet): Promise<void> {
  const version = entity.version?.column;
  const update = {
    table: version?.table ?? entity.table,
    key: entity.key,
    version,
    columns: [],
    added: [],
    returned: [],
  };
  for (const batch of keys.columnBatches) {
    access.noteWrite();
    const { rowCount } = await session.query(updateRows({ ...update, rows: tuplesIn(batch) }), true);
    if (rowCount !== batch.size) throw refused(entity);
  }
}

import { rootOf } from '../../model/entities.js';
import { checkpointSets, TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Entity, Relation } from '../../model/model.js';
import { updateRows } from '../../sql/modify/changes.js';
import { except, rowsAmong } from '../../sql/modify/row-sets.js';
import { selectColumnBatches, type Wanted } from '../../sql/modify/select-column-batches.js';
import { remember } from '../../util/collections.js';
import { type Effect, overlaps, updateOf } from '../../write/changes/cascades.js';
import type { Watch, WriteObserver } from '../../write/changes/observer.js';
import { type Cells, tupleIn } from '../../write/input/draft.js';
import { refused } from '../../write/store/failures/interceptions.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';

/**
 * The values that changed rows had or have in the relation's columns name the owners whose versions have to rise.
 * Raw SQL keeps versions itself, or not at all: a fingerprint would also blame that SQL for a rival's changes.
 */
export interface OwnerWatch extends Watch {
  relation: Relation;
}

export class OwnerVersions implements WriteObserver {
  /** The keys of the owners that are new in the current field, or whose versions have counted that field already. */
  private readonly counted = new Map<Entity, TupleSet>();

  constructor(private readonly unit: UnitOfWork) {
    unit.session.checkpoints.register(() => {
      const restore = checkpointSets(this.counted);
      return () => restore(false);
    });
  }

  watchesOn({ entity, columns, isHidden }: Effect, mayStay: boolean): OwnerWatch[] {
    const all = isHidden ? [] : (rootOf(entity).ownerWatches ?? []);
    return mayStay && columns ? all.filter((watch) => overlaps(watch.columns, columns)) : all;
  }

  onRow({ entity, columns, isInsert }: Effect, cells: Cells): void {
    if (!entity.version || !(isInsert || columns?.includes(entity.version.column))) return;
    const isOwner = entity.referrers.some((it) =>
      rootOf(it.owner).ownerWatches?.some(({ relation }) => relation === it),
    );
    if (isOwner) this.countedIn(entity).add(tupleIn(cells, entity.key));
  }

  /** An owner may itself be a part of another, so this goes on until no owner is left. */
  async afterField(): Promise<void> {
    for (let due = this.takeOwners(); due; due = this.takeOwners()) await this.changeOwners(...due);
    this.counted.clear();
  }

  private countedIn(entity: Entity): TupleSet {
    return remember(this.counted, rootOf(entity), () => new TupleSet(entity.key));
  }

  /** Gives a relation with the owners that writes have named through it, and takes them out of the change record. */
  private takeOwners(): [Relation, TupleSet] | undefined {
    for (const [{ ownerWatches = [] }, { values }] of this.unit.changes.tables) {
      for (const { relation, columns } of ownerWatches) {
        const owners = values.get(columns);
        values.delete(columns);
        if (owners?.size) return [relation, owners];
      }
    }
    return undefined;
  }

  /** The viewer's rules and role are not asked: the write to the part has passed them. */
  private async changeOwners({ target, far }: Relation, values: TupleSet): Promise<void> {
    const { unit } = this;
    const { changes, policy } = unit;
    const { version } = target;
    const effect = updateOf(target, []);
    const counted = this.countedIn(target);
    const keys: Wanted = { columns: target.key };
    const recorded = version ? changes.wantedOf(effect) : this.watchesOn(effect, false);
    const owners = except(rowsAmong(target, values.whole, far), counted.whole);
    const options = version ? ({ lock: 'no key update', inKeyOrder: true } as const) : {};
    const batches = await unit.columnBatches(selectColumnBatches(policy, owners, [keys, ...recorded], options), true);
    const found = (wanted: Wanted): TupleSet => batches.values.get(wanted) as TupleSet;
    counted.addAll(found(keys));
    if (version) {
      await raise(unit, target, found(keys));
      changes.noteBatches(effect, recorded, batches);
    } else for (const wanted of recorded) changes.of(target).valuesOf(wanted.columns).addAll(found(wanted));
  }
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

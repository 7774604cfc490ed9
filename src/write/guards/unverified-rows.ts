import { relationsOf, rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import { TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Entity, Relation, Tuple } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import type { Absent } from '../../sql/modify/permission.js';
import { remember } from '../../util/collections.js';
import type { Arrival, ChangeRecord, CreatedRow } from '../changes/change-record.js';
import { type Cells, tupleIn } from '../input/draft.js';

/** For each relation, the rows that have a place through it in the list of a parent that existed before the operation. */
type Places = Map<Relation, TupleSet>;

/**
 * The rows that an operation has put under an existing parent, directly, through new rows or by a cascade, and whose
 * own access rule has yet to pass. No rule reaches them from that parent, or "members may add members" would let
 * anyone add themselves. They wait in groups, each under the check that will admit it.
 */
export class UnverifiedRows<Check> {
  private readonly changes: ChangeRecord;
  private readonly waiting = new Map<Check, Places>();

  constructor(changes: ChangeRecord) {
    this.changes = changes;
  }

  addRow(check: Check, { entity, cells }: CreatedRow, before?: Cells, seen = new Set<CreatedRow>()): void {
    for (const relation of relationsOf(entity)) {
      const tuple = pointerOf(relation, (column) => cells.get(column));
      const hasStayed =
        before &&
        tupleKey(relation.far, tuple) ===
          tupleKey(
            relation.far,
            pointerOf(relation, (column) => before.get(column)),
          );
      if (!hasStayed && !tuple.includes(null) && !this.joinsNewRow(check, relation, tuple, seen))
        this.keysUnder(check, relation).add(tupleIn(cells, entity.key));
    }
  }

  /** `everywhere`: they took their other parents along, so they may vouch in those parents' lists no more than in the new one. */
  addArrival(check: Check, { relation, keys, parents }: Arrival, everywhere: boolean): void {
    const seen = new Set<CreatedRow>();
    let joinsExisting = false;
    for (const batch of parents.columnBatches)
      for (const tuple of tuplesIn(batch)) if (!this.joinsNewRow(check, relation, tuple, seen)) joinsExisting = true;
    if (!joinsExisting) return;
    for (const it of everywhere ? relationsOf(relation.owner) : [relation]) this.keysUnder(check, it).addAll(keys);
  }

  /** Under a new parent, it is that parent's own places that count. */
  private joinsNewRow(check: Check, relation: Relation, tuple: Tuple, seen: Set<CreatedRow>): boolean {
    const parent = this.changes.createdTarget(relation, tuple);
    if (parent && !seen.has(parent)) this.addRow(check, parent, undefined, seen.add(parent));
    return parent !== undefined;
  }

  private keysUnder(check: Check, relation: Relation): TupleSet {
    const places = remember(this.waiting, check, (): Places => new Map());
    return remember(places, relation, () => new TupleSet(relation.owner.key));
  }

  has(check: Check): boolean {
    return this.waiting.has(check);
  }

  /** True if they were waiting. */
  admit(check: Check): boolean {
    return this.waiting.delete(check);
  }

  /** The checks that keep rows of this entity waiting. */
  waitingIn(entity: Entity): Check[] {
    const isOfEntity = ({ owner }: Relation): boolean => rootOf(owner) === rootOf(entity);
    return [...this.waiting].flatMap(([check, places]) => ([...places.keys()].some(isOfEntity) ? [check] : []));
  }

  get absent(): Absent {
    const all: Places = new Map();
    for (const places of this.waiting.values())
      for (const [relation, keys] of places) remember(all, relation, () => new TupleSet(keys.columns)).addAll(keys);
    return all;
  }
}

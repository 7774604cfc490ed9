import { rootOf } from '../../model/entities.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Entity, Tuple } from '../../model/model.js';
import { remember } from '../../util/collections.js';
import { type Effect, overlaps, reachOf } from './cascades.js';

/** A row that is not remembered as new counts as one that existed, which grants less. */
const MAX_NEW_ROWS = 100_000;

/** The rows that an operation has created. A key stands for its row only until an older row may have taken it over. */
export class NewRows {
  /** By the root of each entity. `mayBeFree`: a new row may have given up its key. */
  private readonly tables = new Map<Entity, { keys: TupleSet; mayBeFree: boolean }>();
  private count = 0;

  /** Gives the way to forget the rows that are created from now on, whose keys a rollback frees for older rows. */
  checkpoint(): () => void {
    const restorers = new Map([...this.tables.values()].map(({ keys }) => [keys, keys.checkpoint()]));
    return () => {
      for (const [root, { keys }] of this.tables) {
        restorers.get(keys)?.();
        if (!restorers.has(keys)) this.tables.delete(root);
      }
    };
  }

  keysOf(entity: Entity): TupleSet | undefined {
    return this.tables.get(rootOf(entity))?.keys;
  }

  add(entity: Entity, key: Tuple): void {
    if (entity.key.length === 0 || key.includes(null) || this.count++ >= MAX_NEW_ROWS) return;
    remember(this.tables, rootOf(entity), () => ({ keys: new TupleSet(entity.key), mayBeFree: false })).keys.add(key);
  }

  /** A write of `count` rows. One row's new key was free already, but several rows may hand their keys on. */
  noteWrite(effect: Effect, count: number): void {
    if (this.tables.size === 0 || effect.isInsert || count === 0) return;
    for (const it of [effect, ...reachOf(effect)]) {
      const { entity, columns, isHidden } = it;
      const table = this.tables.get(rootOf(entity));
      if (!table || isHidden || (columns && !overlaps(entity.key, columns))) continue;
      if (columns && (table.mayBeFree || count > 1 || it !== effect)) this.tables.delete(rootOf(entity));
      table.mayBeFree = true;
    }
  }
}

import { remember } from '../../model/collections.js';
import { relationsOf } from '../../model/entities.js';
import { tupleKey } from '../../model/ids.js';
import type { Entity, Relation, Tuple } from '../../model/model.js';
import { type Cells, type Draft, tupleIn } from '../input/draft.js';

interface Written {
  entity: Entity;
  cells: Cells;
}

/** A row's place in the list of a parent that existed before the operation. */
type Entry = [relation: Relation, key: Tuple];

/**
 * The rows that an operation has put under an existing parent, directly or through new rows, and whose own access rule
 * has yet to pass. No rule reaches them from that parent, or "members may add members" would let anyone add themselves.
 */
export class Newcomers {
  /** For each relation, the rows that the operation created, by the value that points at them. */
  private readonly created = new Map<Relation, Map<string, Written>>();
  private readonly waiting = new Map<Draft, Entry[]>();

  noteCreated(entity: Entity, cells: Cells): void {
    for (const relation of entity.referrers) {
      const targets = remember(this.created, relation, () => new Map<string, Written>());
      targets.set(tupleKey(relation.far, tupleIn(cells, relation.far)), { entity, cells });
    }
  }

  add(draft: Draft): void {
    if (!draft.written) return;
    const entries = this.entriesOf({ entity: draft.entity, cells: draft.written }, new Set(), draft.stored);
    if (entries.length > 0) this.waiting.set(draft, entries);
  }

  private entriesOf({ entity, cells }: Written, seen: Set<Written>, before?: Cells): Entry[] {
    return relationsOf(entity).flatMap((relation): Entry[] => {
      const tuple = tupleIn(cells, relation.near);
      const target = tupleKey(relation.far, tuple);
      if (tuple.includes(null) || (before && target === tupleKey(relation.far, tupleIn(before, relation.near))))
        return [];
      const parent = this.created.get(relation)?.get(target);
      if (!parent) return [[relation, tupleIn(cells, entity.key)]];
      return seen.has(parent) ? [] : this.entriesOf(parent, seen.add(parent));
    });
  }

  has(draft: Draft): boolean {
    return this.waiting.has(draft);
  }

  /** True if the row was waiting. */
  admit(draft: Draft): boolean {
    return this.waiting.delete(draft);
  }

  get keysByRelation(): Map<Relation, Tuple[]> {
    const keys = new Map<Relation, Tuple[]>();
    for (const [relation, key] of [...this.waiting.values()].flat())
      remember(keys, relation, (): Tuple[] => []).push(key);
    return keys;
  }
}

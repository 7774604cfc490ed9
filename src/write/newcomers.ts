import { remember } from '../model/collections.js';
import { relationsOf } from '../model/entities.js';
import { tupleKey } from '../model/ids.js';
import type { Relation, Tuple } from '../model/model.js';
import type { Draft } from './draft.js';

/**
 * The rows that an operation has put under a parent that existed before it, and whose own access rule has yet to pass.
 * No rule sees them in that parent's list, or "members may add members" would let anyone add themselves.
 */
export class Newcomers {
  private readonly created: Draft[] = [];
  private readonly waiting = new Map<Draft, Relation[]>();

  /** `written` are all of a field's rows, and `checked` those that have a rule to pass. */
  add(written: readonly Draft[], checked: readonly Draft[]): void {
    for (const draft of written) if (!draft.stored) this.created.push(draft);
    const newParents = new Map<Relation, Set<string>>();
    const createdTargets = (relation: Relation): Set<string> =>
      new Set(
        this.created
          .filter(({ entity }) => entity.referrers.includes(relation))
          .map((it) => tupleKey(relation.far, it.tuple(relation.far))),
      );
    for (const draft of checked) {
      const joined = relationsOf(draft.entity).filter((relation) => {
        const tuple = draft.tuple(relation.near);
        const parent = tupleKey(relation.far, tuple);
        if (tuple.includes(null) || parent === tupleKey(relation.far, draft.storedTuple(relation.near))) return false;
        return !remember(newParents, relation, () => createdTargets(relation)).has(parent);
      });
      if (joined.length > 0) this.waiting.set(draft, joined);
    }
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
    for (const [draft, relations] of this.waiting)
      for (const relation of relations) remember(keys, relation, (): Tuple[] => []).push(draft.tuple(draft.entity.key));
    return keys;
  }
}

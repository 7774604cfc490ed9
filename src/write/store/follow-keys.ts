import { rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import type { Column, Relation, Tuple } from '../../model/model.js';
import { groupBy, remember } from '../../util/collections.js';
import { type Cells, type RowDraft, tupleIn } from '../input/draft.js';

/** Does to a field's other drafts what ON UPDATE CASCADE has just done to their rows, so that their keys still find them. */
export function followNewKeys(all: readonly RowDraft[], updated: readonly RowDraft[]): void {
  const current = (draft: RowDraft): Cells => draft.written ?? draft.stored ?? new Map();
  const pointerOf = (draft: RowDraft, relation: Relation): Tuple => {
    const { written, stored } = draft;
    const hasMoved = written && relation.near.some((column) => written.get(column) !== stored?.get(column));
    return hasMoved ? tupleIn(written, relation.near) : draft.storedPointer(relation);
  };
  const byRelation = new Map<Relation, Map<string, RowDraft[]>>();
  const childrenOf = (relation: Relation): Map<string, RowDraft[]> =>
    remember(byRelation, relation, () => {
      const owners = all.filter((draft) => rootOf(draft.entity) === rootOf(relation.owner));
      return groupBy(owners, (draft) => tupleKey(relation.far, pointerOf(draft, relation)));
    });
  const moves = updated.map((draft): [RowDraft, Cells] => [draft, draft.stored as Cells]);
  for (const [parent, before] of moves) {
    for (const relation of parent.entity.referrers.filter(({ updateRule }) => updateRule === 'cascade')) {
      const [from, to] = [tupleIn(before, relation.far), tupleIn(current(parent), relation.far)];
      const name = tupleKey(relation.far, from);
      if (from.includes(null) || from.every((cell, index) => cell === to[index])) continue;
      const children = childrenOf(relation).get(name) ?? [];
      childrenOf(relation).delete(name);
      for (const child of children) {
        const was = new Map(current(child));
        const passed = relation.near.map((column, index): [Column, string | null] => [column, to[index] ?? null]);
        if (child.stored && tupleKey(relation.far, child.storedPointer(relation)) === name) {
          child.stored = new Map([...child.stored, ...passed]);
          child.parentKeys.delete(relation);
        }
        if (child.written) child.written = new Map([...child.written, ...passed]);
        moves.push([child, was]);
      }
    }
  }
}

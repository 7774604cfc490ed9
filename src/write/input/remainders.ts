// Lists that are too long to draft. What the input does not name in them is written as a set, before the drafts are.
import { rootOf } from '../../model/entities.js';
import type { InputPath } from '../../model/errors.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Inverse, Relation } from '../../model/model.js';
import type { RowDraft } from './draft.js';

export interface Remainder {
  relation: Relation;
  /** The list that `set` replaces. Without one, the parents are deleted, and the ORM's cascade takes their children. */
  list?: Inverse;
  parents: TupleSet;
  path: InputPath;
}

/** Whether the input decides for itself what becomes of a row. */
export function isSpared({ relation, list }: Remainder, draft: RowDraft): boolean {
  if (!draft.stored || rootOf(draft.entity) !== rootOf(relation.owner)) return false;
  return (
    Boolean(list?.via) ||
    draft.isDeleted ||
    draft.attached.has(relation) ||
    Boolean(list && draft.detached.has(relation))
  );
}

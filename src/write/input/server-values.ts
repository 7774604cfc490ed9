// The columns that are not the client's to choose: fixed members, a first version, and the time of a soft delete.

import { badInput } from '../../model/errors.js';
import type { Cell, Column, Entity, StoredMember } from '../../model/model.js';
import { firstVersionOf } from '../../model/table-traits.js';
import type { RowDraft } from './draft.js';
import type { Drafts } from './drafts.js';

/** The members that no input may change on a row that exists. */
export function fixedMembersOf(entity: Entity): StoredMember[] {
  return [...entity.properties.values()].filter(({ createOnly, preset }) => createOnly || preset);
}

export function firstVersion(entity: Entity): [Column, Cell][] {
  const [column, first] = [entity.version?.column, firstVersionOf(entity)];
  return column && first !== undefined ? [[column, column.type.toText(first)]] : [];
}

export function deletionTime({ softDelete }: Entity): [Column, Cell][] {
  return softDelete ? [[softDelete.column, softDelete.column.type.toText(new Date())]] : [];
}

/** By its columns, since a list, a disconnect or another relation over the same column reaches a member too. */
export function refuseChangesToFixed(drafts: Drafts, draft: RowDraft): void {
  for (const { name, columns } of fixedMembersOf(draft.entity)) {
    const column = columns.find((it) => draft.given.has(it) && draft.alters(it));
    if (column)
      drafts.fault(
        badInput(`"${name}" of an existing ${draft.entity.name} cannot be changed.`, draft.given.get(column)),
      );
  }
}

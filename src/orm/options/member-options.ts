import { isStored } from '../../model/entities.js';
import type { Entity, StoredMember } from '../../model/model.js';
import { sameSet } from '../../util/collections.js';
import type { Declaration } from '../to-model/name-members.js';
import type { FieldOptions, RelationOptions } from './expose.js';

/** Each member that the options name, with its options. */
export function optionsByMember({ entity, options }: Declaration): [StoredMember, FieldOptions & RelationOptions][] {
  const all = { ...options.fields, ...options.relations, ...options.references };
  return Object.entries(all).flatMap(([property, given]) =>
    given ? [[entity.properties.get(property) as StoredMember, given]] : [],
  );
}

export function applyCreateOnly(declaration: Declaration): void {
  const served = [...declaration.entity.members.values()].filter(isStored);
  for (const [member] of optionsByMember(declaration).filter(([, { createOnly }]) => createOnly)) {
    const formerNames = served.filter(({ deprecation, columns }) => deprecation && sameSet(columns, member.columns));
    for (const it of [member, ...formerNames]) it.createOnly = true;
  }
}

/** Closes a member's columns to inputs, under any name. A member that shares only some columns is checked on write. */
export function closeColumnsOf(entity: Entity, member: StoredMember): void {
  for (const other of [member, ...[...entity.members.values()].filter(isStored)])
    if (other.columns.every((column) => member.columns.includes(column)))
      Object.assign(other, { readOnly: true, required: false });
}

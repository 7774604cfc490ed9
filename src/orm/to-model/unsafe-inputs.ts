// The inputs that `strict` closes, and that `check` lists without it.
import type { Entity, Member, StoredMember } from '../../model/model.js';
import type { Declaration } from './name-members.js';
import { hasDatabaseDefault } from './stored-members.js';

export interface UnsafeInput {
  entity: Entity;
  member: StoredMember;
  /** Such as `isAdmin`, or `login.hash` in an embeddable. */
  path: string;
  /** The property whose `readOnly` option decides. */
  property: string;
  reason: 'hidden' | 'drawn key';
}

/** The hidden fields and the database-drawn keys that an entity declares, unless they say `readOnly: false`. */
export function findUnsafeInputs({ entity, meta, options }: Declaration): UnsafeInput[] {
  const given = { ...options.fields, ...options.relations };
  const isDrawnKey = (member: StoredMember): boolean => {
    const prop = meta.properties[member.property];
    if (member.kind !== 'field' || !entity.key.includes(member.column) || prop?.kind !== 'scalar') return false;
    return Boolean(prop.autoincrement || prop.generated || member.column.sequence) || hasDatabaseDefault(prop);
  };
  const search = (served: Member, prefix: string): UnsafeInput[] => {
    const member = served.kind === 'id' ? served.field : served;
    if (!member || (member.kind !== 'field' && member.kind !== 'embedded') || member.readOnly) return [];
    // An embeddable's field, and a column of a long foreign key, take their options from the property that holds them.
    const holders = [...entity.properties.values()].filter(({ columns }) =>
      columns.some((column) => member.columns.includes(column)),
    );
    if (holders.some(({ property }) => given[property]?.readOnly === false)) return [];
    const place = { entity, member, path: prefix + member.name, property: (holders[0] ?? member).property };
    if (member.hidden) return [{ ...place, reason: 'hidden' }];
    if (member.kind === 'embedded') return [...member.members.values()].flatMap((it) => search(it, `${place.path}.`));
    return isDrawnKey(member) ? [{ ...place, reason: 'drawn key' }] : [];
  };
  return [...entity.members.values()]
    .filter((it) => !entity.base?.members.has(it.name))
    .flatMap((it) => search(it, ''));
}

export function closeInputs(inputs: readonly UnsafeInput[]): void {
  for (const { member } of inputs) Object.assign(member, { readOnly: true, required: false });
}

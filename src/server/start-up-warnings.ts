import type { Entity, StoredMember } from '../model/model.js';
import { type Application, deniesByDefault } from './application.js';
import type { OwnsideOptions } from './options.js';

/** A sentence for each required column that nothing gives a value. The entity's other uses work, so start-up goes on. */
export function unfillableFields({ model }: Application, options: Partial<OwnsideOptions>): string[] {
  const mayBeCreated = (entity: Entity): boolean =>
    !(options.readOnly || entity.readOnly || entity.abstract || entity.internal || entity.key.length === 0) &&
    (entity.access.create ?? !deniesByDefault(options)) !== false &&
    !model.metadata.get(entity)?.hooks.beforeCreate?.length;
  return model.entities.filter(mayBeCreated).flatMap((entity) => {
    const members = [...entity.properties.values()];
    const served = [...members, ...entity.members.values()].filter((it): it is StoredMember => 'readOnly' in it);
    const isUnfilled = (member: StoredMember): boolean =>
      member.columns.some(
        (column) =>
          !(column.nullable || column.hasDefault || column.readOnly) &&
          served.every((it) => !it.columns.includes(column) || (it.readOnly && !it.preset?.create)),
      );
    return members.filter(isUnfilled).map((member) => {
      const isClosedByStrict = model.unsafeInputs.some((it) => it.member === member);
      const reopen = isClosedByStrict ? ' Under strict, a hidden field is an input only with readOnly: false.' : '';
      return `${entity.className}.${member.property} is required and readOnly, and nothing fills it, so no generated create can succeed; give it a default or a preset, or say optional: true if a hook or a trigger fills it.${reopen}`;
    });
  });
}

// Rows that a delete only marks. That such a delete is stored as an update, and which rows vanish with it, stays in the
// core, as `softDelete` and `hiddenWith`: every route of writing, and the cascade analysis, must agree on it.

import { mutation } from '../../graphql/resolve/payloads.js';
import { payloadTypes } from '../../graphql/types/payload-types.js';
import { canBeDeletedSoftly } from '../../model/access/policy.js';
import { familyOf, referrersOf, rootOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Entity, Feature, Relation } from '../../model/model.js';
import { mutationName } from '../../model/naming/type-names.js';
import { assertKnown } from '../../model/suggest.js';
import { closeColumnsOf } from '../../orm/options/member-options.js';
import { notDeleted } from './not-deleted.js';
import { restoreRow } from './restore.js';

export const softDelete: Feature = {
  options: { entity: ['softDelete'] },
  declare(declarations) {
    for (const { entity, options } of declarations)
      if (options.softDelete !== undefined) addSoftDelete(entity, String(options.softDelete));
    followCascades(declarations.map(({ entity }) => entity));
  },
  appliesTo: canBeDeletedSoftly,
  rowConditions: notDeleted,
  extendSchema(types, entity, hasMutations) {
    if (!entity.softDelete || !hasMutations) return;
    types.registry.newFields('Mutation', {
      [mutationName('restore', entity.rootFields.one)]: () => ({
        type: payloadTypes(types, entity).one,
        required: true,
        description: `Undoes the delete of one ${entity.name}, and so of the rows that went with it.`,
        args: { id: { type: 'ID', required: true, description: `The ${entity.name}'s id.` } },
        resolve: mutation(entity, restoreRow),
      }),
    });
  },
};

function addSoftDelete(entity: Entity, property: string): void {
  const place = `softDelete in expose(${entity.className})`;
  if (entity.base) throw new SetupError(`Move ${place} to ${rootOf(entity).className}; its subtypes then share it.`);
  assertKnown([property], [...entity.properties.keys()], `a property for ${place}`);
  const field = entity.properties.get(property);
  const isTime =
    field?.kind === 'field' && /^(Local)?Date/.test(field.column.type.scalar) && !field.column.type.element;
  if (!isTime || !field.nullable)
    throw new SetupError(`${place} needs a time that may be null, as in ${property}: p.datetime().nullable().`);
  closeColumnsOf(entity, field);
  for (const type of familyOf(entity)) type.softDelete = field;
}

function followCascades(entities: readonly Entity[]): void {
  const hideable = new Set(entities.filter(({ softDelete, base }) => softDelete && !base));
  for (const parent of hideable) {
    for (const relation of referrersOf(parent)) {
      if (relation.deleteRule !== 'cascade' && !relation.deleteWithTarget) continue;
      const child = rootOf(relation.owner);
      const hiddenWith: Relation[] = [...(child.hiddenWith ?? []), relation];
      for (const type of familyOf(child)) type.hiddenWith = hiddenWith;
      hideable.add(child);
    }
  }
  for (const { referrers, softDelete, className } of entities) {
    const stranded = referrers.find(({ deleteWithTarget, owner }) => deleteWithTarget && owner.softDelete);
    if (stranded && !softDelete)
      throw new SetupError(
        `Deleting a ${className} removes its ${stranded.owner.className} rows, which softDelete would keep; give ${className} softDelete too, or give the relation deleteRule: 'cascade'.`,
      );
  }
}

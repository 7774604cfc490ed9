import { type Owner, ownerName } from '../../model/entities.js';
import { incrementable } from '../../model/increments.js';
import type { Entity } from '../../model/model.js';
import { byName, type InputSpecs, type Registry, type TypeRef } from './registry.js';
import { valueUse } from './scalars.js';

/** An update's `input` and `increment`. `input` is optional if the entity has a number to increment. */
export function changeFields(registry: Registry, entity: Entity, input: TypeRef): InputSpecs {
  const hasNumbers = incrementable(entity).length > 0;
  const description = 'Adds to numbers. NULL stays NULL.';
  return {
    input: { type: input, required: !hasNumbers, description: 'The changes.' },
    ...(hasNumbers && { increment: { type: incrementInput(registry, entity, entity), description } }),
  };
}

function incrementInput(registry: Registry, entity: Entity, owner: Owner): TypeRef {
  const name = registry.newTypeName(`${ownerName(owner)}IncrementInput`);
  return registry.input(name, `Amounts to add to the numbers of one ${ownerName(owner)}; they may be negative.`, () =>
    byName(incrementable(entity, owner), (member) => ({
      ...(member.kind === 'field'
        ? valueUse(registry, member.column.type)
        : { type: incrementInput(registry, entity, member) }),
      description: `Adds to \`${member.name}\`.`,
    })),
  );
}

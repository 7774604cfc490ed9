import type { TypesOf } from './orm/options/entity-types.js';
import { type EntityDefinition, type EntityOptions, type Exposure, exposure } from './orm/options/expose.js';
import type { WithFittingValidators } from './orm/options/validator-types.js';
import type { ReadContext } from './read/read-context.js';
import type { Row } from './read/row-types.js';
import type { WithoutStrayNames } from './server/stray-names.js';

/** The options of `expose` for an entity. */
export type ExposeOptions<Entity, Name = string> = EntityOptions<
  keyof Entity & string,
  Row<Entity>,
  ReadContext,
  TypesOf<Entity, Name>
>;

/**
 * Says how an entity is served: its names, validators, rules and access. An entity that needs none is served as it is.
 *
 * @example
 * export const note = expose(Note, {
 *   access: { read: true, update: (viewer) => ({ owner: { eq: viewer.sub } }) },
 *   fields: { createdAt: { readOnly: true } },
 * });
 */
export function expose<Entity, Name = unknown, Given = unknown>(
  entity: EntityDefinition<Entity, Name>,
  options: ExposeOptions<NoInfer<Entity>, NoInfer<Name>> &
    WithoutStrayNames<Given, TypesOf<NoInfer<Entity>, NoInfer<Name>>['filter']> &
    WithFittingValidators<Given, TypesOf<NoInfer<Entity>, NoInfer<Name>>['inputs']>,
): Exposure {
  return exposure(entity as EntityDefinition, options as unknown as EntityOptions);
}

import { type EntityDefinition, type EntityOptions, type Exposure, exposure } from '../orm/expose.js';
import type { ReadContext } from '../read/read-context.js';
import type { Row } from '../read/row-types.js';

export type ExposeOptions<Entity> = EntityOptions<keyof Entity & string, Row<Entity>, ReadContext>;

/** Says how an entity is served: its names, validators, rules and access. An entity that needs none is served as it is. */
export function expose<Entity>(entity: EntityDefinition<Entity>, options: ExposeOptions<NoInfer<Entity>>): Exposure {
  return exposure(entity as EntityDefinition, options as EntityOptions);
}

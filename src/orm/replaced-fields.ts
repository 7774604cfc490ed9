import { relationsOf } from '../model/entities.js';
import type { Entity } from '../model/model.js';

/**
 * A field that holds a one-column foreign key is served only as its relation, which therefore keeps the field's read
 * rule and its `readOnly`. The other options about writing go by columns, and so hold anyway.
 */
export function keepRulesOfReplacedFields(entity: Entity): void {
  const served = new Set([...entity.members.values()].map((it) => (it.kind === 'id' ? it.field : it)));
  for (const field of entity.properties.values()) {
    if (field.kind !== 'field' || served.has(field)) continue;
    for (const relation of relationsOf(entity).filter(({ near }) => near.includes(field.column))) {
      const read = relation.access?.read ?? field.access?.read;
      if (read !== undefined) relation.access = { ...relation.access, read };
      if (field.readOnly) Object.assign(relation, { readOnly: true, required: false });
    }
  }
}

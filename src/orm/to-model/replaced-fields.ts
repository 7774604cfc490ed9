import { relationsOf } from '../../model/entities.js';
import type { Entity, Field } from '../../model/model.js';

/** The fields that hold a one-column foreign key, and so are served only as its relation. */
export function replacedFields({ members, properties }: Entity): Field[] {
  const served = new Set([...members.values()].map((it) => (it.kind === 'id' ? it.field : it)));
  return [...properties.values()].filter((it): it is Field => it.kind === 'field' && !served.has(it));
}

/** Gives each relation its field's read rule and `readOnly`. The other options about writing go by columns. */
export function keepRulesOfReplacedFields(entity: Entity): void {
  for (const field of replacedFields(entity)) {
    for (const relation of relationsOf(entity).filter(({ near }) => near.includes(field.column))) {
      const read = relation.access?.read ?? field.access?.read;
      if (read !== undefined) relation.access = { ...relation.access, read };
      if (field.readOnly) Object.assign(relation, { readOnly: true, required: false });
    }
  }
}

import { familyOf, relationsOf } from '../../model/entities.js';
import { SetupError, show } from '../../model/errors.js';
import type { Entity, Field, Relation } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { closeColumnsOf } from '../../orm/options/member-options.js';
import { overlaps } from '../../write/changes/cascades.js';

export type OrderedRelation = Relation & { position: Field };

const MIN_LENGTH = 64;

export function orderedRelationOf(entity: Entity): OrderedRelation | undefined {
  return relationsOf(entity).find((it): it is OrderedRelation => it.position !== undefined);
}

export function declarePosition(entity: Entity, relation: Relation, property: unknown): void {
  const option = `The position of ${entity.className}.${relation.property}`;
  if (typeof property !== 'string')
    throw new SetupError(`${option} takes a property's name, as in position: 'position', but got ${show(property)}.`);
  assertKnown([property], [...entity.properties.keys()], `a property of ${entity.className}, in its position option`);
  const field = entity.properties.get(property);
  if (field?.kind !== 'field' || !/^(text|varchar)$/.test(field.column.type.sql) || field.column.type.enum)
    throw new SetupError(`${option} needs a text property, and "${property}" is none.`);
  const obstacle = obstacleTo(entity, relation, field);
  if (obstacle) throw new SetupError(`${option} cannot be kept in "${property}": ${obstacle}.`);
  relation.position = field;
  Object.assign(field.column, { hasDefault: true, isBytewise: true });
  closeColumnsOf(entity, field);
}

function obstacleTo(entity: Entity, relation: Relation, field: Field): string | undefined {
  const { column } = field;
  const other = familyOf(entity).map(orderedRelationOf).find(Boolean);
  if (other) return `"${other.property}" has a position already, and a row can be in one ordered list`;
  if (relation.unique) return 'a one-to-one has no list';
  if (relation.hidden) return 'the relation is hidden, so it has no list';
  if (relation.when) return 'a polymorphic reference cannot be ordered';
  if (entity.key.length === 0 || entity.table.query !== undefined) return 'the entity needs a table with a key';
  if (column.readOnly || [column, ...relation.near].some((it) => it.expression))
    return "the property and the relation must be plain columns of the key's table";
  if ([entity.key, ...relationsOf(entity).map(({ columns }) => columns)].some((it) => it.includes(column)))
    return 'the property is part of a key';
  if (field.preset || field.createOnly) return 'the property has a preset, or is createOnly';
  if ([...entity.properties.values()].some((it) => it.preset?.update && overlaps(it.columns, relation.near)))
    return 'the relation has an update preset, which would move rows without placing them';
  if (field.hidden || field.access?.read !== undefined)
    return 'cursors show the property, so it cannot be hidden or have a read rule';
  if (column.type.misfit('a'.repeat(MIN_LENGTH))) return `the column must hold at least ${MIN_LENGTH} characters`;
  return undefined;
}

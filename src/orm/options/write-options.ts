// The options that say who fills a column, and when: `preset`, `createOnly`, `softDelete` and `raisesVersion`.

import { familyOf, isStored, ownerRelationsOf, rootOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Entity, Relation, StoredMember } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord, sameSet } from '../../util/collections.js';
import type { Declaration } from '../to-model/name-members.js';
import type { MemberOptions, RelationOptions } from './expose.js';

/** Runs after every member has been named. */
export function applyWriteOptions(declarations: readonly Declaration[]): void {
  for (const { entity, options } of declarations) {
    const members = { ...options.fields, ...options.relations, ...options.references };
    for (const [property, given] of Object.entries<MemberOptions | undefined>(members))
      if (given) applyToMember(entity, entity.properties.get(property) as StoredMember, given);
    for (const [property, given] of Object.entries<RelationOptions | undefined>(members))
      if (given?.raisesVersion) (entity.properties.get(property) as Relation).raisesVersion = true;
    if (options.softDelete !== undefined) addSoftDelete(entity, String(options.softDelete));
  }
  for (const { entity } of declarations) for (const relation of ownerRelationsOf(entity)) checkOwner(relation);
  followCascades(declarations.map(({ entity }) => entity));
}

function applyToMember(entity: Entity, member: StoredMember, { preset, createOnly }: MemberOptions): void {
  if (createOnly) for (const it of withFormerNames(entity, member)) it.createOnly = true;
  if (preset === undefined) return;
  const place = `The preset of ${entity.className}.${member.property}`;
  const functions = Object.values<unknown>(isRecord(preset) ? preset : {}).filter((it) => it !== undefined);
  assertKnown(Object.keys(isRecord(preset) ? preset : {}), ['create', 'update'], `a part of t${place.slice(1)}`);
  if (functions.length === 0 || functions.some((it) => typeof it !== 'function'))
    throw new SetupError(`${place} takes functions, as in preset: { create: (viewer) => viewer.sub }.`);
  if (member.kind === 'embedded' || member.columns.some(({ readOnly }) => readOnly))
    throw new SetupError(`${place} cannot be stored; it needs a plain column or a relation.`);
  if (preset.update && (createOnly || member.columns.some((column) => entity.key.includes(column))))
    throw new SetupError(`${place} has "update", but a key or a createOnly value never changes; remove one of them.`);
  member.preset = preset;
  closeColumnsOf(entity, member);
}

function withFormerNames(entity: Entity, member: StoredMember): StoredMember[] {
  const served = [...entity.members.values()].filter(isStored);
  return [member, ...served.filter(({ deprecation, columns }) => deprecation && sameSet(columns, member.columns))];
}

/** Closes a member's columns to inputs, under any name. A member that shares only some columns is checked on write. */
function closeColumnsOf(entity: Entity, member: StoredMember): void {
  for (const other of [member, ...[...entity.members.values()].filter(isStored)])
    if (other.columns.every((column) => member.columns.includes(column)))
      Object.assign(other, { readOnly: true, required: false });
}

function checkOwner({ owner, property, target, when }: Relation): void {
  const place = `${owner.className}.${property} has raisesVersion`;
  if (when) throw new SetupError(`${place}, which a polymorphic reference cannot have; take it off.`);
  const reached = new Set([target]);
  for (const entity of reached) for (const relation of ownerRelationsOf(entity)) reached.add(relation.target);
  if (![...reached].some(({ version }) => version))
    throw new SetupError(`${place}, but ${target.className} has no version; give it one, or take the option off.`);
}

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
    for (const relation of new Set(familyOf(parent).flatMap(({ referrers }) => referrers))) {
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

import type { Owner } from '../../model/entities.js';
import { concreteTypesOf, isDerived, ownerName } from '../../model/entities.js';
import { incrementable } from '../../model/increments.js';
import { selectorsOf } from '../../model/keys/lookups.js';
import type { Embedded, Entity, Field, Inverse, Member, Relation } from '../../model/model.js';
import { upperFirst } from '../../model/naming/names.js';
import { byName, type InputSpecs, type Registry, type TypeRef, type TypeUse } from './registry.js';
import { valueUse } from './scalars.js';

/** An upsert's input is an update's, with the `createOnly` members for when the row is new. */
type Mode = 'Create' | 'Update' | 'Upsert';

export function isWritable(entity: Entity): boolean {
  return !entity.readOnly && entity.key.length > 0;
}

/** `id`, and the fields of every unique constraint. */
export function keyFields(registry: Registry, entity: Entity): InputSpecs {
  const fields: InputSpecs = { id: { type: 'ID', description: 'The whole key.' } };
  for (const { members } of selectorsOf(entity)) {
    for (const member of members) {
      const others = members.filter((it) => it !== member).map(({ name }) => `\`${name}\``);
      const description = others.length > 0 ? `Unique together with ${others.join(' and ')}.` : 'A unique value.';
      fields[member.name] = {
        ...(member.kind === 'field' ? valueUse(registry, member.column.type) : { type: 'ID' }),
        description,
      };
    }
  }
  return fields;
}

export function keyInput(registry: Registry, entity: Entity): TypeRef {
  const description = `Names one ${entity.name}: by \`id\`, or by the fields of one unique constraint.`;
  return registry.input(`${entity.name}Key`, description, () => keyFields(registry, entity));
}

export function versionField(registry: Registry, { version }: Entity): InputSpecs {
  const description = 'The version that was read. If the row has changed since, the result is STALE_VERSION.';
  return version ? { version: { ...valueUse(registry, version.column.type), description } } : {};
}

function inputName(entity: Entity, kind: string, without: Relation | undefined): string {
  return `${entity.name}${kind}${without ? `Without${upperFirst(without.name)}` : ''}Input`;
}

/** A row's own input. Under a parent it has no field for the relation that leads back, nor for that relation's columns. */
export function rowInput(registry: Registry, entity: Entity, mode: Mode, without?: Relation): TypeRef {
  const description = mode === 'Create' ? `A new ${entity.name}.` : 'An omitted field is left alone; null stores NULL.';
  const name = inputName(entity, mode, without);
  return registry.input(mode === 'Upsert' ? registry.newTypeName(name) : name, description, () => {
    const isSetByParent = (member: Member): boolean =>
      member === without || (member.kind === 'field' && (without?.near.includes(member.column) ?? false));
    const members = [...entity.members.values()].filter((member) => !isSetByParent(member));
    const ofFeatures = entity.features.map((feature) => feature.inputFields?.(registry, entity));
    return Object.assign(
      byName(members, (member) => memberInput(registry, entity, member, mode)),
      ...ofFeatures,
    );
  });
}

/** An upsert's `key` and `input`. */
export function upsertFields(registry: Registry, entity: Entity): InputSpecs {
  const mode = [...entity.properties.values()].some(({ createOnly }) => createOnly) ? 'Upsert' : 'Update';
  return {
    key: {
      type: keyInput(registry, entity),
      required: true,
      description: 'Finds the row, or gives a new one its key.',
    },
    input: { type: rowInput(registry, entity, mode), required: true, description: 'The changes.' },
  };
}

function memberInput(registry: Registry, entity: Entity, member: Member, mode: Mode): TypeUse | undefined {
  if (isDerived(member)) return member.query ? undefined : inverseInput(registry, member);
  const stored = member.kind === 'id' ? member.field : member;
  if (!stored || stored.readOnly || (stored.kind === 'relation' && (stored.hidden || stored.target.key.length === 0)))
    return undefined;
  if (mode === 'Update' && stored.createOnly) return undefined;
  // A key that the database made is not the client's to change.
  if (mode !== 'Create' && stored.kind === 'field' && stored.column.hasDefault && entity.key.includes(stored.column))
    return undefined;
  const use = stored.kind === 'relation' ? relationInput(registry, stored.target) : valueInput(registry, stored);
  return {
    type: member.kind === 'id' ? 'ID' : use.type,
    list: member.kind === 'id' ? undefined : use.list,
    required: mode === 'Create' && stored.required,
    description: stored.description ?? `Sets \`${member.name}\`.`,
  };
}

function valueInput(registry: Registry, member: Field | Embedded): TypeUse {
  if (member.kind === 'field') return valueUse(registry, member.column.type);
  const fields = (): InputSpecs =>
    byName(member.members.values(), (it) =>
      it.readOnly ? undefined : { ...valueInput(registry, it), description: it.description ?? `Sets \`${it.name}\`.` },
    );
  return { type: registry.input(`${member.typeName}Input`, `The fields of ${member.typeName} to set.`, fields) };
}

/** Where an entity has subtypes, a new row is wrapped in the name of one. */
function createInput(registry: Registry, entity: Entity, without?: Relation): TypeRef {
  if (entity.subtypes.length === 0) return rowInput(registry, entity, 'Create', without);
  return registry.input(
    inputName(entity, 'Subtype', without),
    `A new ${entity.name}; give exactly one of its types.`,
    () =>
      Object.fromEntries(
        concreteTypesOf(entity)
          .filter(isWritable)
          .map((type) => [
            type.rootFields.one,
            { type: rowInput(registry, type, 'Create', without), description: `A new ${type.name}.` },
          ]),
      ),
  );
}

function relationInput(registry: Registry, target: Entity, back?: Relation): TypeUse {
  const fields = (): InputSpecs => ({
    connect: { type: keyInput(registry, target), description: 'Uses this existing row.' },
    ...(isWritable(target) && {
      create: { type: createInput(registry, target, back), description: 'Creates the row.' },
      update: { type: rowInput(registry, target, 'Update', back), description: 'Changes the row that is connected.' },
    }),
    disconnect: { type: 'Boolean', description: 'Ends the relation.' },
    ...(back && { delete: { type: 'Boolean', description: 'Deletes the row that is connected.' } }),
  });
  return {
    type: registry.input(inputName(target, 'Relation', back), `One change to a relation to ${target.name}.`, fields),
  };
}

function inverseInput(registry: Registry, { kind, target, relation, via, where }: Inverse): TypeUse | undefined {
  if (where || !isWritable(relation.owner) || relation.readOnly || via?.readOnly) return undefined;
  const description = 'Writes to its owning side.';
  if (kind === 'one') return { ...relationInput(registry, target, relation), description };
  const back = via ? undefined : relation;
  const fields = (): InputSpecs => {
    const keys = { type: keyInput(registry, target), list: true };
    const writes = isWritable(target);
    return {
      ...(writes && { delete: { ...keys, description: 'Deletes these rows of the list.' } }),
      disconnect: { ...keys, description: 'Takes these rows out of the list.' },
      set: { ...keys, description: 'Makes these the whole list.' },
      ...(writes && {
        update: {
          type: changeInput(registry, target, back),
          list: true,
          description: 'Changes these rows of the list.',
        },
      }),
      connect: { ...keys, description: 'Adds these existing rows.' },
      ...(writes && {
        create: { type: createInput(registry, target, back), list: true, description: 'Adds these new rows.' },
      }),
    };
  };
  const summary = 'Applied in this order: delete, disconnect, set, update, connect, create.';
  return { type: registry.input(inputName(target, 'List', back), summary, fields), description };
}

function changeInput(registry: Registry, entity: Entity, without: Relation | undefined): TypeRef {
  return registry.input(inputName(entity, 'Change', without), `An update of one ${entity.name} in a list.`, () => ({
    id: { type: 'ID', required: true, description: 'The row to change.' },
    ...changeFields(registry, entity, rowInput(registry, entity, 'Update', without)),
    ...versionField(registry, entity),
  }));
}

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

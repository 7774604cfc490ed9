import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { filtersOf, transitionsIn } from '../../model/access/policy.js';
import { familyOf, isInverse, isStored, relationsOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import { type DerivedInverse, deriveInverses, type InverseNames, optionOf, weightOf } from '../../model/inverses.js';
import type { AccessRule, Column, Entity, Field, Member, Relation, StoredMember } from '../../model/model.js';
import { isGraphQLName } from '../../model/naming/names.js';
import {
  type Claim,
  type ClashPolicy,
  holderOfOption,
  type NameOption,
  Namespace,
  optionLine,
} from '../../model/naming/namespace.js';
import { at, groupBy, remember } from '../../util/collections.js';
import { classNameOf } from '../compat.js';
import type { EntityOptions } from '../options/expose.js';
import { keepRulesOfReplacedFields } from './replaced-fields.js';
import { columnField } from './stored-members.js';

export interface Declaration {
  entity: Entity;
  meta: EntityMetadata;
  options: EntityOptions;
}

/** Gives an entity and its subtypes a member, under a name that no other member has. */
export type AddMember = (entity: Entity, member: Member, claim: Claim) => void;

const RESERVED_MEMBERS = ['id', 'and', 'or', 'not'];

/** Gives every entity its GraphQL members: its id, what it stores, and the inverses derived from all the others. */
export function nameMembers(declarations: readonly Declaration[], clashes: ClashPolicy): AddMember {
  const spaces = new Map<Entity, Namespace>();
  const add: AddMember = (entity, member, claim) => {
    if (!isGraphQLName(member.name)) {
      throw new SetupError(
        `"${member.name}" is not a valid GraphQL name for ${claim.claimant}; change it with ${optionLine(claim.option)}.`,
      );
    }
    const family = familyOf(entity);
    const inFamily = family.map((type) =>
      remember(spaces, type, () => new Namespace(clashes, type.className, RESERVED_MEMBERS)),
    );
    member.name = Namespace.claim(inFamily, member.name, claim);
    for (const type of family) type.members.set(member.name, member);
  };

  const former: FormerName[] = [];
  for (const declaration of declarations) {
    const { entity, options } = declaration;
    const idField = addIdentity(entity);
    for (const member of servedProperties(declaration).filter((it) => it !== idField)) {
      if (member.name === 'id') member.name = 'rowId';
      const path = ['fields', member.property, 'name'];
      const option = member.kind === 'relation' ? optionOf(member, 'name') : { className: entity.className, path };
      add(entity, member, { claimant: `${entity.className}.${member.property}`, option });
      const name = options.fields?.[member.property]?.formerName;
      if (name) former.push({ entity, member, name, option: { ...option, path: path.with(2, 'formerName') } });
    }
    keepRulesOfReplacedFields(entity);
    for (const [relation, field] of formerFields(declaration))
      add(entity, field, {
        claimant: `the former field of ${entity.className}.${relation.property}`,
        option: optionOf(relation, 'formerField'),
      });
  }

  const lent = lentNames(declarations);
  const derived = declarations.flatMap(({ entity, options }) =>
    deriveInverses(entity, (relation) => ({
      ...lent.get(relation),
      ...(options.relations?.[relation.property] ?? options.references?.[relation.property]),
    })),
  );
  const firstComers = groupBy(
    derived.filter((it) => it.fallback),
    ({ parent, inverse }) => `${parent.className}.${inverse.name}`,
  );
  // Shortcuts go last, since they alone have another name to fall back on.
  const rank = (it: DerivedInverse): number => (it.isChosen ? 0 : it.fallback ? 2 + weightOf(it.inverse) : 1);
  for (const it of derived.toSorted((a, b) => rank(a) - rank(b))) {
    const { parent, inverse, option, fallback } = it;
    const { owner, property } = inverse.relation;
    add(parent, inverse, { claimant: `the inverse of ${owner.className}.${property}`, option, fallback });
    const rivals = firstComers.get(`${parent.className}.${inverse.name}`);
    former.push(...formerShortcut(it, Boolean(rivals?.includes(it) && rivals[0] !== it), clashes));
  }
  for (const { entity, member, name, option } of former) {
    // An input may use the former name, so neither name is required.
    if (isStored(member)) member.required = false;
    const alias = { ...member, name, deprecation: `Use \`${member.name}\`.` };
    add(entity, alias, { claimant: `the former name of ${entity.className}.${member.name}`, option });
  }
  for (const { entity } of declarations) sortInverses(entity);
  return add;
}

interface FormerName {
  entity: Entity;
  member: Member;
  name: string;
  option: NameOption;
}

/** A many-to-many that has won the plain name from an older link keeps its longer name too, for existing clients. */
function formerShortcut(derived: DerivedInverse, hasOvertaken: boolean, { names, settled }: ClashPolicy): FormerName[] {
  const { parent: entity, inverse: member, fallback, formerName } = derived;
  const option = { ...derived.option, path: derived.option.path.with(-1, 'formerShortcut') };
  if (formerName) return [{ entity, member, name: formerName, option }];
  const kept = (it: NameOption): string | undefined => names.keptName(entity.className, holderOfOption(it));
  const name = kept(derived.option) ? kept(option) : hasOvertaken ? fallback : undefined;
  if (!name || !member.via) return [];
  const message = `${entity.name}.${member.name} goes through ${member.relation.owner.name}, and is also served as "${name}", deprecated`;
  settled.push({ message, option, name });
  return [{ entity, member, name, option }];
}

/** Sorts by name, so that the printed schema does not depend on which names were chosen and which derived. */
function sortInverses({ members }: Entity): void {
  for (const inverse of [...members.values()].filter(isInverse).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    members.delete(inverse.name);
    members.set(inverse.name, inverse);
  }
}

/** Gives the key's field if that is called `id`, since `id` then stands for it. */
function addIdentity(entity: Entity): Field | undefined {
  if (entity.key.length === 0) return undefined;
  const holders = [...entity.properties.values()].filter((it) =>
    it.columns.some((column) => entity.key.includes(column)),
  );
  const guarded = holders.find((it) => it.access?.read !== undefined);
  if (guarded) {
    throw new SetupError(
      `${entity.className}.${guarded.property} is part of the key, which "id" reveals; put its read rule on the entity.`,
    );
  }
  const field = holders.find((it): it is Field => it.kind === 'field' && it.name === 'id' && entity.key.length === 1);
  entity.members.set('id', entity.base?.members.get('id') ?? { kind: 'id', name: 'id', columns: entity.key, field });
  return field;
}

/** In the order of declaration. A one-column foreign key appears only as its relation. */
function servedProperties({ entity, meta }: Declaration): StoredMember[] {
  const own = [...entity.properties.values()].filter(
    (member) => entity.base?.properties.get(member.property) !== member,
  );
  const relations = own.filter((member) => member.kind === 'relation');
  const inForeignKey = (column: Column, isLong: boolean): boolean =>
    // A target with no key cannot be connected to, so the column stays writable.
    relations.some(
      ({ near, columns, target }) =>
        (columns.length > 1 || target.key.length === 0) === isLong && near.includes(column),
    );
  const fields = own.filter(
    (it) =>
      it.kind !== 'relation' &&
      !(it.kind === 'field' && inForeignKey(it.column, false) && !inForeignKey(it.column, true)),
  );
  const unnamed = [...new Set(relations.flatMap(({ near }) => (near.length > 1 ? near : [])))].filter(
    (column) => !fields.some((field) => field.columns.includes(column)),
  );
  const partsOfKeys = unnamed.map((column): Field => {
    const field = partOf(relations.find(({ near }) => near.includes(column)) as Relation, column);
    const isTaken = own.some((member) => member.name === field.name);
    return { ...field, name: isTaken ? `${field.name}Id` : field.name };
  });
  const members = [...fields, ...relations, ...partsOfKeys];
  // Where two members write one column, either will do.
  for (const member of members) {
    if (members.some((other) => other !== member && other.columns.some((it) => member.columns.includes(it))))
      member.required = false;
  }
  const declared = Object.keys(meta.properties);
  const position = (member: StoredMember): number =>
    declared.includes(member.property) ? declared.indexOf(member.property) : declared.length;
  return members.sort((a, b) => position(a) - position(b));
}

/** A part of a foreign key must not get around the rules and options of its relation. */
function partOf({ access, readOnly, hidden }: Relation, column: Column): Field {
  return { ...columnField(column), access, readOnly, hidden };
}

/** The deprecated fields of `formerField`. Runs after the entity's stored members have been named. */
function formerFields({ entity, options }: Declaration): [Relation, Field][] {
  return relationsOf(entity).flatMap((relation): [Relation, Field][] => {
    const name = (options.relations?.[relation.property] ?? options.references?.[relation.property])?.formerField;
    const column = at(relation.near, 0);
    if (name === undefined) return [];
    if (relation.near.length > 1)
      throw new SetupError(
        `${entity.className}.${relation.property} has several columns, which are served already; remove its "formerField".`,
      );
    if ([...entity.members.values()].some((it) => it.kind === 'field' && it.column === column)) return [];
    // An input may give the column in place of the relation, so neither is required.
    relation.required = false;
    const deprecation = `Use \`${relation.name}\`.`;
    return [[relation, { ...partOf(relation, column), name, required: false, deprecation }]];
  });
}

/** An existing OneToMany, ManyToMany or inverse OneToOne lends its name, and its cascade, to what is derived. */
function lentNames(declarations: readonly Declaration[]): Map<Relation, InverseNames> {
  const byClass = new Map(declarations.map(({ entity }) => [entity.className, entity]));
  const names = new Map<Relation, InverseNames>();
  const namesOf = (relation: Relation): InverseNames => remember(names, relation, (): InverseNames => ({}));
  for (const { entity, meta } of declarations) {
    for (const prop of Object.values(meta.properties)) {
      const name = prop.hidden ? false : prop.name;
      if (prop.kind === 'm:n' && !prop.name.endsWith('__inverse')) {
        const owning = prop.owner ? prop : prop.targetMeta?.properties[prop.mappedBy];
        const link = byClass.get(classNameOf(owning?.pivotEntity) ?? '');
        const via = link && relationsOf(link).find((it) => holdsColumns(it, prop.inverseJoinColumns));
        if (!via)
          throw new SetupError(
            `The link entity of ${meta.className}.${prop.name} has no relation to its target; add one.`,
          );
        namesOf(via).shortcut = name;
        if (prop.owner && link.internal && !entity.base?.properties.has(prop.name)) guardPivot(link, via, entity);
      } else if (prop.mappedBy && prop.kind !== 'm:n' && !meta.pivotTable) {
        const relation = byClass.get(prop.targetMeta?.className ?? '')?.properties.get(prop.mappedBy);
        if (relation?.kind !== 'relation') continue;
        namesOf(relation).inverse = name;
        relation.deleteOrphans ||= Boolean(prop.orphanRemoval);
        relation.deleteWithTarget = removesChildren(prop) && relation.deleteRule !== 'cascade';
      }
    }
  }
  return names;
}

function holdsColumns(relation: Relation, names: readonly string[]): boolean {
  return relation.near.length === names.length && relation.near.every((column) => names.includes(column.name));
}

function removesChildren(prop: EntityProperty): boolean {
  return Boolean(prop.orphanRemoval) || (prop.cascade?.some((it) => it === 'remove' || it === 'all') ?? false);
}

/** A pivot table has no options of its own, so changing a link counts as updating the ManyToMany's owner. */
function guardPivot(link: Entity, via: Relation, owner: Entity): void {
  const back = at(
    relationsOf(link).filter((relation) => relation !== via),
    0,
  );
  const { update } = owner.access;
  const write: AccessRule | undefined =
    update && update !== true
      ? (viewer) => {
          // The owner stays as it is, so it must pass both halves of a transition.
          const transitions = transitionsIn(update, viewer);
          const [plain = false, ...others] = transitions.map(({ from, to }, number) =>
            number === 0 ? from : [{ and: [{ or: filtersOf(from) }, { or: filtersOf(to) }] }],
          );
          return plain === true || [plain, ...others].flatMap(filtersOf).map((filter) => ({ [back.name]: filter }));
        }
      : update;
  link.access = { read: true, create: write, delete: write };
}

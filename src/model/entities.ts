import { sameSet } from '../util/collections.js';
import type {
  Column,
  Embedded,
  Entity,
  Inverse,
  KeyHop,
  Member,
  QueryList,
  Relation,
  StoredMember,
  Table,
} from './model.js';
import { quote } from './quote.js';

/** An entity or an embeddable: whatever has members. */
export type Owner = Entity | Embedded;

export function ownerName(owner: Owner): string {
  return 'typeName' in owner ? owner.typeName : owner.name;
}

/** An entity and all of its subtypes. */
export function familyOf(entity: Entity): Entity[] {
  return entity.subtypes.length === 0 ? [entity] : [entity, ...entity.subtypes.flatMap(familyOf)];
}

/** An entity's bases, from the root down, and then itself. */
export function lineageOf(entity: Entity): Entity[] {
  return entity.base ? [...lineageOf(entity.base), entity] : [entity];
}

export function rootOf(entity: Entity): Entity {
  return entity.base ? rootOf(entity.base) : entity;
}

/** The types that a row of this entity can have. */
export function concreteTypesOf(entity: Entity): Entity[] {
  return entity.subtypes.length === 0 ? [entity] : familyOf(entity).filter((type) => !type.abstract);
}

export function isStored(member: Member): member is StoredMember {
  return member.kind === 'field' || member.kind === 'embedded' || member.kind === 'relation';
}

export function isInverse(member: Member): member is Inverse {
  return isDerived(member) && !member.query;
}

/** A list, or the other side of a one-to-one: a member that has no columns of its own. */
export function isDerived(member: Member): member is Inverse | QueryList {
  return member.kind === 'list' || member.kind === 'one';
}

export function relationsOf(entity: Entity): Relation[] {
  return [...entity.members.values()].filter((member) => member.kind === 'relation');
}

/** The members that the server fills on a create or an update. */
export function presetsOf(entity: Entity, write: 'create' | 'update'): StoredMember[] {
  return [...entity.properties.values()].filter(({ preset }) => preset?.[write]);
}

/** The relations that point at any row of this entity, whichever subtype it has. */
export function referrersOf(entity: Entity): Relation[] {
  return [...new Set(familyOf(entity).flatMap((type) => type.referrers))];
}

export function pointsAtKey(relation: Relation): boolean {
  return sameSet(relation.far, relation.target.key);
}

/** The hop to the rows of an entity by some of their own columns; with none, to all rows. */
export function lookupHop(entity: Entity, columns: readonly Column[] = entity.key): KeyHop {
  return { target: entity, near: columns, far: columns };
}

/** The hop from a relation's target back to the rows that point at it. */
export function reverseHop(relation: Relation): KeyHop & { relation: Relation } {
  return { target: relation.owner, near: relation.far, far: relation.near, relation };
}

const NAME = /"(?:[^"]|"")+"|[a-z_][\w$]*/.source;
const WHOLE_RELATION = new RegExp(
  `^\\s*select\\s+(?:\\*|(?:${NAME})(?:\\s*,\\s*(?:${NAME}))*)\\s+from\\s+(?:(${NAME})\\.)?(${NAME})\\s*$`,
  'i',
);

const unquoted = (name: string): string =>
  name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase();

/** The table or view that holds a table's rows. A virtual entity has one if its SELECT only lists that one's columns. */
export function relationBehind({ schema, name, query }: Table): Pick<Table, 'schema' | 'name'> | undefined {
  if (query === undefined) return { schema, name };
  const [, inSchema, named] = WHOLE_RELATION.exec(query) ?? [];
  return named === undefined ? undefined : { schema: inSchema && unquoted(inSchema), name: unquoted(named) };
}

/** The entities whose tables a statement mentions. It may name too many, and misses only what a view or a function hides. */
export function entitiesNamedIn(sql: string, entities: readonly Entity[]): Entity[] {
  const words = new Set(sql.toLowerCase().split(/[^\p{L}\p{N}_$]+/u));
  const isNamed = ({ name }: Table): boolean => words.has(name.toLowerCase()) || sql.includes(quote(name));
  return entities.filter(({ tables }) => tables.some(isNamed) || (tables[0]?.query && sql.includes(tables[0].query)));
}

/** Whether a foreign key that is not NULL proves that its target exists. */
export function neverDangles({ enforced, mayDangle }: Relation): boolean {
  return enforced && !mayDangle;
}

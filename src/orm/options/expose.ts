import type { EntityClass, EntitySchema } from '@mikro-orm/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { InverseNames } from '../../model/inverses.js';
import type { DeleteRule, EntityAccess, FieldAccess, Filter, Preset } from '../../model/model.js';
import type { ScalarName } from '../../model/values/scalars.js';

/** An entity from `defineEntity`, `EntitySchema` or a decorated class. */
export type EntityDefinition<T = object, Name = unknown> =
  { readonly meta: { readonly prototype: T }; readonly name?: Name } | { readonly prototype: T; readonly name: string };

export type OrmEntity = EntitySchema | EntityClass<object>;

/** The types and names that an entity's options are checked against. */
export interface CheckedNames<Property = PropertyKey, Where = unknown> {
  filter: Where;
  order: Where;
  fields: Property;
  relations: Property;
  lists: string;
}

export interface MemberOptions<Where = Filter> {
  /** The member's GraphQL name. */
  name?: string;
  description?: string;
  /** Clients cannot write the member. */
  readOnly?: boolean;
  /** A create may leave the member out, because a hook or a trigger fills it. */
  optional?: boolean;
  access?: FieldAccess<Where>;
  /** Fills the member from the viewer, as in `{ create: (viewer) => viewer.sub }`. No input can write it. */
  preset?: Preset;
  /** A create can give the member, and no generated write can change it afterwards. */
  createOnly?: boolean;
}

export interface FieldOptions<Where = Filter> extends MemberOptions<Where> {
  /** Clients cannot read the field. */
  hidden?: boolean;
  /** Checks, and may transform, each value that a client gives. */
  validate?: StandardSchemaV1;
  /** A name that the field used to have, which is served too, as deprecated. */
  formerName?: string;
  /** The sequence that gives a new row this value, where the column has no default. */
  sequence?: string;
  /** The `timestamp` column holds UTC, so `groups` can take a `timeZone` for it. */
  utc?: boolean;
  /** The scalar of a custom type's JavaScript value. */
  scalar?: ScalarName;
  /** The type beneath a column whose own type is a domain, such as `varchar(20)`. */
  baseType?: string;
  /** Serves the column as an enum of this name, with these labels unless the property has its own. */
  enum?: { name: string; labels?: readonly string[] };
  /** Triggers keep the column equal to a count or a sum of an inverse list, hidden rows included. */
  total?: TotalOptions;
}

export interface TotalOptions {
  /** The list's GraphQL name. */
  list: string;
  /** An integer or decimal property of the list's rows. Without it, the rows are counted. */
  sum?: string;
  /** The rows that count, by their own columns. */
  where?: Filter;
}

export interface RelationOptions<Where = Filter> extends MemberOptions<Where>, InverseNames<Where> {
  /** What becomes of a row that is disconnected from its target. */
  orphans?: 'delete';
  /** The row is a part of its target: creating, changing or deleting it raises the target's version. */
  raisesVersion?: boolean;
  /** The text property that keeps the order of the inverse list. Clients move a row with `place`. */
  position?: string;
  /** The name of the relation's one column from before that was a foreign key. The column is served too, as deprecated. */
  formerField?: string;
  /** On a relation to its own entity: adds the lists `ancestors` and `descendants`, and refuses cycles. */
  tree?: boolean | TreeOptions;
}

/** Other names for a tree's lists. */
export interface TreeOptions {
  ancestors?: string;
  descendants?: string;
}

/** A relation that is no ManyToOne: one of a view, or a foreign key that MikroORM cannot map. */
export interface ReferenceOptions<Property extends string = string, Where = Filter> extends RelationOptions<Where> {
  target: () => EntityDefinition;
  /** The properties that hold the foreign key. */
  from: readonly Property[];
  /** The target's properties that they equal; its key by default. */
  to?: readonly string[];
  /** The rows on which the reference holds, for a polymorphic pair: `{ subjectType: { eq: 'Post' } }`. Connecting sets these too. */
  when?: Filter;
  /** The foreign key's rule. Without one, nothing guarantees the target, and the relation is nullable. */
  deleteRule?: DeleteRule;
}

export interface RuleOptions<Row, Context, List = string> {
  /** The inverse lists whose changes run the rule. A change to the row itself always does. */
  lists?: readonly List[];
  /** Returns true when the rule holds; otherwise false, or the sentence that the client is to see. */
  check(row: Row, context: Context): boolean | string | Promise<boolean | string>;
}

/** Full-text search over an entity's own columns. */
export interface SearchOptions<Property extends string = string> {
  /** Text or tsvector properties. A match in an earlier one ranks higher. */
  fields: readonly Property[];
  /** PostgreSQL's text search configuration: `english` by default, or `simple` to take words as they are. */
  language?: string;
}

export interface EntityOptions<
  Property extends string = string,
  Row = never,
  Context = never,
  Names extends CheckedNames = CheckedNames<Property, Filter>,
> {
  /** The GraphQL type's name. */
  name?: string;
  description?: string;
  /** The names of the lookup and the list on `Query`. The mutations are named after them. */
  rootFields?: { one?: string; many?: string };
  readOnly?: boolean;
  /** Gives a view that has a `key` its mutations. PostgreSQL must be able to update it. */
  writable?: boolean;
  /** The properties that identify a row of a virtual entity. */
  key?: readonly Property[];
  /** Sets of properties that are unique, where the entity itself does not say so. */
  unique?: readonly (readonly Property[])[];
  fields?: { [Name in Names['fields']]?: FieldOptions<Names['filter']> };
  relations?: { [Name in Names['relations']]?: RelationOptions<Names['filter']> };
  references?: Record<string, ReferenceOptions<Property, Names['filter']>>;
  /** Who may read, create, update and delete which rows. With `auth`, what no rule allows is denied. */
  access?: EntityAccess<Names['filter']>;
  /** The table has row-level security, so relations to the entity are nullable. */
  rowSecurity?: boolean;
  /** Checks the whole row as a create or an update would leave it. */
  validate?: StandardSchemaV1;
  rules?: Record<string, RuleOptions<Row, Context, Names['lists']>>;
  /** A nullable time that generated deletes set. Reads leave such a row out, with those that a cascade would have deleted. */
  softDelete?: Names['fields'];
  /** Gives the entity's lists a `search` argument. */
  search?: SearchOptions<Property>;
}

/** A registered symbol, since an application's files may load a second copy of this module. */
const EXPOSURE = Symbol.for('ownside.exposure');

/** An entity with its options. */
export interface Exposure {
  readonly entity: EntityDefinition;
  readonly options: EntityOptions;
}

export function exposure(entity: EntityDefinition, options: EntityOptions): Exposure {
  return Object.assign({ entity, options }, { [EXPOSURE]: true });
}

export function isExposure(value: unknown): value is Exposure {
  return typeof value === 'object' && value !== null && EXPOSURE in value;
}

// From an entity's TypeScript type to what `ownside types` wrote about it.
import type { Filter } from '../../model/model.js';
import type { CheckedNames, EntityDefinition } from './expose.js';
import type { InputsOf } from './validator-types.js';

/** Each entity's filter, order and names, by its class name. `ownside.d.ts` fills it in; without that, nothing is checked. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface EntityTypes {}

/** The entities' names under the rarest property of each, so that a class is compared with few. `ownside.d.ts` fills it in. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface EntityIndex {}

declare const NAME: unique symbol;

/** How `ownside.d.ts` tells apart entities of one shape under MikroORM 6, whose `defineEntity` forgets the name. */
export interface EntityNamed<Name> {
  readonly [NAME]?: Name;
}

interface Unchecked<Entity> {
  filter: Filter;
  order: Filter;
  fields: keyof Entity & string;
  relations: keyof Entity & string;
  lists: string;
  inputs: InputsOf<Entity>;
}

/** The symbol keeps an object that takes no names from taking any, as `{}` would. */
interface Checked<Types extends CheckedNames> {
  filter: Types['filter'];
  order: Types['order'];
  fields: Types['fields'] | typeof NAME;
  relations: Types['relations'] | typeof NAME;
  lists: Types['lists'];
  /** An earlier release's `ownside.d.ts` has no `inputs`. */
  inputs: Types extends { inputs: infer Inputs } ? Inputs : unknown;
}

type InstanceOf<Definition> = Definition extends EntityDefinition<infer Entity> ? Entity : Definition;

type IsSame<A, B> = [keyof A, keyof B] extends [keyof B, keyof A] ? ([A, B] extends [B, A] ? true : false) : false;

type WithShape<Entity, Name> = Name extends keyof EntityTypes
  ? EntityTypes[Name] extends { definition: infer It }
    ? IsSame<Entity, InstanceOf<It>> extends true
      ? Name
      : never
    : never
  : never;

/** A class's type has no name, so it is known by its shape. Classes of one shape accept each other's filters. */
type NamesByShape<Entity> = WithShape<Entity, EntityIndex[keyof Entity & keyof EntityIndex]>;

type NameOf<Entity, Name> = 0 extends 1 & Entity
  ? never
  : typeof NAME extends keyof Entity
    ? Entity[typeof NAME]
    : string extends Name
      ? NamesByShape<Entity>
      : Name;

type TypesNamed<Entity, Name> = [Name] extends [never]
  ? Unchecked<Entity>
  : Checked<Extract<EntityTypes[Name & keyof EntityTypes], CheckedNames>>;

/** `Name` is the type of its definition's `name`. */
export type TypesOf<Entity, Name = string> = [keyof EntityTypes] extends [never]
  ? Unchecked<Entity>
  : TypesNamed<Entity, Extract<NameOf<Entity, Name>, keyof EntityTypes>>;

type TypesOfDefinition<It> = TypesOf<InstanceOf<It>, It extends { meta: object; name: infer Name } ? Name : string>;

/**
 * An entity's `where`, checked once `ownside types` has run.
 *
 * @example const open: FilterOf<typeof Ticket> = { status: { eq: 'open' } };
 */
export type FilterOf<Definition> = TypesOfDefinition<Definition>['filter'];

/**
 * One entry of an entity's `orderBy`, checked once `ownside types` has run.
 *
 * @example const busiest: OrderOf<typeof Ticket> = { comments: { count: 'DESC' } };
 */
export type OrderOf<Definition> = TypesOfDefinition<Definition>['order'];

// TypeScript lets a function return an object with properties that its type does not have, so in
// `(viewer) => ({ isPublic: …, ownr: … })` it would miss `ownr`. These types look for such names in access rules.

import type { Transition } from '../model/model.js';

type Operand = string | number | bigint | boolean | null | undefined | Date | Uint8Array;

/** The filter that an operand's type is, or is a list of; never for a plain value. */
type FilterIn<Known> = Known extends Operand ? never : Known extends readonly (infer Item)[] ? FilterIn<Item> : Known;

type List = readonly unknown[];

type KeysOf<Known> = Known extends unknown ? keyof Known : never;

type Below<Known, Key> = Known extends unknown ? FilterIn<Known[Key & keyof Known]> : never;

/** Keys that only a declared type has. Such a type was checked where it was declared, or cannot be checked. */
type Declared = 'and' | 'or' | 'not';

type Stray<Given, Known> = Given extends Operand
  ? never
  : Declared extends keyof Given
    ? never
    : Given extends List
      ? Stray<Given[number], Known>
      : StrayAt<Given, Known, keyof Given>;

type StrayAt<Given, Known, Key extends keyof Given> =
  Key extends KeysOf<Known>
    ? Given[Key] extends Operand
      ? never
      : unknown extends Below<Known, Key> | Given[Key]
        ? never
        : Stray<Given[Key], Below<Known, Key>>
    : Key;

/** The filters that some rules are, or give. */
type FiltersOf<Rule> = Rule extends (viewer: never) => infer Result ? Result : Rule extends List ? never : Rule;

/** A declared list of rules is recursive, so only two levels of lists are opened. */
type Opened<Rule> = Rule extends List ? Rule[number] : Rule;

type Halves<Rule> = Rule extends Transition<infer Half> ? Opened<Half> : Rule;

type RulesOf<Holder> = Holder extends { access: infer Access } ? Access[keyof Access] : never;

type MembersOf<Options, Group> = Group extends keyof Options ? Options[Group][keyof Options[Group]] : never;

type StrayIn<Options, Where> = Stray<
  FiltersOf<Halves<Opened<Opened<RulesOf<Options | MembersOf<Options, 'fields' | 'relations' | 'references'>>>>>>,
  Where
>;

/** Accepts options whose access rules have no stray name. Other options must have a property whose type names the stray one. */
export type WithoutStrayNames<Options, Where> = string extends keyof Where
  ? unknown
  : [StrayIn<Options, Where>] extends [never]
    ? unknown
    : Options & { 'an access rule has the unknown name': StrayIn<Options, Where> };

// TypeScript lets a function return an object with properties that its type does not have, so in
// `(viewer) => ({ isPublic: …, ownr: … })` it would miss `ownr`. These types look for such names in access rules.

type KeysOf<Known> = Known extends readonly (infer Item)[] ? keyof Item : Known extends object ? keyof Known : never;

type ValueOf<Known, Key> = Known extends readonly (infer Item)[]
  ? Item[Key & keyof Item]
  : Known extends object
    ? Known[Key & keyof Known]
    : never;

/** Whether it has a declared type and not a literal's, and so was checked where it was written, or never can be. */
type IsDeclared<Given> = string extends keyof Given ? true : 'and' | 'or' | 'not' extends keyof Given ? true : false;

type Stray<Given, Known, Depth extends readonly unknown[] = []> = unknown extends Known | Given
  ? never
  : Depth['length'] extends 24
    ? never
    : Given extends (viewer: never) => infer Result
      ? Stray<Result, Known, [...Depth, 0]>
      : Given extends readonly (infer Item)[]
        ? Stray<Item, Known, [...Depth, 0]>
        : Given extends string | number | bigint | boolean | null | undefined | Date | Uint8Array
          ? never
          : IsDeclared<Given> extends true
            ? never
            : {
                [Key in keyof Given]-?: Key extends KeysOf<Known>
                  ? Stray<Given[Key], ValueOf<Known, Key>, [...Depth, 0]>
                  : Key;
              }[keyof Given];

type RulesOf<Holder> = Holder extends { access: infer Access } ? Access[keyof Access] : never;

type MembersOf<Options, Group> = Group extends keyof Options ? Options[Group][keyof Options[Group]] : never;

type StrayIn<Options, Where> = Stray<
  RulesOf<Options | MembersOf<Options, 'fields' | 'relations' | 'references'>>,
  Where
>;

/** Asks nothing more of options whose rules have no stray name. Of others it asks what they lack, which names it. */
export type WithoutStrayNames<Options, Where> = string extends keyof Where
  ? unknown
  : [StrayIn<Options, Where>] extends [never]
    ? unknown
    : Options & { 'an access rule has the unknown name': StrayIn<Options, Where> };

// A field's validator gets the client's value, so `z.number()` on a decimal, which arrives as text, would refuse every value.
import type { StandardSchemaV1 } from '@standard-schema/spec';

/** Without `ownside.d.ts`, only a property's type is known. A number may be a decimal's, so it says nothing. */
export type InputsOf<Entity> = {
  [Name in keyof Entity]: NonNullable<Entity[Name]> extends string | Date ? string : unknown;
};

type Overlaps<A, B> = [Extract<A, B> | Extract<B, A>] extends [never] ? false : true;

/** Zod 3, known by its `_parse`, declares a number as the input of `z.coerce.number()`, which takes text as well. */
type Accepted<Validator extends StandardSchemaV1> = Validator extends { _parse: unknown }
  ? unknown
  : StandardSchemaV1.InferInput<Validator>;

type Misfits<Fields, Inputs> = {
  [Name in keyof Fields & keyof Inputs]: Fields[Name] extends { validate: infer It extends StandardSchemaV1 }
    ? Overlaps<Accepted<It>, Inputs[Name]> extends true
      ? never
      : Name
    : never;
}[keyof Fields & keyof Inputs];

type MisfitsIn<Options, Inputs> = Options extends { fields: infer Fields } ? Misfits<Fields, Inputs> : never;

/** Asks nothing more of options whose validators fit. Of other options it asks a property that names the field. */
export type WithFittingValidators<Options, Inputs> = [MisfitsIn<Options, Inputs>] extends [never]
  ? unknown
  : Options & { 'a validator cannot take the value that clients send for': MisfitsIn<Options, Inputs> };

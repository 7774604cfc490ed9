import type { Primary, PrimaryKeyProp } from '@mikro-orm/core';

type Callable = (...args: never[]) => unknown;
type Collection = { getItems: Callable; isInitialized: Callable };
type Keyed = { id: unknown } | { uuid: unknown } | { _id: unknown };

/** What a relation property points at, with any `Ref` taken off. */
export type Target<Value> = NonNullable<Value> extends { unwrap(): infer Entity } ? Entity : NonNullable<Value>;

/** MikroORM knows an entity's key by its name, or by the `PrimaryKeyProp` that `defineEntity` adds. */
type IsEntity<Value> = 0 extends 1 & Value
  ? false
  : typeof PrimaryKeyProp extends keyof Value
    ? true
    : Value extends Keyed
      ? true
      : false;

/** The names of an entity's ManyToOne and OneToOne properties. */
export type RelationName<Entity> = {
  [Name in keyof Entity & string]-?: IsEntity<Target<Entity[Name]>> extends true ? Name : never;
}[keyof Entity & string];

/** A value in the form that GraphQL gives it. */
type Served<Value> = Value extends Date | bigint | Uint8Array
  ? string
  : Value extends string | number | boolean | null | undefined
    ? Value
    : { [Name in keyof Value]: Served<Value[Name]> };

type RowValue<Value> =
  | (IsEntity<Target<Value>> extends true ? Served<Primary<Target<Value>>> : Served<Exclude<Value, undefined>>)
  | (undefined extends Value ? null : null extends Value ? null : never);

/**
 * An entity's row as reads give it: a plain object, in which times and big numbers are strings and a relation is
 * its target's key.
 */
export type Row<Entity> = {
  readonly [Name in keyof Entity & string as NonNullable<Entity[Name]> extends Callable | Collection
    ? 0 extends 1 & Entity[Name]
      ? Name
      : never
    : Name]-?: RowValue<Entity[Name]>;
};

/** Anything that identifies a row: the ORM's entity or reference, a plain row, an id, or a composite key's values. */
export type RowReference<Entity> =
  Entity | Row<Entity> | { unwrap(): Entity } | string | number | bigint | readonly unknown[];

export type NumberName<Entity> = {
  [Name in keyof Row<Entity>]: NonNullable<Row<Entity>[Name]> extends number | string ? Name : never;
}[keyof Row<Entity>];

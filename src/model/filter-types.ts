// The `where` and `orderBy` languages as TypeScript types. `ownside types` builds each entity's from these.

/**
 * Conditions on one value. In an access rule, an operand that is `undefined` is a missing claim, and denies.
 *
 * @example { gte: 1, lt: 10 }
 */
export interface ValueFilter<Value> {
  readonly eq?: Value | undefined;
  /** Differs from this, or is NULL. */
  readonly ne?: Value | undefined;
  readonly in?: readonly (Value | undefined)[] | undefined;
  /** Is none of these, or is NULL. */
  readonly notIn?: readonly (Value | undefined)[] | undefined;
  readonly lt?: Value | undefined;
  readonly lte?: Value | undefined;
  readonly gt?: Value | undefined;
  readonly gte?: Value | undefined;
  /** Is NULL, or with false, is not. */
  readonly isNull?: boolean | undefined;
}

/**
 * Conditions on text, or on an id.
 *
 * @example { startsWith: 'A' }
 */
export interface TextFilter<Value = string> extends ValueFilter<Value> {
  /** Contains this text, taken literally. */
  readonly contains?: string | undefined;
  readonly startsWith?: string | undefined;
  readonly endsWith?: string | undefined;
  /** Matches this pattern, in which % is any text and _ is any character. */
  readonly like?: string | undefined;
  /** Matches this pattern, ignoring case. */
  readonly ilike?: string | undefined;
  /** Full-text search, in web-search syntax. */
  readonly matches?: string | undefined;
}

/**
 * Conditions on an array column.
 *
 * @example { overlaps: ['red', 'green'] }
 */
export interface ArrayFilter<Item> extends Pick<ValueFilter<readonly (Item | null)[]>, 'eq' | 'ne' | 'isNull'> {
  /** Has all of these items. */
  readonly contains?: readonly (Item | null | undefined)[] | undefined;
  /** Has any of these items. */
  readonly overlaps?: readonly (Item | null | undefined)[] | undefined;
}

/**
 * Conditions on a JSON column.
 *
 * @example { at: { path: ['size', 'width'], gt: 9 } }
 */
export interface JsonFilter extends ValueFilter<unknown> {
  /** Holds this JSON, as PostgreSQL's `@>` has it. */
  readonly contains?: unknown;
  readonly hasKey?: string | undefined;
  /** Conditions on the value at a path. */
  readonly at?: ({ readonly path: readonly string[] } & Omit<ValueFilter<unknown>, 'in' | 'notIn'>) | undefined;
}

/**
 * Conditions on a derived list.
 *
 * @example { some: { rating: { gte: 4 } } }
 */
export interface ListFilter<Where> {
  /** At least one row matches. */
  readonly some?: Where | undefined;
  /** Every row matches, as is true of an empty list. */
  readonly every?: Where | undefined;
  /** No row matches. */
  readonly none?: Where | undefined;
  /** Conditions on the number of rows. */
  readonly count?: ValueFilter<number> | undefined;
}

/** The direction of an order. NULLs sort as the greatest value unless it says otherwise. */
export type OrderDirection = 'ASC' | 'DESC' | 'ASC_NULLS_FIRST' | 'DESC_NULLS_LAST';

/** The operators of `where` and `orderBy` as types. `ownside.d.ts` has its own copy, so the package need not export them. */
export const OPERATOR_TYPES = `
declare namespace operators {
  /** In an access rule, an operand that is undefined is a missing claim, and denies. */
  interface Value<T> {
    readonly eq?: T | undefined;
    /** Differs from this, or is NULL. */
    readonly ne?: T | undefined;
    readonly in?: readonly (T | undefined)[] | undefined;
    /** Is none of these, or is NULL. */
    readonly notIn?: readonly (T | undefined)[] | undefined;
    readonly lt?: T | undefined;
    readonly lte?: T | undefined;
    readonly gt?: T | undefined;
    readonly gte?: T | undefined;
    /** Is NULL, or with false, is not. */
    readonly isNull?: boolean | undefined;
  }

  interface Text<T = string> extends Value<T> {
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

  interface List<Item> extends Pick<Value<readonly (Item | null)[]>, 'eq' | 'ne' | 'isNull'> {
    /** Has all of these items. */
    readonly contains?: readonly (Item | null | undefined)[] | undefined;
    /** Has any of these items. */
    readonly overlaps?: readonly (Item | null | undefined)[] | undefined;
  }

  interface Json extends Value<unknown> {
    /** Has all of these keys, items and values. */
    readonly contains?: unknown;
    readonly hasKey?: string | undefined;
    /** Conditions on the value at a path. */
    readonly at?: ({ readonly path: readonly string[] } & Omit<Value<unknown>, 'in' | 'notIn'>) | undefined;
  }

  interface ToMany<Where> {
    /** At least one row matches. */
    readonly some?: Where | undefined;
    /** Every row matches, as is true of an empty list. */
    readonly every?: Where | undefined;
    /** No row matches. */
    readonly none?: Where | undefined;
    /** Conditions on the number of rows. */
    readonly count?: Value<number> | undefined;
  }

  /** NULLs sort as the greatest value unless it says otherwise. */
  type Direction = 'ASC' | 'DESC' | 'ASC_NULLS_FIRST' | 'DESC_NULLS_LAST';
}`;

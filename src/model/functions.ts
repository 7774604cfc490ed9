import type { AccessRule, Entity, Field, Member } from './model.js';
import type { EnumType, ValueType } from './values/value-type.js';

/** How one SQL function is served. */
export interface FunctionOptions {
  /** The function's GraphQL name. */
  name?: string;
  /** Who may call it. For a function of a row, a filter says on which rows. With `auth`, nobody may by default. */
  access?: AccessRule;
  /** A volatile function may run under `@dryRun`, which `strict` otherwise refuses. */
  dryRun?: boolean;
}

/** True for all of the served schemas' functions, or options by `name`, `schema.name` or signature; `*` is all others. */
export type FunctionChoice = boolean | Record<string, FunctionOptions | boolean>;

export interface Parameter {
  name: string;
  /** The parameter's name in SQL, if it has one. */
  sqlName: string | undefined;
  type: ValueType;
  /** The parameter's declared type, which picks the function among its overloads. */
  cast: string;
  hasDefault: boolean;
  isVariadic: boolean;
}

/** A served table's row type. */
export interface RowType {
  entity: Entity;
  sql: string;
}

export type Returned =
  | { kind: 'value'; type: ValueType }
  | { kind: 'record'; fields: readonly { name: string; type: ValueType }[] }
  | ({ kind: 'row' } & RowType)
  | { kind: 'nothing' };

export interface SqlFunction {
  /** The name of the function's field. */
  name: string;
  description: string;
  /** Qualified and quoted. */
  sql: string;
  /** As `schema.name(types)`, for messages. */
  signature: string;
  volatility: 'immutable' | 'stable' | 'volatile';
  /** The function gives NULL for a NULL argument without running. */
  isStrict: boolean;
  /** The type of its first argument, if that is a row. The function is then a field of that type. */
  owner?: RowType;
  /** What is read of an owning row: the function's own value if it is a plain member, or else what finds the row again. */
  subject?: Field;
  /** Not counting an owning row. */
  parameters: readonly Parameter[];
  returns: Returned;
  isSet: boolean;
  access: AccessRule;
  dryRun: boolean;
}

export interface Functions {
  served: readonly SqlFunction[];
  /** The enums that no column has. */
  enums: readonly EnumType[];
  /** Why each remaining function is not served, with its fix. */
  notes: readonly string[];
}

export function isFunction(member: Member): boolean {
  return member.kind === 'field' && member.isFunction === true;
}

/** A function of one row alone that gives one value is a member like a column, and so can be filtered and ordered on. */
export function isPlainMember({ owner, parameters, returns, isSet }: SqlFunction): boolean {
  return owner !== undefined && parameters.length === 0 && returns.kind === 'value' && !isSet;
}

import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Clash, Namespace } from './naming/namespace.js';
import type { ValueType } from './values/value-type.js';

/** A column's value in PostgreSQL's text form. */
export type Cell = string | null;
/** The cells of a key or a foreign key. */
export type Tuple = readonly Cell[];

/** A condition in the `where` language, on any entity. `FilterOf` is one entity's, and is checked. */
export type Filter = { readonly [field: string]: unknown };

/**
 * Who is asking: a token's claims, or what the application's own function returned. Declare your claims to type them.
 *
 * @example declare module 'ownside' { interface Viewer { readonly org?: number } }
 */
export interface Viewer {
  readonly sub?: string;
  readonly [claim: string]: unknown;
}

export type Action = 'read' | 'create' | 'update' | 'delete';

/**
 * The rows on which a viewer may do something: all or none, those that match a filter, what a function of the viewer
 * gives, or those that any rule in a list allows. A missing claim fails only its own entry.
 *
 * @example [{ isPublic: { eq: true } }, (viewer) => ({ owner: { eq: viewer.sub } })]
 */
export type AccessRule<Where = Filter> =
  boolean | Where | ((viewer: Viewer) => Where | boolean | readonly (Where | boolean)[]) | readonly AccessRule<Where>[];

/** An entry of an `update` rule whose halves must both hold. */
export class Transition<Rule = AccessRule> {
  /** Keeps a filter on fields called `from` and `to` from passing for a transition. */
  protected readonly kind = 'transition';

  constructor(
    readonly from: Rule,
    readonly to: Rule,
  ) {}
}

/** An `update` rule may also hold transitions. */
export type UpdateRule<Where = Filter> =
  AccessRule<Where> | Transition<AccessRule<Where>> | readonly UpdateRule<Where>[];
export type EntityAccess<Where = Filter> = Partial<Record<Exclude<Action, 'update'>, AccessRule<Where>>> & {
  update?: UpdateRule<Where>;
};
export type FieldAccess<Where = Filter> = Partial<Record<'read' | 'write', AccessRule<Where>>>;

export interface Table {
  schema?: string;
  name: string;
  /** The SELECT behind a virtual entity. */
  query?: string;
  traits?: TableTraits;
  /** The connection's role may not update the table, and so may not lock its rows. */
  cannotLock?: boolean;
  /** The columns of each B-tree index that has several, once the server has read them. */
  indexOrders?: readonly (readonly string[])[];
  /** The expressions of each valid index that covers every row, as PostgreSQL prints them. */
  indexExpressions?: readonly string[];
}

export type Command = 'insert' | 'update' | 'delete';

/** What a table or a view does with a write besides storing it. The database says so at start-up. */
export interface TableTraits {
  isView: boolean;
  /** The commands that a view cannot take. */
  refuses: readonly Command[];
  /** Rewrite rules. A statement that has one cannot be inside WITH, and a replaced one cannot have RETURNING. */
  rules: Partial<Record<Command, 'also' | 'instead'>>;
  /** The commands for which a trigger may skip a row. */
  skips: readonly Command[];
  /** The commands on which a trigger fires even if they reach no row. */
  statementTriggers: readonly Command[];
  /** The table, a partition or a child table has a trigger of the application's own. */
  hasTriggers: boolean;
  /** An update's row is skipped only if it would stay the same. */
  skipsOnlyRedundant: boolean;
  /** The table has child tables, to which a trigger may send new rows. */
  hasHeirs: boolean;
  /** FOR UPDATE is allowed. PostgreSQL refuses it on a view that is not simple. */
  isLockable: boolean;
  /** The connection's role may read its system columns. */
  showsVersions: boolean;
  /** As SQL, for the columns that have one. An identity column's is its sequence's next value. */
  defaults: ReadonlyMap<string, { sql: string; identitySequence: string | null }>;
}

export interface Column {
  name: string;
  table: Table;
  type: ValueType;
  nullable: boolean;
  /** The database or the ORM fills the column when a create leaves it out. */
  hasDefault: boolean;
  /** The default, where it is a constant. */
  defaultCell?: Cell;
  readOnly: boolean;
  /** PostgreSQL computes the column from the rest of the row, so any update may change it. */
  isGenerated?: boolean;
  /** PostgreSQL computes it at each read, which may fail: a virtual generated column, or an expression in a view. */
  isComputedOnRead?: boolean;
  /** The SQL that draws a new row's value, where the database has no default that does. */
  nextValue?: string;
  /** The sequence that `nextValue` draws from, as the entity names it. */
  sequence?: string;
  /** The text is compared by its bytes, whatever its collation. */
  isBytewise?: boolean;
  /** The role may write the column but not read it, so it reads as NULL. */
  isWriteOnly?: boolean;
  /** Triggers keep the column equal to the number of a list's rows, or to the sum of one of their columns. */
  total?: { list: KeyHop; sum?: Column; uses: readonly Column[] };
  /** The totals of its own row that a formula, a function or a generated column may read. */
  computedFrom?: readonly Column[];
  /** The SQL that reads a column that is not in the entity's first table: a formula, or a subtype's own. */
  expression?: (alias: string) => string;
}

/** One part of a `when`: the column has one of these cells or, negated, none of them. */
export interface CellTest {
  column: Column;
  cells: readonly Cell[];
  isNegated: boolean;
}

/** The way from one row to others. Code that joins, follows or simplifies a hop must say which kinds it can handle. */
export type Hop = KeyHop | QueryHop;

/** To rows that only a query can find, as a function's or a tree's are. Nothing may be inferred from its columns. */
export interface QueryHop {
  target: Entity;
  /** What the query needs of the row that it starts from. */
  near: readonly Column[];
  /** The hops that the query takes, any number of times and each by `reachFrom`, so that a write's rule can follow it. */
  steps: readonly KeyHop[];
  /** Takes a `Scope` and an `Alias`, and gives a `Source` of visible rows. `sql/source.ts` calls it. */
  query(scope: never, from: never): unknown;
  recursion?: Recursion;
}

/** What is known of a list that has all the rows to which one hop leads, taken any number of times. */
export interface Recursion {
  step: KeyHop;
  /** The list as far as this many steps go. */
  within(maxDepth: number): QueryHop;
  /** Takes a `Scope` and some `Source`s, and selects the keys of the visible rows whose list has one of those rows. */
  selectOwners(scope: never, matches: never): string;
}

/** To the rows of `target` whose `far` columns equal the row's `near` columns. */
export interface KeyHop {
  query?: undefined;
  target: Entity;
  near: readonly Column[];
  far: readonly Column[];
  /** On an inverse, the owning relation that it is derived from. */
  relation?: Relation;
  /** On a many-to-many, the link's relation to the target. `far` is then on the link. */
  via?: Relation;
  /** On a polymorphic reference, what must be true of the owning row. Its `columns` include those that this tests. */
  when?: readonly CellTest[];
  where?: Filter;
}

interface Named {
  name: string;
  description?: string;
  /** Set on a member under its former name. */
  deprecation?: string;
}

/** Functions from the viewer to a field's value, or to the key of a relation's target. `undefined` denies. */
export interface Preset {
  create?(viewer: Viewer): unknown;
  /** Only for a row that changes anyway. */
  update?(viewer: Viewer): unknown;
}

/** What an entity itself stores. */
interface Stored extends Named {
  property: string;
  columns: readonly Column[];
  nullable: boolean;
  /** A create must give the member a value. */
  required: boolean;
  readOnly: boolean;
  /** Written, but never read by a client. */
  hidden: boolean;
  access?: FieldAccess;
  preset?: Preset;
  createOnly?: boolean;
}

export interface Field extends Stored {
  kind: 'field';
  /** A SQL function computes the field. */
  isFunction?: boolean;
  /** The text of the function's row. It is read only of a row that another function gave, which no table may hold. */
  wholeRow?: Column;
  /** A `timestamp` that holds UTC. */
  isUtc?: boolean;
  column: Column;
  validate?: StandardSchemaV1;
}

export interface Embedded extends Stored {
  kind: 'embedded';
  typeName: string;
  validate?: StandardSchemaV1;
  members: Map<string, Field | Embedded>;
}

export type DeleteRule = 'cascade' | 'set null' | 'set default' | 'restrict' | 'no action';

/** An owning side: a foreign key. */
export interface Relation extends Stored, KeyHop {
  kind: 'relation';
  owner: Entity;
  /** No two rows have the same target. */
  unique: boolean;
  /** The database guarantees that the target exists. */
  enforced: boolean;
  /** Start-up found that the constraint misses some rows, as it does those of a child table under INHERITS. */
  mayDangle?: boolean;
  /** Start-up found a constraint that holds at every moment. Access rules are simplified only along such a relation. */
  isCertain?: boolean;
  /** Declared under `references`, and not as a ManyToOne. */
  isReference: boolean;
  deleteRule: DeleteRule;
  /** Known once the server has read the database's constraints. */
  updateRule?: DeleteRule;
  deleteOrphans: boolean;
  /** The ORM's own cascade: ownside deletes the children, where the foreign key would not. */
  deleteWithTarget: boolean;
  /** The owner's field that orders the inverse list. */
  position?: Field;
}

/** Derived from a relation: a list, a many-to-many shortcut, or the other side of a one-to-one. */
export interface Inverse extends Named, KeyHop {
  kind: 'list' | 'one';
  relation: Relation;
}

/** A read-only list that a feature derives by a query. */
export interface QueryList extends Named, QueryHop {
  kind: 'list';
}

/** The whole key as one value. */
export interface Identity extends Named {
  kind: 'id';
  columns: readonly Column[];
  /** The key's one property, when that is itself called `id`. */
  field?: Field;
}

export type StoredMember = Field | Embedded | Relation;
export type Member = Identity | StoredMember | Inverse | QueryList;

/** `features/feature.ts` declares a feature's hooks. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface Feature {}

/** What an entity's `search` argument looks through. */
export interface Search {
  /** The weightiest first. */
  fields: readonly Field[];
  /** A text search configuration. */
  language?: string;
}

export interface Entity extends Named {
  /** The entity's name in the ORM. */
  className: string;
  /** The table that holds its key. */
  table: Table;
  /** `table`, and then a table for each subtype down to this one, where each type has its own. */
  tables: readonly Table[];
  /** Empty for a view or a table with no key. */
  key: readonly Column[];
  columns: Column[];
  /** Every set of columns that identifies a row, the key first. */
  uniques: (readonly Column[])[];
  /** Those of `uniques` under which a NULL is a value like any other. */
  nullsEqual?: (readonly Column[])[];
  /** A write to its rows may cascade to a table, or by a foreign key, that is not served. */
  hasUnseenCascades?: boolean;
  /** By GraphQL name. */
  members: Map<string, Member>;
  /** By the ORM's property name, whether served or not. */
  properties: Map<string, StoredMember>;
  /** The relations that point here. */
  referrers: Relation[];
  rootFields: { one: string; many: string };
  version?: Field;
  readOnly: boolean;
  /** A ManyToMany's pivot table, which has no GraphQL type. */
  internal: boolean;
  abstract: boolean;
  base?: Entity;
  subtypes: Entity[];
  discriminator?: Column;
  discriminatorValue?: string;
  /** The ORM's default filters, such as soft delete. */
  filters: (() => Filter)[];
  access: EntityAccess;
  /** The option `strict`: a rule that comes to a filter with no condition denies. */
  isStrict?: boolean;
  /** PostgreSQL's own policies may hide rows. */
  rowSecurity: boolean;
  validate?: StandardSchemaV1;
  /** The features that apply to the entity. Each may note facts of its own on the entity. */
  features: readonly Feature[];
  search?: Search;
  /** The time that a generated delete sets. A whole family shares it, and `hiddenWith`. */
  softDelete?: Field;
  /** The relations through which a soft delete would have cascaded to its rows. */
  hiddenWith?: readonly Relation[];
}

export interface Model {
  entities: readonly Entity[];
  /** The features that apply to any entity. */
  features: readonly Feature[];
  /** The name clashes that were settled. */
  clashes: readonly Clash[];
  /** The names that its entities, embeddables and enums hold, with those of the types generated for each. */
  typeNames: Pick<Namespace, 'holderOf'>;
}

// A snapshot of a database's catalogue, as plain data. Introspection, start-up and `check` all work from one.
import type { DeleteRule, Table, TableTraits } from '../model/model.js';
import type { Collation } from '../model/values/value-type.js';
import type { CatalogFunction } from './queries/read-functions.js';
import type { CatalogOutline } from './queries/read-outline.js';
import type { Types } from './queries/read-types.js';
import { storedName } from './stored-name.js';

export interface CatalogColumn {
  name: string;
  typeId: number;
  /** As written in DDL. In a snapshot of the whole database, it is qualified unless it is built in. */
  type: string;
  /** The type with any domains taken off. */
  baseType: string;
  enum?: { schema: string; name: string; labels: string[] };
  collation: Collation | null;
  nullable: boolean;
  /** The column's own default, or else its domain's. */
  default: string | null;
  hasOwnDefault: boolean;
  identitySequence: string | null;
  identity: 'a' | 'd' | '';
  generated: 's' | 'v' | '';
  /** A virtual generated column, or a view's column that is more than a table's column. */
  isComputedOnRead: boolean;
  readable: boolean;
  /** This role may give the column a value. */
  writable: boolean;
  isWriteOnly: boolean;
  /** False for a view's column that PostgreSQL cannot write through. */
  isUpdatable: boolean;
  comment: string | null;
  /** From a convention: a `timestamp` that holds UTC. */
  isUtc?: boolean;
  /** From a convention: how the tool that made the table fills it. */
  trait?: 'created' | 'updated' | 'uuid' | 'version' | 'discriminator' | { sequence: string };
}

export interface CatalogIndex {
  name: string;
  /** Up to the first expression. */
  columns: string[];
  isPrimary: boolean;
  /** No two rows share the values of `columns`: the index is unique, and has no predicate or expression. */
  isUnique: boolean;
  /** The index can find all the rows that have given leading columns. */
  isGeneral: boolean;
  /** A B-tree over all rows, which can therefore give a list its order. */
  isOrdered: boolean;
  /** Null if the index has no expression, or covers only some rows. */
  expressions: string | null;
  nullsNotDistinct: boolean;
}

export interface CatalogForeignKey {
  name: string;
  columns: string[];
  targetId: number;
  targetColumns: string[];
  deleteRule: DeleteRule;
  updateRule: DeleteRule;
  deferred: 'immediate' | 'deferred' | null;
  /** False for NOT VALID and NOT ENFORCED, and for one that only partitions have. */
  isGuaranteed: boolean;
  isTemporal: boolean;
  /** From a convention: the relation is named after its target, since the column's name says nothing. */
  servedAs?: 'target';
  /** From a convention: the name of the many-to-many that leads to its target. */
  shortcut?: string;
  /** From a convention: the row is a part of its target. */
  leadsToOwner?: boolean;
}

/** A foreign key that the database has, and that no convention only implies. */
export interface ActualForeignKey extends CatalogForeignKey {
  /** For a partition, both are the partitioned table. */
  tableId: number;
  targetRootId: number;
  /** No row can break the key, even for a moment, and no policy hides its target. */
  isCertain: boolean;
  /** Every committed row has passed the key. */
  coversAllRows: boolean;
}

export interface CatalogTable {
  id: number;
  schema: string;
  name: string;
  isTable: boolean;
  /** The table is partitioned, is a partition, or is on either side of an INHERITS. */
  isInHierarchy: boolean;
  isPopulated: boolean;
  isWritable: boolean;
  /** A table, or a view that was asked about and takes inserts, updates or deletes. */
  isUpdatable: boolean;
  /** This role may update the table, which locking its rows needs. */
  canLock: boolean;
  /** Null for a materialized view, and in a schema that this role may not use. */
  writeTraits: Omit<TableTraits, 'defaults'> | null;
  rowSecurity: boolean;
  comment: string | null;
  columns: CatalogColumn[];
  indexes: CatalogIndex[];
  foreignKeys: CatalogForeignKey[];
  /** From a convention: the name from which the type's name is made, and a key for a table that has none. */
  servedAs?: string;
  assumedKey?: string[];
}

export interface CatalogSequence {
  id: number;
  schema: string;
  name: string;
  /** Some column's default or identity draws from it. */
  fillsColumn: boolean;
}

export interface Catalog {
  schemas: string[];
  /** Where a table with no schema is looked for. */
  searchPath: string[];
  /** Tables and views. Partitions, and what extensions own, are left out unless an entity names them. */
  tables: CatalogTable[];
  tablesByName: ReadonlyMap<string, CatalogTable[]>;
  /** Of the whole database, since a cascade may pass through tables that are not served. */
  foreignKeys: ActualForeignKey[];
  /** Undefined unless they were asked for. */
  functions?: CatalogFunction[];
  /** Undefined unless live queries asked for it. */
  outline?: CatalogOutline;
  types: Types;
  searchConfigurations: string[];
  sequences: CatalogSequence[];
}

/** The table or view that PostgreSQL would take a name for. */
export function findTable({ tablesByName, searchPath }: Catalog, { schema, name }: Table): CatalogTable | undefined {
  const namesakes = tablesByName.get(storedName(name)) ?? [];
  const schemas = schema === undefined ? ['pg_catalog', ...searchPath] : [schema];
  return schemas.flatMap((it) => namesakes.filter((table) => table.schema === it))[0];
}

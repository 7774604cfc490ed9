import type { Entity, Table } from './model.js';

export type Command = 'insert' | 'update' | 'delete';

/** What a table or a view does with a write besides storing it. The database says so at start-up. */
export interface TableTraits {
  isView: boolean;
  /** The commands that a view cannot take. */
  refuses: readonly Command[];
  /** A statement on which a rule acts cannot be inside WITH, and one that it replaces cannot have RETURNING. */
  rules: Partial<Record<Command, 'also' | 'instead'>>;
  /** The commands for which a trigger may skip a row. */
  skips: readonly Command[];
  /** The commands on which a trigger fires even if they reach no row. */
  statementTriggers: readonly Command[];
  /** An update's row is skipped only if it would stay the same. */
  skipsOnlyRedundant: boolean;
  /** It has child tables, to which a trigger may send new rows. */
  hasHeirs: boolean;
  /** FOR UPDATE works on it, which on a view that is not simple it does not. */
  isLockable: boolean;
  /** The connection's role may read its system columns. */
  showsVersions: boolean;
  /** As SQL, for the columns that have one. An identity column's is its sequence's next value. */
  defaults: ReadonlyMap<string, { sql: string; identitySequence: string | null }>;
}

const PLAIN: TableTraits = {
  isView: false,
  refuses: [],
  rules: {},
  skips: [],
  statementTriggers: [],
  skipsOnlyRedundant: false,
  hasHeirs: false,
  isLockable: true,
  showsVersions: true,
  defaults: new Map(),
};

/** A new row's version, where the database has no default for it. Hibernate's start at 0. */
export function firstVersionOf({ version }: Entity): 0 | Date | undefined {
  const traits = version?.column.table.traits;
  if (!version || !traits || traits.isView || traits.defaults.has(version.column.name)) return undefined;
  return version.column.type.scalar.endsWith('DateTime') ? new Date() : 0;
}

export function traitsOf(table: Table): TableTraits {
  return table.traits ?? PLAIN;
}

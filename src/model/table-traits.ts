import type { Entity, Table, TableTraits } from './model.js';

const PLAIN: TableTraits = {
  isView: false,
  refuses: [],
  rules: {},
  skips: [],
  statementTriggers: [],
  hasTriggers: false,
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

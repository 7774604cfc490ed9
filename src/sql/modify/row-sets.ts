// Sets of rows that are described and never listed, so that their size costs the server nothing.

import type { ColumnBatch } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Filter } from '../../model/model.js';
import type { Alias } from '../alias.js';
import { isAmong } from '../filter/among.js';
import { existing, narrow, source } from '../source.js';
import type { Scope, Source } from '../statement.js';

export interface RowSet {
  entity: Entity;
  /** The set holds only rows that the viewer may see. Otherwise it holds even those that are deleted softly, which may come back. */
  isVisible: boolean;
  /** A client's `where`. */
  filter?: Filter;
  where(scope: Scope, alias: Alias): string[];
}

export function openRows(scope: Scope, { entity, isVisible, filter, where }: RowSet): Source {
  const rows = source(isVisible ? scope : { ...scope, inRule: true, withDeleted: true }, entity);
  narrow(scope, rows, filter);
  rows.where.push(...where(scope, rows.alias));
  return rows;
}

export function rowsAmong(entity: Entity, values: ColumnBatch, columns: readonly Column[] = entity.key): RowSet {
  return { entity, isVisible: false, where: (scope, alias) => [isAmong(scope.statement, columns, alias, values)] };
}

/** What a client's `where` means. */
export function rowsMatching(entity: Entity, filter: Filter | undefined): RowSet {
  return { entity, isVisible: true, filter, where: () => [] };
}

export function narrowed(rows: RowSet, more: RowSet['where']): RowSet {
  return { ...rows, where: (scope, alias) => [...rows.where(scope, alias), ...more(scope, alias)] };
}

export function undeleted(rows: RowSet): RowSet {
  return narrowed(rows, (scope, alias) => existing(scope, rows.entity, alias));
}

export function except(rows: RowSet, values: ColumnBatch, columns: readonly Column[] = rows.entity.key): RowSet {
  if (values.size === 0) return rows;
  return narrowed(rows, ({ statement }, alias) => [`(${isAmong(statement, columns, alias, values)}) is not true`]);
}

/**
 * True of each row that this transaction has written, under a savepoint too, and of those that a later transaction
 * has committed meanwhile. The lower bound leaves out frozen rows whose numbers have wrapped around.
 */
export function isWrittenHere(alias: Alias): string {
  return `age(${alias}.xmin) between -10000000 and 0`;
}

export function rowsWrittenHere(entity: Entity): RowSet {
  return { entity, isVisible: false, where: (_, alias) => [isWrittenHere(alias)] };
}

import { relationsOf } from '../../model/entities.js';
import type { Cell, Column, Entity, Table, Tuple } from '../../model/model.js';
import type { Write } from '../../orm/runtime/lifecycle.js';
import { isFormula } from '../../sql/modify/rule-reach.js';
import { remember } from '../../util/collections.js';
import type { RowDraft } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';

const structures = new WeakMap<Entity, readonly Column[]>();

/** An entity's columns in each of its tables: one, unless it inherits with a table for each type. */
export function tablesOf(entity: Entity): [Table, Column[]][] {
  const stored = entity.columns.filter((column) => !isFormula(column));
  return entity.tables.map((table) => [
    table,
    [...entity.key, ...stored.filter((it) => it.table === table && !entity.key.includes(it))],
  ]);
}

export function readable(columns: readonly Column[]): Column[] {
  return columns.filter((column) => !column.isWriteOnly);
}

/** The columns that every write reads and returns. A unique one is left out once the role has been refused a read. */
export function structureFor(unit: UnitOfWork, entity: Entity): readonly Column[] {
  const withLinks = (own: readonly Column[]): Column[] => {
    const owned = relationsOf(entity).flatMap(({ columns, position }) => [columns, position?.columns ?? []]);
    const links = [...owned, ...entity.referrers.map(({ far }) => far)];
    return entity.columns.filter((column) => own.includes(column) || links.some((it) => it.includes(column)));
  };
  if (unit.retryStrategy.isSparing) return withLinks([...entity.key, ...(entity.version?.columns ?? [])]);
  return remember(structures, entity, () =>
    withLinks([...entity.uniques.flat(), ...unit.changes.listedColumns(entity), ...(entity.version?.columns ?? [])]),
  );
}

/** A hook is shown the whole row. Nothing else needs more than its keys. */
export function returnedOf(unit: UnitOfWork, entity: Entity, write: Write, columns: readonly Column[]): Column[] {
  const wanted = unit.usesInstance(entity, write) ? columns : structureFor(unit, entity);
  return readable(columns.filter((column) => wanted.includes(column)));
}

export function keep(draft: RowDraft, columns: readonly Column[], cells: Tuple): void {
  const written = new Map<Column, Cell>(draft.written ?? [...(draft.stored ?? []), ...draft.values]);
  for (const [index, column] of columns.entries()) written.set(column, cells[index] ?? null);
  draft.written = written;
}

// Sends drafts to PostgreSQL. The ORM's own statements are not used here: they inline values, split an
// identifier at a dot, and pass times through a Date.
import { MAX_PARAMETERS, type Session } from '../../database/session.js';
import { at, groupBy } from '../../model/collections.js';
import { lookupHop } from '../../model/entities.js';
import { type InputPath, OwnsideError } from '../../model/errors.js';
import type { Cell, Column, Entity, Table, Tuple } from '../../model/model.js';
import { Policy } from '../../model/policy.js';
import type { Write } from '../../orm/lifecycle.js';
import { shapeOf } from '../../read/shapes.js';
import { StoredRow } from '../../read/stored-row.js';
import { batchSql } from '../../sql/batch.js';
import { deleteRows, insertRows, selectAnyOf, updateRows } from '../../sql/changes.js';
import { selectRows } from '../../sql/select-rows.js';
import type { Draft } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { drawFreeValues } from './draw-values.js';
import { inFreeingOrder } from './schedule.js';

/** An entity's columns in each of its tables: one, unless it inherits with a table for each type. */
function tablesOf(entity: Entity): [Table, Column[]][] {
  const isFormula = (column: Column): boolean => column.expression !== undefined && column.readOnly;
  const stored = entity.columns.filter((column) => !isFormula(column));
  return entity.tables.map((table) => [
    table,
    [...entity.key, ...stored.filter((it) => it.table === table && !entity.key.includes(it))],
  ]);
}

/** A hook is shown the whole row. Nothing else needs more than its keys. */
function returnedOf(unit: UnitOfWork, entity: Entity, write: Write, columns: readonly Column[]): readonly Column[] {
  return unit.usesInstance(entity, write) ? columns : columns.filter((it) => unit.structureOf(entity).includes(it));
}

function keep(draft: Draft, columns: readonly Column[], cells: Tuple): void {
  const written = new Map<Column, Cell>(draft.written ?? [...(draft.stored ?? []), ...draft.values]);
  for (const [index, column] of columns.entries()) written.set(column, cells[index] ?? null);
  draft.written = written;
}

export function refused(entity: Entity, inputPath: InputPath): OwnsideError {
  const message = `A trigger, a rule or a policy in the database kept this ${entity.name} from being written as given.`;
  return new OwnsideError('FORBIDDEN', message, { inputPath });
}

/** A redirected INSERT returns nothing, so its rows get their keys beforehand. True if they now all have one. */
async function takeKeysFirst(
  session: Session,
  { key }: Entity,
  { redirect }: Table,
  drafts: readonly Draft[],
): Promise<boolean> {
  if (!redirect) return false;
  for (const column of key) {
    const lacking = drafts.filter((draft) => !draft.values.has(column));
    if (lacking.length === 0) continue;
    const expression = redirect.defaults.get(column.name);
    if (!expression) return false;
    const { rows } = await session.query({
      text: `select ${expression} from generate_series(1, $1::int)`,
      params: [String(lacking.length)],
    });
    for (const [index, draft] of lacking.entries()) draft.values.set(column, rows[index]?.[0] ?? null);
  }
  return true;
}

async function drawContestedValues(
  unit: UnitOfWork,
  columns: readonly Column[],
  drafts: readonly Draft[],
): Promise<void> {
  for (const [column, nextValue] of unit.precautions.drawn) {
    const lacking = columns.includes(column) ? drafts.filter((draft) => !draft.values.has(column)) : [];
    const given = new Set(drafts.map((draft) => draft.values.get(column)));
    const values = await drawFreeValues(
      (sql) => unit.session.query(sql, true),
      column,
      nextValue,
      lacking.length,
      given,
    );
    for (const [index, draft] of lacking.entries()) draft.values.set(column, at(values, index));
  }
}

async function readBack(
  session: Session,
  entity: Entity,
  drafts: readonly Draft[],
  columns: readonly Column[],
): Promise<Tuple[]> {
  const batch = selectRows(Policy.trusted, lookupHop(entity), shapeOf(entity, columns), {
    single: true,
    unfiltered: true,
  });
  const { rows } = await session.query(
    batchSql(
      batch,
      drafts.map((draft) => draft.tuple(entity.key)),
    ),
  );
  return rows.map((cells) => new StoredRow(batch.layout, cells).tuple(columns));
}

export async function storeInserts(unit: UnitOfWork, entity: Entity, drafts: readonly Draft[]): Promise<void> {
  const { session } = unit;
  const { discriminator, discriminatorValue = null } = entity;
  for (const [table, all] of tablesOf(entity)) {
    for (const draft of drafts) {
      if (discriminator) draft.values.set(discriminator, discriminatorValue);
      for (const column of draft.written ? entity.key : []) draft.values.set(column, draft.cell(column) ?? null);
    }
    await drawContestedValues(unit, all, drafts);
    const returned = returnedOf(unit, entity, 'create', all);
    const canReadBack = await takeKeysFirst(session, entity, table, drafts);
    const given = all.filter((column) => drafts.some((draft) => draft.values.has(column)));
    const columns = given.length > 0 ? given : all.slice(0, 1);
    const size = Math.floor(MAX_PARAMETERS / columns.length);
    for (let start = 0; start < drafts.length; start += size) {
      const chunk = drafts.slice(start, start + size);
      const values = chunk.map((draft) => draft.values);
      const inserted = await session.query(
        insertRows(table, columns, values, canReadBack && table.redirect?.by === 'rule' ? [] : returned),
      );
      const rows =
        canReadBack && inserted.rows.length < chunk.length
          ? await readBack(session, entity, chunk, returned)
          : inserted.rows;
      if (rows.length !== chunk.length) throw refused(entity, at(chunk, 0).path);
      for (const [index, draft] of chunk.entries()) keep(draft, returned, at(rows, index));
    }
  }
}

/** One UPDATE for each set of changed columns, so that no writer touches a column it did not change. */
export async function storeUpdates(unit: UnitOfWork, entity: Entity, drafts: readonly Draft[]): Promise<void> {
  const { key } = entity;
  for (const [table, all] of tablesOf(entity)) {
    const returned = returnedOf(unit, entity, 'update', all);
    const version = entity.version?.column.table === table ? entity.version.column : undefined;
    const changedIn = (draft: Draft): Column[] => all.filter((it) => it.table === table && draft.values.has(it));
    const unique = unit.precautions.ordered.get(entity.table);
    const groups = unique
      ? inFreeingOrder(drafts, unique).map((draft) => [draft])
      : groupBy(drafts, (draft) =>
          changedIn(draft)
            .map((it) => it.name)
            .join('\0'),
        ).values();
    for (const group of groups) {
      const columns = changedIn(at(group, 0));
      if (columns.length === 0 && !version) continue;
      const rows = group.map((draft) => [
        ...(draft.written ? draft.tuple(key) : draft.storedTuple(key)),
        ...columns.map((column) => draft.values.get(column) ?? null),
      ]);
      const result = await unit.session.query(updateRows({ table, key, columns, version, rows, returned }));
      if (result.rows.length !== group.length) throw refused(entity, at(group, 0).path);
      for (const [number, ...cells] of result.rows) keep(at(group, Number(number) - 1), returned, cells);
    }
  }
}

export async function storeDeletes({ session }: UnitOfWork, entity: Entity, drafts: readonly Draft[]): Promise<void> {
  const keys = drafts.map((draft) => draft.storedTuple(entity.key));
  const { rowCount } = await session.query(deleteRows(entity, keys));
  if (rowCount === drafts.length) return;
  // A cascade may have come first, which is no fault.
  const { rows } = await session.query(selectAnyOf(entity, keys));
  if (rows.length > 0) throw refused(entity, at(drafts, 0).path);
}

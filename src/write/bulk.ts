// Updates and deletes by a filter: one statement, unless something has to see each row.
import { concreteTypesOf, lookupHop, referrersOf } from '../model/entities.js';
import { badInput } from '../model/errors.js';
import type { Entity, Filter } from '../model/model.js';
import { deleteWhere, requireCondition, updateWhere } from '../sql/changes.js';
import { guardedMembers } from './guards/write-access.js';
import { type Cells, Draft } from './input/draft.js';
import { draftRow } from './input/draft-row.js';
import { Drafts, type Input } from './input/drafts.js';
import { clearForeignKey } from './input/finish-drafts.js';
import { flushDrafts } from './store/flush-drafts.js';
import type { UnitOfWork } from './unit-of-work.js';

function filterOf(unit: UnitOfWork, entity: Entity, action: 'update' | 'delete', args: Input): Filter | undefined {
  const where = (args.where ?? undefined) as Filter | undefined;
  if ((where === undefined) === (args.all !== true))
    throw badInput('Give either "where", or all: true for every row.', ['where']);
  if (where) requireCondition(unit.policy, entity, where);
  const isRefused = concreteTypesOf(entity).every((type) => unit.policy.onRows(type, action) === false);
  if (isRefused) throw unit.policy.denial(`${action} ${entity.name} rows`);
  return where;
}

function needsRows(unit: UnitOfWork, entity: Entity, action: 'update' | 'delete'): boolean {
  return (
    unit.ledger.isWatched(entity, action === 'delete') ||
    concreteTypesOf(entity).some(
      (type) => type.tables.length > 1 || type.rowSecurity || unit.policy.onRows(type, action) !== true,
    )
  );
}

async function writeEach(
  unit: UnitOfWork,
  entity: Entity,
  where: Filter | undefined,
  fill: (drafts: Drafts, row: Draft) => unknown,
): Promise<number> {
  const drafts = new Drafts(unit);
  const rows = await drafts.load(lookupHop(entity, []), [], 'change', ['where'], { where });
  await Promise.all(rows.map((row) => fill(drafts, row)));
  await flushDrafts(drafts);
  return rows.length;
}

export async function deleteRowsWhere(unit: UnitOfWork, entity: Entity, args: Input): Promise<number> {
  const where = filterOf(unit, entity, 'delete', args);
  const hasHooks = concreteTypesOf(entity).some((type) => unit.engine.lifecycle.appliesTo(type, 'delete'));
  if (hasHooks || needsRows(unit, entity, 'delete') || referrersOf(entity).some((it) => it.deleteWithTarget)) {
    return writeEach(unit, entity, where, (_, row) => Object.assign(row, { isDeleted: true }));
  }
  const { rowCount } = await unit.session.query(deleteWhere(unit.policy, entity, where));
  if (rowCount) unit.ledger.recordTables(entity, true);
  return rowCount ?? 0;
}

export async function updateRowsWhere(unit: UnitOfWork, entity: Entity, args: Input): Promise<number> {
  const where = filterOf(unit, entity, 'update', args);
  const input = args.input as Input;
  const stamps = entity.subtypes.length === 0 ? unit.engine.lifecycle.bulkStamps(entity) : undefined;
  const isUniform = stamps && !entity.validate && !needsRows(unit, entity, 'update') && isFlat(entity, input);
  const values = isUniform ? await uniformValues(unit, entity, input) : undefined;
  const isGuarded = guardedMembers(entity, (it) => values?.has(it) ?? false).some(
    (it) => unit.policy.onField(it, 'write') !== true,
  );
  const isConcealed = [...entity.properties.values()].some(
    (it) => (it.hidden || unit.policy.onField(it, 'read') !== true) && it.columns.some((column) => values?.has(column)),
  );
  if (!stamps || !values || isGuarded || isConcealed)
    return writeEach(unit, entity, where, (drafts, row) => draftRow(drafts, row, input, ['input']));

  const { rows } = await unit.session.query(updateWhere(unit.policy, entity, where, values, stamps));
  unit.ledger.recordTables(
    entity,
    entity.referrers.some(({ far }) => far.some((column) => values.has(column))),
  );
  return Number(rows[0]?.[0]);
}

/** Whether the input only sets the row's own columns, the same for every row. */
function isFlat(entity: Entity, input: Input): boolean {
  const longKeys = [...entity.properties.values()].filter((it) => it.kind === 'relation' && it.columns.length > 1);
  return Object.entries(input).every(([name, value]) => {
    const member = entity.members.get(name);
    if (member?.kind === 'list' || member?.kind === 'one') return false;
    if (member?.kind === 'field') return !longKeys.some((it) => it.columns.includes(member.column));
    if (member?.kind !== 'relation' || value === null) return true;
    const { create, update, disconnect } = value as Input;
    return !create && !update && (!disconnect || (member.nullable && !member.deleteOrphans));
  });
}

/** Drafts the input on a blank row, to check it and to find its values. */
async function uniformValues(unit: UnitOfWork, entity: Entity, input: Input): Promise<Cells> {
  const drafts = new Drafts(unit);
  const blank = new Draft(entity, ['input'], new Map());
  await draftRow(drafts, blank, input, ['input']);
  for (const [relation, path] of blank.detached) clearForeignKey(drafts, blank, relation, path);
  drafts.throwFaults();
  blank.takeParentKeys();
  unit.attempted.push(blank);
  return blank.values;
}

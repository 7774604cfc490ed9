// Updates and deletes by a filter.

import { concreteTypesOf, isInverse, relationsOf } from '../model/entities.js';
import { badInput } from '../model/errors.js';
import type { Entity, Filter } from '../model/model.js';
import { requireCondition } from '../sql/modify/bulk-changes.js';
import { type RowSet, rowsMatching } from '../sql/modify/row-sets.js';
import { overlaps } from './changes/cascades.js';
import { purposeOf } from './input/draft-increment.js';
import { draftChange } from './input/draft-row.js';
import type { Input } from './input/drafts.js';
import { deleteRowSet } from './store/sets/delete-set.js';
import { updateRowSet } from './store/sets/update-set.js';
import type { UnitOfWork } from './unit-of-work.js';

function rowsOf(unit: UnitOfWork, entity: Entity, action: 'update' | 'delete', args: Input): RowSet {
  const where = (args.where ?? undefined) as Filter | undefined;
  if ((where === undefined) === (args.all !== true))
    throw badInput('Give either "where", or all: true for every row.', ['where']);
  if (where) requireCondition(unit.policy, entity, where);
  const isRefused = concreteTypesOf(entity).every((type) => unit.policy.onRows(type, action) === false);
  if (isRefused) throw unit.policy.denial(`${action} ${entity.name} rows`);
  return rowsMatching(entity, where);
}

export async function deleteRowsWhere(unit: UnitOfWork, entity: Entity, args: Input): Promise<number> {
  return deleteRowSet(unit, rowsOf(unit, entity, 'delete', args), ['where']);
}

export async function updateRowsWhere(unit: UnitOfWork, entity: Entity, args: Input): Promise<number> {
  const purpose = purposeOf(args, []);
  return updateRowSet(unit, rowsOf(unit, entity, 'update', args), {
    path: [args.input ? 'input' : 'increment'],
    purpose,
    fill: (drafts, row) => draftChange(drafts, row, args, []),
    isFlat: isFlat(entity, purpose.input),
    writesRow: writesRow(entity, purpose.input),
  });
}

/** Of a name that is no member's. `_` is the placeholder of an empty input type. */
function isFeatureInput(name: string, value: unknown): boolean {
  return name !== '_' && value !== undefined && value !== null;
}

function writesRow(entity: Entity, input: Input): boolean {
  return Object.entries(input).some(([name, value]) => {
    const member = entity.members.get(name);
    if (member?.kind !== 'relation') return member ? !isInverse(member) : isFeatureInput(name, value);
    // An orphan is deleted, which the delete rule judges.
    const { update, disconnect } = (value ?? {}) as Input;
    return !update && !(disconnect && member.deleteOrphans);
  });
}

/** Whether the input only sets the row's own columns, the same for every row. */
function isFlat(entity: Entity, input: Input): boolean {
  const relations = relationsOf(entity);
  return Object.entries(input).every(([name, value]) => {
    const member = entity.members.get(name);
    if (!member) return !isFeatureInput(name, value);
    // Each row that joins an ordered list needs a position of its own.
    if (member.kind === 'relation' && relations.some((it) => it.position && overlaps(it.near, member.columns)))
      return false;
    if (member.kind === 'list' || member.kind === 'one') return false;
    if (member.kind === 'field') return !relations.some((it) => it.columns.includes(member.column));
    // Letting go of a polymorphic reference changes only the rows on which it holds.
    if (member.kind === 'relation' && member.when && !(value as Input | null)?.connect) return false;
    if (member.kind !== 'relation' || value === null) return true;
    const { create, update, disconnect } = value as Input;
    return !create && !update && (!disconnect || (member.nullable && !member.deleteOrphans));
  });
}

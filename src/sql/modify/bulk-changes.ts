// One statement that writes a whole set of rows, and gives back only column batches and counts.

import type { Policy } from '../../model/access/policy.js';
import { isStored } from '../../model/entities.js';
import { badInput } from '../../model/errors.js';
import type { Cell, Column, Entity, Filter } from '../../model/model.js';
import { quote } from '../../model/quote.js';
import { isRecord } from '../../util/collections.js';
import { type Alias, columnOf } from '../alias.js';
import { behindBarrier } from '../filter/barrier.js';
import { FilterParser } from '../filter/parse-filter.js';
import { equal, wouldChange } from '../operators.js';
import { ruleCondition, source } from '../source.js';
import { allOf, anyOf, type Scope, Statement, selectFrom, whereClause } from '../statement.js';
import { nextVersion, type Values } from './changes.js';
import { type Permission, permissionAt } from './permission.js';
import { imageColumn } from './prior-state.js';
import { openRows, type RowSet } from './row-sets.js';
import { batching, type ColumnBatchesSql, type Wanted } from './select-column-batches.js';

export interface BulkWrite {
  rows: RowSet;
  /** Rows that lack this permission are counted, and not written. */
  permission?: Permission;
  /** Of the written rows, as they are left. */
  wanted: readonly Wanted[];
}

/** For each column, its new value or the amount to add to it. */
export type Assignments = ReadonlyMap<Column, Cell | { plus: string }>;

export interface BulkUpdate extends BulkWrite {
  values: Assignments;
  /** For the rows that the values change. */
  stamps: Values;
  /** Each is narrowed to the rows in which these columns changed. Only sound if the rows are locked. */
  whereChanged?: ReadonlyMap<Wanted, readonly Column[]>;
  /** The `Wanted` that is to give the rows of a before-image of these columns. `isLocked`: no rival can change a row meanwhile. */
  image?: { wanted: Wanted; columns: readonly Column[]; isLocked: boolean };
}

/** Refuses a filter that would let a bulk write reach every row by accident. */
export function requireCondition(policy: Policy, entity: Entity, where: Filter): void {
  if (new FilterParser({ policy }).filter(entity, where, ['where'])) return;
  throw badInput('The filter is empty; to mean every row, give all: true in place of "where".', ['where']);
}

function assigned({ statement }: Scope, alias: Alias, column: Column, value: Cell | { plus: string }): string {
  const typed = (cell: Cell): string => `${statement.bind(cell)}::${column.type.sql}`;
  return isRecord(value) ? `(${columnOf(alias, column)} + ${typed(value.plus)})` : typed(value);
}

/** Whether these values would change the row. One that the viewer cannot read always does, or the outcome would tell it. */
export function anyChange(scope: Scope, entity: Entity, alias: Alias, values: Assignments): string {
  const members = [...entity.properties.values(), ...[...entity.members.values()].filter(isStored)];
  const written = [...new Set(members)].filter(({ columns }) => columns.some((column) => values.has(column)));
  const concealments = written.flatMap((member) => {
    if (member.kind === 'field' && member.hidden) return 'true';
    const isShown = ruleCondition(scope, entity, alias, scope.policy.onField(member, 'read'));
    return isShown.length > 0 ? `(${allOf(isShown)}) is not true` : [];
  });
  const differences = [...values].map(([column, cell]) =>
    wouldChange(alias, column, assigned(scope, alias, column, cell)),
  );
  return anyOf([...concealments, ...differences]);
}

export function only(values: Assignments, columns: readonly Column[]): Assignments {
  return new Map([...values].filter(([column]) => columns.includes(column)));
}

/** The statement's figures are the rows that matched when it began, and how many of those had to change. */
export function updateSet(policy: Policy, update: BulkUpdate): ColumnBatchesSql {
  const { rows: set, permission, values, stamps, whereChanged, image, wanted } = update;
  const { entity } = set;
  const scope: Scope = { statement: new Statement(), policy };
  const rows = openRows(scope, set);
  const { alias } = rows;
  // An increment may overflow on a hidden row.
  const changes = behindBarrier(rows, anyChange(scope, entity, alias, values));
  const allowed = permission ? permissionAt(scope, alias, permission) : [];
  const assignments = [...new Map([...values, ...stamps])].map(
    ([column, cell]) => `${quote(column.name)} = ${assigned(scope, alias, column, cell)}`,
  );
  if (entity.version) assignments.push(nextVersion(entity.version.column, alias));

  // RETURNING shows a row as it was only through a join of its table to itself.
  const old = whereChanged?.size || image ? source({ ...scope, inRule: true, withDeleted: true }, entity) : undefined;
  const keys = entity.key.map((column) => columnOf(alias, column));
  const joined = old ? [...old.where, ...equal(old.alias, entity.key, keys)] : [];
  // A row that a rival has changed since the statement began is not what its image shows, and is left unwritten.
  if (old && image && !image.isLocked) joined.push(`${old.alias}.ctid = ${alias}.ctid`);
  const narrowedWanted = wanted.map((one): Wanted => {
    if (old && one === image?.wanted) return { columns: [...entity.key, imageColumn(old.alias, image.columns)] };
    const columns = whereChanged?.get(one);
    return old && columns ? { ...one, when: () => anyChange(scope, entity, old.alias, only(values, columns)) } : one;
  });
  // A row that needs no change is refused too, if it is not permitted.
  const due = allowed.length > 0 ? anyOf([changes, `(${allOf(allowed)}) is not true`]) : changes;
  const figures = [selectFrom('count(*)', rows), selectFrom('count(*)', rows, [due])];
  const { list, select } = batching(scope, entity, alias, narrowedWanted, 'changed', figures);
  const where = whereClause([...rows.where, ...allowed, changes, ...joined]);
  const write = `update ${rows.from} set ${assignments.join(', ')}${old ? ` from ${old.from}` : ''}${where}`;
  return { ...scope.statement.finish(`with changed as (${write} returning ${list}) ${select}`), wanted };
}

/** The statement's figure is the rows that matched when it began. */
export function deleteSet(policy: Policy, { rows: set, permission, wanted }: BulkWrite): ColumnBatchesSql {
  const scope: Scope = { statement: new Statement(), policy };
  const rows = openRows(scope, set);
  const allowed = permission ? permissionAt(scope, rows.alias, permission) : [];
  const { list, select } = batching(scope, set.entity, rows.alias, wanted, 'changed', [selectFrom('count(*)', rows)]);
  const write = `delete from ${rows.from}${whereClause([...rows.where, ...allowed])}`;
  return { ...scope.statement.finish(`with changed as (${write} returning ${list}) ${select}`), wanted };
}

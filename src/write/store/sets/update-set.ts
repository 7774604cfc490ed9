import { concreteTypesOf } from '../../../model/entities.js';
import type { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Action, Cell, Column, Entity, StoredMember } from '../../../model/model.js';
import { traitsOf } from '../../../model/table-traits.js';
import { type Assignments, anyChange, only, updateSet } from '../../../sql/modify/bulk-changes.js';
import type { Permission } from '../../../sql/modify/permission.js';
import { imageRows } from '../../../sql/modify/prior-state.js';
import { narrowed, type RowSet, rowsAmong } from '../../../sql/modify/row-sets.js';
import { selectColumnBatches, type Wanted } from '../../../sql/modify/select-column-batches.js';
import { at } from '../../../util/collections.js';
import { generatedColumns, overlaps, updateOf } from '../../changes/cascades.js';
import { familyRelations } from '../../changes/change-record.js';
import type { Check } from '../../guards/judge.js';
import { changedBy, identifying } from '../../guards/write-access.js';
import { type Cells, type Increment, RowDraft } from '../../input/draft.js';
import { Drafts } from '../../input/drafts.js';
import { clearForeignKey } from '../../input/finish-drafts.js';
import { deletionTime, fixedMembersOf } from '../../input/server-values.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { goesInChunks } from '../failures/interceptions.js';
import { type EachRow, writeInChunks } from './chunks.js';
import { type SetWrite, sendSet, writeSet } from './write-set.js';

export interface SetUpdate extends EachRow {
  /** `fill` sets only the row's own columns, and the same for every row. */
  isFlat: boolean;
  /** `fill` sets some of the row's own columns. */
  writesRow: boolean;
  /** A soft delete is an update that the delete rule judges. */
  action?: 'update' | 'delete';
}

/** Updates any number of rows, and gives the number that matched. */
export async function updateRowSet(unit: UnitOfWork, rows: RowSet, update: SetUpdate): Promise<number> {
  const { entity } = rows;
  const { path, action = 'update' } = update;
  const seesEachRow =
    goesInChunks(unit, entity, 'update') || (action === 'update' && unit.access.hasTransitions(entity));
  const stamps = update.isFlat && !seesEachRow ? sharedStamps(unit, entity, action) : undefined;
  const values = stamps && (await uniformValues(unit, entity, update));
  if (values?.size === 0) return (await unit.columnBatches(selectColumnBatches(unit.policy, rows, []))).count;
  // Only each row's values before and after tell whether a generated key has moved the rows that point at it.
  const mayRegenerateKey = unit.cascadeAnalysis.guardsCascades({ entity, columns: generatedColumns(entity) });
  if (stamps && values && !changesPartOfKey(unit, entity, [...values.keys()]) && !mayRegenerateKey)
    return writeSet(unit, rows, byStatement(unit, rows, { values, stamps }, update));

  const judged = update.writesRow ? action : undefined;
  const storeListed = (keys: TupleSet) => writeInChunks(unit, entity, keys, update, judged).then(() => keys.size);
  return writeSet(unit, rows, { path, action: judged, storeListed });
}

/** What each changed row gets besides, such as `updatedAt` and presets. Undefined if anything has to see each row. */
function sharedStamps({ engine, policy }: UnitOfWork, entity: Entity, action: Action): Cells | undefined {
  const stampsOf = (type: Entity): Cells | undefined => {
    if (type.validate && action === 'update') return undefined;
    const settling = type.features.filter(({ settleDraft }) => settleDraft);
    const parts = [engine.lifecycle.bulkStamps(type), ...settling.map((it) => it.sharedValues?.(policy, type))];
    return parts.every((it) => it !== undefined) ? new Map(parts.flatMap((it) => [...it])) : undefined;
  };
  const stamps = entity.tables.length === 1 ? stampsOf(entity) : undefined;
  const isAlike = (type: Entity): boolean => type === entity || stampsOf(type)?.size === stamps?.size;
  return concreteTypesOf(entity).every(isAlike) ? stamps : undefined;
}

/** Fills a blank row, to check the input and to find its values. Undefined if their checks have to see each row. */
async function uniformValues(
  unit: UnitOfWork,
  entity: Entity,
  { path, fill }: EachRow,
): Promise<Assignments | undefined> {
  const drafts = new Drafts(unit);
  const blank = new RowDraft(entity, path, new Map());
  await fill(drafts, blank);
  if (blank.isDeleted) return new Map(deletionTime(entity));
  for (const [relation, here] of blank.detached) clearForeignKey(drafts, blank, relation, here);
  drafts.throwFaults();
  blank.takeParentKeys();
  const isPlain = ({ holder, field: { column, validate }, amount }: Increment): boolean =>
    !validate &&
    !blank.given.has(column) &&
    !column.type.misfit(amount) &&
    unit.policy.onField(holder, 'read') === true;
  const fixed = concreteTypesOf(entity).flatMap(fixedMembersOf);
  if (!blank.increments.every(isPlain) || fixed.some(({ columns }) => columns.some((it) => blank.values.has(it))))
    return undefined;
  unit.attempted.push(blank);
  const additions = blank.increments.map(({ field, amount }) => [field.column, { plus: amount }] as const);
  return new Map<Column, Cell | { plus: string }>([...blank.values, ...additions]);
}

/** Each row then points at a target of its own, which the viewer has to be able to see. */
function changesPartOfKey({ policy }: UnitOfWork, entity: Entity, columns: readonly Column[]): boolean {
  return familyRelations(entity).some(
    ({ near, target }) =>
      overlaps(near, columns) && near.some((it) => !columns.includes(it)) && !policy.seesAll(target),
  );
}

function byStatement(
  unit: UnitOfWork,
  matching: RowSet,
  { values, stamps }: { values: Assignments; stamps: Cells },
  { path, action = 'update' }: SetUpdate,
): SetWrite {
  const { access, changes, cascadeAnalysis, policy } = unit;
  const { entity } = matching;
  const written = [...values.keys(), ...stamps.keys()];
  const effect = updateOf(entity, written);
  const isJudgedAfter = action === 'update' && !access.isFree(entity, action);
  const guarded = access.guardedMembers(entity, (column) => action === 'update' && values.has(column));
  const imaged = isJudgedAfter || guarded.length > 0 ? access.reachedAmong(entity, changedBy(entity, written)) : [];
  const isWatched = changes.watchesOn(effect).length > 0 || cascadeAnalysis.guardsCascades(effect);
  const mustList = isWatched || guarded.length > 0 || (imaged.length > 0 && !traitsOf(entity.table).showsVersions);
  const ofMember = (keys: TupleSet, member: StoredMember): Check => ({
    entity,
    keys,
    path,
    actions: [],
    members: [member],
  });
  const changing =
    (some: Assignments): RowSet['where'] =>
    (scope, alias) => [anyChange(scope, entity, alias, some)];

  const store = async (rows: RowSet, permission?: Permission, keys?: TupleSet): Promise<number> => {
    const changed: Wanted = { columns: entity.key };
    const was: Wanted = { columns: imageRows(entity, []).columns };
    const whereChanged = new Map(guarded.map(({ columns }) => [{ ...changed }, columns]));
    const recorded = keys ? changes.wantedOf(effect) : [];
    const image = imaged.length > 0 ? { wanted: was, columns: imaged, isLocked: keys !== undefined } : undefined;
    const needsKeys = isJudgedAfter || image || (keys && cascadeAnalysis.followsCascades(effect));
    const wanted = [...recorded, ...(needsKeys ? [changed] : []), ...whereChanged.keys(), ...(image ? [was] : [])];
    const statement = updateSet(policy, { rows, permission, wanted, values, stamps, whereChanged, image });
    const checksOf = (found: (wanted: Wanted) => TupleSet): Check[] => {
      const before = { columns: imaged, rows: found(was), renamed: identifying(entity, imaged) };
      const unverified = image && { entity, keys: found(changed), image: before };
      const ofRows: Check = { entity, keys: found(changed), path, actions: [action], members: [] };
      const byMember = [...whereChanged.keys()].map((wanted, index) => ofMember(found(wanted), at(guarded, index)));
      return [...(isJudgedAfter ? [ofRows] : []), ...byMember].map((it) => ({ ...it, unverified }));
    };
    const sent = { effect, keys, changing: changing(values), path, statement, recorded, changed, checksOf };
    return (await sendSet(unit, sent)).figures[0] ?? 0;
  };
  return {
    path,
    action,
    effect,
    memberChecks: (keys) =>
      guarded.map((member) => ({
        ...ofMember(keys, member),
        narrow: (rows) => narrowed(rows, changing(only(values, member.columns))),
      })),
    storeUnlisted: mustList ? undefined : (permission) => store(matching, permission),
    storeListed: (keys) => store(rowsAmong(entity, keys.whole), undefined, keys),
  };
}

import { concreteTypesOf } from '../../../model/entities.js';
import type { TupleSet } from '../../../model/keys/tuple-set.js';
import type { Action, Cell, Column, Entity, StoredMember } from '../../../model/model.js';
import { traitsOf } from '../../../model/table-traits.js';
import { type Assignments, anyChange, only, updateSet } from '../../../sql/modify/bulk-changes.js';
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
import { goesInChunks, updateFellShort } from '../failures/interceptions.js';
import { type EachRow, writeInChunks } from './chunks.js';
import { listRows } from './list-rows.js';
import { keysIfNeeded, permissionBeyondSight, writeSet } from './write-set.js';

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
  const { action = 'update' } = update;
  const seesEachRow =
    goesInChunks(unit, entity, 'update') || (action === 'update' && unit.access.hasTransitions(entity));
  const stamps = update.isFlat && !seesEachRow ? sharedStamps(unit, entity, action) : undefined;
  const values = stamps && (await uniformValues(unit, entity, update));
  if (values?.size === 0) return (await unit.columnBatches(selectColumnBatches(unit.policy, rows, []))).count;
  // Only each row's values before and after tell whether a generated key has moved the rows that point at it.
  const mayRegenerateKey = unit.cascadeAnalysis.guardsCascades({ entity, columns: generatedColumns(entity) });
  if (stamps && values && !changesPartOfKey(unit, entity, [...values.keys()]) && !mayRegenerateKey)
    return updateAtOnce(unit, rows, { values, stamps }, update);

  const keys = await listRows(unit, rows);
  // A row that needs no change is counted, and so has to be permitted too.
  const checksAll = keys.size > 0 && update.writesRow && !unit.access.isFree(entity, action);
  if (checksAll)
    await unit.access.checkBefore([{ entity, keys, path: update.path, actions: [action], members: [] }], []);
  await writeInChunks(unit, entity, keys, update, checksAll ? action : undefined);
  return keys.size;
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

async function updateAtOnce(
  unit: UnitOfWork,
  matching: RowSet,
  { values, stamps }: { values: Assignments; stamps: Cells },
  { path, action = 'update' }: SetUpdate,
): Promise<number> {
  const { access, changes, cascadeAnalysis, policy } = unit;
  const { entity } = matching;
  const written = [...values.keys(), ...stamps.keys()];
  const effect = updateOf(entity, written);
  const isFree = access.isFree(entity, action);
  const isJudgedAfter = !isFree && action === 'update';
  const guarded = access.guardedMembers(entity, (column) => action === 'update' && values.has(column));
  const imaged = isJudgedAfter || guarded.length > 0 ? access.reachedAmong(entity, changedBy(entity, written)) : [];
  const isWatched = changes.watchesOn(effect).length > 0 || cascadeAnalysis.guardsCascades(effect);
  const mustList = isWatched || guarded.length > 0 || (imaged.length > 0 && !traitsOf(entity.table).showsVersions);
  const keys = await keysIfNeeded(unit, matching, mustList);
  if (keys?.size === 0) return 0;

  const ofRows = (keys: TupleSet): Check => ({ entity, keys, path, actions: [action], members: [] });
  const ofMember = (keys: TupleSet, member: StoredMember): Check => ({
    ...ofRows(keys),
    actions: [],
    members: [member],
  });
  if (keys) {
    const byMember = guarded.map(
      (member): Check => ({
        ...ofMember(keys, member),
        narrow: (rows) =>
          narrowed(rows, (scope, alias) => [anyChange(scope, entity, alias, only(values, member.columns))]),
      }),
    );
    await access.checkBefore([...(isFree ? [] : [ofRows(keys)]), ...byMember], [{ ...effect, keys }]);
  }

  const changed: Wanted = { columns: entity.key };
  const was: Wanted = { columns: imageRows(entity, []).columns };
  const whereChanged = new Map(guarded.map(({ columns }) => [{ ...changed }, columns]));
  const recorded = keys ? changes.wantedOf(effect) : [];
  const needsKeys = isJudgedAfter || imaged.length > 0 || (keys && cascadeAnalysis.followsCascades(effect));
  const statement = updateSet(policy, {
    rows: keys ? rowsAmong(entity, keys.whole) : matching,
    permission: keys ? undefined : permissionBeyondSight(unit, matching, action),
    wanted: [...recorded, ...(needsKeys ? [changed] : []), ...whereChanged.keys(), ...(imaged.length > 0 ? [was] : [])],
    values,
    stamps,
    whereChanged,
    image: imaged.length > 0 ? { wanted: was, columns: imaged, isLocked: keys !== undefined } : undefined,
  });
  const { figures } = await writeSet(unit, {
    effect,
    keys,
    changing: (scope, alias) => [anyChange(scope, entity, alias, values)],
    path,
    statement,
    recorded,
    changed,
    fellShort: () => updateFellShort(unit, entity, path),
    checksOf(found) {
      const image = { columns: imaged, rows: found(was), renamed: identifying(entity, imaged) };
      const unverified = imaged.length > 0 ? { entity, keys: found(changed), image } : undefined;
      const byMember = [...whereChanged.keys()].map((wanted, index) => ofMember(found(wanted), at(guarded, index)));
      return [...(isJudgedAfter ? [ofRows(found(changed))] : []), ...byMember].map((it) => ({ ...it, unverified }));
    },
  });
  return figures[0] ?? 0;
}

import { MAX_PARAMETERS } from '../../database/sql.js';
import type { Column, Entity, Table, Tuple } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { insertRows, purgeRows } from '../../sql/modify/changes.js';
import { type Look, selectDefaults, selectMayRead, selectOwnKeys } from '../../sql/modify/interceptions.js';
import { at, groupBy } from '../../util/collections.js';
import type { RowDraft } from '../input/draft.js';
import { firstVersion } from '../input/server-values.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { drawFreeValues } from './draw-values.js';
import { beforeWriteTo, isJudged, look, refused } from './failures/interceptions.js';
import type { Behind } from './reads-after.js';
import { keep, readable, returnedOf, tablesOf } from './stored-columns.js';

/** Some new rows of one table. */
interface Insert {
  unit: UnitOfWork;
  entity: Entity;
  table: Table;
  columns: readonly Column[];
  returned: readonly Column[];
  behind?: Behind;
}

export async function storeInserts(
  unit: UnitOfWork,
  entity: Entity,
  drafts: readonly RowDraft[],
  behind?: Behind,
): Promise<void> {
  const { discriminator, discriminatorValue = null } = entity;
  const version = firstVersion(entity);
  await beforeWriteTo(unit, entity, 'insert', at(drafts, 0).path);
  await makeRoomForLinks(unit, entity, drafts);
  for (const [table, all] of tablesOf(entity)) {
    for (const draft of drafts) {
      for (const [column, cell] of version) draft.values.set(column, cell);
      if (discriminator) draft.values.set(discriminator, discriminatorValue);
      for (const column of draft.written ? entity.key : []) draft.values.set(column, draft.cell(column) ?? null);
    }
    await drawFromSequences(unit, all, drafts);
    const { rules, skips, hasHeirs, isView } = traitsOf(table);
    // RETURNING would be refused: by a rule that replaces the INSERT, or by a policy that hides the new row.
    const isBlind = rules.insert === 'instead' || unit.retryStrategy.blind.has(entity.table);
    if (isBlind || (hasHeirs && skips.includes('insert'))) await takeKeysFirst(unit, entity, table, drafts);
    const mayBeDiverted = rules.insert === 'instead' || ((hasHeirs || isView) && skips.includes('insert'));
    const confirmMerges = mayBeDiverted ? await expectMerges(unit, entity, table, drafts) : undefined;
    const given = all.filter((column) => drafts.some((draft) => draft.values.has(column)));
    const columns = given.length > 0 ? given : [all.find((it) => !it.readOnly) ?? at(all, 0)];
    const size = Math.floor(MAX_PARAMETERS / columns.length);
    const returned = returnedOf(unit, entity, 'create', all);
    const insert = { unit, entity, table, columns, returned, behind: drafts.length <= size ? behind : undefined };
    for (let start = 0; start < drafts.length; start += size)
      await (isBlind ? insertBlindly : insertReturning)(insert, drafts.slice(start, start + size));
    await confirmMerges?.();
  }
}

/** For the columns whose entity names a sequence, and those whose next values have been found taken. */
async function drawFromSequences(
  { session, retryStrategy }: UnitOfWork,
  columns: readonly Column[],
  drafts: readonly RowDraft[],
): Promise<void> {
  for (const column of columns) {
    const nextValue = column.nextValue ?? retryStrategy.drawn.get(column);
    if (nextValue === undefined) continue;
    const lacking = drafts.filter((draft) => !draft.values.has(column));
    const given = new Set(drafts.map((draft) => draft.values.get(column)));
    const values = await drawFreeValues((sql) => session.query(sql, true), column, nextValue, lacking.length, given);
    for (const [index, draft] of lacking.entries()) draft.values.set(column, at(values, index));
  }
}

/** An INSERT that returns nothing can be read back if its rows get their keys beforehand. */
async function takeKeysFirst(
  { session }: UnitOfWork,
  { key }: Entity,
  table: Table,
  drafts: readonly RowDraft[],
): Promise<void> {
  for (const column of key) {
    const lacking = drafts.filter((draft) => !draft.values.has(column));
    const sql = lacking.length > 0 ? selectDefaults(table, column, lacking.length) : undefined;
    for (const [index, [value = null]] of (sql ? (await session.query(sql)).rows : []).entries())
      if (value !== null) at(lacking, index).values.set(column, value);
  }
}

/**
 * A rule or a trigger may take a new row for one that has its key already, which would then pass for new. That will
 * do only if the viewer could have updated any such row and gains nothing by its being new, and if it is changed.
 */
async function expectMerges(
  unit: UnitOfWork,
  entity: Entity,
  table: Table,
  drafts: readonly RowDraft[],
): Promise<(() => Promise<void>) | undefined> {
  const { access } = unit;
  const { key, referrers } = entity;
  const rowsOf = (some: readonly RowDraft[]): Look => ({ table, key, rows: some.map((draft) => draft.tuple(key)) });
  const keyed = drafts.filter((draft) => !draft.tuple(key).includes(null));
  const found = keyed.length > 0 ? await look(unit, rowsOf(keyed)) : [];
  const taken = keyed.filter((_, index) => found[index]);
  if (taken.length === 0) return undefined;
  if (isJudged(unit, entity, 'update', entity.columns) || referrers.some((it) => access.isGranting(it)))
    throw refused(entity, at(taken, 0).path);
  const what = { ...rowsOf(taken), marked: readable(at(tablesOf(entity), 0)[1]) };
  const before = await look(unit, what);
  return async () => {
    const vetoed = (await look(unit, what)).findIndex((now, index) => now?.mark === before[index]?.mark);
    if (vetoed >= 0) throw refused(entity, at(taken, vetoed).path);
  };
}

async function insertReturning(insert: Insert, drafts: readonly RowDraft[]): Promise<void> {
  const { unit, entity, table, columns, returned, behind } = insert;
  const values = drafts.map((draft) => draft.values);
  const noted = behind && drafts.length === 1 ? drafts.find((it) => it.tuple(entity.key).includes(null)) : undefined;
  const sql = insertRows(table, columns, values, returned, noted && entity.key);
  const [{ rows }] = await Promise.all([unit.session.query(sql), behind?.(noted)]);
  const { hasHeirs, isView } = traitsOf(table);
  if (rows.length !== drafts.length) {
    if (hasHeirs) return readBack(insert, drafts, true);
    throw refused(entity, at(drafts, 0).path);
  }
  for (const [index, draft] of drafts.entries()) keep(draft, returned, at(rows, index));
  // A view need not show what is inserted through it.
  if (isView && isJudged(unit, entity, 'create', columns)) await readBack(insert, drafts, true);
}

async function insertBlindly(insert: Insert, drafts: readonly RowDraft[]): Promise<void> {
  const { unit, entity, table, columns } = insert;
  const { key } = entity;
  const send = async (some: readonly RowDraft[]): Promise<number> => {
    const values = some.map((draft) => draft.values);
    return (await unit.session.query(insertRows(table, columns, values, []))).rowCount ?? 0;
  };
  const { showsVersions, rules } = traitsOf(table);
  const { blind, unreadable } = unit.retryStrategy;
  if (blind.has(entity.table) && (await unit.session.query(selectMayRead(table, key))).rows[0]?.[0] === 'f')
    unreadable.add(entity.table);
  let count = 0;
  if (!showsVersions || unreadable.has(entity.table) || drafts.every((draft) => !draft.tuple(key).includes(null)))
    count = await send(drafts);
  else {
    // The role may not draw the keys, so each row is known only as the one that was not there before.
    const ownKeys = async (): Promise<Tuple[]> => (await unit.session.query(selectOwnKeys(table, key))).rows;
    let known = await ownKeys();
    for (const draft of drafts) {
      count += await send([draft]);
      const before = new Set(known.map((tuple) => tuple.join('\0')));
      known = await ownKeys();
      const added = known.filter((tuple) => !before.has(tuple.join('\0')));
      if (added.length === 1) keep(draft, key, at(added, 0));
    }
  }
  // A rule's count is that of whichever statement it ran last.
  const isStored = count >= drafts.length && !(rules.insert && !entity.rowSecurity && !traitsOf(table).isView);
  await readBack(insert, drafts, !isStored || isJudged(unit, entity, 'create', columns));
}

async function readBack(
  { unit, entity, table, returned }: Insert,
  drafts: readonly RowDraft[],
  mustSee: boolean,
): Promise<void> {
  const { key } = entity;
  // A rule across rows sees every row, and has to be told of these.
  const isWatched = unit.changes.watchesOn({ entity, columns: [], isInsert: true }).length > 0;
  const what = { table, key, rows: drafts.map((draft) => draft.tuple(key)), returned };
  const seen = unit.retryStrategy.unreadable.has(entity.table) ? drafts.map(() => undefined) : await look(unit, what);
  const stored = isWatched && !mustSee && seen.includes(undefined) ? await look(unit, what, true) : seen;
  for (const [index, draft] of drafts.entries()) {
    const cells = stored[index]?.cells;
    if (!cells && (mustSee || isWatched)) throw refused(entity, draft.path);
    keep(draft, cells ? returned : [], cells ?? []);
    if (!cells) unit.changes.noteUnlisted({ entity, columns: [], isInsert: true });
  }
}

/** A link that was deleted softly would keep its two rows apart for ever. It goes, unless other rows may point at it. */
async function makeRoomForLinks({ session }: UnitOfWork, entity: Entity, drafts: readonly RowDraft[]): Promise<void> {
  if (!entity.softDelete || entity.referrers.length > 0) return;
  for (const [columns, links] of groupBy(drafts, (draft) => draft.linkColumns)) {
    if (!columns) continue;
    const pairs = links.map((draft) => draft.tuple(columns));
    await session.query(purgeRows(entity, entity.softDelete.column, columns, pairs));
  }
}

// Stores a draft whose rows were not read. Its statement finds and judges them, and writes nothing unless all is well.

import type { Policy } from '../../model/access/policy.js';
import type { Action, Cell, Column, Entity, Relation, Tuple } from '../../model/model.js';
import { sharedBatch } from '../../sql/cache/templates.js';
import { conditionalInsert, conditionalUpdate } from '../../sql/modify/conditional-writes.js';
import type { RuleReach } from '../../sql/modify/rule-reach.js';
import type { Batch } from '../../sql/select/batch.js';
import { at } from '../../util/collections.js';
import { generatedColumns } from '../changes/cascades.js';
import { reachFor } from '../guards/judge.js';
import { changedBy } from '../guards/write-access.js';
import { type RowDraft, tupleIn } from '../input/draft.js';
import { MustRead } from '../input/drafts.js';
import { firstVersion } from '../input/server-values.js';
import type { UnitOfWork } from '../unit-of-work.js';
import type { Behind } from './reads-after.js';
import { keep, structureFor } from './stored-columns.js';

export async function storeUnread(
  unit: UnitOfWork,
  entity: Entity,
  drafts: readonly RowDraft[],
  behind?: Behind,
): Promise<void> {
  const draft = at(drafts, 0);
  const send: Send = async (parts, build, cells) => {
    const { select, params } = sharedBatch(unit.policy, entity, parts, build);
    const written = unit.session.query({ text: select, params: [...cells, ...params.slice(cells.length)] });
    const [{ rows }] = await Promise.all([written, behind?.(draft.stored ? undefined : draft)]);
    return rows[0];
  };
  if (await (draft.stored ? update : insert)(unit, draft, send)) return;
  unit.attempted.pop();
  await awaitReads(unit);
  throw new MustRead();
}

/** `parts` name the statement's template, and `cells` are its first parameters. */
type Send = (parts: (object | string)[], build: (policy: Policy) => Batch, cells: Cell[]) => Promise<Tuple | undefined>;

async function insert(unit: UnitOfWork, draft: RowDraft, send: Send): Promise<boolean> {
  const { entity, values } = draft;
  for (const [column, cell] of firstVersion(entity)) values.set(column, cell);
  const { columns, connected, cells } = partsOf(draft, [...values.keys()]);
  const returned = structureFor(unit, entity);
  const isJudged = !unit.access.isFree(entity, 'create') && reachOf(unit, entity, 'create').isUnaffectedBy(entity);
  draft.isJudgedByWrite = isJudged;
  const build = (policy: Policy): Batch =>
    conditionalInsert(policy, { entity, columns, connected, returned, isJudged });
  const row = await send(['insert', ...columns, ...connected, String(isJudged)], build, cells);
  if (!row) return false;
  draft.isVerified = isJudged && row[0] === 't';
  keep(draft, returned, row.slice(1));
  return true;
}

/** The first statement tells which values the row has already. If it has some, a second writes only the others. */
async function update(unit: UnitOfWork, draft: RowDraft, send: Send): Promise<boolean> {
  const { entity, values, given, attached } = draft;
  const sought = new Map(draft.stored);
  const by = [...sought.keys()];
  const stamps = [...values.keys()].filter((column) => !given.has(column));
  const returned = structureFor(unit, entity);
  while (values.size > stamps.length) {
    const own = [...values.keys()].filter((column) => given.has(column));
    const { columns, connected, cells } = partsOf(draft, own);
    const { prior, isJudged, isFinal } = judging(unit, entity, [...values.keys()]);
    draft.isJudgedByWrite = isFinal;
    const shown = [...new Set([...returned, ...prior])];
    const row = await send(
      ['update', ...columns, ...connected, 'stamps', ...stamps, 'by', ...by, 'shown', ...shown, String(isJudged)],
      (policy) => conditionalUpdate(policy, { entity, columns, connected, stamps, by, shown, returned, isJudged }),
      [...cells, ...tupleIn(values, stamps), ...sought.values()],
    );
    if (!row) return false;
    const written = [...columns, ...connected.flatMap(({ near }) => near)];
    const [isPermitted = null, ...after] = row.slice(written.length + shown.length);
    draft.stored = new Map(shown.map((column, index) => [column, row[written.length + index] ?? null]));
    if (isPermitted !== null) {
      draft.isVerified = (isJudged || isFinal) && isPermitted === 't';
      keep(draft, returned, after);
      return true;
    }
    const unchanged = written.filter((_, index) => row[index] === 'f');
    if (unchanged.length === 0) return false;
    await awaitReads(unit);
    for (const column of unchanged) {
      values.delete(column);
      // To connect a row to the parent that it has asks for nothing.
      if ([...attached.keys()].some(({ near }) => near.includes(column))) given.delete(column);
    }
  }
  values.clear();
  draft.isVerified = draft.isJudgedByWrite;
  return true;
}

function reachOf({ reader }: UnitOfWork, entity: Entity, action: Action): RuleReach {
  return reachFor(reader, { entity, actions: [action], members: [] });
}

/**
 * `prior` make the row's before-image. `isJudged`: the rule reads a changed column, so the statement tests the new values.
 * `isFinal`: the rule reads none of the rows that it reaches, so no check need follow the statement.
 */
function judging(
  unit: UnitOfWork,
  entity: Entity,
  written: readonly Column[],
): { prior: Column[]; isJudged: boolean; isFinal: boolean } {
  const { access } = unit;
  if (access.isFree(entity, 'update')) return { prior: [], isJudged: false, isFinal: false };
  const prior = [...written, ...access.reachedAmong(entity, generatedColumns(entity))];
  const [reach, changed] = [reachOf(unit, entity, 'update'), changedBy(entity, written)];
  const isFinal = reach.isUnaffectedBy(entity, changed);
  const read = isFinal ? reach.own : reach.of(entity)?.columns;
  return { prior, isJudged: changed.some((column) => read?.has(column)), isFinal };
}

/** The relations whose targets the statement has to find, the other columns, and the cells for both. */
function partsOf(
  { values, attached }: RowDraft,
  written: readonly Column[],
): { columns: Column[]; connected: Relation[]; cells: Cell[] } {
  const unread = [...attached].filter(([{ near }, { parent }]) => parent.isUnread && values.has(at(near, 0)));
  const connected = unread.map(([relation]) => relation);
  const columns = written.filter((column) => !connected.some(({ near }) => near.includes(column)));
  const keys = unread.flatMap(([{ target }, { parent }]) => parent.storedTuple(target.key));
  return { columns, connected, cells: [...tupleIn(values, columns), ...keys] };
}

/** The reads behind a statement that wrote nothing met a row that they were not meant for. If one fails, the operation starts anew. */
function awaitReads(unit: UnitOfWork): Promise<void> {
  return unit.reader.prefetch.answered().catch(() => unit.contend());
}

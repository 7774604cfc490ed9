// A plain create or update of one row is first tried as one statement, which leaves with BEGIN. It ends as the drafts
// would have, or else it writes nothing, and they take over and find the reason.

import type { Policy } from '../model/access/policy.js';
import type { Cell, Column, Entity, Relation, Tuple } from '../model/model.js';
import { sharedBatch } from '../sql/cache/templates.js';
import { directInsert, directUpdate } from '../sql/modify/direct-writes.js';
import type { Batch } from '../sql/select/batch.js';
import { at } from '../util/collections.js';
import { overlaps, updateOf } from './changes/cascades.js';
import { DraftChecks } from './guards/draft-checks.js';
import { Draft, tupleIn } from './input/draft.js';
import type { Input } from './input/drafts.js';
import { readPlainInput, soughtRow, type Targets } from './input/plain-input.js';
import { type DirectWrite, type PlainMembers, plainMembersOf } from './input/plain-members.js';
import { firstVersion, sharedPresets } from './input/presets.js';
import { readsAfter } from './store/reads-after.js';
import { keep, structureFor } from './store/stored-columns.js';
import type { UnitOfWork } from './unit-of-work.js';

const PATH = ['input'];

/** Gives the new row's key, or undefined if it is left to the drafts. */
export async function createDirectly(unit: UnitOfWork, entity: Entity, { input }: Input): Promise<Tuple | undefined> {
  const plain = plainFor(unit, entity, 'create');
  const presets = plain && sharedPresets(unit.policy, entity, 'create');
  const draft = new Draft(entity, PATH);
  const targets = presets && (await readPlainInput(unit, draft, plain, input));
  if (!targets) return undefined;
  const { values } = draft;
  for (const [column, cell] of [...presets, ...firstVersion(entity)]) values.set(column, cell);
  if (values.size === 0 || !plain.required.every((column) => values.has(column))) return undefined;

  const { columns, connected, cells } = partsOf(draft, targets);
  const returned = structureFor(unit, entity);
  const build = (policy: Policy): Batch => directInsert(policy, { entity, columns, connected, returned });
  const batch = sharedBatch(unit.policy, entity, ['insert', ...columns, ...connected], build);
  const checks = new DraftChecks(unit, [{ entity, write: 'create', drafts: [draft] }]);
  const row = await send(unit, checks, draft, batch, cells);
  if (!row) return withdraw(unit);
  keep(draft, returned, row);
  unit.changes.noteRows({ entity, columns: [], isInsert: true }, [{ after: draft.written, isSeen: true }]);
  unit.changes.noteCreated(entity, draft.written ?? values);
  await checks.after([]);
  return draft.tuple(entity.key);
}

/** Gives the row's key, or undefined if it is left to the drafts. */
export async function updateDirectly(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple | undefined> {
  const plain = args.increment ? undefined : plainFor(unit, entity, 'update');
  const stamps = plain && stampsOf(unit, entity, plain);
  const sought = stamps && soughtRow(entity, args);
  if (!sought) return undefined;
  const draft = new Draft(entity, PATH, sought);
  const { values } = draft;
  const targets = await readPlainInput(unit, draft, plain, args.input);
  const [stamped, by] = [[...stamps.keys()], [...sought.keys()]];
  if (!targets || values.size === 0 || stamped.some((column) => values.has(column))) return undefined;

  const returned = structureFor(unit, entity);
  const checks = new DraftChecks(unit, [{ entity, write: 'update', drafts: [draft] }]);
  // The first statement tells which values are there already. If some are, a second writes only the others.
  while (values.size > 0 && !draft.written) {
    const { columns, connected, cells } = partsOf(draft, targets);
    const build = (policy: Policy): Batch =>
      directUpdate(policy, { entity, columns, connected, stamps: stamped, by, returned });
    const parts = ['update', ...columns, ...connected, 'stamps', ...stamped, 'by', ...by];
    const batch = sharedBatch(unit.policy, entity, parts, build);
    const row = (await send(unit, checks, draft, batch, [...cells, ...stamps.values(), ...sought.values()])) ?? [];
    const written = [...columns, ...connected.flatMap(({ near }) => near)];
    const unchanged = written.filter((_, index) => row[index] === 'f');
    const after = row.slice(written.length + returned.length);
    draft.stored = new Map(returned.map((column, index) => [column, row[written.length + index] ?? null]));
    if (after.some((cell) => cell !== null)) {
      keep(draft, returned, after);
      const effect = updateOf(entity, [...written, ...stamped]);
      unit.changes.noteRows(effect, [{ before: draft.stored, after: draft.written, isSeen: true }]);
    } else {
      await withdraw(unit);
      if (unchanged.length === 0) return undefined;
      for (const column of unchanged) {
        values.delete(column);
        // To connect a row to the parent that it has asks for nothing.
        if (!columns.includes(column)) draft.given.delete(column);
      }
    }
  }
  if (draft.given.size > 0) await checks.after([]);
  return draft.tuple(entity.key);
}

/** The draft's own columns, the relations that it still has to connect, and the cells for both. */
function partsOf({ values }: Draft, targets: Targets): { columns: Column[]; connected: Relation[]; cells: Cell[] } {
  const connected = [...targets.keys()].filter(({ near }) => values.has(at(near, 0)));
  const columns = [...values.keys()].filter((column) => !connected.some(({ near }) => near.includes(column)));
  const cells = [...tupleIn(values, columns), ...connected.flatMap((relation) => targets.get(relation) ?? [])];
  return { columns, connected, cells };
}

function plainFor(unit: UnitOfWork, entity: Entity, write: DirectWrite): PlainMembers | undefined {
  const { retryStrategy, engine, access, policy } = unit;
  if (retryStrategy.hasFailed || engine.rowSecurity || !access.isSettled) return undefined;
  const plain = plainMembersOf(entity, write);
  return plain && policy.onRows(entity, write) !== false && !unit.usesInstance(entity, write) ? plain : undefined;
}

/** What a row gets besides, if it changes: `updatedAt` and presets. */
function stampsOf(
  { engine, policy }: UnitOfWork,
  entity: Entity,
  { links }: PlainMembers,
): Map<Column, Cell> | undefined {
  const [times, presets] = [engine.lifecycle.bulkStamps(entity), sharedPresets(policy, entity, 'update')];
  const stamps = times && presets && new Map([...presets, ...times]);
  return stamps && !overlaps([...stamps.keys()], links) ? stamps : undefined;
}

/** Nothing was written, so the reads behind it met a row that they were not meant for. If one fails, the operation starts anew. */
async function withdraw(unit: UnitOfWork): Promise<undefined> {
  unit.attempted.pop();
  await unit.reader.prefetch.answered().catch(() => unit.contend());
}

/** With the checks and the payload's reads behind it. */
async function send(
  unit: UnitOfWork,
  checks: DraftChecks,
  draft: Draft,
  { select, params }: Batch,
  cells: readonly Cell[],
): Promise<Tuple | undefined> {
  unit.access.noteWrite();
  unit.attempted.push(draft);
  unit.isWritingDirectly = true;
  const written = unit.session.query({ text: select, params: [...cells, ...params.slice(cells.length)] });
  const [{ rows }] = await Promise.all([written, readsAfter(unit, checks, draft)(draft.stored ? undefined : draft)]);
  unit.isWritingDirectly = false;
  return rows[0];
}

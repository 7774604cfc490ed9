// A plain create or update of one row is first tried as one statement, which leaves with BEGIN. It ends as the drafts
// would have, or else it writes nothing, and they take over and find the reason.
import { at, isRecord } from '../model/collections.js';
import { OwnsideError } from '../model/errors.js';
import { decodeId } from '../model/ids.js';
import type { Cell, Column, Entity, Relation, Tuple } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import { firstVersionOf } from '../model/table-habits.js';
import type { Batch } from '../sql/batch.js';
import { directInsert, directUpdate } from '../sql/direct-writes.js';
import { sharedBatch } from '../sql/templates.js';
import { overlaps, updateOf } from './changes/cascades.js';
import { DraftChecks } from './guards/draft-checks.js';
import { Draft } from './input/draft.js';
import { draftValue } from './input/draft-value.js';
import { Drafts, type Input } from './input/drafts.js';
import { type DirectWrite, type PlainMembers, plainMembersOf } from './input/plain-members.js';
import { sharedPresets } from './input/presets.js';
import { readsAfter } from './store/reads-after.js';
import { keep, structureFor } from './store/stored-columns.js';
import type { UnitOfWork } from './unit-of-work.js';

const PATH = ['input'];

/** Gives the new row's key, or undefined if it is left to the drafts. */
export async function createDirectly(unit: UnitOfWork, entity: Entity, { input }: Input): Promise<Tuple | undefined> {
  const plain = plainFor(unit, entity, 'create');
  const presets = plain && sharedPresets(unit.policy, entity, 'create');
  const draft = new Draft(entity, PATH);
  const targets = presets && (await fill(unit, draft, plain, input));
  if (!targets) return undefined;
  const { values } = draft;
  for (const [column, cell] of presets) values.set(column, cell);
  const [version, first] = [entity.version?.column, firstVersionOf(entity)];
  if (version && first !== undefined) values.set(version, version.type.toText(first));
  const [columns, connected, cells] = [[...values.keys()], [...targets.keys()], [...values.values()]];
  for (const [{ near, far, target }, key] of targets) {
    cells.push(...key);
    for (const [index, column] of near.entries()) values.set(column, at(key, target.key.indexOf(at(far, index))));
  }
  if (values.size === 0 || !plain.required.every((column) => values.has(column))) return undefined;

  const returned = structureFor(unit, entity);
  const build = (policy: Policy): Batch => directInsert(policy, { entity, columns, connected, returned });
  const batch = sharedBatch(unit.policy, entity, ['insert', ...columns, ...connected], build);
  const checks = new DraftChecks(unit, [{ entity, write: 'create', drafts: [draft] }]);
  const row = await send(unit, checks, draft, batch, cells);
  if (!row) return void unit.attempted.pop();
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
  const key = stamps && unlessRefused(() => decodeId(entity, args.id));
  const expected = key && expectedVersion(entity, args.version);
  if (!expected) return undefined;
  const draft = new Draft(entity, PATH, new Map(entity.key.map((column, index) => [column, at(key, index)])));
  const { values } = draft;
  if (!(await fill(unit, draft, plain, args.input)) || values.size === 0) return undefined;
  if (overlaps([...stamps.keys()], [...values.keys()])) return undefined;

  const returned = structureFor(unit, entity);
  const checks = new DraftChecks(unit, [{ entity, write: 'update', drafts: [draft] }]);
  // The first statement tells which values are there already. If some are, a second writes only the others.
  while (values.size > 0) {
    const [columns, stamped, checksVersion] = [[...values.keys()], [...stamps.keys()], expected.length > 0];
    const build = (policy: Policy): Batch =>
      directUpdate(policy, { entity, checksVersion, columns, stamps: stamped, returned });
    const batch = sharedBatch(unit.policy, entity, ['update', checksVersion, ...columns, 'stamps', ...stamped], build);
    const row = await send(unit, checks, draft, batch, [...key, ...expected, ...values.values(), ...stamps.values()]);
    const [changes, after] = [1 + returned.length, 1 + returned.length + columns.length];
    const unchanged = columns.filter((_, index) => row?.[changes + index] === 'f');
    const isWritten = row?.slice(after).some((cell) => cell !== null);
    if (!isWritten) unit.attempted.pop();
    if (!row || (!isWritten && unchanged.length === 0)) return undefined;
    draft.stored = new Map(returned.map((column, index) => [column, row[1 + index] ?? null]));
    for (const column of unchanged) values.delete(column);
    if (!isWritten) continue;
    keep(draft, returned, row.slice(after));
    const effect = updateOf(entity, [...columns, ...stamped]);
    unit.changes.noteRows(effect, [{ before: draft.stored, after: draft.written, isSeen: true }]);
    break;
  }
  await checks.after([]);
  return draft.tuple(entity.key);
}

function plainFor(unit: UnitOfWork, entity: Entity, write: DirectWrite): PlainMembers | undefined {
  const { precautions, engine, access, policy } = unit;
  if (precautions.hasFailed || engine.rowSecurity || !access.isSettled) return undefined;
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

/** No cell if the client names no version. */
function expectedVersion(entity: Entity, version: unknown): Tuple | undefined {
  const type = entity.version?.column.type;
  if (!type || version === undefined || version === null) return [];
  const text = unlessRefused(() => type.toText(version));
  return text === undefined || type.misfit(text) ? undefined : [text];
}

/** Gives the draft its values, and gives the key that each relation connects to. Undefined for any other input, or a bad one. */
async function fill(
  unit: UnitOfWork,
  draft: Draft,
  { members }: PlainMembers,
  input: unknown,
): Promise<Map<Relation, Tuple> | undefined> {
  const given = Object.entries(input ?? {}).filter(([, value]) => value !== undefined);
  const targets = new Map<Relation, Tuple>();
  for (const [name, value] of given) {
    const member = members.get(name);
    if (!member) return undefined;
    if (member.kind === 'field') continue;
    const id = only(only(value, 'connect'), 'id');
    const key = id === undefined ? id : unlessRefused(() => decodeId(member.target, id));
    if (!key || member.near.some((column) => draft.given.has(column))) return undefined;
    targets.set(member, key);
    for (const column of member.near) draft.given.set(column, [...PATH, name, 'connect']);
  }
  const drafts = new Drafts(unit);
  const validations = given.flatMap(([name, value]) => {
    const member = members.get(name);
    return (member?.kind === 'field' && draftValue(drafts, draft, member, value, [...PATH, name])) || [];
  });
  if (validations.length > 0) await Promise.all(validations);
  return drafts.hasFaults ? undefined : targets;
}

/** The value of an input that has this one field and no other. */
function only(input: unknown, name: string): unknown {
  return isRecord(input) && Object.keys(input).length === 1 ? (input[name] ?? undefined) : undefined;
}

function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof OwnsideError) return undefined;
    throw error;
  }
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

import { presetsOf } from '../../model/entities.js';
import { badInput, type InputPath } from '../../model/errors.js';
import { caseBlindKey } from '../../model/keys/ids.js';
import { type Lookup, wayTo } from '../../model/keys/lookups.js';
import type { Entity, Field, Identity, StoredMember } from '../../model/model.js';
import { includesAll } from '../../util/collections.js';
import { RowDraft } from './draft.js';
import { draftNewRow, draftRow } from './draft-row.js';
import { draftValue, setValue } from './draft-value.js';
import { type Drafts, describeKey, type Input } from './drafts.js';

/** One upsert's `key` and `input`, and where they are among the arguments. */
export interface Upsert {
  key: Input;
  input: Input;
  path: InputPath;
}

/** All keys are checked before any row is looked for, so that the rows are read together. */
export async function draftUpserts(
  drafts: Drafts,
  entity: Entity,
  upserts: readonly Upsert[],
): Promise<(RowDraft | undefined)[]> {
  const lookups = await Promise.all(upserts.map(({ key, path }) => checkedKey(drafts, entity, key, [...path, 'key'])));
  const seen = new Map<string, InputPath>();
  for (const [index, lookup] of lookups.entries()) {
    const path = [...(upserts[index] as Upsert).path, 'key'];
    const name = lookup
      ? lookup.columns.map((it) => it.name) + caseBlindKey(lookup.columns, lookup.tuple)
      : path.join();
    const earlier = seen.get(name);
    if (earlier) drafts.fault(badInput(`This key is at ${earlier.join('.')} too; name each row once.`, path));
    else seen.set(name, path);
  }
  drafts.throwFaults();
  return Promise.all(upserts.map((upsert, index) => draftUpsert(drafts, entity, upsert, lookups[index] as Lookup)));
}

/** An upsert may store its key, so the key is checked and transformed as any value is. */
async function checkedKey(drafts: Drafts, entity: Entity, key: Input, at: InputPath): Promise<Lookup | undefined> {
  const lookup = drafts.attempt(() => drafts.parseKey(entity, key, at));
  if (!lookup) return undefined;
  const idField = (entity.members.get('id') as Identity).field;
  const members = [...entity.members.values(), idField].filter(
    (it): it is Field => it?.kind === 'field' && lookup.columns.includes(it.column),
  );
  const blank = new RowDraft(entity, at);
  await Promise.all(
    members.map((field) => {
      const path = [...at, lookup.members.includes(field) ? field.name : 'id'];
      if (field === idField && lookup.members.length === 0) return draftValue(drafts, blank, field, key.id, path, true);
      const cell = lookup.tuple[lookup.columns.indexOf(field.column)] ?? null;
      const value = key[field.name] ?? (cell === null ? null : field.column.type.fromText(cell));
      return draftValue(drafts, blank, field, value, path);
    }),
  );
  const tuple = lookup.columns.map((column, index) => blank.values.get(column) ?? lookup.tuple[index] ?? null);
  return { ...lookup, members: [...lookup.members, ...members], tuple };
}

async function draftUpsert(
  drafts: Drafts,
  entity: Entity,
  { key, input, path }: Upsert,
  lookup: Lookup,
): Promise<RowDraft | undefined> {
  const { columns, tuple } = lookup;
  const atKey = [...path, 'key'];
  const atInput = [...path, 'input'];
  const { hop, from } = wayTo(entity, lookup);
  const existing = await drafts.load(hop, from, 'change', atInput, { input });
  if (existing) return draftRow(drafts, existing, input, atInput).then(() => existing);
  if (entity.abstract || !mayBeGiven(entity, lookup))
    return drafts.notFound(`No ${entity.name} has ${describeKey(key)}, and a client cannot create one with it.`, atKey);
  const withKey = (draft: RowDraft): void => {
    draft.wasAbsent = true;
    for (const [index, column] of columns.entries()) setValue(drafts, draft, column, tuple[index] ?? null, atKey);
  };
  return draftNewRow(drafts, entity, input, atInput, withKey);
}

/** A column that a preset fills may be named, since the preset then refuses any value but its own. */
function mayBeGiven(entity: Entity, { columns, members }: Lookup): boolean {
  const preset = presetsOf(entity, 'create').flatMap((member) => member.columns);
  const isOpen = (member: StoredMember): boolean => !member.readOnly || includesAll(preset, member.columns);
  return !columns.some(({ readOnly }) => readOnly) && members.every(isOpen);
}

import { concreteTypesOf } from '../../model/entities.js';
import { atPath, badInput, type InputPath, OwnsideError } from '../../model/errors.js';
import type { Entity, Inverse, Member } from '../../model/model.js';
import { at } from '../../util/collections.js';
import { isSameCell, type RowDraft } from './draft.js';
import { draftList } from './draft-list.js';
import { draftInverseOne, draftRelation } from './draft-to-one.js';
import { draftValue } from './draft-value.js';
import type { Drafts, Input } from './drafts.js';

/** Turns a row's input, to any depth, into changes on drafts. Siblings run together, so their reads are batched. */
export async function draftRow(drafts: Drafts, draft: RowDraft, input: Input, path: InputPath): Promise<void> {
  draft.path = path;
  const steps = Object.entries(input).map(([name, value]) => {
    const member = draft.entity.members.get(name);
    return member && value !== undefined ? draftMember(drafts, draft, member, value, [...path, name]) : undefined;
  });
  await Promise.all(steps);
}

function draftMember(
  drafts: Drafts,
  draft: RowDraft,
  member: Member,
  value: unknown,
  path: InputPath,
): Promise<void> | undefined {
  switch (member.kind) {
    case 'id':
      return member.field && draftValue(drafts, draft, member.field, value, path, true);
    case 'field':
    case 'embedded':
      return draftValue(drafts, draft, member, value, path);
    case 'relation':
      return draftRelation(drafts, draft, member, value as Input | null, path);
    case 'one':
      return draftInverseOne(drafts, draft, member, value as Input | null, path);
    case 'list':
      if (value === null)
        return drafts.fault(badInput(`"${member.name}" cannot be null; to empty it, give set: [].`, path));
      // A list that a query derives has no input.
      return draftList(drafts, draft, member as Inverse, value as Input, path);
  }
}

/** A new row. Where the entity has subtypes, the input is wrapped in the name of one. */
export async function draftCreate(
  drafts: Drafts,
  entity: Entity,
  input: Input,
  path: InputPath,
  adopt?: (draft: RowDraft) => void,
): Promise<RowDraft | undefined> {
  if (entity.subtypes.length === 0) return draftNewRow(drafts, entity, input, path, adopt);
  const types = concreteTypesOf(entity);
  const name = onlyVerb(
    drafts,
    input,
    types.map((type) => type.rootFields.one),
    path,
  );
  const type = types.find((it) => it.rootFields.one === name);
  return name && type ? draftNewRow(drafts, type, input[name] as Input, [...path, name], adopt) : undefined;
}

export async function draftNewRow(
  drafts: Drafts,
  entity: Entity,
  input: Input,
  path: InputPath,
  adopt?: (draft: RowDraft) => void,
): Promise<RowDraft> {
  const draft = drafts.create(entity, path);
  adopt?.(draft);
  await draftRow(drafts, draft, input, path);
  return draft;
}

/** The one field that an input must have. `false` counts as left out, as for `disconnect: $flag`. */
export function onlyVerb(
  drafts: Drafts,
  input: Input,
  choices: readonly string[],
  path: InputPath,
): string | undefined {
  const given = choices.filter((name) => input[name] !== undefined && input[name] !== null && input[name] !== false);
  if (given.length === 1) return at(given, 0);
  return drafts.fault(
    badInput(`Give exactly one of ${choices.join(', ')}. Got ${given.join(' and ') || 'none'}.`, path),
  );
}

export function checkVersion(drafts: Drafts, draft: RowDraft, version: unknown, path: InputPath): void {
  const column = draft.entity.version?.column;
  if (!column || version === undefined || version === null) return;
  const expected = drafts.attempt(() => atPath(path, () => column.type.toText(version)));
  if (expected !== undefined && draft.isUnread && !column.type.misfit(expected)) draft.stored?.set(column, expected);
  if (expected === undefined || isSameCell(column, expected, draft.stored?.get(column) ?? null)) return;
  const message = `This ${draft.entity.name} has changed since version ${version}; read it again.`;
  drafts.fault(new OwnsideError('STALE_VERSION', message, { inputPath: path }));
}

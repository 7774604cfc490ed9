import { concreteTypesOf } from '../../model/entities.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Entity, Inverse, Member } from '../../model/model.js';
import type { RowDraft } from './draft.js';
import { draftIncrements } from './draft-increment.js';
import { draftList } from './draft-list.js';
import { draftInverseOne, draftRelation } from './draft-to-one.js';
import { draftValue } from './draft-value.js';
import type { Drafts, Input } from './drafts.js';
import { type NestedInput, onlyVerb } from './nested-input.js';

const NESTED: NestedInput = { update: draftRow, change: draftChange, create: draftCreate };

/** Turns a row's input, to any depth, into changes on drafts. Siblings run together, so their reads are batched. */
export async function draftRow(drafts: Drafts, draft: RowDraft, input: Input, path: InputPath): Promise<void> {
  draft.path = path;
  for (const feature of draft.entity.features) feature.draftInput?.(drafts, draft, input, path);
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
      return draftRelation(NESTED, drafts, draft, member, value as Input | null, path);
    case 'one':
      return draftInverseOne(NESTED, drafts, draft, member, value as Input | null, path);
    case 'list':
      if (value === null)
        return drafts.fault(badInput(`"${member.name}" cannot be null; to empty it, give set: [].`, path));
      // A list that a query derives has no input.
      return draftList(NESTED, drafts, draft, member as Inverse, value as Input, path);
  }
}

/** A new row. Where the entity has subtypes, the input is wrapped in the name of one. */
async function draftCreate(
  drafts: Drafts,
  entity: Entity,
  input: Input,
  path: InputPath,
  adopt?: (draft: RowDraft) => void,
): Promise<RowDraft | undefined> {
  if (entity.subtypes.length === 0) return draftNewRow(drafts, entity, input, path, adopt);
  const types = concreteTypesOf(entity);
  const names = types.map((type) => type.rootFields.one);
  const name = onlyVerb(drafts, input, names, path);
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

/** An update's `input` and `increment`. */
export function draftChange(
  drafts: Drafts,
  draft: RowDraft,
  { input, increment }: Input,
  path: InputPath,
): Promise<void> {
  draftIncrements(drafts, draft, (increment ?? {}) as Input, [...path, 'increment']);
  return draftRow(drafts, draft, (input ?? {}) as Input, [...path, input ? 'input' : 'increment']);
}

import { badInput, type InputPath } from '../../model/errors.js';
import type { Inverse, Relation } from '../../model/model.js';
import type { RowDraft } from './draft.js';
import type { Drafts, Input } from './drafts.js';
import { clearForeignKey } from './finish-drafts.js';
import { type NestedInput, onlyVerb } from './nested-input.js';

const VERBS = ['connect', 'create', 'update', 'disconnect'];

/** The owning side: the draft's own foreign key. */
export async function draftRelation(
  nested: NestedInput,
  drafts: Drafts,
  draft: RowDraft,
  relation: Relation,
  input: Input | null,
  path: InputPath,
): Promise<void> {
  // If the verb fails, its fault is enough: the relation need not be reported as missing too.
  if (!draft.stored) for (const column of relation.near) draft.given.set(column, path);
  if (input === null) {
    if (relation.nullable && relation.when) return void draft.detached.set(relation, path);
    if (relation.nullable) return clearForeignKey(drafts, draft, relation, path);
    return drafts.fault(badInput(`"${relation.name}" cannot be null.`, path));
  }
  const verb = onlyVerb(drafts, input, VERBS, path);
  if (!verb) return;
  const here = [...path, verb];
  const operand = input[verb] as Input;
  if (verb === 'disconnect') return void draft.detached.set(relation, here);
  if (verb === 'update') {
    const isShown = drafts.unit.policy.onField(relation, 'read') === true;
    const from = draft.storedPointer(relation);
    const parent = isShown && (await drafts.load(relation, from, 'change', here, { input: operand }));
    if (parent) return nested.update(drafts, parent, operand, here);
    return drafts.notFound(`This ${draft.entity.name} has no "${relation.name}" to update.`, here);
  }
  if (verb === 'create') drafts.unit.countInputRows(1);
  const parent = await (verb === 'create'
    ? nested.create(drafts, relation.target, operand, here)
    : drafts.find(relation.target, operand, 'refer', here));
  if (parent) drafts.attach(draft, relation, parent, here);
}

/** The inverse of a one-to-one: each verb becomes a write on the other row. */
export async function draftInverseOne(
  nested: NestedInput,
  drafts: Drafts,
  parent: RowDraft,
  inverse: Inverse,
  input: Input | null,
  path: InputPath,
): Promise<void> {
  const verb = input === null ? 'disconnect' : onlyVerb(drafts, input, [...VERBS, 'delete'], path);
  if (!verb) return;
  const here = input === null ? path : [...path, verb];
  const operand = input?.[verb] as Input;
  const { relation } = inverse;
  if (verb === 'create') drafts.unit.countInputRows(1);
  const purpose = verb === 'update' ? { input: operand } : {};
  const current = await drafts.load(inverse, parent.storedTuple(inverse.near), 'change', here, purpose);
  if (verb === 'update' || verb === 'delete') {
    if (!current) return drafts.notFound(`This ${parent.entity.name} has no "${inverse.name}" to ${verb}.`, here);
    if (verb === 'update') return nested.update(drafts, current, operand, here);
    current.isDeleted = true;
    return;
  }
  current?.detached.set(relation, here);
  const adopt = (child: RowDraft): void => drafts.attach(child, relation, parent, here);
  if (verb === 'create') await nested.create(drafts, inverse.target, operand, here, adopt);
  const child = verb === 'connect' && (await drafts.find(inverse.target, operand, 'change', here));
  if (child) adopt(child);
}

// The checks that need the whole input: a row that one list lets go of may be taken up by another.

import { presetsOf, relationsOf, reverseHop } from '../../model/entities.js';
import { badInput, type InputPath, OwnsideError } from '../../model/errors.js';
import type { Column, Entity, Member, Relation } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import { plainValues } from '../../read/plain-row.js';
import { sameSet } from '../../util/collections.js';
import type { RowDraft } from './draft.js';
import { applyIncrements } from './draft-increment.js';
import { setValue, stepsOf } from './draft-value.js';
import type { Drafts } from './drafts.js';
import { respell } from './respell.js';
import { deletionTime, refuseChangesToFixed } from './server-values.js';

export async function finishDrafts(drafts: Drafts): Promise<void> {
  for (const draft of drafts.all) settleOrphan(drafts, draft);
  const removed = drafts.all.filter((draft) => draft.isRemoved);
  if (removed.length > 0) await deleteDependants(drafts, removed);
  if (!drafts.isUnread) await respell(drafts);
  await Promise.all(
    drafts.all.filter((draft) => draft.stored || !draft.isDeleted).map((it) => settleValues(drafts, it)),
  );
  for (const { settleDrafts } of drafts.unit.engine.model.features)
    if (settleDrafts) await Promise.all((await settleDrafts(drafts)).map((it) => settleByFeatures(drafts, it)));
  const written = drafts.all.filter((draft) => !draft.isDeleted && draft.action);
  for (const draft of written) {
    checkParentsSurvive(drafts, draft);
    if (!draft.stored) checkRequired(drafts, draft);
  }
  // An input that is drafted unread sets no foreign key through its columns, and has no validator.
  if (!drafts.isUnread) {
    await Promise.all(written.flatMap((draft) => checkForeignKeyFields(drafts, draft)));
    await Promise.all(
      written.filter((it) => it.entity.validate && !it.isRestored).map((draft) => validateRow(drafts, draft)),
    );
  }
  drafts.throwFaults();
}

async function settleValues(drafts: Drafts, draft: RowDraft): Promise<void> {
  if (draft.isRemoved) return;
  if (draft.isDeleted) {
    draft.values.clear();
    draft.attached.clear();
    for (const [column, cell] of deletionTime(draft.entity)) draft.values.set(column, cell);
  } else if (draft.stored) {
    if (draft.increments.length > 0) await applyIncrements(drafts, draft);
    refuseChangesToFixed(drafts, draft);
  }
  await settleByFeatures(drafts, draft);
}

async function settleByFeatures(drafts: Drafts, draft: RowDraft): Promise<void> {
  for (const feature of draft.entity.features) if (feature.settleDraft) await feature.settleDraft(drafts, draft);
}

function settleOrphan(drafts: Drafts, draft: RowDraft): void {
  for (const [relation, path] of draft.detached) {
    const hasNoParent =
      draft.stored && !draft.concealed?.includes(relation) && draft.storedPointer(relation).includes(null);
    // One half of a polymorphic pair gives way to another.
    const isReplaced = relation.when && [...draft.attached.keys()].some(({ near }) => sameSet(near, relation.near));
    if (draft.attached.has(relation) || draft.isDeleted || hasNoParent || isReplaced) continue;
    if (relation.deleteOrphans && draft.stored) Object.assign(draft, { isDeleted: true, path });
    else if (relation.nullable) clearForeignKey(drafts, draft, relation, path);
    else {
      const message = `Every ${draft.entity.name} needs its "${relation.name}"; connect it to another ${relation.target.name}, or delete it.`;
      drafts.fault(new OwnsideError('RESTRICTED', message, { inputPath: path }));
    }
  }
}

/** Spares the columns that another relation shares, such as a tenant's. */
export function clearForeignKey(drafts: Drafts, draft: RowDraft, relation: Relation, path: InputPath): undefined {
  const others = relationsOf(draft.entity).filter((other) => other !== relation && !(other.when && relation.when));
  const nullable = relation.columns.filter((column) => column.nullable);
  const own = nullable.filter((column) => !others.some((other) => other.near.includes(column)));
  for (const column of own.length > 0 ? own : nullable) setValue(drafts, draft, column, null, path);
}

/** The ORM's own cascade, as an existing OneToMany declares it. */
async function deleteDependants(drafts: Drafts, deleted: readonly RowDraft[]): Promise<void> {
  const loads = deleted.flatMap((draft) =>
    draft.entity.referrers
      .filter((relation) => relation.deleteWithTarget)
      .map(async (relation) => {
        const [hop, from] = [reverseHop(relation), draft.storedTuple(relation.far)];
        const [hidden, seen] = await Promise.all([
          drafts.loadList({ hop, intent: 'change', sight: 'hidden', withDeleted: true }, from, draft.path),
          // This tells which of them may make their other parents `affected`.
          drafts.unit.changes.affected ? drafts.loadList({ hop, intent: 'refer' }, from, draft.path) : [],
        ]);
        const all = seen && hidden;
        if (!all) drafts.addRemainder({ relation, path: draft.path }, draft);
        const children =
          all ??
          drafts.all.filter(
            (it) => it.stored && relationsOf(it.entity).includes(relation) && it.isStoredUnder(relation, draft),
          );
        return children.filter(
          (child) => !child.isDeleted && (child.attached.get(relation)?.parent ?? draft) === draft,
        );
      }),
  );
  const dependants = (await Promise.all(loads)).flat();
  for (const draft of dependants) draft.isDeleted = true;
  if (dependants.length > 0) await deleteDependants(drafts, dependants);
}

function checkParentsSurvive(drafts: Drafts, draft: RowDraft): void {
  for (const { parent, path } of draft.attached.values()) {
    if (parent.isDeleted) drafts.notFound(`That ${parent.entity.name} is deleted by the same input.`, path);
  }
}

function checkRequired(drafts: Drafts, draft: RowDraft): void {
  for (const column of draft.entity.columns) {
    if (column.nullable || column.hasDefault || column.readOnly || draft.given.has(column)) continue;
    // A preset that gave no value has been reported as a denial.
    if (presetsOf(draft.entity, 'create').some(({ columns }) => columns.includes(column))) continue;
    const steps = pathToColumn(draft.entity, column);
    drafts.fault(badInput(`A new ${draft.entity.name} needs "${steps.join('.')}".`, [...draft.path, ...steps]));
  }
}

/** The input field that writes a column. */
export function pathToColumn(owner: Pick<Entity, 'members'>, column: Column): string[] {
  const holders = [...owner.members.values()].filter((member: Member) =>
    member.kind === 'id' ? member.field?.column === column : 'columns' in member && member.columns.includes(column),
  );
  const member = holders.find((it) => it.kind === 'relation' && !it.when) ?? holders[0];
  if (!member) return [column.name];
  return member.kind === 'embedded' ? [member.name, ...pathToColumn(member, column)] : [member.name];
}

/** A foreign key that was set through its columns must point at a row that the viewer can see, as `connect` must. */
function checkForeignKeyFields(drafts: Drafts, draft: RowDraft): Promise<void>[] {
  const { policy } = drafts.unit;
  const cellOf = (column: Column): string | null => {
    for (const [relation, { parent }] of draft.attached) {
      const far = relation.far[relation.near.indexOf(column)];
      if (far) return parent.cell(far) ?? null;
    }
    return draft.cell(column) ?? null;
  };
  return relationsOf(draft.entity)
    .filter((relation) => !draft.attached.has(relation) && relation.columns.some((column) => draft.given.has(column)))
    .filter((relation) => !policy.seesAll(relation.target) && !pointerOf(relation, cellOf).includes(null))
    .map(async (relation) => {
      const path = relation.columns.map((column) => draft.given.get(column)).find(Boolean) ?? draft.path;
      const found = await drafts.load(relation, relation.near.map(cellOf), 'refer', path);
      if (!found) drafts.notFound(missingTarget(relation), path);
    });
}

export function missingTarget(relation: Relation): string {
  return `"${relation.name}" of this ${relation.owner.name} points at no ${relation.target.name}.`;
}

async function validateRow(drafts: Drafts, draft: RowDraft): Promise<void> {
  const { entity } = draft;
  const cells = new Map([...(draft.stored ?? []), ...draft.values]);
  for (const [{ near, far }, { parent }] of draft.attached) {
    for (const [index, column] of near.entries()) {
      const cell = parent.cell(far[index] as Column);
      if (cell === undefined) cells.delete(column);
      else cells.set(column, cell);
    }
  }
  for (const column of entity.columns)
    if (column.defaultCell !== undefined && !cells.has(column) && !draft.given.has(column))
      cells.set(column, column.defaultCell);
  const cellOf = (column: Column): string | null | undefined =>
    cells.has(column) || !column.nullable || column.hasDefault || draft.given.has(column) ? cells.get(column) : null;
  const result = await entity.validate?.['~standard'].validate(plainValues(entity.properties.values(), cellOf));
  const faults = (result?.issues ?? []).map((issue) => {
    const [property, ...rest] = stepsOf(issue);
    const name = property === undefined ? [] : [entity.properties.get(String(property))?.name ?? property];
    return badInput(issue.message, [...draft.path, ...name, ...rest]);
  });
  // A value that was refused already is missing from the row, and need not be reported as missing.
  for (const fault of faults.filter((it) => !drafts.hasFaultAt(it.inputPath ?? []))) drafts.fault(fault);
}

import { fromClaims, type Policy } from '../../model/access/policy.js';
import { lookupHop, presetsOf } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import type { Cell, Column, Entity, StoredMember, Tuple } from '../../model/model.js';
import { keyOf } from '../../read/plain-row.js';
import { includesAll } from '../../util/collections.js';
import { type Cells, isSameCell, type RowDraft } from '../../write/input/draft.js';
import type { Drafts } from '../../write/input/drafts.js';

type Write = 'create' | 'update';

/** A field's cell, or the key of a relation's target. Undefined where the viewer's claims give none that fits. */
function presetTuple(policy: Policy, member: StoredMember, write: Write): Tuple | null | undefined {
  const value = fromClaims(member.preset?.[write], policy.viewer);
  if (value instanceof Promise) throw new Error('A preset returned a promise; presets must be synchronous.');
  if (value === undefined || value === null) return member.nullable ? value : undefined;
  try {
    if (member.kind === 'relation') return keyOf(member.target, value);
    const cells = member.columns.map(({ type }) => type.toText(value));
    return member.columns.some(({ type }, index) => type.misfit(cells[index] as string)) ? undefined : cells;
  } catch (error) {
    if (error instanceof OwnsideError) return undefined;
    throw error;
  }
}

/** Whether a preset's key gives its foreign key without a read of the target. */
function isDirect(member: StoredMember): boolean {
  return member.kind !== 'relation' || includesAll(member.target.key, member.far);
}

function cellsOf(member: StoredMember, tuple: Tuple | null): [Column, Cell][] {
  if (tuple === null)
    return member.columns.flatMap((column): [Column, Cell][] => (column.nullable ? [[column, null]] : []));
  const indexOf = (index: number): number =>
    member.kind === 'relation' && isDirect(member) ? member.target.key.indexOf(member.far[index] as Column) : index;
  return member.columns.map((column, index) => [column, tuple[indexOf(index)] ?? null]);
}

/** The presets as values for any row; undefined if one is denied, or needs a read. */
export function sharedPresets(policy: Policy, entity: Entity): Cells | undefined {
  const cells: [Column, Cell][] = [];
  for (const member of presetsOf(entity, 'update')) {
    const tuple = presetTuple(policy, member, 'update');
    if (tuple === undefined || !isDirect(member)) return undefined;
    cells.push(...cellsOf(member, tuple));
  }
  return new Map(cells);
}

export async function applyPresets(drafts: Drafts, draft: RowDraft): Promise<void> {
  const { entity, path } = draft;
  const { policy } = drafts.unit;
  const write = draft.stored ? 'update' : 'create';
  const members = presetsOf(entity, write);
  if (members.length === 0 || (draft.stored && !entity.columns.some((column) => draft.alters(column)))) return;
  for (const member of members) {
    let tuple = presetTuple(policy, member, write);
    if (tuple && member.kind === 'relation' && !isDirect(member)) {
      const way = { hop: lookupHop(member.target), intent: 'refer', sight: 'hidden' } as const;
      tuple = (await drafts.loadList(way, tuple, path))?.[0]?.storedTuple(member.far);
    }
    const cells = tuple === undefined ? [] : cellsOf(member, tuple);
    // An upsert's key may name the column, but only with the value that it would get anyway.
    const isContradicted = cells.some(([column, cell]) => !isSameCell(column, cell, draft.values.get(column) ?? cell));
    const isNamed = tuple === undefined && policy.viewer && !member.hidden;
    const reason = isNamed ? `, since your claims give no "${member.name}" for it` : '';
    if (tuple === undefined || isContradicted)
      drafts.fault(policy.denial(`${write} this ${entity.name}${reason}`, path));
    for (const [column, cell] of cells) draft.values.set(column, cell);
  }
}

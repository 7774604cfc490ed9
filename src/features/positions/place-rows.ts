// Finds the rows that a mutation field adds to an ordered list or moves in one, and gives them their positions.

import { badInput, comparePaths, type InputPath } from '../../model/errors.js';
import { tupleKey } from '../../model/keys/ids.js';
import type { Tuple } from '../../model/model.js';
import { at, groupBy } from '../../util/collections.js';
import type { RowDraft } from '../../write/input/draft.js';
import { type Drafts, describeKey } from '../../write/input/drafts.js';
import { positionAfter } from './fractional-index.js';
import { Neighbours } from './neighbours.js';
import { type Move, OrderedList } from './ordered-list.js';
import { type Place, places } from './place-input.js';
import { type OrderedRelation, orderedRelationOf } from './position-option.js';

const VERBS: readonly unknown[] = ['set', 'update', 'connect', 'create'];

export async function placeRows(drafts: Drafts): Promise<RowDraft[]> {
  const living = drafts.all.filter(({ isDeleted, isUnread }) => !isDeleted && !isUnread);
  const byRelation = groupBy(living, ({ entity }) => orderedRelationOf(entity));
  const moved: RowDraft[][] = [];
  for (const [relation, rows] of byRelation) if (relation) moved.push(await placeUnder(drafts, relation, rows));
  // The rows that nothing else changes have not had their presets yet.
  return moved.flat().filter((row) => row.stored && row.entity.columns.filter((it) => row.alters(it)).length === 1);
}

async function placeUnder(drafts: Drafts, relation: OrderedRelation, rows: readonly RowDraft[]): Promise<RowDraft[]> {
  const listed = drafts.setLists.filter((it) => it.relation.position === relation.position);
  const reordered = listed.flatMap(({ rows, path }) => movesOfSet(relation, rows, path));
  const inSet = new Set(listed.flatMap(({ rows }) => rows));
  const arriving = rows.filter((row) => !inSet.has(row) && arrives(relation, row));
  const appended = arriving.map(
    (row): Move => ({ row, probe: 'highest', path: row.attached.get(relation)?.path ?? row.path }),
  );
  const asked = await Promise.all(rows.map((row) => moveOf(drafts, relation, row, places.get(row))));
  const placed = asked.filter((move) => move !== undefined);
  // Only a chosen order is a write by the client, which the property's own rule judges.
  for (const { row, path } of [...reordered, ...placed]) row.given.set(relation.position.column, path);

  const neighbours = new Neighbours(drafts.unit, relation);
  // Every arrival has a position before any `place` is applied, so a row can go beside one that arrives with it.
  const moves = [...reordered, ...inInputOrder(appended), ...inInputOrder(placed)];
  const anchors = new Set(placed.map(({ anchor }) => anchor));
  const needed = moves.filter(({ row, probe }) => probe !== 'highest' || !places.has(row) || anchors.has(row));
  const lists = [...groupBy(needed, ({ row }) => listOf(relation, row))].map(async ([name, own]) => {
    if (name === undefined) {
      for (const { row } of own) if (!row.stored) row.values.set(relation.position.column, positionAfter());
      return [];
    }
    const parent = parentOf(relation, at(own, 0).row);
    const list = new OrderedList(drafts, relation, neighbours, Array.isArray(parent) ? parent : undefined);
    await list.apply(own, (row) => !row.isDeleted && listOf(relation, row) === name);
    return [...list.moved];
  });
  return (await Promise.all(lists)).flat();
}

function arrives(relation: OrderedRelation, row: RowDraft): boolean {
  return relation.near.some((column) => row.alters(column));
}

/** The parent that a row will have: its key, or its draft if it is new. Undefined for none, and for a concealed one. */
function parentOf(relation: OrderedRelation, row: RowDraft): Tuple | RowDraft | undefined {
  const parent = row.attached.get(relation)?.parent;
  if (parent) return parent.stored ? parent.storedTuple(relation.far) : parent;
  if (relation.near.some((column) => row.conceals(column) && !row.values.has(column))) return undefined;
  const pointer = arrives(relation, row) ? row.tuple(relation.near) : row.storedPointer(relation);
  return pointer.includes(null) ? undefined : pointer;
}

/** Equal for the rows of one list. */
function listOf(relation: OrderedRelation, row: RowDraft): unknown {
  const parent = parentOf(relation, row);
  return Array.isArray(parent) ? tupleKey(relation.far, parent) : parent;
}

/** The leading rows that are in order already stay, so a `set` that changes nothing writes nothing. */
function movesOfSet(relation: OrderedRelation, given: readonly RowDraft[], path: InputPath): Move[] {
  const rows = [...new Set(given)].filter(({ isDeleted }) => !isDeleted);
  const positions = rows.map((row) => (arrives(relation, row) ? '' : (row.cell(relation.position.column) ?? '')));
  const start = positions.findIndex((position, index) => position <= (positions[index - 1] ?? ''));
  return start < 0 ? [] : rows.slice(start).map((row) => ({ row, probe: 'highest', path }));
}

async function moveOf(
  drafts: Drafts,
  relation: OrderedRelation,
  row: RowDraft,
  place: Place | undefined,
): Promise<Move | undefined> {
  if (!place) return undefined;
  const { probe, key, path } = place;
  const { name } = relation.owner;
  const [anchor, isInList] = await Promise.all([
    key && drafts.find(relation.owner, key, 'read', path),
    hasVisibleParent(drafts, relation, row, path),
  ]);
  if (key && !anchor) return undefined;
  if (!isInList) return drafts.notFound(`This ${name} has no "${relation.name}", and so is in no list.`, path);
  if (anchor === row) return drafts.fault(badInput(`A ${name} cannot be placed beside itself.`, path));
  if (key && anchor && listOf(relation, anchor) !== listOf(relation, row))
    return drafts.notFound(`This list has no ${name} with ${describeKey(key)}.`, path);
  return { row, probe, anchor, path };
}

/** A hidden parent counts as none, or `place` would tell which rows share it. */
async function hasVisibleParent(
  drafts: Drafts,
  relation: OrderedRelation,
  row: RowDraft,
  path: InputPath,
): Promise<boolean> {
  const parent = parentOf(relation, row);
  if (!Array.isArray(parent)) return parent !== undefined;
  if (row.attached.has(relation) || drafts.unit.policy.seesAll(relation.target)) return true;
  return (await drafts.load(relation, parent, 'refer', path)) !== undefined;
}

/** By the place in the input, with a list's verbs in the order in which they are applied. */
function inInputOrder(moves: readonly Move[]): Move[] {
  const ranked = ({ path }: Move): InputPath => path.map((it) => (VERBS.includes(it) ? `${VERBS.indexOf(it)}` : it));
  return moves.toSorted((a, b) => comparePaths(ranked(a), ranked(b)));
}

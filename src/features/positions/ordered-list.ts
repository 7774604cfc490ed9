import { reverseHop } from '../../model/entities.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Cell, Tuple } from '../../model/model.js';
import type { RowDraft } from '../../write/input/draft.js';
import type { Drafts } from '../../write/input/drafts.js';
import { positionAfter, positionBetween } from './fractional-index.js';
import type { Neighbours, Probe } from './neighbours.js';
import type { OrderedRelation } from './position-option.js';

/** Where one row is to go. `highest` is where a row goes that names no place. */
export interface Move {
  row: RowDraft;
  probe: Probe;
  /** The row that `from` goes after, or `upTo` before. */
  anchor?: RowDraft;
  path: InputPath;
}

/** Well within what an index entry can hold. */
const MAX_LENGTH = 1000;

/** One parent's list, as the moves of one mutation field change it. A position that a row has left only narrows a gap. */
export class OrderedList {
  /** The positions that the field has given, ascending. */
  private given: string[] = [];
  readonly moved = new Set<RowDraft>();

  constructor(
    private readonly drafts: Drafts,
    private readonly relation: OrderedRelation,
    private readonly neighbours: Neighbours,
    /** Undefined where no stored position matters: the parent is new, or every row has been given another. */
    private parent: Tuple | undefined,
  ) {}

  async apply(moves: readonly Move[], isMember: (row: RowDraft) => boolean): Promise<void> {
    // Asked for together, the neighbours of all moves share a statement.
    await Promise.all(moves.map((move) => this.stored(move)));
    for (const move of moves) {
      let position = await this.positionFor(move);
      if (position === undefined && (await this.respace(move.path, isMember))) position = await this.positionFor(move);
      if (position === undefined) {
        const message = `There is no room at this place, and the list is too long to be given new positions at once.`;
        return this.drafts.fault(badInput(message, move.path));
      }
      this.give(move.row, position);
    }
  }

  private positionOf(row: RowDraft): Cell {
    return row.cell(this.relation.position.column) ?? null;
  }

  private async stored({ probe, anchor }: Move): Promise<Cell[]> {
    return this.parent ? this.neighbours.load(probe, this.parent, (anchor && this.positionOf(anchor)) ?? '') : [];
  }

  /** Undefined if there is no room: beside a NULL, between equal positions, or in the column. */
  private async positionFor(move: Move): Promise<string | undefined> {
    const { probe, anchor } = move;
    const stored = await this.stored(move);
    const bound = anchor && this.positionOf(anchor);
    if (bound === null || (probe === 'last' && stored[0] === null) || (anchor && stored[1] === bound)) return undefined;
    const looksUp = probe === 'first' || probe === 'from';
    const given = looksUp
      ? this.given.find((it) => bound === undefined || it > bound)
      : this.given.findLast((it) => bound === undefined || it < bound);
    const near = [given, stored.find((it) => it !== bound)].filter((it) => typeof it === 'string').sort();
    const position = looksUp ? positionBetween(bound, near[0]) : positionBetween(near.at(-1), bound);
    const { type } = this.relation.position.column;
    return position && position.length <= MAX_LENGTH && !type.misfit(position) ? position : undefined;
  }

  private give(row: RowDraft, position: string): void {
    this.given.splice(this.given.findLastIndex((it) => it < position) + 1, 0, position);
    row.values.set(this.relation.position.column, position);
    this.moved.add(row);
  }

  /** Gives every visible row a new position, in the same order. False if they are too many to draft. */
  private async respace(path: InputPath, isMember: (row: RowDraft) => boolean): Promise<boolean> {
    const way = { hop: reverseHop(this.relation), intent: 'change' } as const;
    // Locked rows arrive in key order, which is how a list breaks ties.
    const stored = this.parent ? await this.drafts.loadList(way, this.parent, path) : [];
    if (!stored) return false;
    const rows = [...new Set([...stored, ...this.moved])].filter(isMember).sort((a, b) => {
      const [left, right] = [this.positionOf(a), this.positionOf(b)];
      if (left === right) return 0;
      return right === null || (left !== null && left < right) ? -1 : 1;
    });
    [this.given, this.parent] = [[], undefined];
    for (const row of rows) this.give(row, positionAfter(this.given.at(-1)));
    return true;
  }
}

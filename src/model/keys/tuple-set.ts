import { at } from '../../util/collections.js';
import type { Column, Tuple } from '../model.js';
import { parseArray } from '../values/parse-array.js';
import { arrayText } from '../values/value-type.js';
import { tupleKey } from './ids.js';

/** Tuples as one PostgreSQL array for each column. They take a few bytes each, and go back into SQL unparsed. */
export interface ColumnBatch {
  size: number;
  arrays: readonly string[];
}

const MAX_UNBATCHED_TUPLES = 1000;

export function columnBatchOf(width: number, tuples: readonly Tuple[]): ColumnBatch {
  const arrays = Array.from({ length: width }, (_, index) => arrayText(tuples.map((tuple) => tuple[index] ?? null)));
  return { size: tuples.length, arrays };
}

export function tuplesIn({ arrays }: ColumnBatch): Tuple[] {
  const columns = arrays.map((array) => parseArray(array));
  return at(columns, 0).map((_, index) => columns.map((cells) => cells[index] ?? null));
}

/**
 * Values of some columns, which may be millions. A tuple with a NULL points at nothing, and is left out.
 * Two column batches may hold the same tuple.
 */
export class TupleSet {
  private unbatched = new Map<string, Tuple>();
  private readonly batches: ColumnBatch[] = [];
  private batchedSize = 0;

  constructor(
    readonly columns: readonly Column[],
    tuples: Iterable<Tuple> = [],
  ) {
    for (const tuple of tuples) this.add(tuple);
  }

  get size(): number {
    return this.batchedSize + this.unbatched.size;
  }

  add(tuple: Tuple): void {
    if (tuple.includes(null)) return;
    this.unbatched.set(tupleKey(this.columns, tuple), tuple);
    if (this.unbatched.size >= MAX_UNBATCHED_TUPLES) this.compact();
  }

  /** Looks only among the tuples that are not yet in a column batch, so that `false` proves nothing. */
  holdsLately(tuple: Tuple): boolean {
    return this.unbatched.has(tupleKey(this.columns, tuple));
  }

  addBatch(batch: ColumnBatch): void {
    this.batches.push(batch);
    this.batchedSize += batch.size;
  }

  addAll(other: TupleSet): void {
    for (const tuple of other.unbatched.values()) this.add(tuple);
    for (const batch of other.batches) {
      if (batch.size >= MAX_UNBATCHED_TUPLES / 10) this.addBatch(batch);
      else for (const tuple of tuplesIn(batch)) this.add(tuple);
    }
  }

  /** Turns the tuples into text arrays, which saves memory in a set that is kept for long. */
  compact(): this {
    if (this.unbatched.size > 1) {
      this.addBatch(columnBatchOf(this.columns.length, [...this.unbatched.values()]));
      this.unbatched = new Map();
    }
    return this;
  }

  /** Gives the way back to the present tuples. A set only grows, so nothing is copied until then. */
  checkpoint(): () => void {
    const { unbatched, batchedSize } = this;
    const [unbatchedCount, batchCount] = [unbatched.size, this.batches.length];
    return () => {
      this.unbatched = new Map([...unbatched].slice(0, unbatchedCount));
      this.batches.length = batchCount;
      this.batchedSize = batchedSize;
    };
  }

  get columnBatches(): ColumnBatch[] {
    return this.unbatched.size > 0
      ? [...this.batches, columnBatchOf(this.columns.length, [...this.unbatched.values()])]
      : this.batches;
  }

  /** All tuples as one batch, for a statement that has to see them at once. */
  get whole(): ColumnBatch {
    const { columnBatches } = this;
    const joined = (index: number): string =>
      columnBatches.map(({ arrays }) => at(arrays, index).slice(1, -1)).join(',');
    return { size: this.size, arrays: this.columns.map((_, index) => `{${joined(index)}}`) };
  }

  /** For a set that is known to be small. */
  get tuples(): Tuple[] {
    return [...this.batches.flatMap(tuplesIn), ...this.unbatched.values()];
  }
}

/** Gives the way back to a map's present sets and their tuples. With `keepsLater`, the tuples added since stay too. */
export function checkpointSets<Key>(sets: Map<Key, TupleSet>): (keepsLater: boolean) => void {
  const saved = [...sets].map(([key, set]) => ({ key, set, restore: set.checkpoint() }));
  return (keepsLater) => {
    if (!keepsLater) sets.clear();
    for (const { key, set, restore } of saved) {
      const later = sets.get(key);
      if (!keepsLater) restore();
      if (later && later !== set) set.addAll(later);
      sets.set(key, set);
    }
  };
}

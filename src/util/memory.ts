// Estimates of heap use, by which caches and open requests are bounded.
import { getHeapStatistics } from 'node:v8';
import { isPlainObject } from './plain-data.js';

export const MEGABYTE = 1024 * 1024;

const BYTES_PER_VALUE = 64;

/** V8 stores ASCII in one byte a character, and other text in at most two. */
export function bytesOfText(text: string): number {
  return BYTES_PER_VALUE + (Buffer.byteLength(text) === text.length ? text.length : 2 * text.length);
}

/** For a tree such as parsed JSON, keys included. It loops, since the tree may be too deep for recursion. */
export function bytesOfData(data: unknown): number {
  let bytes = 0;
  const pending = [data];
  while (pending.length > 0) {
    const value = pending.pop();
    bytes += typeof value === 'string' ? bytesOfText(value) : BYTES_PER_VALUE;
    if (Array.isArray(value)) for (const item of value) pending.push(item);
    else if (isPlainObject(value)) for (const key of Object.keys(value)) pending.push(key, value[key]);
    else if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    // An exact number is an object that holds its digits.
    else if (value instanceof Object) bytes += String(value).length;
  }
  return bytes;
}

/** A share of the heap for large requests, each of which is within the limits but which together may not fit. */
export class MemoryBudget {
  private readonly total: number;
  private held = 0;

  /** A request of at most `smallBytes` is neither counted nor refused. */
  constructor(
    shareOfHeap: number,
    private readonly smallBytes: number,
  ) {
    this.total = getHeapStatistics().heap_size_limit * shareOfHeap;
  }

  /** Gives the function that releases the bytes, or undefined if they do not fit. A request that is alone always fits. */
  hold(bytes: number): (() => void) | undefined {
    let own = bytes > this.smallBytes ? Math.ceil(bytes) : 0;
    if (own > 0 && this.held > 0 && this.held + own > this.total) return undefined;
    this.held += own;
    return () => {
      this.held -= own;
      own = 0;
    };
  }
}

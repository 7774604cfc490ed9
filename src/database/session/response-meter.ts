import { getHeapStatistics } from 'node:v8';
import type { Connection } from '../pool/connection.js';

/** Responses under this size are left out of the process's total. */
const LARGE_BYTES = 1024 * 1024;
const CROWDED_BYTES = getHeapStatistics().heap_size_limit / 8;

/** The large responses that this process is reading, oldest first. */
const large = new Map<ResponseMeter, Connection>();

/**
 * Counts one response's rows as they arrive. Ten responses that are each within their limit may not fit in the heap
 * together, so when the large ones crowd it, only the oldest goes on reading, and PostgreSQL holds back the others' rows.
 */
export class ResponseMeter {
  bytes = 0;

  add(count: number, connection: Connection): void {
    this.bytes += count;
    if (this.bytes < LARGE_BYTES) return;
    large.set(this, connection);
    let total = 0;
    for (const { bytes } of large.keys()) total += bytes;
    if (total > CROWDED_BYTES && large.keys().next().value !== this) connection.client.socket.pause();
  }

  close(): void {
    const own = large.get(this);
    if (!own) return;
    large.delete(this);
    for (const { client } of [own, ...large.values()]) client.socket.resume();
  }
}

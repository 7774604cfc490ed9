import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** The size of both semi-spaces together. Node 24 would grow them to twice this, and be no faster. */
const YOUNG_HEAP_BYTES = 64 * 1024 * 1024;
const WATCH_MS = 250;

export function tuneHeap(): void {
  // V8 takes pg's row arrays for long-lived and allocates them in the old heap, which costs large reads a sixth of their speed.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Left alone, the heap grows fourfold between collections, and stays that large.
  setFlagsFromString('--heap-growing-percent=100');
  if (!/semi[-_]space/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) limitYoungHeap();
}

/** A running process cannot set the young heap's limit, but can stop its growth until it has shrunk. */
function limitYoungHeap(): void {
  let isFull = false;
  setInterval(() => {
    const size = getHeapSpaceStatistics().find((it) => it.space_name === 'new_space')?.space_size ?? 0;
    if (isFull === size >= YOUNG_HEAP_BYTES) return;
    isFull = !isFull;
    setFlagsFromString(`--semi-space-growth-factor=${isFull ? 1 : 2}`);
  }, WATCH_MS).unref();
}

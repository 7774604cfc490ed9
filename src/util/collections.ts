/** The map's value for a key, made on first use. */
export function remember<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

const ids = new WeakMap<object, number>();
let idCount = 0;

/** A number that stands for an object in a cache's key, and does not keep the object alive. */
export function idOf(object: object): number {
  return remember(ids, object, () => idCount++);
}

export function groupBy<K, V>(items: Iterable<V>, keyOf: (item: V) => K): Map<K, V[]> {
  const groups = new Map<K, V[]>();
  for (const item of items) remember(groups, keyOf(item), (): V[] => []).push(item);
  return groups;
}

/** An element that the caller knows to be there. */
export function at<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`Expected an element at ${index} of ${items.length}.`);
  return item;
}

export function includesAll<T>(whole: readonly T[], part: readonly T[]): boolean {
  return part.every((item) => whole.includes(item));
}

export function sameSet<T>(a: readonly T[], b: readonly T[]): boolean {
  return includesAll(a, b) && includesAll(b, a);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function withoutUndefined<T extends object>(object: T): Partial<T> {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as Partial<T>;
}

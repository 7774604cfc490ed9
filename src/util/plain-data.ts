// Filters and arguments, as trees of lists and plain objects.

export type Branch = Record<string, unknown>;

/** An object literal, or what JSON.parse or graphql-js makes; no instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function isBranch(value: unknown): value is Branch {
  return Array.isArray(value) || isPlainObject(value);
}

/** A copy of the tree, in which `replace` gives each branch's entries. */
export function mapData(value: unknown, replace?: (branch: Branch, name: string) => unknown): unknown {
  if (!isBranch(value)) return value;
  const copy = (item: unknown, name: string | number): unknown =>
    replace?.(value, String(name)) ?? mapData(item, replace);
  if (Array.isArray(value)) return value.map(copy);
  return Object.fromEntries(Object.keys(value).map((name) => [name, copy(value[name], name)]));
}

/** Other objects, such as dates, can change in place, so they equal nothing unless `isSameLeaf` says so. */
export function isSameData(a: unknown, b: unknown, isSameLeaf?: (a: object, b: unknown) => boolean): boolean {
  if (typeof a !== 'object' || a === null) return Object.is(a, b);
  if (!isBranch(a)) return isSameLeaf?.(a, b) ?? false;
  if (!isBranch(b) || Array.isArray(a) !== Array.isArray(b)) return false;
  const [names, others] = [Object.keys(a), Object.keys(b)];
  if (names.length !== others.length) return false;
  for (let index = 0; index < names.length; index++) {
    const name = names[index] as string;
    if (name !== others[index] || !isSameData(a[name], b[name], isSameLeaf)) return false;
  }
  return true;
}

/** About how many characters a tree has, keys included. An exact number is an object that holds its digits. */
export function sizeOf(value: unknown): number {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' ? value.length : 1;
  if (Array.isArray(value)) return value.reduce((sum: number, item) => sum + sizeOf(item), 1);
  if (!isPlainObject(value)) return String(value).length;
  return Object.keys(value).reduce((sum, key) => sum + key.length + sizeOf(value[key]), 1);
}

import { ExactNumber } from '../../model/values/json.js';

/** No character takes more bytes in JSON than a \u escape does. */
const MOST_BYTES_PER_CHARACTER = 6;
/** No double takes more characters in JSON than this. */
const LONGEST_NUMBER = 24;

/**
 * Whether a result's JSON would take more than `limit` bytes, found without writing it. Aliases can repeat one long
 * value, or one long key, far more often than memory could hold.
 */
export function isLargerThan(result: unknown, limit: number): boolean {
  return room(result, limit, false) < 0 && room(result, limit, true) < 0;
}

/** The bytes that are left after the value; stops below zero. Unless `isExact`, assumes each value's largest size. */
function room(value: unknown, left: number, isExact: boolean): number {
  if (typeof value === 'string')
    return left - (isExact ? Buffer.byteLength(JSON.stringify(value)) : value.length * MOST_BYTES_PER_CHARACTER + 2);
  if (typeof value !== 'object' || value === null) return left - (isExact ? String(value).length : LONGEST_NUMBER);
  if (value instanceof ExactNumber) return left - value.digits.length;
  const object = value as Record<string, unknown>;
  if (typeof object.toJSON === 'function') return room(object.toJSON(), left, isExact);
  // The brackets, less the comma that the last item lacks.
  let rest = left - 1;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && rest >= 0; index++) rest = room(value[index], rest - 1, isExact);
    return rest;
  }
  for (const key in object) {
    rest = room(object[key], room(key, rest - 2, isExact), isExact);
    if (rest < 0) break;
  }
  return rest;
}

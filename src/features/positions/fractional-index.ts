// Texts that sort bytewise between two others. Each ends in random digits, so racing writers need no lock to differ.
// The bounds may be any text, since another program may have written them.

import { randomInt } from 'node:crypto';

/** No position ends in 0, which is left out so that there is always room before a position. */
const DIGITS = [...'123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'];
const RANDOM_DIGITS = 8;
const CLOCK_DIGITS = 14;
const [RISING, FALLING] = ['n', '1'];

/** The start of an appended position, by the database's clock. */
export const RISING_SQL = `'${RISING}' || lpad(to_hex((extract(epoch from now()) * 1000000)::int8), ${CLOCK_DIGITS}, '0')`;

let lastTime = 0;

/** In microseconds, and never the same twice. */
function nextTime(): number {
  lastTime = Math.max(lastTime + 1, Date.now() * 1000);
  return lastTime;
}

const clockDigits = (time: number): string => time.toString(16).padStart(CLOCK_DIGITS, '0');
const randomDigits = (): string =>
  Array.from({ length: RANDOM_DIGITS }, () => DIGITS[randomInt(DIGITS.length)]).join('');

/** The clock keeps the position short, and puts it after earlier rows that the writer cannot see. */
export function positionAfter(low = ''): string {
  const ending = RISING + clockDigits(nextTime()) + randomDigits();
  let stem = '';
  for (const character of low) {
    if (stem + ending > low) break;
    stem += character;
  }
  return stem + ending;
}

/** A missing bound is an end of the list. Undefined if there is no room. */
export function positionBetween(low: string | undefined, high: string | undefined): string | undefined {
  if (high === undefined) return positionAfter(low);
  if (low === undefined) {
    const first = FALLING + clockDigits(Number.MAX_SAFE_INTEGER - nextTime()) + randomDigits();
    if (first < high) return first;
  }
  const stem = stemBetween([...(low ?? '')], [...high]);
  return stem && stem + randomDigits();
}

/** A text that lies between the bounds whatever follows it. */
function stemBetween(low: readonly string[], high: readonly string[]): string | undefined {
  let stem = '';
  let isBelowHigh = false;
  for (let index = 0; ; index++) {
    const floor = low[index] ?? '0';
    const ceiling = isBelowHigh ? '~' : high[index];
    if (ceiling === undefined || (!isBelowHigh && floor > ceiling)) return undefined;
    const free = DIGITS.filter((digit) => digit > floor && digit < ceiling);
    if (free.length > 0) return stem + free[free.length >> 1];
    if (floor < ceiling) isBelowHigh = true;
    stem += floor;
  }
}

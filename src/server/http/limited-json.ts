import { type Limits, limitExceeded, maxInputValues } from '../../model/limits.js';
import { parseJson } from '../../model/values/json.js';

/** A number with an exponent is checked for lost digits, and a key of a large object goes into a hash table. */
const MARKS_PER_SLOW_VALUE = 10;
const KEYS_IN_SMALL_OBJECT = 1000;

/** Parsing millions of tiny values would hold the process for seconds, so their punctuation marks are counted first. */
export function parseJsonWithinLimits(text: string, limits: Limits): unknown {
  // A value has a comma or a bracket before it, and may have a colon.
  const most = 2 * maxInputValues(limits);
  if (text.length * MARKS_PER_SLOW_VALUE > most && hasMoreMarks(text, most))
    throw limitExceeded('The request has too many values', limits, 'maxBodyBytes');
  return parseJson(text);
}

function hasMoreMarks(text: string, most: number): boolean {
  const keysOfOuterObjects: number[] = [];
  let keys = 0;
  let marks = 0;
  for (let index = 0; index < text.length && marks <= most; index++) {
    const character = text.charAt(index);
    if (character === '"') {
      for (index++; index < text.length && text[index] !== '"'; index++) if (text[index] === '\\') index++;
    } else if (character === '{') {
      keysOfOuterObjects.push(keys);
      keys = 0;
      marks++;
    } else if (character === '}') keys = keysOfOuterObjects.pop() ?? 0;
    else if (character === ':') marks += ++keys > KEYS_IN_SMALL_OBJECT ? MARKS_PER_SLOW_VALUE : 1;
    else if (character === ',' || character === '[') marks++;
    else if ((character === 'e' || character === 'E') && /\d/.test(text.charAt(index - 1)))
      marks += MARKS_PER_SLOW_VALUE;
  }
  return marks > most;
}

import { randomUUID } from 'node:crypto';
import { isRecord } from '../../util/collections.js';
import { canonicalDecimal } from './decimal.js';

// Node 20 has no JSON.rawJSON, so exact numbers cross JSON.parse and JSON.stringify as marked strings.
const MARK = `exact-${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const MAY_LOSE_DIGITS = /[\d.]{16}|\d[eE][+-]?\d{3}/;
const NUMBER_TOKEN = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

/** Set while `stringifyJson` runs. */
let writing: { hasMarks: boolean } | undefined;

/** A JSON number that a double cannot hold. */
export class ExactNumber {
  constructor(readonly digits: string) {}

  toString(): string {
    return this.digits;
  }

  toJSON(): string {
    if (!writing) return this.digits;
    writing.hasMarks = true;
    return MARK + this.digits;
  }
}

export function parseNumber(token: string): number | ExactNumber {
  const number = Number(token);
  const isKept = token.length < 16 && !/e/i.test(token);
  return isKept || canonicalDecimal(String(number)) === canonicalDecimal(token) ? number : new ExactNumber(token);
}

export function parseJson(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!MAY_LOSE_DIGITS.test(text)) return parsed;
  const marked = markExactNumbers(text);
  if (marked.length === text.length) return parsed;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? new ExactNumber(value.slice(MARK.length)) : value,
  );
}

/** Scans by hand: a regular expression for JSON strings overflows the stack on long ones. */
function markExactNumbers(json: string): string {
  let marked = '';
  let copied = 0;
  for (let index = 0; index < json.length; index++) {
    const char = json.charAt(index);
    if (char === '"') {
      for (index++; json[index] !== '"'; index++) if (json[index] === '\\') index++;
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER_TOKEN.lastIndex = index;
      const token = NUMBER_TOKEN.exec(json)?.[0] ?? char;
      if (parseNumber(token) instanceof ExactNumber) {
        marked += `${json.slice(copied, index)}"${MARK}${token}"`;
        copied = index + token.length;
      }
      index += token.length - 1;
    }
  }
  return marked + json.slice(copied);
}

export function stringifyJson(value: unknown): string {
  const own = { hasMarks: false };
  writing = own;
  try {
    const text = JSON.stringify(value);
    return own.hasMarks ? unmarkExactNumbers(text) : text;
  } finally {
    writing = undefined;
  }
}

/** For a library that calls JSON.stringify itself, whose output must then pass through `unmarkExactNumbers`. */
export function markingReplacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return original instanceof ExactNumber ? MARK + original.digits : value;
}

export function unmarkExactNumbers(json: string): string {
  return json.replace(MARKED, '$1');
}

/** One spelling for each jsonb value: no white space, keys sorted. */
export function canonicalJson(text: string): string {
  const sorted = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(sorted);
    if (!isRecord(value) || value instanceof ExactNumber) return value;
    return Object.fromEntries(
      Object.keys(value)
        .sort()
        .map((key) => [key, sorted(value[key])]),
    );
  };
  return stringifyJson(sorted(parseJson(text)));
}

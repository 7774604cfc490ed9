import { badInput, show } from '../errors.js';
import { decimalParts } from './decimal.js';
import { ExactNumber, parseJson, stringifyJson } from './json.js';
import { timestampFromText, timeToText } from './time.js';

export type ScalarName =
  | 'Int'
  | 'Float'
  | 'Boolean'
  | 'String'
  | 'BigInt'
  | 'Decimal'
  | 'DateTime'
  | 'LocalDateTime'
  | 'Date'
  | 'UUID'
  | 'JSON'
  | 'Base64';

export interface Scalar {
  /** Completes "Expected …". */
  expected: string;
  /** A client's value as PostgreSQL text, or undefined if it is not of this scalar. */
  toText(value: unknown): string | undefined;
  fromText(text: string): unknown;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const UNSTORABLE_CHARACTER = /[\0\p{Surrogate}]/u;
const NOT_FINITE = ['NaN', 'Infinity', '-Infinity'];

export const asIs = (text: string): string => text;

function numberText(value: unknown): string | undefined {
  const isNumeric = ['string', 'number', 'bigint'].includes(typeof value) || value instanceof ExactNumber;
  return isNumeric ? String(value) : undefined;
}

function integerText(value: unknown, bits: number): string | undefined {
  const text = numberText(value);
  if (text === undefined || !/^-?\d{1,20}$/.test(text)) return undefined;
  const integer = BigInt(text);
  return BigInt.asIntN(bits, integer) === integer ? String(integer) : undefined;
}

function decimalText(value: unknown): string | undefined {
  const text = numberText(value);
  if (text === undefined || NOT_FINITE.includes(text)) return text;
  const parts = decimalParts(text);
  // PostgreSQL's numeric holds 131,072 digits before the point and 16,383 after it.
  return parts && parts.point <= 131_072 && parts.digits.length - parts.point <= 16_383 ? text : undefined;
}

function floatText(value: unknown): string | undefined {
  const text = decimalText(value);
  return text === undefined ? undefined : String(Number(text));
}

function jsonText(value: unknown): string | undefined {
  const text: string | undefined = stringifyJson(value);
  // jsonb refuses the escapes of NUL and of a lone surrogate. Skipping escaped backslashes keeps `\\u0000` legal.
  return text === undefined || /\\u(0000|d[89a-f])/.test(text.replaceAll('\\\\', '')) ? undefined : text;
}

function bytesText(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (typeof value !== 'string') return undefined;
  const bytes = Buffer.from(value, 'base64');
  const spelling = bytes.toString('base64');
  return value === spelling || value === spelling.replace(/=+$/, '') ? bytesText(bytes) : undefined;
}

export const SCALARS: Record<ScalarName, Scalar> = {
  Int: { expected: 'a 32-bit integer', toText: (value) => integerText(value, 32), fromText: Number },
  Float: { expected: 'a number', toText: floatText, fromText: Number },
  Boolean: {
    expected: 'true or false',
    toText: (value) => (['true', 'false'].includes(String(value)) ? String(value).charAt(0) : undefined),
    fromText: (text) => text === 't',
  },
  String: {
    expected: 'text without a NUL character or half of a surrogate pair',
    toText: (value) => (typeof value === 'string' && !UNSTORABLE_CHARACTER.test(value) ? value : undefined),
    fromText: asIs,
  },
  BigInt: { expected: 'a 64-bit integer such as "42"', toText: (value) => integerText(value, 64), fromText: asIs },
  Decimal: { expected: 'a decimal number such as "12.50"', toText: decimalText, fromText: asIs },
  DateTime: {
    expected: 'a date and time with a zone and at most microseconds, such as "2024-03-01T09:30:00Z"',
    toText: (value) => timeToText('DateTime', value),
    fromText: timestampFromText,
  },
  LocalDateTime: {
    expected: 'a date and time without a zone and with at most microseconds, such as "2024-03-01T09:30:00"',
    toText: (value) => timeToText('LocalDateTime', value),
    fromText: timestampFromText,
  },
  Date: { expected: 'a date such as "2024-03-01"', toText: (value) => timeToText('Date', value), fromText: asIs },
  UUID: {
    expected: 'a UUID such as "123e4567-e89b-12d3-a456-426614174000"',
    toText: (value) => (typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : undefined),
    fromText: asIs,
  },
  JSON: { expected: 'JSON without a NUL character or half of a surrogate pair', toText: jsonText, fromText: parseJson },
  Base64: {
    expected: 'bytes in Base64',
    toText: bytesText,
    fromText: (text) => Buffer.from(text.slice(2), 'hex').toString('base64'),
  },
};

export function scalarToText(name: ScalarName, value: unknown): string {
  const text = SCALARS[name].toText(value);
  if (text === undefined) throw badInput(`Expected ${SCALARS[name].expected}, but got ${show(value)}.`);
  return text;
}

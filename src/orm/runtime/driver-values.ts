// Between PostgreSQL's text and the values that the ORM exchanges with its driver.

import type { Cell } from '../../model/model.js';
import { parseArray } from '../../model/values/parse-array.js';
import { SCALARS } from '../../model/values/scalars.js';
import { arrayText, type ValueType } from '../../model/values/value-type.js';
import { isRecord } from '../../util/collections.js';

const LAST_DATE = 8.64e15;

export function textToDriver(declared: ValueType, text: Cell): unknown {
  const type = declared.stored ?? declared;
  const { element, scalar } = type;
  if (text === null) return null;
  if (element) return parseArray(text, (item) => textToDriver(element, item));
  // The ORM would make an invalid Date of these, which never equals itself and so would be written back.
  if (scalar.endsWith('DateTime') && /infinity|BC|^\d{5}/.test(text))
    return new Date(/^-|BC/.test(text) ? -LAST_DATE : LAST_DATE);
  if (scalar === 'JSON') return JSON.parse(text);
  if (scalar === 'Base64') return Buffer.from(text.slice(2), 'hex');
  return scalar === 'Int' || scalar === 'Float' || scalar === 'Boolean' ? type.fromText(text) : text;
}

export function driverToText(declared: ValueType, value: unknown): Cell {
  const { element, scalar } = declared.stored ?? declared;
  if (value === null || value === undefined) return null;
  if (isRecord(value) && 'sql' in value && 'params' in value && scalar !== 'JSON') {
    throw new Error(
      'A hook, onCreate or onUpdate gave a raw SQL fragment; give a value, or use defaultRaw or a trigger.',
    );
  }
  if (element)
    return Array.isArray(value) ? arrayText(value.map((item) => driverToText(element, item))) : String(value);
  if (scalar === 'JSON' && typeof value === 'string') return value;
  const time = scalar.includes('Date') && typeof value === 'number' ? new Date(value) : value;
  return SCALARS[scalar].toText(time) ?? (time instanceof Date ? (time.toJSON() ?? String(time)) : String(time));
}

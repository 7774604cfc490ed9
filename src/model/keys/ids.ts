import { at } from '../../util/collections.js';
import { badInput, messageOf, show } from '../errors.js';
import type { Cell, Column, Entity, Tuple } from '../model.js';
import { parseJson, stringifyJson } from '../values/json.js';
import type { ValueType } from '../values/value-type.js';

/** Leads every composite id and cursor, so that a later format can tell them apart. */
const FORMAT_VERSION = 1;

export function encodeParts(parts: readonly Cell[]): string {
  return Buffer.from(JSON.stringify([FORMAT_VERSION, ...parts])).toString('base64url');
}

export function decodeParts(encoded: unknown): Cell[] | undefined {
  if (typeof encoded !== 'string') return undefined;
  try {
    const [, ...parts] = JSON.parse(Buffer.from(encoded, 'base64url').toString()) as unknown[];
    const areCells = parts.every((part) => part === null || typeof part === 'string');
    return areCells && encodeParts(parts as Cell[]) === encoded ? (parts as Cell[]) : undefined;
  } catch {
    return undefined;
  }
}

/** A stored value as a client sees it in an id or a cursor. */
export function keyPartFromText(declared: ValueType, text: string): string {
  const type = declared.stored ?? declared;
  if (type.scalar === 'JSON' && !type.element) return text;
  const value = type.fromText(text);
  return type.element ? stringifyJson(value) : String(value);
}

export function keyPartToText(declared: ValueType, part: unknown): string {
  const type = declared.stored ?? declared;
  if (!type.element && type.scalar !== 'JSON') return type.toText(typeof part === 'number' ? String(part) : part);
  let value: unknown;
  try {
    value = parseJson(String(part));
  } catch {
    throw badInput(`Expected JSON, but got ${show(part)}.`);
  }
  return type.toText(value);
}

export function encodeId(columns: readonly Column[], key: Tuple): string {
  const parts = columns.map((column, index) => keyPartFromText(column.type, key[index] ?? ''));
  return parts.length === 1 ? at(parts, 0) : encodeParts(parts);
}

export function decodeId(entity: Entity, id: unknown): Tuple {
  const parts = entity.key.length === 1 ? [id] : decodeParts(id);
  const malformed = (reason: string): Error => badInput(`${show(id)} is not an id of ${entity.name}. ${reason}`);
  if (parts?.length !== entity.key.length) throw malformed('Send back an id as the server gave it.');
  try {
    return entity.key.map((column, index) => keyPartToText(column.type, parts[index]));
  } catch (error) {
    throw malformed(messageOf(error));
  }
}

/** For use as a map's key. Tuples that share one are equal. PostgreSQL may take others for equal too, as under citext. */
export function tupleKey(columns: readonly Column[], tuple: Tuple): string {
  return JSON.stringify(tuple.map((cell, index) => cell && at(columns, index).type.canonical(cell)));
}

/** Like `tupleKey`, but blind to the case of ASCII letters under citext. Beyond those, only PostgreSQL knows. */
export function caseBlindKey(columns: readonly Column[], tuple: Tuple): string {
  const folded = (cell: Cell, index: number): Cell =>
    cell && at(columns, index).type.sql.includes('citext') ? cell.replace(/[A-Z]/g, (it) => it.toLowerCase()) : cell;
  return tupleKey(columns, tuple.map(folded));
}

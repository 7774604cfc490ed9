import { at, remember, sameSet } from './collections.js';
import { lookupHop, pointsAtKey } from './entities.js';
import { atPath, badInput, type InputPath, messageOf, show } from './errors.js';
import type { Cell, Column, Entity, Field, Hop, Relation, Tuple, Viewer } from './model.js';
import { fromClaims } from './policy.js';
import { quote } from './quote.js';
import { parseJson, stringifyJson } from './values/json.js';
import { type ValueType, valueType } from './values/value-type.js';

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

/** Equal for equal tuples; for use as a map's key. */
export function tupleKey(columns: readonly Column[], tuple: Tuple): string {
  const canonical = (cell: Cell, index: number): Cell => {
    if (cell === null) return null;
    const { type } = at(columns, index);
    return type.sql.includes('citext') ? cell.toLowerCase() : type.canonical(cell);
  };
  return JSON.stringify(tuple.map(canonical));
}

/** The fields that name one unique constraint in a lookup. A relation stands for its target's id. */
export interface Selector {
  columns: readonly Column[];
  members: readonly (Field | Relation)[];
}

export function selectorsOf(entity: Entity): Selector[] {
  const candidates = [...entity.members.values()].filter(
    (member): member is Field | Relation =>
      (member.kind === 'field' || (member.kind === 'relation' && pointsAtKey(member))) && !member.hidden,
  );
  return entity.uniques.flatMap((columns) => {
    const members: (Field | Relation)[] = [];
    for (const column of columns) {
      const holders = candidates.filter((member) => member.columns.length === 1 && member.columns[0] === column);
      const member = holders.find(({ kind }) => kind === 'field') ?? holders[0];
      if (!member) return [];
      members.push(member);
    }
    const former = members.map(
      (it) => candidates.find(({ deprecation, property }) => deprecation && property === it.property) ?? it,
    );
    return (sameSet(former, members) ? [members] : [members, former]).map((it) => ({ columns, members: it }));
  });
}

export interface Lookup extends Selector {
  tuple: Tuple;
}

type Key = Record<string, unknown>;

/** The key with what the viewer would give a new row, such as its tenant, if that makes exactly one key of it. */
function withPresets(
  selectors: readonly Selector[],
  key: Key,
  given: string[],
  viewer: Viewer | null,
): Key | undefined {
  const completed = selectors.flatMap(({ members }): Key[] => {
    const omitted = members.filter(({ name }) => !given.includes(name));
    if (given.length === 0 || omitted.length + given.length !== members.length) return [];
    const parts = omitted.map(({ name, preset }) => [name, fromClaims(preset?.create, viewer)] as const);
    const isWhole = parts.every(([name, value]) => key[name] === undefined && value !== undefined && value !== null);
    return isWhole ? [{ ...key, ...Object.fromEntries(parts) }] : [];
  });
  return completed.length === 1 ? completed[0] : undefined;
}

/** Reads `{ id }` or the fields of one unique constraint. */
export function parseKey(entity: Entity, key: Key, path: InputPath, viewer: Viewer | null): Lookup {
  const given = Object.keys(key).filter((name) => key[name] !== undefined && key[name] !== null);
  if (sameSet(given, ['id'])) {
    return { columns: entity.key, members: [], tuple: atPath([...path, 'id'], () => decodeId(entity, key.id)) };
  }
  const selectors = selectorsOf(entity);
  const namesOf = (selector: Selector): string[] => selector.members.map((member) => member.name);
  const isWithNulls = (it: Selector): boolean =>
    Boolean(entity.nullsEqual?.includes(it.columns)) &&
    sameSet(namesOf(it), [...given, ...namesOf(it).filter((name) => key[name] === null)]);
  const selector = selectors.find((it) => sameSet(given, namesOf(it))) ?? selectors.find(isWithNulls);
  if (!selector) {
    const completed = withPresets(selectors, key, given, viewer);
    if (completed) return parseKey(entity, completed, path, viewer);
    const choices = ['id', ...selectors.map((it) => namesOf(it).join(' with '))].join(', or ');
    const message = `Give exactly one key of ${entity.name}: ${choices}. Got ${given.join(' and ') || 'none'}.`;
    throw badInput(message, path.length > 0 ? path : undefined);
  }
  const tuple = selector.members.map((member) =>
    atPath([...path, member.name], () => {
      const value = key[member.name];
      if (value === null) return null;
      return member.kind === 'field' ? member.column.type.toText(value) : at(decodeId(member.target, value), 0);
    }),
  );
  return { ...selector, tuple };
}

const NULL_TEST = valueType('bool');
const nullTests = new WeakMap<readonly Column[], Map<string, Column[]>>();

/** The hop and the tuple that find a lookup's row. No tuple may hold a NULL, so a part that is NULL is tested for that. */
export function wayTo(entity: Entity, { columns, tuple }: Lookup): { hop: Hop; from: Tuple } {
  if (!tuple.includes(null)) return { hop: lookupHop(entity, columns), from: tuple };
  const isNull = (column: Column): Column => ({
    ...column,
    name: `${column.name} is null`,
    type: NULL_TEST,
    expression: (alias) => `(num_nulls(${alias}.${quote(column.name)}) = 1)`,
  });
  const byNulls = remember(nullTests, columns, () => new Map<string, Column[]>());
  const tested = remember(byNulls, tuple.map((cell) => cell === null).join(), () =>
    columns.map((column, index) => (tuple[index] === null ? isNull(column) : column)),
  );
  return { hop: lookupHop(entity, tested), from: tuple.map((cell) => cell ?? 't') };
}

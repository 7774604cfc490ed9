// Finding one row by its id, or by the fields of a unique constraint.

import { at, remember, sameSet } from '../../util/collections.js';
import { fromClaims } from '../access/policy.js';
import { lookupHop, pointsAtKey } from '../entities.js';
import { atPath, badInput, type InputPath } from '../errors.js';
import type { Column, Entity, Field, KeyHop, Relation, Tuple, Viewer } from '../model.js';
import { quote } from '../quote.js';
import { valueType } from '../values/value-type.js';
import { decodeId } from './ids.js';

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

/** Completes a partial key from the viewer's presets, such as the tenant, if exactly one unique key results. */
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
export function wayTo(entity: Entity, { columns, tuple }: Lookup): { hop: KeyHop; from: Tuple } {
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

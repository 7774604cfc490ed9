// Rows as the application's own code sees them: plain objects with the entity's property names.

import type { Policy } from '../model/access/policy.js';
import { badInput, show } from '../model/errors.js';
import { decodeId } from '../model/keys/ids.js';
import type { Cell, Column, Entity, StoredMember, Tuple } from '../model/model.js';
import { pointerOf } from '../model/polymorphic.js';
import { at, isRecord } from '../util/collections.js';
import type { StoredRow } from './stored-row.js';

type Plain = Record<string, unknown>;

const origins = new WeakMap<object, StoredRow>();

export function plainRow(row: StoredRow, policy: Policy): Plain {
  const shown = (member: StoredMember): boolean => row.shows(member, policy);
  const plain = plainValues(row.entity.properties.values(), (column) => row.cell(column), shown);
  origins.set(plain, row);
  return plain;
}

/** The row that a plain one was made from. */
export function originOf(value: object): StoredRow | undefined {
  return origins.get(value);
}

/** `cellOf` gives undefined for a value that is not known yet, whose property is then left out. */
export function plainValues(
  members: Iterable<StoredMember>,
  cellOf: (column: Column) => Cell | undefined,
  isShown: (member: StoredMember) => boolean = () => true,
): Plain {
  const plain: Plain = {};
  for (const member of members) {
    const own = member.kind === 'relation' && member.when ? pointerOf(member, cellOf) : undefined;
    const cells = isShown(member) ? (own ?? member.columns.map(cellOf)) : [null];
    if (cells.every((cell) => cell === undefined)) continue;
    if (member.kind === 'embedded') {
      const isNull = cells.every((cell) => cell === null);
      plain[member.property] =
        isNull && member.nullable ? null : isShown(member) ? plainValues(member.members.values(), cellOf) : null;
    } else if (cells.some((cell) => cell === null || cell === undefined)) plain[member.property] = null;
    else {
      const columns = member.kind === 'relation' ? member.far : member.columns;
      const values = columns.map((column, index) => column.type.fromText(cells[index] as string));
      plain[member.property] = values.length === 1 ? values[0] : values;
    }
  }
  return plain;
}

/** The key of a plain row, an ORM entity or reference, an object with the key's properties, its values, or an id. */
export function keyOf(entity: Entity, value: unknown): Tuple {
  if (Array.isArray(value)) return entity.key.map((column, index) => column.type.toText(value[index]));
  if (!isRecord(value)) return decodeId(entity, typeof value === 'bigint' ? String(value) : value);
  const origin = origins.get(value);
  if (origin) return origin.tuple(entity.key);
  return entity.key.map((column) => {
    const part = partOf(entity, value, column);
    if (part === undefined || part === null)
      throw badInput(`${show(Object.keys(value))} has no key of ${entity.name}.`);
    return column.type.toText(part);
  });
}

function partOf(entity: Entity, holder: Plain, column: Column): unknown {
  const members = [...entity.properties.values()].filter((member) => member.columns.includes(column));
  const member = members.find(({ property }) => holder[property] !== undefined);
  const value = member && holder[member.property];
  if (member?.kind !== 'relation') return value;
  const index = member.near.indexOf(column);
  if (Array.isArray(value)) return value[index];
  return isRecord(value) && !(value instanceof Date) ? partOf(member.target, value, at(member.far, index)) : value;
}

import { lookupHop, neverDangles, pointsAtKey } from '../../model/entities.js';
import { atPath, badInput, type InputPath, show } from '../../model/errors.js';
import type { Field, Inverse, KeyHop, Member, Relation } from '../../model/model.js';
import { timeZoneText } from '../../model/values/time-zone.js';
import { at, includesAll } from '../../util/collections.js';
import { type Alias, comparable } from '../alias.js';
import { isReadLeakproof, sortKeyBehindBarrier } from '../filter/barrier.js';
import { FilterParser } from '../filter/parse-filter.js';
import { onlyEntry } from '../filter/parse-order.js';
import { reachFrom } from '../source.js';
import { type Scope, type Source, selectFrom } from '../statement.js';
import { periodOf, TIME_UNITS, type TimeUnit } from './periods.js';
import type { Projection } from './projection.js';

export type Groupable = Field | Relation | Inverse;

/** One entry of `by`. */
export interface GroupKey {
  member: Groupable;
  /** Of a field, its value; of a relation, the tuple that `hop` starts from. */
  cells: readonly number[];
  /** The cells to group by, if `cells` are computed from them. */
  groupedBy?: readonly number[];
  hop?: KeyHop;
}

export function isGroupable(member: Member): member is Groupable {
  return member.kind === 'field' || member.kind === 'relation' || member.kind === 'one';
}

export function isTime(member: Groupable): boolean {
  if (member.kind !== 'field') return false;
  const { scalar, element, stored } = member.column.type;
  return !element && !stored && ['DateTime', 'LocalDateTime', 'Date'].includes(scalar);
}

/** Adds to the projection what rows are grouped by, and gives it by the name of each member. */
export function addGroupKeys(
  scope: Scope,
  rows: Source,
  projection: Projection,
  { by, timeZone = 'UTC' }: { by: unknown; timeZone?: unknown },
): Map<string, GroupKey> {
  const zone = atPath(['timeZone'], () => timeZoneText(timeZone));
  const { alias } = rows;
  const parser = new FilterParser(scope);
  const keys = new Map<string, GroupKey>();
  for (const [index, entry] of [by ?? []].flat().entries()) {
    const [name, unit] = onlyEntry(entry, ['by', index]) ?? [];
    if (name === undefined) continue;
    const path = ['by', index, name];
    const member = parser.memberNamed(alias.entity, name, path);
    if (!isGroupable(member)) throw badInput(`"${name}" is neither a field nor a to-one relation.`, path);
    if (keys.has(name)) throw badInput(`"${name}" is in "by" twice, but a key has one value of it.`, path);
    assertUnit(member, unit, path);
    if (member.kind !== 'field') keys.set(name, targetKey(scope, member, alias, projection));
    else if (unit === 'VALUE') {
      const value = comparable(alias, member.column);
      const key = isReadLeakproof(member.column) ? value : sortKeyBehindBarrier(rows, value);
      keys.set(name, { member, cells: [projection.add(key)] });
    } else {
      const { sql, startOf } = periodOf(scope.statement, member, alias, unit, zone);
      // The start of a period may be out of range.
      const period = sortKeyBehindBarrier(rows, sql);
      keys.set(name, { member, groupedBy: [projection.add(period)], cells: [projection.add(startOf(period))] });
    }
  }
  if (keys.size === 0) throw badInput('"by" needs a field to group by, as in [{ status: VALUE }].', ['by']);
  return keys;
}

function assertUnit(member: Groupable, unit: unknown, path: InputPath): asserts unit is TimeUnit | 'VALUE' {
  const known: readonly unknown[] = ['VALUE', ...(isTime(member) ? TIME_UNITS : [])];
  if (!known.includes(unit)) throw badInput(`Expected ${known.join(' or ')}, but got ${show(unit)}.`, path);
}

/** Rows whose target is hidden or missing all have a null there, so they are one group, whatever their foreign keys. */
function targetKey(scope: Scope, member: Relation | Inverse, alias: Alias, projection: Projection): GroupKey {
  const { target, near, far } = member;
  const hop = lookupHop(target, target.key.length > 0 ? target.key : far);
  const isAlwaysSeen =
    member.kind === 'relation' && neverDangles(member) && !target.base && scope.policy.seesAll(target);
  if (isAlwaysSeen && near.length === 1 && pointsAtKey(member))
    return { member, hop, cells: [projection.add(comparable(alias, at(near, 0)))] };

  const rows = reachFrom(scope, member, alias);
  const list = hop.far.map((column, index) => `${comparable(rows.alias, column)} as c${index}`).join(', ');
  // Without a LIMIT, PostgreSQL is free to hash the targets.
  const limit = !member.via && target.uniques.some((unique) => includesAll(far, unique)) ? '' : ' limit 1';
  projection.joins += ` left join lateral (${selectFrom(list, rows)}${limit}) ${rows.alias}j on true`;
  return { member, hop, cells: hop.far.map((_, index) => projection.add(`${rows.alias}j.c${index}`)) };
}

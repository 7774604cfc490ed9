import { storedName } from '../../catalog/stored-name.js';
import type { Addition } from '../../migrate/additions.js';
import type { Entity } from '../../model/model.js';
import { shortHash } from '../../model/naming/names.js';
import { quote, tableName } from '../../model/quote.js';
import { RISING_SQL } from './fractional-index.js';
import { type OrderedRelation, orderedRelationOf } from './position-option.js';

/** The index that gives a list its order, and a move its neighbours. */
export function positionIndex(entity: Entity): Addition[] {
  const relation = orderedRelationOf(entity);
  if (relation?.owner !== entity) return [];
  const { table, key } = entity;
  const { column } = relation.position;
  const wanted = `${table.name}_${column.name}_order_index`;
  const name = storedName(wanted) === wanted ? wanted : `order_index_${shortHash(wanted)}`;
  const parts = [...new Set([...relation.near, column, ...key])].map(
    (it) => quote(it.name) + (it === column ? ' collate "C"' : ''),
  );
  const index = `create index ${quote(name)} on ${tableName(table)} (${parts.join(', ')})`;
  // PostgreSQL alters no table that has deferred checks waiting.
  const fill = [placeStoredRows(relation), 'set constraints all immediate'];
  const requiredBy = `The position of ${entity.className}.${relation.property}`;
  const placeholder = { column: column.name, sql: "''" };
  return [{ kind: 'index', name, on: table, create: [index], requiredBy, fill, placeholder }];
}

/** Appends the rows that have no position, in key order. Sorted random digits, unlike ranks, do not count hidden rows. */
function placeStoredRows({ owner: { table, key }, position }: OrderedRelation): string {
  const column = quote(position.column.name);
  const names = key.map(({ name }) => quote(name));
  const unplaced = `from ${tableName(table)} where coalesce(${column}, '') = ''`;
  const aliased = names.map((name, index) => `${name} as k${index}`);
  const ranked = `select ${aliased.join(', ')}, row_number() over (order by ${names.join(', ')}) as n ${unplaced}`;
  const drawn = `select left(md5(random()::text), 16) || '1' as digits ${unplaced}`;
  const sorted = `select digits, row_number() over (order by digits collate "C") as n from (${drawn}) d`;
  const isSame = names.map((name, index) => `t.${name} = r.k${index}`).join(' and ');
  return `update ${tableName(table)} t set ${column} = ${RISING_SQL} || s.digits from (${ranked}) r join (${sorted}) s using (n) where ${isSame}`;
}

// Asks PostgreSQL, in one statement, for the values by which a run's reads go from one table to the next.

import type { Result, Sql } from '../database/sql.js';
import { tableName } from '../model/quote.js';
import { parseArray } from '../model/values/parse-array.js';
import { arrayText } from '../model/values/value-type.js';
import { columnOf } from '../sql/alias.js';
import { allOf, anyOf, Statement } from '../sql/statement.js';
import type { Derived, Values } from './invalidation-keys.js';

/** Past these limits, the values are left unknown, and narrow nothing. */
const MAX_VALUES = 500;
const MAX_ROWS = 5000;

function inputsOf({ rows }: Derived): Derived[] {
  return rows.keys.flatMap((key) => [...key.values()].filter((it) => 'rows' in it));
}

/** The derived values, each after the values that it is derived from. */
export function withInputs(wanted: Iterable<Values>, found = new Set<Derived>()): Set<Derived> {
  for (const values of wanted) {
    if (!('rows' in values) || found.has(values)) continue;
    withInputs(inputsOf(values), found);
    found.add(values);
  }
  return found;
}

export async function deriveValues(
  derived: readonly Derived[],
  read: (sql: Sql) => Promise<Result>,
): Promise<Map<Values, string[]>> {
  const found = new Map<Values, string[]>();
  if (derived.length === 0) return found;
  // If the statement fails, as for a role that may not read a table, all values stay unknown.
  const { rows } = await read(selectValues(derived)).catch(() => ({ rows: [] }));
  for (const [index, values] of derived.entries()) {
    const array = rows[0]?.[index];
    if (array && inputsOf(values).every((input) => found.has(input))) found.set(values, parseArray(array));
  }
  return found;
}

function selectValues(derived: readonly Derived[]): Sql {
  const statement = new Statement();
  const nameOf = (values: Derived): string => `ownside_${derived.indexOf(values)}`;
  const arrayOf = (values: Values): string =>
    'cells' in values
      ? `(select ${statement.bind(arrayText(values.cells))}::text[])`
      : `(select cells from ${nameOf(values)})`;
  const queries = derived.map((values) => {
    const { rows, column } = values;
    const conditions = rows.keys.map((key) =>
      allOf([...key].map(([keyed, it]) => `${columnOf('t', keyed)} = any(${arrayOf(it)}::${keyed.type.sql}[])`)),
    );
    const cells = `select ${columnOf('t', column)}::text collate "C" as cell from ${tableName(rows.entity.table)} t where ${anyOf(conditions)} limit ${MAX_ROWS + 1}`;
    const array = `coalesce(array_agg(distinct cell) filter (where cell is not null), '{}') collate "default"`;
    const isFew = `count(*) <= ${MAX_ROWS} and count(distinct cell) <= ${MAX_VALUES}`;
    return `${nameOf(values)} as materialized (select case when ${isFew} then ${array} end as cells from (${cells}) r)`;
  });
  return statement.finish(`select * from (with ${queries.join(', ')} select ${derived.map(arrayOf).join(', ')}) v`);
}

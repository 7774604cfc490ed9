import type { Result, Sql } from '../../database/session.js';
import type { Cell, Column } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';

const MAX_DRAW = 1_000_000;

/**
 * Values of a column's sequence that no row has, for when clients have given rows the next ones. Moving the sequence
 * past the greatest value instead would let any client use it up.
 */
export async function drawFreeValues(
  query: (sql: Sql) => Promise<Pick<Result, 'rows'>>,
  column: Column,
  nextValue: string,
  count: number,
  reserved: ReadonlySet<Cell | undefined> = new Set(),
): Promise<Cell[]> {
  const drawn = `select (${nextValue})::${column.type.sql} as v from generate_series(1, $1::int)`;
  const isFree = `not exists (select from ${tableName(column.table)} t where t.${quote(column.name)} = d.v)`;
  const text = `select d.v::text from (${drawn}) d where ${isFree} order by d.v limit $2`;
  const values: Cell[] = [];
  for (let size = count; values.length < count; size = Math.min(2 * size, MAX_DRAW)) {
    const { rows } = await query({ text, params: [String(size), String(count + reserved.size)] });
    values.push(...rows.map(([value = null]) => value).filter((value) => !reserved.has(value)));
  }
  return values.slice(0, count);
}

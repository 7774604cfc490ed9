import type { Result, Sql } from '../../database/sql.js';
import { OwnsideError } from '../../model/errors.js';
import type { Cell, Column } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';

const MAX_DRAW = 1_000_000;
/** A sequence that cycles may have no free value at all. */
const MAX_ROUNDS = 50;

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
  for (let round = 0; values.length < count; round++) {
    if (round === MAX_ROUNDS)
      throw new OwnsideError('CONFLICT', `The sequence of "${column.name}" gives no free value.`);
    const size = Math.min(count * 2 ** round, MAX_DRAW);
    const { rows } = await query({ text, params: [String(size), String(count + reserved.size)] });
    values.push(...rows.map(([value = null]) => value).filter((value) => !reserved.has(value)));
  }
  return values.slice(0, count);
}

import type { Hop } from '../../model/model.js';
import { type Alias, comparable } from '../alias.js';
import { equal, isNull } from '../operators.js';
import { anyOf, type Statement } from '../statement.js';

/** The conditions that a polymorphic reference holds on the owning row at `alias`. */
export function whenAt(statement: Statement, hop: Hop | undefined, alias: Alias): string[] {
  return ((hop && !hop.query && hop.when) || []).map(({ column, cells, isNegated }) => {
    const matches = cells.flatMap((cell) =>
      cell === null
        ? isNull(column.type, comparable(alias, column))
        : equal(alias, [column], [`${statement.bind(cell)}::${column.type.sql}`]),
    );
    return isNegated ? `(${anyOf(matches)}) is not true` : anyOf(matches);
  });
}

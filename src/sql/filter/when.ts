import type { Column, Hop } from '../../model/model.js';
import { equal, isNull } from '../operators.js';
import { anyOf, comparable, type Statement } from '../statement.js';

/** That a polymorphic reference holds on the owning row at `alias`, or on the one whose columns `sqlOf` gives. */
export function whenAt(
  statement: Statement,
  hop: Hop | undefined,
  alias: string,
  sqlOf?: (column: Column) => string,
): string[] {
  return (hop?.when ?? []).map(({ column: own, cells, isNegated }) => {
    const column = sqlOf ? { ...own, expression: () => sqlOf(own) } : own;
    const matches = cells.flatMap((cell) =>
      cell === null
        ? isNull(column.type, comparable(alias, column))
        : equal(alias, [column], [`${statement.bind(cell)}::${column.type.sql}`]),
    );
    return isNegated ? `(${anyOf(matches)}) is not true` : anyOf(matches);
  });
}

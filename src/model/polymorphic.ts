// A reference with `when` holds only on some rows of its owner, as one half of a polymorphic pair does.

import { isRecord } from '../util/collections.js';
import { messageOf, SetupError, show } from './errors.js';
import { caseBlindKey } from './keys/ids.js';
import type { Cell, CellTest, Column, Entity, Filter, KeyHop, Tuple } from './model.js';
import { assertKnown } from './suggest.js';

const OPERATORS = ['eq', 'in', 'ne', 'notIn', 'isNull'];

/** Takes only comparisons of the owner's fields with constants, which can be judged before a row is stored. */
export function parseWhen(owner: Entity, filter: Filter, place: string): CellTest[] {
  const fields = new Map([...owner.properties.values()].flatMap((it) => (it.kind === 'field' ? [[it.name, it]] : [])));
  return Object.entries(filter).flatMap(([name, condition]) => {
    if (name === 'and') return [condition].flat().flatMap((part) => parseWhen(owner, part as Filter, place));
    assertKnown([name], [...fields.keys()], `a field of ${owner.className} itself, in ${place}`);
    const column = fields.get(name)?.column as Column;
    if (!isRecord(condition)) throw new SetupError(`In ${place}, write ${name}: { eq: ${show(condition)} }.`);
    assertKnown(Object.keys(condition), OPERATORS, `an operator that ${place} can have`);
    return Object.entries(condition).map(([operator, operand]): CellTest => {
      if (operator === 'isNull') return { column, cells: [null], isNegated: !operand };
      try {
        const values = operator === 'in' || operator === 'notIn' ? [operand].flat() : [operand];
        return { column, cells: values.map((it) => column.type.toText(it)), isNegated: operator.startsWith('n') };
      } catch (error) {
        throw new SetupError(`The condition on "${name}" in ${place} is wrong. ${messageOf(error)}`);
      }
    });
  });
}

/** The tuple from which a row takes a hop. It is all NULL if the hop's `when` does not hold of the row. */
export function pointerOf({ near, when = [] }: KeyHop, cellOf: (column: Column) => Cell | undefined): Tuple {
  const holds = when.every(({ column, cells, isNegated }) => {
    const own = caseBlindKey([column], [cellOf(column) ?? null]);
    return cells.some((cell) => caseBlindKey([column], [cell]) === own) !== isNegated;
  });
  return near.map((column) => (holds ? (cellOf(column) ?? null) : null));
}

/** Whether the column has one value on every row that passes. */
export function isFixed({ cells, isNegated }: CellTest): boolean {
  return cells.length === 1 && cells[0] !== null && !isNegated;
}

/** The columns that tell which row a relation points at: a unique set of them makes it a one-to-one, or half of a link. */
export function identifiersOf({ near, when = [] }: Pick<KeyHop, 'near' | 'when'>): Column[] {
  return [...near, ...when.filter(isFixed).map(({ column }) => column)];
}

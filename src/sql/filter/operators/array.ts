import { at } from '../../../util/collections.js';
import { comparable } from '../../alias.js';
import { operandOf } from '../../operators.js';
import type { Operator } from '../operator.js';
import { tupleOf } from './value.js';

function arrayOperator(name: string, symbol: string, description: string): Operator {
  return {
    name,
    description,
    takes: 'value',
    families: ['array'],
    parse: (value, subject) => ({ cells: tupleOf(value, subject) }),
    sql({ subject, alias, params }) {
      const column = at(subject.columns, 0);
      return `${comparable(alias, column)} ${symbol} ${operandOf(column.type, at(params, 0))}`;
    },
    isLeakproof: () => true,
  };
}

export const ARRAY_OPERATORS: readonly Operator[] = [
  arrayOperator('contains', '@>', 'Has all of these items.'),
  arrayOperator('overlaps', '&&', 'Has any of these items.'),
];

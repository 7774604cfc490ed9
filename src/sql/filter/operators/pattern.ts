// The operators that come to LIKE.
import { badInput } from '../../../model/errors.js';
import { scalarToText } from '../../../model/values/scalars.js';
import { at } from '../../../util/collections.js';
import { matchesPattern } from '../../operators.js';
import { type Operator, textOperand } from '../operator.js';

const literally = (text: string): string => text.replace(/[\\%_]/g, '\\$&');

/** PostgreSQL would refuse it only on a row that matches up to the backslash. */
function checkedPattern(pattern: string): string {
  if (pattern.replaceAll('\\\\', '').endsWith('\\')) throw badInput('A pattern cannot end in a lone backslash.');
  return pattern;
}

function patternOperator(name: string, description: string, patternOf: (text: string) => string): Operator {
  return {
    name,
    description,
    takes: 'String',
    families: ['text', 'id'],
    parse(value, { columns }) {
      if (columns.length > 1) throw badInput(`"${name}" does not apply to an id of several columns.`);
      return textOperand(patternOf(scalarToText('String', value)));
    },
    sql: ({ subject, alias, params }) => matchesPattern(alias, at(subject.columns, 0), at(params, 0), name === 'ilike'),
    // Under a nondeterministic collation, LIKE compares every substring of the row's text.
    isLeakproof: ({ columns }, { isLong }) => !isLong && !at(columns, 0).type.collation?.isNonCanonical,
  };
}

export const PATTERN_OPERATORS: readonly Operator[] = [
  patternOperator('contains', 'Contains this text, taken literally.', (text) => `%${literally(text)}%`),
  patternOperator('startsWith', 'Starts with this text, taken literally.', (text) => `${literally(text)}%`),
  patternOperator('endsWith', 'Ends with this text, taken literally.', (text) => `%${literally(text)}`),
  patternOperator('like', 'Matches this pattern, in which % is any text and _ is any character.', checkedPattern),
  patternOperator('ilike', 'Matches this pattern, ignoring case.', checkedPattern),
];

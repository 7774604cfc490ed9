import { badInput, show } from '../../../model/errors.js';
import type { Column } from '../../../model/model.js';
import { at } from '../../../util/collections.js';
import { columnOf } from '../../alias.js';
import { type Operand, type Operator, textOperand } from '../operator.js';

const DEFAULT_LANGUAGE = 'english';

export const isVector = ({ type }: Column): boolean => (type.stored ?? type).sql === 'tsvector';

/** The first argument of a text search function. Without a language, a tsvector is taken to have the database's default. */
export function configuration(columns: readonly Column[], language: string | undefined): string {
  const name = language ?? (columns.every(isVector) ? undefined : DEFAULT_LANGUAGE);
  return name ? `'${name}', ` : '';
}

export function searchOperand(text: unknown, maxLength?: number): Operand {
  if (typeof text !== 'string') throw badInput(`Expected text to search for, but got ${show(text)}.`);
  const readable = text
    .slice(0, maxLength)
    .replace(/[\p{Control}\p{Surrogate}]/gu, ' ')
    // PostgreSQL's parser fails on some thirty negations in a row. Each two of them cancel out.
    .replace(/-(?:[\s!&|()<]*-){8,}/g, (run) => (run.split('-').length % 2 === 0 ? '-' : '--'));
  return textOperand(readable);
}

/** `to_tsvector` fails on a text with over 1 MB of words. An index on it proves that no row has such a text. */
export function isVectorLeakproof(columns: readonly Column[], language: string | undefined): boolean {
  if (columns.length === 1 && columns.every(isVector)) return true;
  const config = `'${language ?? DEFAULT_LANGUAGE}'::regconfig, `;
  const covers = (index: string, column: Column): boolean => {
    const calls = isVector(column) ? ['('] : [`to_tsvector(${config}`, `to_tsvector(${config}COALESCE(`];
    const bare = index.replace(/\(([^(),]+)\)::text/g, '$1').replaceAll('"', '');
    return calls.some((call) => [',', ')'].some((end) => bare.includes(call + column.name.replaceAll('"', '') + end)));
  };
  return at(columns, 0).table.indexExpressions?.some((index) => columns.every((it) => covers(index, it))) ?? false;
}

export const MATCHES: Operator = {
  name: 'matches',
  description: 'Has these words, in any form. Takes "a phrase", or, and -word.',
  takes: 'String',
  families: ['text'],
  parse(text, { idOf }) {
    if (idOf) throw new Error('"matches" is not a filter operator of an id.');
    return searchOperand(text);
  },
  sql({ subject: { columns, language }, alias, params }) {
    const config = configuration(columns, language);
    const column = at(columns, 0);
    const value = columnOf(alias, column);
    const vector = isVector(column) ? value : `to_tsvector(${config}${value}::text)`;
    return `${vector} @@ websearch_to_tsquery(${config}${params[0]})`;
  },
  isLeakproof: ({ columns, language }, { isLong }) => !isLong && isVectorLeakproof(columns, language),
  needsCustomPlan: true,
};

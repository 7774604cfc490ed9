import { PLAN_EACH_TIME } from '../../database/pool/connection.js';
import type { InputPath } from '../../model/errors.js';
import { badInput, show } from '../../model/errors.js';
import type { Column, Entity, Search } from '../../model/model.js';
import { columnOf, type Scope, type Statement } from '../statement.js';
import type { Condition } from './comparison.js';

const DEFAULT_LANGUAGE = 'english';
const WEIGHTS = 'ABCD';
/** Ranking takes time in proportion to the words of a search, for each row that matches. */
const MAX_SEARCH_LENGTH = 2000;

const isVector = ({ type }: Column): boolean => (type.stored ?? type).sql === 'tsvector';

/** Left without a language, a tsvector is taken to have been made with the database's default. */
function configuration(columns: readonly Column[], language: string | undefined): string {
  const name = language ?? (columns.every(isVector) ? undefined : DEFAULT_LANGUAGE);
  return name ? `'${name}', ` : '';
}

function textQuery(statement: Statement, config: string, text: unknown, path: InputPath, maxLength?: number): string {
  if (typeof text !== 'string') throw badInput(`Expected text to search for, but got ${show(text)}.`, path);
  const readable = text
    .slice(0, maxLength)
    .replace(/[\p{Control}\p{Surrogate}]/gu, ' ')
    // PostgreSQL's parser fails on some thirty negations in a row. Each two of them cancel out.
    .replace(/-(?:[\s!&|()<]*-){8,}/g, (run) => (run.split('-').length % 2 === 0 ? '-' : '--'));
  return `websearch_to_tsquery(${config}${statement.bind(readable)})`;
}

/** The `matches` operator. */
export function matchText(
  statement: Statement,
  column: Column,
  alias: string,
  language: string | undefined,
  text: unknown,
  path: InputPath,
): Condition {
  const config = configuration([column], language);
  const value = columnOf(alias, column);
  const vector = isVector(column) ? value : `to_tsvector(${config}${value}::text)`;
  return { sql: `${vector} @@ ${textQuery(statement, config, text, path)}`, holdsForNull: false };
}

/** The tsvector of a row. An index serves a search only if it is on this very expression. */
export function searchDocument({ fields, language }: Search, sqlOf: (column: Column) => string): string {
  const columns = fields.map(({ column }) => column);
  const config = configuration(columns, language);
  const parts = columns.map((column, index) => {
    // A tsvector keeps the weights that it was given, and on its own, any index that it has.
    if (isVector(column)) return columns.length === 1 ? sqlOf(column) : `coalesce(${sqlOf(column)}, '')`;
    const vector = `to_tsvector(${config}coalesce(${sqlOf(column)}::text, ''))`;
    return columns.length === 1 ? vector : `setweight(${vector}, '${WEIGHTS[index] ?? WEIGHTS.at(-1)}')`;
  });
  return `(${parts.join(' || ')})`;
}

/** A list's `search` argument: which rows match, and how well. */
export function compileSearch(
  { statement, policy }: Scope,
  entity: Entity,
  alias: string,
  text: unknown,
): { condition: string; rank: string } {
  const { search } = entity;
  if (!search) throw new Error(`${entity.className} cannot be searched; give it the "search" option of expose().`);
  for (const field of search.fields) policy.assertSearchable(field, ['search']);
  const document = searchDocument(search, (column) => columnOf(alias, column));
  const config = configuration(
    search.fields.map(({ column }) => column),
    search.language,
  );
  const query = textQuery(statement, config, text, ['search'], MAX_SEARCH_LENGTH);
  // ts_rank looks for the negated words too, and without them ranks every match alike. querytree drops them.
  const rank = `ts_rank(${document}, querytree(${query})::tsquery)`;
  return { condition: `${document} @@ ${query} ${PLAN_EACH_TIME}`, rank };
}

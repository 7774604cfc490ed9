import { atPath } from '../../model/errors.js';
import type { Column, Search } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import { columnOf } from '../../sql/alias.js';
import { behindBarrier, isReadLeakproof } from '../../sql/filter/barrier.js';
import { configuration, isVector, isVectorLeakproof, searchOperand } from '../../sql/filter/operators/text-search.js';
import { DIRECTIONS } from '../../sql/filter/parse-order.js';
import type { RowFilter } from '../../sql/select/select-page.js';
import type { Scope, Source } from '../../sql/statement.js';

const RANK_TYPE = valueType('float4');
const WEIGHTS = 'ABCD';
/** Ranking takes time in proportion to the words of a search, for each row that matches. */
const MAX_SEARCH_LENGTH = 2000;
/** A word that no search has, placed so that it leaves 100 positions between two fields. */
const GAP = "$$' ':100$$::tsvector";
const EVERY_ROW = "$$!' '$$::tsquery";

/** The tsvector of a row. An index serves a search only if it is on this very expression. */
export function searchDocument(
  { fields, language }: Search,
  sqlOf: (column: Column) => string,
  joint = ' || ',
): string {
  const columns = fields.map(({ column }) => column);
  const config = configuration(columns, language);
  const parts = columns.map((column, index) => {
    // A tsvector keeps the weights that it was given, and on its own, any index that it has.
    if (isVector(column)) return columns.length === 1 ? sqlOf(column) : `coalesce(${sqlOf(column)}, '')`;
    const vector = `to_tsvector(${config}coalesce(${sqlOf(column)}::text, ''))`;
    return columns.length === 1 ? vector : `setweight(${vector}, '${WEIGHTS[index] ?? WEIGHTS.at(-1)}')`;
  });
  return `(${parts.join(joint)})`;
}

/** Keeps the rows that match, best first. */
export function searchRows({ statement, policy }: Scope, rows: Source, { search: text }: RowFilter): void {
  const { search } = rows.alias.entity;
  if (!search || text === undefined) return;
  for (const field of search.fields) policy.assertSearchable(field, ['search'], 'search');
  const columns = search.fields.map(({ column }) => column);
  const document = searchDocument(search, (column) => columnOf(rows.alias, column));
  const [words] = statement.bindOperand(atPath(['search'], () => searchOperand(text, MAX_SEARCH_LENGTH)));
  const query = `websearch_to_tsquery(${configuration(columns, search.language)}${words})`;
  const isLeakproof = columns.every(isReadLeakproof) && isVectorLeakproof(columns, search.language);
  const { indexed, rechecks } = matchWithinFields(search, rows, query);
  rows.where.push(
    isLeakproof ? `${document} @@ ${indexed}` : behindBarrier(rows, `${document} @@ ${indexed}`),
    ...rechecks,
  );
  statement.needsCustomPlan = true;
  // ts_rank looks for the negated words too, and without them ranks every match alike. querytree drops them.
  const sql = `ts_rank(${document}, querytree(${query})::tsquery)`;
  rows.defaultOrder = [{ sql, type: RANK_TYPE, nullable: false, label: `search ${text}`, ...DIRECTIONS.DESC }];
}

/**
 * The indexed document has its fields end to end, so a phrase would match across two of them. For a search with a phrase
 * the index therefore only finds candidates, without the negated parts, and a document with gaps decides.
 */
function matchWithinFields(search: Search, rows: Source, query: string): { indexed: string; rechecks: string[] } {
  if (search.fields.length === 1) return { indexed: query, rechecks: [] };
  // Only PostgreSQL's parser knows: `red_wine` is a phrase too. The planner evaluates this once.
  const hasNoPhrase = `strpos(${query}::text, '<') = 0`;
  const positive = `querytree(${query})`;
  const withGaps = searchDocument(search, (column) => columnOf(rows.alias, column), ` || ${GAP} || `);
  return {
    indexed: `case when ${hasNoPhrase} then ${query} when ${positive} = 'T' then ${EVERY_ROW} else ${positive}::tsquery end`,
    rechecks: [`(${hasNoPhrase} or ${behindBarrier(rows, `${withGaps} @@ ${query}`)})`],
  };
}

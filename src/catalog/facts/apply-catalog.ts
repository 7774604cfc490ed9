// The database has the last word: an entity may leave a fact out, or state it wrongly.
import { relationBehind } from '../../model/entities.js';
import type { Model } from '../../model/model.js';
import { literal } from '../../model/quote.js';
import { assertKnown } from '../../model/suggest.js';
import type { TableTraits } from '../../model/table-traits.js';
import { type Catalog, type CatalogTable, findTable } from '../catalog.js';
import type { Query } from '../queries/query.js';
import { applyColumnFacts } from './column-facts.js';
import { applyConstraintFacts } from './constraint-facts.js';

/** Writes what the catalogue says onto the model's tables, columns and relations. */
export async function applyCatalog({ entities }: Model, catalog: Catalog, query: Query): Promise<void> {
  // A misspelt language would fail every search.
  for (const { search, className } of entities) {
    const what = `a text search configuration of this database, for search.language in expose(${className})`;
    if (search?.language) assertKnown([search.language.toLowerCase()], catalog.searchConfigurations, what);
  }
  await applyColumnFacts(entities, catalog, query);
  applyConstraintFacts(entities, catalog);
  for (const table of entities.flatMap(({ tables }) => tables)) {
    const relation = relationBehind(table);
    const found = relation && findTable(catalog, relation);
    if (found?.writeTraits) table.traits = { ...found.writeTraits, defaults: defaultsOf(found) };
  }
}

function defaultsOf({ columns }: CatalogTable): TableTraits['defaults'] {
  return new Map(
    columns.flatMap(({ name, default: given, hasOwnDefault, generated, identitySequence }) => {
      const sql = identitySequence ? `nextval(${literal(identitySequence)})` : hasOwnDefault && !generated && given;
      return sql ? [[name, { sql, identitySequence }] as const] : [];
    }),
  );
}

// The database has the last word: an entity may leave a fact out, or state it wrongly.

import { relationBehind } from '../../model/entities.js';
import type { Model, TableTraits } from '../../model/model.js';
import { literal } from '../../model/quote.js';
import { type Catalog, type CatalogTable, findTable } from '../catalog.js';
import type { Query } from '../queries/query.js';
import { applyColumnFacts } from './column-facts.js';
import { applyConstraintFacts } from './constraint-facts.js';

/** Writes what the catalogue says onto the model's tables, columns and relations. */
export async function applyCatalog({ entities }: Model, catalog: Catalog, query: Query): Promise<void> {
  for (const entity of entities) for (const feature of entity.features) feature.checkCatalog?.(entity, catalog);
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

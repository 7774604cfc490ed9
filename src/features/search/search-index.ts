import { storedName } from '../../catalog/stored-name.js';
import type { Addition } from '../../migrate/additions.js';
import type { Entity } from '../../model/model.js';
import { shortHash } from '../../model/naming/names.js';
import { quote, tableName } from '../../model/quote.js';
import { searchDocument } from './search-rows.js';

/** The GIN index of a `search` option, if its columns are all stored in one table. */
export function searchIndex(entity: Entity): Addition[] {
  const { search, table } = entity;
  if (!search || search === entity.base?.search || table.query !== undefined) return [];
  if (search.fields.some(({ column }) => column.expression)) return [];
  const name = indexName(entity);
  const document = searchDocument(search, (column) => quote(column.name));
  const create = [`create index ${quote(name)} on ${tableName(table)} using gin (${document})`];
  return [{ kind: 'index', name, on: table, create }];
}

function indexName({ table, base, className }: Entity): string {
  const stem = base ? `${table.name}_${className.toLowerCase()}` : table.name;
  const name = `${stem}_search_index`;
  return storedName(name) === name ? name : `search_index_${shortHash(stem)}`;
}

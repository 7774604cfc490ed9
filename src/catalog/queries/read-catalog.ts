import type pg from 'pg';
import { relationBehind } from '../../model/entities.js';
import type { Model } from '../../model/model.js';
import { groupBy } from '../../util/collections.js';
import type {
  ActualForeignKey,
  Catalog,
  CatalogColumn,
  CatalogIndex,
  CatalogSequence,
  CatalogTable,
} from '../catalog.js';
import { IS_USER_SCHEMA } from './fragments.js';
import { inSnapshot, type Query, queryOn } from './query.js';
import { type CatalogFunction, FUNCTIONS } from './read-functions.js';
import { readOutline } from './read-outline.js';
import { Types } from './read-types.js';
import { COLUMNS, FOREIGN_KEYS, INDEXES, TABLES } from './table-queries.js';

export interface CatalogScope {
  /** Without names, the snapshot is of the whole database. */
  tableNames?: readonly string[];
  writtenViews?: readonly string[];
  withFunctions?: boolean;
  withOutline?: boolean;
}

type Names = Pick<Catalog, 'searchPath' | 'schemas' | 'searchConfigurations'>;

const NAMES = `
  select current_schemas(false)::text[] as "searchPath",
    array(select nspname::text from pg_namespace n where ${IS_USER_SCHEMA} order by nspname) as schemas,
    array(select cfgname::text from pg_ts_config where pg_ts_config_is_visible(oid)
      union select nspname || '.' || cfgname from pg_ts_config join pg_namespace n on n.oid = cfgnamespace) as "searchConfigurations"`;

const SEQUENCES = `
  select c.oid as id, n.nspname as schema, c.relname as name,
    exists (select from pg_depend d where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'i')
      or exists (select from pg_depend d where d.refclassid = 'pg_class'::regclass and d.refobjid = c.oid
        and d.classid = 'pg_attrdef'::regclass) as "fillsColumn"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.relkind = 'S' order by c.relname collate "C"`;

/** Only a model's own tables, so that start-up does not grow with the rest of a large database. */
export function scopeOf({ entities }: Model, { live }: { live?: boolean }): CatalogScope {
  return {
    withOutline: live,
    tableNames: entities.flatMap(({ tables }) => tables.map((table) => (relationBehind(table) ?? table).name)),
    writtenViews: entities.flatMap(({ table, readOnly }) => (readOnly ? [] : (relationBehind(table)?.name ?? []))),
  };
}

/** Reads in one read-only transaction, with a fixed number of statements. */
export function readCatalog(client: pg.Client, scope: CatalogScope = {}): Promise<Catalog> {
  return inSnapshot(client, () => queryCatalog(queryOn(client), scope));
}

/** Needs a transaction only for the whole database. */
export async function queryCatalog(
  query: Query,
  { tableNames, writtenViews = [], withFunctions, withOutline }: CatalogScope,
): Promise<Catalog> {
  const byTable = async <Row>(text: string, ...values: unknown[]): Promise<Map<number, Row[]>> =>
    groupBy(await query<Row & { tableId: number }>(text, values), (row) => row.tableId);
  const [names] = (await query<Names>(NAMES)) as [Names];
  const functions = withFunctions ? await query<CatalogFunction>(FUNCTIONS) : undefined;
  // With nothing on the path, the types and defaults that `pull` writes are printed with their schemas.
  if (!tableNames) await query("set local search_path = ''");
  const rows = await query<CatalogTable>(TABLES, [tableNames, writtenViews]);
  const ids = rows.map(({ id }) => id);
  const columns = await byTable<CatalogColumn>(COLUMNS, ids, writtenViews);
  const indexes = await byTable<CatalogIndex>(INDEXES, ids);
  const foreignKeys = await byTable<ActualForeignKey>(FOREIGN_KEYS);
  const tables = rows.map((table) => ({
    ...table,
    columns: columns.get(table.id) ?? [],
    indexes: (indexes.get(table.id) ?? []).map(upToExpression),
    foreignKeys: foreignKeys.get(table.id) ?? [],
  }));
  const typeIds = [
    ...[...columns.values()].flat().map(({ typeId }) => typeId),
    ...(functions ?? []).flatMap(({ returnTypeId, parameters }) => [
      returnTypeId,
      ...parameters.map((it) => it.typeId),
    ]),
  ];
  return {
    ...names,
    tables,
    tablesByName: groupBy(tables, ({ name }) => name),
    foreignKeys: [...foreignKeys.values()].flat(),
    functions,
    outline: withOutline ? await readOutline(query) : undefined,
    types: await new Types().load(query, typeIds),
    sequences: tableNames ? [] : await query<CatalogSequence>(SEQUENCES),
  };
}

function upToExpression(index: CatalogIndex): CatalogIndex {
  const end = index.columns.indexOf('');
  return end < 0 ? index : { ...index, columns: index.columns.slice(0, end) };
}

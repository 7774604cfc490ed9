import { camelCase } from '../../model/naming/names.js';
import { BUILT_IN_TYPES } from '../../model/naming/type-names.js';
import { tableName } from '../../model/quote.js';
import { groupBy } from '../../util/collections.js';
import type { CatalogForeignKey, CatalogTable } from '../catalog.js';
import type { Query } from '../queries/query.js';
import { type Convention, hasTable, typeNameOf, unfilledKeyOf, withTraits } from './convention.js';

interface ContentType {
  app_label: string;
  model: string;
}

/** Django cuts a longer name to this, and ends it with a digest. */
const LONGEST_NAME = 63;

export const django: Convention = {
  isRecognised: hasTable('django_migrations'),
  async adapt({ tables }, query) {
    const models = await readModels(tables, query);
    const shortOf = (name: string): string =>
      models.length > 0 ? withoutLabel(name, models) : withoutLikelyLabel(name, tables);
    const rivals = groupBy(
      tables.flatMap(({ name }) => [...new Set([name, shortOf(name)])]),
      typeNameOf,
    );
    return tables.map((table) => {
      const [short, key] = [shortOf(table.name), unfilledKeyOf(table)];
      const isClear = rivals.get(typeNameOf(short))?.length === 1 && !BUILT_IN_TYPES.includes(typeNameOf(short));
      const foreignKeys = table.foreignKeys.map((it) => nameForeignKey(table, it, tables));
      return withTraits(
        { ...table, foreignKeys, servedAs: isClear ? short : undefined },
        (column) => column === key && column.baseType === 'uuid' && 'uuid',
      );
    });
  },
};

/** Empty in a copy that has only the structure, and for a role that may not read them. */
async function readModels(tables: readonly CatalogTable[], query: Query): Promise<ContentType[]> {
  const table = tables.find(({ name }) => name === 'django_content_type');
  const isReadable = (name: string): boolean => table?.columns.some((it) => it.name === name && it.readable) ?? false;
  if (!table || !['app_label', 'model'].every(isReadable)) return [];
  return query<ContentType>(`select app_label, model from ${tableName(table)} order by length(app_label) desc, 1, 2`);
}

/** A table whose name was chosen with `db_table` may have no label at all. */
function withoutLabel(name: string, models: readonly ContentType[]): string {
  const labelled = models.filter(({ app_label }) => name.startsWith(`${app_label}_`));
  const own = labelled.find(({ app_label, model }) => `${name}_`.startsWith(`${app_label}_${model}_`)) ?? labelled[0];
  return (own ? name.slice(own.app_label.length + 1) : name.replace(/^django_/, '')) || name;
}

/** An application's label may have underscores: it runs as far as all tables that begin with its first word agree. */
function withoutLikelyLabel(name: string, tables: readonly CatalogTable[]): string {
  const words = name.split('_');
  if (words.length === 1 || words[0] === '') return name;
  const family = tables.filter((it) => it.name.startsWith(`${words[0]}_`)).map((it) => it.name.split('_'));
  let length = 1;
  while (family.every((it) => it.length > length + 1 && it[length] === words[length])) length++;
  return words.slice(length).join('_');
}

/** A child model's link to its parent ends in `_ptr`. The table of a ManyToManyField is its owner's, then its own name. */
function nameForeignKey(
  table: CatalogTable,
  key: CatalogForeignKey,
  tables: readonly CatalogTable[],
): CatalogForeignKey {
  if (key.columns.join().endsWith('_ptr_id')) return { ...key, servedAs: 'target' };
  if (table.columns.length !== 3 || table.foreignKeys.length !== 2 || table.name.length === LONGEST_NAME) return key;
  const prefixOf = ({ targetId }: CatalogForeignKey): string => `${tables.find(({ id }) => id === targetId)?.name}_`;
  const [owner] = table.foreignKeys
    .filter((it) => table.name.startsWith(prefixOf(it)) && !it.columns.join().startsWith('to_'))
    .sort((a, b) => prefixOf(b).length - prefixOf(a).length);
  return owner && owner !== key ? { ...key, shortcut: camelCase(table.name.slice(prefixOf(owner).length)) } : key;
}

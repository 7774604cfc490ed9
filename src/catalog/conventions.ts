// What the tool that made a database does in its own code, and the catalogue therefore does not say.
import { groupBy, remember, sameSet } from '../model/collections.js';
import { pascalCase, plural, singular } from '../model/names.js';
import { tableName } from '../model/quote.js';
import { BUILT_IN_TYPES } from '../model/type-names.js';
import type { Catalog, CatalogColumn, CatalogForeignKey, CatalogTable } from './read-catalog.js';

/** A tool whose habits ownside can keep, so that both may write to one database. */
export type Conventions = 'hibernate' | 'prisma' | 'rails' | 'django';

/** One schema's tables and sequences. */
type Neighbours = Pick<Catalog, 'tables' | 'sequences'>;

interface Convention {
  tool: string;
  isRecognised(schema: Neighbours): boolean;
  /** The table with what the tool knows of it added. */
  adapt(table: CatalogTable, schema: Neighbours): CatalogTable;
}

const isInteger = ({ baseType }: CatalogColumn): boolean =>
  /^(smallint|integer|bigint|numeric\(\d+,0\))$/.test(baseType);
const isTimestamp = ({ baseType }: CatalogColumn): boolean => /^timestamp.*zone$/.test(baseType);
const isUuid = ({ baseType }: CatalogColumn): boolean => baseType === 'uuid';
const holdsUuid = ({ baseType }: CatalogColumn): boolean => {
  const match = /^(?:uuid|text|character(?: varying)?(?:\((\d+)\))?)$/.exec(baseType);
  return match !== null && Number(match[1] ?? 36) >= 36;
};
const hasTable =
  (name: string) =>
  ({ tables }: Neighbours): boolean =>
    tables.some((table) => table.name === name);

function soleKeyOf({ indexes, columns }: CatalogTable): CatalogColumn | undefined {
  const key = indexes.find(({ isPrimary }) => isPrimary)?.columns ?? [];
  return columns.find(({ name }) => sameSet(key, [name]));
}

/** A one-column key that neither the database nor a parent row fills. */
function unfilledKeyOf(table: CatalogTable): CatalogColumn | undefined {
  const key = soleKeyOf(table);
  const isBorrowed = table.foreignKeys.some(({ columns }) => columns.includes(key?.name ?? ''));
  return key && key.default === null && !key.identity && !isBorrowed ? key : undefined;
}

function withHabits(
  table: CatalogTable,
  habitOf: (column: CatalogColumn) => CatalogColumn['habit'] | false,
): CatalogTable {
  const columns = table.columns.map((it) => ({
    ...it,
    habit: (table.isTable && !it.generated && habitOf(it)) || undefined,
  }));
  return { ...table, columns };
}

/** Hibernate's bags and Rails's join tables have no key, but their two columns serve as one. */
function withJoinKey(table: CatalogTable): CatalogTable {
  const names = table.columns.map(({ name }) => name);
  const isLink =
    table.foreignKeys.length === 2 &&
    sameSet(
      names,
      table.foreignKeys.flatMap(({ columns }) => columns),
    );
  return table.isTable && isLink && table.isWritable ? { ...table, assumedKey: names } : table;
}

/**
 * Hibernate takes one value of a sequence for a whole block of keys, and that value is itself in the block.
 * So a value that ownside draws is in no block of Hibernate's.
 */
function sequenceOf(table: CatalogTable, { sequences }: Neighbours): string | undefined {
  const key = unfilledKeyOf(table);
  if (!key || !isInteger(key)) return undefined;
  const found = [`${table.name}_seq`, 'hibernate_sequence']
    .map((name) => sequences.find((it) => it.name.toLowerCase() === name.toLowerCase()))
    .find(Boolean);
  return found && tableName(found);
}

const hibernate: Convention = {
  tool: 'Hibernate',
  isRecognised: (schema) => schema.tables.some((table) => sequenceOf(table, schema)),
  adapt(table, schema) {
    const [key, sequence] = [unfilledKeyOf(table), sequenceOf(table, schema)];
    return withHabits(withJoinKey(table), (column) => {
      if (column === key) return sequence ? { sequence } : isUuid(column) && 'uuid';
      const isVersion = column.name.toLowerCase() === 'version' && (isInteger(column) || isTimestamp(column));
      // One that is part of a key or a unique constraint is data, such as a document's revision.
      return isVersion && !table.indexes.some((it) => it.isUnique && it.columns.includes(column.name)) && 'version';
    });
  },
};

const prisma: Convention = {
  tool: 'Prisma',
  isRecognised: (schema) => hasTable('_prisma_migrations')(schema) || schema.tables.some(isImplicitLink),
  adapt(table) {
    const key = unfilledKeyOf(table);
    const isNamedByTargets = isImplicitLink(table) && new Set(table.foreignKeys.map((it) => it.targetId)).size === 2;
    const foreignKeys = table.foreignKeys.map(
      (it): CatalogForeignKey => (isNamedByTargets ? { ...it, servedAs: 'target' } : it),
    );
    return withHabits({ ...table, foreignKeys }, (column) =>
      column === key
        ? holdsUuid(column) && 'uuid'
        : /^updated_?at$/i.test(column.name) && isTimestamp(column) && 'updated',
    );
  },
};

function isImplicitLink({ name, columns, foreignKeys }: CatalogTable): boolean {
  return name.startsWith('_') && columns.map((it) => it.name).join() === 'A,B' && foreignKeys.length === 2;
}

const rails: Convention = {
  tool: 'Rails',
  isRecognised: hasTable('ar_internal_metadata'),
  adapt(table, { tables }) {
    const implied = table.isTable ? table.columns.flatMap((column) => belongsTo(table, column, tables)) : [];
    return withHabits(withJoinKey({ ...table, foreignKeys: [...table.foreignKeys, ...implied] }), (column) => {
      if (column.name === 'lock_version') return isInteger(column) && 'version';
      const [, stamp] = /^(created|updated)_(?:at|on)$/.exec(column.name) ?? [];
      return isTimestamp(column) && (stamp as 'created' | 'updated' | undefined);
    });
  },
};

function belongsTo(table: CatalogTable, column: CatalogColumn, tables: readonly CatalogTable[]): CatalogForeignKey[] {
  const [, stem] = /^(.+)_id$/.exec(column.name) ?? [];
  const isPolymorphic = table.columns.some(({ name }) => name === `${stem}_type`);
  if (!stem || isPolymorphic || table.foreignKeys.some(({ columns }) => columns.includes(column.name))) return [];
  const target = [plural(stem), stem].map((name) => tables.find((it) => it.isTable && it.name === name)).find(Boolean);
  const key = target && soleKeyOf(target);
  const kindOf = (it: CatalogColumn): string =>
    isInteger(it) ? 'integer' : it.baseType.replace(/^character varying.*/, 'text');
  if (!key || key === column || kindOf(key) !== kindOf(column)) return [];
  const rules = { deleteRule: 'no action', updateRule: 'no action', deferred: null } as const;
  const ends = { columns: [column.name], targetId: target.id, targetColumns: [key.name] };
  return [{ name: column.name, ...ends, ...rules, isGuaranteed: false, isTemporal: false }];
}

const django: Convention = {
  tool: 'Django',
  isRecognised: hasTable('django_migrations'),
  adapt(table, { tables }) {
    const byType = remember(shortNames, tables, () => shortNamesOf(tables));
    const short = withoutApplication(table.name, tables);
    const isClear = byType.get(typeNameOf(short))?.length === 1 && !BUILT_IN_TYPES.includes(typeNameOf(short));
    return isClear ? { ...table, servedAs: short } : table;
  },
};

const typeNameOf = (table: string): string => singular(pascalCase(table));
const shortNames = new WeakMap<object, Map<string, string[]>>();

/** For each type name, the tables that could have it, with their prefix or without. */
function shortNamesOf(tables: readonly CatalogTable[]): Map<string, string[]> {
  const names = tables.flatMap(({ name }) => [...new Set([name, withoutApplication(name, tables)])]);
  return groupBy(names, typeNameOf);
}

/** An application's label may have underscores: it runs as far as all tables that begin with its first word agree. */
function withoutApplication(name: string, tables: readonly CatalogTable[]): string {
  const words = name.split('_');
  if (words.length === 1 || words[0] === '') return name;
  const family = tables.filter((it) => it.name.startsWith(`${words[0]}_`)).map((it) => it.name.split('_'));
  let length = 1;
  while (family.every((it) => it.length > length + 1 && it[length] === words[length])) length++;
  return words.slice(length).join('_');
}

const CONVENTIONS: Record<Conventions, Convention> = { prisma, rails, django, hibernate };

export const CONVENTION_NAMES = Object.keys(CONVENTIONS) as Conventions[];

function neighboursIn({ tables, sequences }: Catalog, schema: string): Neighbours {
  return {
    tables: tables.filter((it) => it.schema === schema),
    sequences: sequences.filter((it) => it.schema === schema),
  };
}

export function withConventions(catalog: Catalog, conventions: Conventions): Catalog {
  const tables = catalog.schemas.flatMap((schema) => {
    const neighbours = neighboursIn(catalog, schema);
    return neighbours.tables.map((table) => CONVENTIONS[conventions].adapt(table, neighbours));
  });
  return { ...catalog, tables };
}

/** One line that names the flag, if some tool seems to have made these schemas. */
export function suggestConventions(catalog: Catalog, schemas: readonly string[]): string | undefined {
  const found = CONVENTION_NAMES.find((name) =>
    schemas.some((it) => CONVENTIONS[name].isRecognised(neighboursIn(catalog, it))),
  );
  return (
    found &&
    `This looks like a database of ${CONVENTIONS[found].tool}'s; --conventions ${found} serves it as ${CONVENTIONS[found].tool} does.`
  );
}

// Reads MikroORM's internal description of the entities' tables. What only MikroORM 7 has is optional here.

import type { MikroORM } from '@mikro-orm/core';
import { storedName } from '../../catalog/stored-name.js';
import { literal, quote } from '../../model/quote.js';
import { ORM_MAJOR } from '../../orm/compat.js';
import { hasRelation, terminated } from './ddl.js';
import type { OrmColumn, OrmIndex, OrmSchema, OrmTable } from './from-orm.js';
import { type Named, named, type RawObject, sqlName } from './schema.js';

interface LiveTable extends Named {
  comment?: string;
  rlsEnabled?: boolean;
  rlsForced?: boolean;
  getColumns(): OrmColumn[];
  getColumn(name: string): OrmColumn | undefined;
  getIndexes(): OrmIndex[];
  getChecks(): OrmTable['checks'];
  getForeignKeys(): OrmTable['foreignKeys'];
  getTriggers?(): Named[];
  getPolicies?(): Named[];
  getPartitioning?(): { definition: string; partitions: (Named & { bound: string })[] } | undefined;
}

type View = Named & { materialized?: boolean };

interface Generator {
  getTargetSchema(): {
    getTables(): LiveTable[];
    getNativeEnums(): OrmSchema['nativeEnums'];
    getViews?(): View[];
    getRoutines?(): Named[];
  };
  sortViewsByDependencies?(views: View[]): View[];
  appendViewCreation(statements: string[], view: View): void;
  helper: {
    createIndex(index: OrmIndex, table: LiveTable): string;
    createRoutine(routine: Named): string;
    dropRoutine(routine: Named): string;
  } & Record<`${'create' | 'drop'}${'Trigger' | 'Policy'}`, (table: LiveTable, object: Named) => string>;
}

export interface OrmDescription extends OrmSchema {
  tables: (OrmTable & { partitioning?: string })[];
  extras: RawObject[];
  indexSql(table: OrmTable, index: OrmIndex): string | undefined;
}

const INDEX_OPTIONS = ['type', 'where', 'columns', 'include', 'fillFactor'];

export function ormDescription(orm: MikroORM, home: string): OrmDescription {
  const generator = orm.schema as unknown as Generator;
  // The ORM looks each table's name up in this object, and so would find `constructor` there.
  const options = orm.config.get('schemaGenerator');
  options.skipColumns = Object.assign(Object.create(null), options.skipColumns);
  const target = generator.getTargetSchema();
  const live = new Map(
    target.getTables().map((table): [OrmDescription['tables'][number], LiveTable] => [
      {
        schema: table.schema,
        name: table.name,
        comment: table.comment,
        columns: Object.fromEntries(columnsOf(table).entries()),
        indexes: table.getIndexes(),
        checks: table.getChecks(),
        foreignKeys: table.getForeignKeys(),
        partitioning: table.getPartitioning?.()?.definition,
      },
      table,
    ]),
  );
  const local = ({ schema, name }: Named): Named => named(schema === 'public' ? undefined : schema, name, home);
  const views = generator.sortViewsByDependencies?.(target.getViews?.() ?? []) ?? [];
  return {
    tables: [...live.keys()],
    nativeEnums: target.getNativeEnums(),
    extras: [
      ...(target.getRoutines?.() ?? []).map((routine) => routineObject(generator, routine)),
      ...[...live.values()].flatMap((table) => rawObjectsOf(generator, table, local)),
      ...views.map((view) => viewObject(generator, view, local(view))),
    ],
    indexSql(table, index) {
      const isOnPath = index.columnNames.some((name) => !Object.values(table.columns).some((it) => it.name === name));
      const hasOptions = Object.entries(index).some(([option, value]) => INDEX_OPTIONS.includes(option) && value);
      if (index.primary || !(isOnPath || hasOptions)) return undefined;
      if (ORM_MAJOR >= 7) return generator.helper.createIndex(index, live.get(table) as LiveTable);
      return version6Index(orm, table, index, sqlName(local(table)));
    },
  };
}

/** The ORM keeps them by name in a plain object, where one called `__proto__` is not listed. */
function columnsOf(table: LiveTable): OrmColumn[] {
  const hidden = table.getColumn('__proto__');
  return [...table.getColumns(), ...(hidden?.name === '__proto__' ? [hidden] : [])];
}

function version6Index(orm: MikroORM, table: OrmTable, index: OrmIndex, on: string): string {
  const platform = orm.em.getPlatform();
  const columns = Object.values(table.columns);
  if (index.type === 'fulltext') {
    const indexed = index.columnNames.flatMap((name) => columns.filter((column) => column.name === name));
    return platform.getFullTextIndexExpression(index.keyName, table.schema, table.name, indexed);
  }
  const keys = platform
    .getJsonIndexDefinition(index as never)
    .map((key, position) => (key === index.columnNames[position] ? quote(key) : key));
  const method = typeof index.type === 'string' ? ` using ${index.type}` : '';
  return `create ${index.unique ? 'unique ' : ''}index ${quote(index.keyName)} on ${on}${method} (${keys.join(', ')})`;
}

const statements = (...texts: string[]): string[] => texts.filter((text) => text.trim()).map(terminated);

function routineObject({ helper }: Generator, routine: Named): RawObject {
  return {
    title: `routine ${quote(routine.name)}`,
    create: statements(helper.createRoutine(routine)),
    drop: statements(helper.dropRoutine(routine)),
    exists: `exists (select from pg_proc where proname = ${literal(storedName(routine.name))})`,
  };
}

function viewObject(generator: Generator, view: View, name: Named): RawObject {
  const create: string[] = [];
  generator.appendViewCreation(create, view);
  const title = `${view.materialized ? 'materialized view' : 'view'} ${sqlName(name)}`;
  return { title, create: statements(...create), drop: [`drop ${title};`], exists: hasRelation(name) };
}

function rawObjectsOf({ helper }: Generator, table: LiveTable, local: (name: Named) => Named): RawObject[] {
  const name = sqlName(local(table));
  const id = `to_regclass(${literal(name)})`;
  const objects = (kind: 'Trigger' | 'Policy', prefix: string, items: Named[] = []): RawObject[] =>
    items.map((it) => ({
      title: `${kind.toLowerCase()} ${quote(it.name)} of ${name}`,
      create: statements(helper[`create${kind}`](table, it)),
      drop: statements(helper[`drop${kind}`](table, it)),
      exists: `exists (select from pg_${kind.toLowerCase()} where ${prefix}relid = ${id} and ${prefix}name = ${literal(storedName(it.name))})`,
    }));
  const security = (on: string, off: string, flag: string): RawObject => ({
    title: `setting "${on} row level security" of ${name}`,
    create: [`alter table ${name} ${on} row level security;`],
    drop: [`alter table ${name} ${off} row level security;`],
    exists: `exists (select from pg_class where oid = ${id} and ${flag})`,
  });
  const partitions = (table.getPartitioning?.()?.partitions ?? []).map(({ bound, ...it }): RawObject => {
    const partition = local({ schema: it.schema ?? table.schema, name: it.name });
    return {
      title: `partition ${sqlName(partition)}`,
      create: [
        `create table if not exists ${sqlName(partition)} (like ${name} including all);`,
        `alter table ${name} attach partition ${sqlName(partition)} ${bound};`,
      ],
      // The partition's rows stay, in a table of their own.
      drop: [`alter table ${name} detach partition ${sqlName(partition)};`],
      exists: `exists (select from pg_inherits where inhrelid = to_regclass(${literal(sqlName(partition))}))`,
    };
  });
  return [
    ...partitions,
    ...objects('Trigger', 'tg', table.getTriggers?.()),
    ...(table.rlsEnabled ? [security('enable', 'disable', 'relrowsecurity')] : []),
    ...(table.rlsForced ? [security('force', 'no force', 'relforcerowsecurity')] : []),
    ...objects('Policy', 'pol', table.getPolicies?.()),
  ];
}

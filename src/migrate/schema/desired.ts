import type { EntityMetadata, EntityProperty, MikroORM } from '@mikro-orm/core';
import { storedName } from '../../catalog/stored-name.js';
import { literal } from '../../model/quote.js';
import { allMetadata, isRoot } from '../../orm/compat.js';
import { isOwningSide } from '../../orm/to-model/stored-members.js';
import { sameSet } from '../../util/collections.js';
import type { Addition } from '../additions.js';
import { rawObjectOf } from '../required-additions.js';
import { fromOrm } from './from-orm.js';
import { ormDescription } from './orm-description.js';
import { byName, columnIn, isRequired, named, objectName, type Schema, type Table } from './schema.js';

/** What the entities, and the features that are turned on, need of a database. */
export function desiredSchema(orm: MikroORM, additions: readonly Addition[], home: string): Schema {
  const platform = orm.em.getPlatform();
  const described = ormDescription(orm, home);
  const schema = fromOrm(described, {
    home,
    indexSql: described.indexSql,
    checkName: (table, column) => platform.getIndexName(table, [column], 'check' as 'index'),
  });
  const metas = allMetadata(orm).filter((meta) => !meta.virtual && !meta.embeddable);
  schema.tables.forEach((table, index) => {
    const source = described.tables[index];
    const schemaOf = (meta: EntityMetadata): string => meta.schema ?? orm.config.get('schema') ?? 'public';
    const own = metas
      .filter((meta) => meta.tableName === source?.name && schemaOf(meta) === (source.schema ?? 'public'))
      .sort((a, b) => Number(isRoot(b)) - Number(isRoot(a)));
    table.partitioning = source?.partitioning;
    nameProperties(table, own, metas);
    if (orm.config.get('schemaGenerator').createForeignKeyConstraints === false)
      table.parts = table.parts.filter(({ kind }) => kind !== 'foreign');
    const nameOf = (columns: string[]): string => platform.getIndexName(source?.name ?? '', columns, 'index');
    for (const relation of own.flatMap(({ relations }) => relations.filter(isStoredRelation)))
      indexForeignKey(table, relation, nameOf);
  });
  for (const { on, placeholder } of additions) {
    const column = on && placeholder && columnIn(schema, named(on.schema, on.name, home), placeholder.column);
    if (column && isRequired(column)) column.placeholder = placeholder.sql;
  }
  return { ...schema, extras: [...described.extras, ...additions.map((addition) => rawObjectOf(addition, home))] };
}

const isStoredRelation = (prop: EntityProperty): boolean => isOwningSide(prop) && prop.persist !== false;

/** By these names, a later migration knows a table or a column whose own name has changed. */
function nameProperties(table: Table, own: readonly EntityMetadata[], all: readonly EntityMetadata[]): void {
  const pivotOf = all.flatMap(({ className, relations }) =>
    relations.filter((it) => it.owner && it.pivotTable === own[0]?.tableName).map((it) => `${className}.${it.name}`),
  );
  const isPivot = Boolean(own[0]?.pivotTable) && pivotOf.length > 0;
  table.entities = isPivot ? pivotOf.slice(0, 1) : own.map(({ className }) => className);
  for (const meta of own) {
    const pathOf = ({ name, embedded }: EntityProperty): string =>
      embedded ? `${pathOf(meta.properties[embedded[0]] as EntityProperty)}.${embedded[1]}` : name;
    const persisted = meta.props.filter(
      (it) => it.persist !== false && it.kind !== 'm:n' && (it.kind !== 'embedded' || it.object),
    );
    for (const prop of persisted) {
      for (const name of prop.fieldNames ?? []) {
        const column = byName(table.columns, storedName(name));
        // A pivot's properties are named after its entities, and so would change with them.
        const side = ['owner', 'inverse'][meta.relations.indexOf(prop)];
        if (!column) continue;
        column.property ??= isPivot && side ? side : pathOf(prop);
        // The ORM puts quotes around a default, and escapes none within it.
        if (column.default === `'${prop.default}'` && !/^([^']|'')*$/.test(String(prop.default)))
          column.default = literal(String(prop.default));
      }
    }
  }
}

/** PostgreSQL indexes no foreign key by itself. With the key after it, the index also gives a list its default order. */
function indexForeignKey(table: Table, { fieldNames }: EntityProperty, nameOf: (columns: string[]) => string): void {
  const own = fieldNames.map((name) => storedName(name));
  const isServed = table.parts.some(
    ({ kind, columns }) => kind !== 'foreign' && sameSet(columns.slice(0, own.length), own),
  );
  if (isServed || !own.every((name) => byName(table.columns, name))) return;
  const columns = [...new Set([...own, ...(table.parts.find(({ kind }) => kind === 'primary')?.columns ?? [])])];
  const taken = [table, ...table.parts].map(({ name }) => name);
  table.parts.push({ kind: 'index', name: objectName(nameOf(columns), taken), columns, isImplied: true });
}

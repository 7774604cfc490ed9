import type { NameBook } from '../../model/naming/name-book.js';
import { camelCase } from '../../model/naming/names.js';
import { quote, tableName } from '../../model/quote.js';
import { at, includesAll, sameSet } from '../../util/collections.js';
import type { CatalogColumn, CatalogForeignKey, CatalogTable } from '../catalog.js';
import { columnCalls, fieldOptions, shortType, snakeCase, traitCalls } from './column-property.js';
import type { Call, EntitySpec, TableOptions } from './entity-spec.js';
import { nameProperties } from './name-properties.js';

export interface Served {
  table: CatalogTable;
  key: readonly string[];
  className: string;
}

type Targets = ReadonlyMap<number, Served>;

function columnOf(table: CatalogTable, name: string): CatalogColumn {
  return table.columns.find((column) => column.name === name) as CatalogColumn;
}

/** Whether MikroORM can map the foreign key as a ManyToOne. Any other becomes a reference over plain properties. */
function isMappable({ table, key }: Served, foreignKey: CatalogForeignKey, targets: Targets): boolean {
  const target = targets.get(foreignKey.targetId) as Served;
  const columns = foreignKey.columns.map((name) => columnOf(table, name));
  const isShared = table.foreignKeys.some(
    (other) => other !== foreignKey && other.columns.some((name) => foreignKey.columns.includes(name)),
  );
  const isPlain = columns.every(
    (it) =>
      it.type === it.baseType && !it.enum && !it.identity && !it.generated && !/\[|nextval/.test(it.type + it.default),
  );
  const targetKey = target.table.columns.map(({ name }) => name).filter((name) => target.key.includes(name));
  const leadsToKey = foreignKey.targetColumns.join('\0') === targetKey.join('\0');
  if (key.length === 0 || isShared || !isPlain || !foreignKey.isGuaranteed || !leadsToKey) return false;
  const isInKey = foreignKey.columns.some((name) => key.includes(name));
  if (columns.length === 1) return !isInKey || !keyLeadsTo(target, table.id, targets, new Set());
  return !isInKey && columns.every((it) => it.nullable === at(columns, 0).nullable && it.default === null);
}

/** The ORM cannot resolve a key that is, through other keys, made of itself. */
function keyLeadsTo(from: Served | undefined, tableId: number, targets: Targets, seen: Set<Served>): boolean {
  if (!from || seen.has(from)) return false;
  seen.add(from);
  const inKey = from.table.foreignKeys.filter(({ columns }) => includesAll(from.key, columns));
  return (
    from.table.id === tableId || inKey.some(({ targetId }) => keyLeadsTo(targets.get(targetId), tableId, targets, seen))
  );
}

/** Whether the foreign key leads to an owner that is served with a version, perhaps through other owners. */
function raisesVersion(foreignKey: CatalogForeignKey, targets: Targets, seen = new Set<Served>()): boolean {
  const target = foreignKey.leadsToOwner && targets.get(foreignKey.targetId);
  if (!target || target.key.length === 0 || seen.has(target)) return false;
  const { columns, foreignKeys } = target.table;
  seen.add(target);
  return columns.some(({ trait }) => trait === 'version') || foreignKeys.some((it) => raisesVersion(it, targets, seen));
}

export function introspectTable(
  served: Served,
  foreignKeys: readonly CatalogForeignKey[],
  targets: Targets,
  names: NameBook,
  notes: string[],
): EntitySpec {
  const { table, key, className } = served;
  const targetOf = (foreignKey: CatalogForeignKey): Served => targets.get(foreignKey.targetId) as Served;
  const mapped = foreignKeys.filter((foreignKey) => isMappable(served, foreignKey, targets));
  const options: TableOptions = className.endsWith('_') ? { name: className.slice(0, -1) } : {};
  const spec: EntitySpec = { className, definition: definitionOf(served), properties: new Map(), options };

  const targetClasses = new Map(foreignKeys.map((foreignKey) => [foreignKey, targetOf(foreignKey).className]));
  const { properties, former, formerFields } = nameProperties(table, className, targetClasses, names, notes);
  const propertyOf = (holder: CatalogColumn | CatalogForeignKey): string => properties.get(holder) as string;
  const holderOf = (name: string): CatalogColumn | CatalogForeignKey =>
    mapped.find(({ columns }) => columns.includes(name)) ?? columnOf(table, name);
  const propertiesOf = (columns: readonly string[]): string[] => [
    ...new Set(columns.map((name) => propertyOf(holderOf(name)))),
  ];

  for (const column of table.columns) {
    const holder = holderOf(column.name);
    const property = propertyOf(holder);
    if ('targetId' in holder)
      spec.properties.set(property, {
        target: targetOf(holder).className,
        calls: relationCalls(served, holder, property, targetOf(holder)),
      });
    else {
      spec.properties.set(property, {
        calls: columnCalls(column, property, key.includes(column.name) ? key.length : 0),
      });
      const settings = fieldOptions(column);
      if (property === column.name && property !== camelCase(property)) settings.name = property;
      if (former.has(column)) settings.formerName = former.get(column);
      if (Object.keys(settings).length > 0) options.fields = { ...options.fields, [property]: settings };
    }
  }
  for (const foreignKey of foreignKeys.filter((it) => !mapped.includes(it))) {
    const reference = {
      target: targetOf(foreignKey).className,
      from: propertiesOf(foreignKey.columns),
      to: foreignKey.targetColumns,
    };
    const deleteRule = foreignKey.isGuaranteed && { deleteRule: foreignKey.deleteRule };
    options.references = { ...options.references, [propertyOf(foreignKey)]: { ...reference, ...deleteRule } };
  }
  for (const foreignKey of foreignKeys) {
    const [property, formerField] = [propertyOf(foreignKey), formerFields.get(foreignKey)];
    const settings = {
      ...(foreignKey.shortcut && { shortcut: foreignKey.shortcut }),
      ...(formerField && { formerField }),
      ...(raisesVersion(foreignKey, targets) && { raisesVersion: true }),
    };
    if (!mapped.includes(foreignKey)) Object.assign(options.references?.[property] ?? {}, settings);
    else if (Object.keys(settings).length > 0) options.relations = { ...options.relations, [property]: settings };
  }

  const declaredKey = [...spec.properties.keys()].filter((property) => propertiesOf(key).includes(property));
  if (declaredKey.join() !== propertiesOf(key).join()) options.key = propertiesOf(key);
  addUniques(spec, served, (columns) => {
    const isWhole = mapped.every(
      (it) => includesAll(columns, it.columns) || !it.columns.some((name) => columns.includes(name)),
    );
    return isWhole ? propertiesOf(columns) : undefined;
  });
  if (key.length > 0 && !table.isWritable) options.readOnly = true;
  if (key.length === 0 && table.assumedKey)
    Object.assign(options, { key: propertiesOf(table.assumedKey), writable: true });
  if (table.rowSecurity) options.rowSecurity = true;
  return spec;
}

/** The ORM's entities must have a key, so a view or a table without one becomes a virtual entity. */
function definitionOf({ table, key }: Served): Record<string, unknown> {
  const comment = table.comment ? { comment: table.comment } : {};
  if (key.length > 0) return { tableName: table.name, schema: table.schema, ...comment };
  return {
    expression: `select ${table.columns.map(({ name }) => quote(name)).join(', ')} from ${tableName(table)}`,
    ...comment,
  };
}

function relationCalls(
  { table, key }: Served,
  foreignKey: CatalogForeignKey,
  property: string,
  target: Served,
): Call[] {
  const columns = foreignKey.columns.map((name) => columnOf(table, name));
  const first = at(columns, 0);
  const calls: Call[] = [['manyToOne']];
  if (columns.length > 1) calls.push(['fieldNames', ...foreignKey.columns]);
  else if (first.name !== `${snakeCase(property)}_${foreignKey.targetColumns[0]}`)
    calls.push(['fieldName', first.name]);
  const hasTargetTypes = columns.every(
    ({ type }, index) => type === columnOf(target.table, at(foreignKey.targetColumns, index)).type,
  );
  if (!hasTargetTypes) calls.push(['columnTypes', ...columns.map(({ type }) => shortType(type))]);
  calls.push(...traitCalls(columns.length === 1 ? first : { ...first, comment: null }, key.includes(first.name)));
  // Always written out, since MikroORM 6 and 7 have different defaults.
  calls.push(
    ['deleteRule', foreignKey.deleteRule],
    ['updateRule', foreignKey.updateRule],
    ['foreignKeyName', foreignKey.name],
  );
  if (foreignKey.deferred) calls.push(['deferMode', foreignKey.deferred]);
  return calls;
}

function addUniques(
  { definition, options }: EntitySpec,
  { table, key }: Served,
  propertiesOf: (columns: readonly string[]) => string[] | undefined,
): void {
  const uniques: { name: string; properties: string[] }[] = [];
  for (const { name, columns } of table.indexes.filter((index) => index.isUnique && !sameSet(index.columns, key))) {
    const properties = propertiesOf(columns);
    if (properties && key.length > 0) uniques.push({ name, properties });
    else options.unique = [...(options.unique ?? []), properties ?? columns];
  }
  if (uniques.length > 0) definition.uniques = uniques;
}

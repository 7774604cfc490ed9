import { at, includesAll, sameSet } from '../model/collections.js';
import { camelCase, pascalCase } from '../model/names.js';
import { quote, tableName } from '../model/quote.js';
import type { Blueprint, Call, TableOptions } from './blueprint.js';
import { columnCalls, fieldOptions, shortType, snakeCase, traitCalls } from './column-property.js';
import type { CatalogColumn, CatalogForeignKey, CatalogTable } from './read-catalog.js';

export interface Served {
  table: CatalogTable;
  key: readonly string[];
  className: string;
}

type Targets = ReadonlyMap<number, Served>;

/** Names that an entity's prototype has already, and so cannot be its properties. */
const isInherited = (name: string): boolean => name in Object.prototype || name === 'toJSON' || name === 'prototype';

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
  if (
    key.length === 0 ||
    isShared ||
    !isPlain ||
    !foreignKey.isGuaranteed ||
    foreignKey.targetColumns.join('\0') !== targetKey.join('\0')
  )
    return false;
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

function relationName({ columns }: CatalogForeignKey, target: Served): string {
  const stem = columns.length === 1 ? camelCase(at(columns, 0)).replace(/(?<=.)(Id|ID)$/, '') : 'id';
  return stem === 'id' ? camelCase(target.className) : stem;
}

/** Each column's and each relation's name. Plain columns choose first, so that no foreign key renames one. */
class Names {
  private readonly taken = new Set<string>();
  private readonly table: string;
  private readonly notes: string[];

  constructor(table: string, notes: string[]) {
    this.table = table;
    this.notes = notes;
  }

  claim(what: string | undefined, wanted: string, fallback = wanted): string {
    let name = this.taken.has(wanted) ? fallback : wanted;
    for (let number = 2; this.taken.has(name); number++) name = `${fallback}${number}`;
    this.taken.add(name);
    if (what && name !== wanted)
      this.notes.push(
        `In ${this.table}, ${what} is served as "${name}", since "${wanted}" is taken; choose its name with the "name" option.`,
      );
    return name;
  }
}

export function drawTable(
  served: Served,
  foreignKeys: readonly CatalogForeignKey[],
  targets: Targets,
  notes: string[],
): Blueprint {
  const { table, key, className } = served;
  const targetOf = (foreignKey: CatalogForeignKey): Served => targets.get(foreignKey.targetId) as Served;
  const mapped = foreignKeys.filter((foreignKey) => isMappable(served, foreignKey, targets));
  const isAlone = (column: CatalogColumn): boolean =>
    foreignKeys.some(({ columns }) => sameSet(columns, [column.name]));
  const options: TableOptions = className.endsWith('_') ? { name: className.slice(0, -1) } : {};
  const blueprint: Blueprint = { className, definition: definitionOf(served), properties: new Map(), options };

  const names = new Names(`${table.schema}.${table.name}`, notes);
  const nameOf = new Map<CatalogColumn | CatalogForeignKey, string>();
  for (const column of table.columns.filter((it) => !isAlone(it)))
    nameOf.set(column, names.claim(`the column "${column.name}"`, camelCase(column.name)));
  for (const foreignKey of foreignKeys) {
    const byColumns = `${camelCase(targetOf(foreignKey).className)}By${foreignKey.columns.map(pascalCase).join('And')}`;
    nameOf.set(
      foreignKey,
      names.claim(`the foreign key ${foreignKey.name}`, relationName(foreignKey, targetOf(foreignKey)), byColumns),
    );
  }
  for (const column of table.columns.filter(isAlone))
    nameOf.set(column, names.claim(undefined, camelCase(column.name), `${camelCase(column.name)}Key`));

  const propertyOf = (holder: CatalogColumn | CatalogForeignKey): string => {
    const name = nameOf.get(holder) as string;
    return isInherited(name) ? `${name}_` : name;
  };
  const holderOf = (name: string): CatalogColumn | CatalogForeignKey =>
    mapped.find(({ columns }) => columns.includes(name)) ?? columnOf(table, name);
  const propertiesOf = (columns: readonly string[]): string[] => [
    ...new Set(columns.map((name) => propertyOf(holderOf(name)))),
  ];

  for (const column of table.columns) {
    const holder = holderOf(column.name);
    const property = propertyOf(holder);
    if ('targetId' in holder)
      blueprint.properties.set(property, {
        target: targetOf(holder).className,
        calls: relationCalls(served, holder, property, targetOf(holder)),
      });
    else {
      blueprint.properties.set(property, {
        calls: columnCalls(column, property, key.includes(column.name) ? key.length : 0),
      });
      const extra = fieldOptions(column);
      if (Object.keys(extra).length > 0) options.fields = { ...options.fields, [property]: extra };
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

  const declaredKey = [...blueprint.properties.keys()].filter((property) => propertiesOf(key).includes(property));
  if (declaredKey.join() !== propertiesOf(key).join()) options.key = propertiesOf(key);
  addUniques(blueprint, served, (columns) => {
    const isWhole = mapped.every(
      (it) => includesAll(columns, it.columns) || !it.columns.some((name) => columns.includes(name)),
    );
    return isWhole ? propertiesOf(columns) : undefined;
  });
  if (key.length > 0 && !table.isWritable) options.readOnly = true;
  if (table.rowSecurity) options.rowSecurity = true;
  return blueprint;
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
  { definition, options }: Blueprint,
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

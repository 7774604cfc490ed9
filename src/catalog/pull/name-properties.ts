import type { NameBook } from '../../model/naming/name-book.js';
import { camelCase, isGraphQLName, pascalCase } from '../../model/naming/names.js';
import { holderOfOption } from '../../model/naming/namespace.js';
import { at, groupBy, sameSet } from '../../util/collections.js';
import type { CatalogColumn, CatalogForeignKey, CatalogTable } from '../catalog.js';
import { snakeCase } from './column-property.js';
import { columnHolder, foreignKeyHolder, propertiesSpace } from './kept-names.js';

type Holder = CatalogColumn | CatalogForeignKey;

export interface PropertyNames {
  properties: Map<Holder, string>;
  /** The numbered names that some columns had while another column held their own. */
  former: Map<CatalogColumn, string>;
  /** The field that an earlier pull served for the column of what is now a foreign key. */
  formerFields: Map<CatalogForeignKey, string>;
}

/** Names that an entity's prototype has already, and so cannot be its properties. */
const isInherited = (name: string): boolean => name in Object.prototype || name === 'toJSON' || name === 'prototype';
const asProperty = (name: string): string => (isInherited(name) ? `${name}_` : name);

function claim(taken: Set<string>, wanted: string, fallback = wanted): string {
  let name = taken.has(asProperty(wanted)) ? fallback : wanted;
  for (let number = 2; taken.has(asProperty(name)); number++) name = `${fallback}${number}`;
  taken.add(asProperty(name));
  return asProperty(name);
}

function relationName({ columns, servedAs }: CatalogForeignKey, targetClass: string): string {
  const stem = columns.length === 1 ? camelCase(at(columns, 0)).replace(/(?<=.)(Id|ID)$/, '') : 'id';
  return stem === 'id' || servedAs === 'target' ? camelCase(targetClass) : stem;
}

/** In the order of the columns, except that `name` is not left to `_name` where there is a column `name` too. */
function planColumns(columns: readonly CatalogColumn[]): Omit<PropertyNames, 'formerFields'> {
  const taken = new Set<string>();
  const properties = new Map<Holder, string>(columns.map((column) => [column, claim(taken, camelCase(column.name))]));
  const former = new Map<CatalogColumn, string>();
  const isNamedFor = ({ name }: CatalogColumn, wanted: string): boolean =>
    name === wanted || name === snakeCase(wanted);
  for (const [wanted, [column, ...others]] of groupBy(columns, ({ name }) => camelCase(name))) {
    const rightful = others.find((it) => isNamedFor(it, wanted));
    if (!column || !rightful || properties.get(column) !== wanted || isNamedFor(column, wanted)) continue;
    former.set(rightful, properties.get(rightful) as string);
    properties.set(rightful, wanted);
    properties.set(column, claim(taken, isGraphQLName(column.name) ? column.name : wanted, wanted));
  }
  return { properties, former };
}

/** Each column's and each foreign key's property. Plain columns choose first, so that no foreign key renames one. */
export function nameProperties(
  { schema, name: table, columns }: CatalogTable,
  className: string,
  targetClasses: ReadonlyMap<CatalogForeignKey, string>,
  names: NameBook,
  notes: string[],
): PropertyNames {
  const foreignKeys = [...targetClasses.keys()];
  const isAlone = (column: CatalogColumn): boolean => foreignKeys.some((key) => sameSet(key.columns, [column.name]));
  const plain = columns.filter((column) => !isAlone(column) && column.readable);
  const keptName = (holder: Holder): string | undefined =>
    names.keptName(
      propertiesSpace(className),
      'targetId' in holder
        ? foreignKeyHolder(holder.columns, targetClasses.get(holder) ?? '')
        : columnHolder(holder.name),
    );
  const plan = planColumns(plain);
  const formerFields = new Map<CatalogForeignKey, string>();
  for (const key of foreignKeys) {
    const [relation, column] = [keptName(key), columns.find(({ name }) => sameSet(key.columns, [name]))];
    const path = relation
      ? ['relations', relation, 'formerField']
      : ['fields', (column && keptName(column)) ?? '', 'name'];
    const name = names.keptName(className, holderOfOption({ className, path }));
    if (name && ![...formerFields.values()].includes(name)) formerFields.set(key, name);
  }
  const taken = new Set([...columns, ...foreignKeys].flatMap((holder) => keptName(holder) ?? []));
  for (const name of formerFields.values()) taken.add(name);
  const properties = new Map<Holder, string>();
  const give = (holder: Holder, what: string, wanted: string, first: string, fallback: string): void => {
    const name = keptName(holder) ?? claim(taken, first, fallback);
    properties.set(holder, name);
    if (name !== asProperty(wanted))
      notes.push(
        `In ${schema}.${table}, ${what} is served as "${name}", since "${wanted}" is taken; choose its name with the "name" option.`,
      );
  };

  for (const column of plain) {
    const wanted = camelCase(column.name);
    give(column, `the column "${column.name}"`, wanted, plan.properties.get(column) as string, wanted);
  }
  const former = new Map(
    [...plan.former].filter(
      ([column, name]) => properties.get(column) === plan.properties.get(column) && !taken.has(name),
    ),
  );
  for (const name of former.values()) taken.add(name);
  for (const [key, target] of targetClasses) {
    const wanted = relationName(key, target);
    const fallback = `${camelCase(target)}By${key.columns.map(pascalCase).join('And')}`;
    give(key, `the foreign key ${key.name}`, wanted, wanted, fallback);
  }
  for (const column of columns.filter((it) => !plain.includes(it)))
    properties.set(column, keptName(column) ?? claim(taken, camelCase(column.name), `${camelCase(column.name)}Key`));
  return { properties, former, formerFields };
}

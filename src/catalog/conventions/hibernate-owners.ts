// Hibernate keeps one entity in several tables, and raises its version for a change to any of them.

import { sameSet } from '../../util/collections.js';
import type { CatalogForeignKey, CatalogTable } from '../catalog.js';
import { isInForeignKey, nounOf, soleKeyOf } from './convention.js';

/** A join table, or an owner and one value of its `@ElementCollection`. That of a List has no key. */
export function isCollection(table: CatalogTable): boolean {
  const loose = table.columns.filter((column) => !isInForeignKey(table, column));
  if (loose.length === 0) return table.foreignKeys.length === 2;
  return table.columns.length === 2 && loose.length === 1 && !/^(json|xml|oid)$/.test(loose[0]?.baseType ?? '');
}

/** For a table with no version of its own: the foreign key to the entity that its rows are a part of, if that can be told. */
export function ownerKeyOf(table: CatalogTable, tables: readonly CatalogTable[]): CatalogForeignKey | undefined {
  const { foreignKeys, indexes } = table;
  const id = soleKeyOf(table);
  if (id && !isInForeignKey(table, id)) return undefined;
  if (isCollection(table) && foreignKeys.length === 1) return foreignKeys[0];
  // The join table of a OneToMany may have the child's column as its key, as a subclass has its base's.
  const named = namedOwnerOf(table, tables);
  if (named && isCollection(table)) return named;
  const key = indexes.find(({ isPrimary }) => isPrimary)?.columns ?? [];
  return foreignKeys.find(({ columns }) => sameSet(columns, key)) ?? named;
}

/** By default a collection's table is named after its owner and then its attribute, with `rel_` in front under JHipster. */
function namedOwnerOf(table: CatalogTable, tables: readonly CatalogTable[]): CatalogForeignKey | undefined {
  const words = table.name.toLowerCase().replace(/^rel_/, '').split(/_+/);
  for (let length = words.length - 1; length > 0; length--) {
    const [owner, attribute] = [words.slice(0, length).join('_'), words.slice(length).join('_')];
    const keys = table.foreignKeys.filter(({ targetId }) =>
      tables.some(({ id, name }) => id === targetId && nounOf(name) === nounOf(owner)),
    );
    // Where both ends have one target, the element's column is named after the attribute.
    const others = keys.filter(({ columns }) => !columns.join().toLowerCase().startsWith(`${attribute}_`));
    if (keys.length > 0) return [keys, others].find((it) => it.length === 1)?.[0];
  }
  return undefined;
}

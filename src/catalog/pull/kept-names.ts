// What a second `pull` needs to give every table, column and relation the name that the first did.

import { relationBehind } from '../../model/entities.js';
import type { NameBook, NameRecord } from '../../model/naming/name-book.js';
import { ROOT_FIELDS, TYPES } from '../../model/naming/namespace.js';
import type { OrmModel } from '../../orm/to-model/build-model.js';
import { isRecord } from '../../util/collections.js';
import type { EntitySpec } from './entity-spec.js';

export const CLASSES = 'classes of tables';
export const propertiesSpace = (className: string): string => `properties of ${className}`;
export const columnHolder = (column: string): string => `column ${column}`;
export const foreignKeyHolder = (columns: readonly string[], target: string): string =>
  `${target} by ${columns.join(', ')}`;

/** The names of a model whose entities are a database's tables: those in GraphQL, and those of its classes and properties. */
export function namesOf({ entities, names }: OrmModel): NameRecord {
  for (const { table, className, properties } of entities) {
    const relation = relationBehind(table);
    if (!relation) continue;
    names.give(CLASSES, `${relation.schema ?? 'public'}.${relation.name}`, className);
    for (const [property, member] of properties) {
      const columns = member.columns.map(({ name }) => name);
      const holder =
        member.kind === 'relation' ? foreignKeyHolder(columns, member.target.className) : columnHolder(columns.join());
      names.give(propertiesSpace(className), holder, property);
    }
  }
  return names.record;
}

/** Frees the GraphQL names of what is gone from the database, and of what the options now name. */
export function releaseUnheld(names: NameBook, specs: readonly EntitySpec[]): void {
  const byClass = new Map(specs.map((spec) => [spec.className, spec]));
  names.release((holder, space) => {
    if (holder.startsWith('enum ') || (space !== TYPES && space !== ROOT_FIELDS && !byClass.has(space))) return false;
    const [className = '', ...path] = holder.split('.');
    const spec = byClass.get(className);
    if (!spec) return true;
    const { fields, relations, references } = spec.options;
    const isChosenIn = (options: unknown): boolean =>
      path.reduce((inner, key) => (isRecord(inner) && Object.hasOwn(inner, key) ? inner[key] : undefined), options) !==
      undefined;
    if (!byClass.has(space)) return isChosenIn(spec.options);
    const [property = ''] = path;
    const exists = spec.properties.has(property) || Object.hasOwn(references ?? {}, property);
    const isFormer = Object.values({ ...relations, ...references }).some(
      (it) => it?.formerField === names.keptName(space, holder),
    );
    return !exists || isFormer || [fields, relations, references].some(isChosenIn);
  });
}

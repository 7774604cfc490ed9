import { includesAll, sameSet } from '../util/collections.js';
import { relationsOf, reverseHop } from './entities.js';
import type { Entity, Filter, Inverse, Relation } from './model.js';
import { camelCase, pascalCase, plural, upperFirst } from './naming/names.js';
import type { NameOption } from './naming/namespace.js';
import { identifiersOf } from './polymorphic.js';

export interface InverseNames<Where = Filter> {
  /** The inverse's name; false leaves it out. */
  inverse?: string | false;
  /** On a link entity, the name of the many-to-many that leads to this relation's target; false leaves it out. */
  shortcut?: string | false;
  /** A name that this many-to-many used to have, which is served too, as deprecated. */
  formerShortcut?: string;
  /** More inverse lists, each with its filter. */
  lists?: Record<string, Where>;
}

export interface DerivedInverse {
  parent: Entity;
  inverse: Inverse;
  /** The user chose the name, so it is claimed before the derived ones. */
  isChosen: boolean;
  option: NameOption;
  fallback?: string;
  formerName?: string;
}

/** Everything that an entity's own relations give to their targets. */
export function deriveInverses(child: Entity, namesOf: (relation: Relation) => InverseNames): DerivedInverse[] {
  const own = relationsOf(child).filter((relation) => relation.owner === child && !relation.hidden);
  const lists = child.internal ? [] : own.flatMap((relation) => inversesOf(relation, namesOf(relation)));
  const shortcuts = own.flatMap((relation) =>
    own.filter((via) => formLink(relation, via)).flatMap((via) => shortcutOf(relation, via, namesOf(via))),
  );
  return [...lists, ...shortcuts];
}

export function optionOf({ owner, isReference, property }: Relation, ...path: string[]): NameOption {
  return { className: owner.className, path: [isReference ? 'references' : 'relations', property, ...path] };
}

function inversesOf(relation: Relation, { inverse: chosen, lists = {} }: InverseNames): DerivedInverse[] {
  const { owner: child, target: parent } = relation;
  const kind = relation.unique ? 'one' : 'list';
  const rows = kind === 'one' ? `The ${child.name}` : `The ${child.name} rows`;
  const description = `${rows} whose \`${relation.name}\` is this ${parent.name}`;
  const filtered = Object.entries(lists).map(
    ([name, where]): DerivedInverse => ({
      parent,
      inverse: { ...reverseHop(relation), kind, name, where, description: `${description}, filtered.` },
      isChosen: true,
      option: optionOf(relation, 'lists', name),
    }),
  );
  if (chosen === false) return filtered;

  const noun = kind === 'one' ? camelCase(child.name) : plural(camelCase(child.name));
  const isNamedAfterTarget = pascalCase(relation.name) === pascalCase(parent.name);
  const name = chosen ?? (isNamedAfterTarget ? noun : `${noun}By${upperFirst(relation.name)}`);
  const inverse: Inverse = { ...reverseHop(relation), kind, name, description: `${description}.` };
  const option = optionOf(relation, 'inverse');
  return [{ parent, inverse, isChosen: chosen !== undefined, option }, ...filtered];
}

/** Two relations make a many-to-many when together, and only together, they identify a row. */
function formLink(a: Relation, b: Relation): boolean {
  if (a.unique || b.unique || includesAll(a.near, b.near) || includesAll(b.near, a.near)) return false;
  return a.owner.uniques.some((unique) => sameSet(unique, [a, b].flatMap(identifiersOf)));
}

/**
 * How much a many-to-many's link holds besides its two relations and its key: 0 for nothing, 1 for optional columns,
 * and 2 for required ones. Taking a row out of the list deletes its link, so the lightest gets the plain name.
 */
export function weightOf({ relation, via }: Inverse): number {
  const { columns, key } = relation.owner;
  const own = columns.filter((it) => ![...key, ...relation.columns, ...(via?.columns ?? [])].includes(it));
  return Math.min(own.length, 1) + Number(own.some((it) => !it.nullable && !it.hasDefault && !it.readOnly));
}

function shortcutOf(
  relation: Relation,
  via: Relation,
  { shortcut: chosen, formerShortcut }: InverseNames,
): DerivedInverse[] {
  const link = relation.owner;
  if (chosen === false || (link.internal && chosen === undefined)) return [];
  const name = chosen ?? plural(via.name);
  const through = link.internal ? '' : ` through ${link.name}`;
  const description = `The ${via.target.name} rows linked to this ${relation.target.name}${through}.`;
  return [
    {
      parent: relation.target,
      inverse: { ...reverseHop(relation), kind: 'list', name, target: via.target, via, description },
      isChosen: chosen !== undefined,
      option: optionOf(via, 'shortcut'),
      fallback: chosen === undefined ? `${name}Via${link.name}` : undefined,
      formerName: formerShortcut,
    },
  ];
}

// The option `tree`, on a relation to its own entity: the lists `ancestors` and `descendants`, and no cycles.

import { findTable } from '../../catalog/catalog.js';
import { rootOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import { optionOf } from '../../model/inverses.js';
import type { Feature, Relation } from '../../model/model.js';
import { upperFirst } from '../../model/naming/names.js';
import { assertKnown } from '../../model/suggest.js';
import type { TreeOptions } from '../../orm/options/expose.js';
import { optionsByMember } from '../../orm/options/member-options.js';
import type { AddMember } from '../../orm/to-model/name-members.js';
import { isRecord, sameSet } from '../../util/collections.js';
import { CycleCheck, type WatchedTree } from './check-cycles.js';
import { treeHop } from './lists.js';
import type { Direction } from './walk.js';

const DESCRIPTIONS: Record<Direction, (relation: Relation) => string> = {
  ancestors: ({ owner, name }) => `The ${owner.name} rows above this one, along \`${name}\`, nearest first.`,
  descendants: ({ owner, name }) =>
    `The ${owner.name} rows below this one, along \`${name}\`, by depth and then by key.`,
};
const DIRECTIONS = Object.keys(DESCRIPTIONS) as Direction[];

/** A walk keeps the keys that it has passed in a hash table, and hands them on in an array. */
const UNFIT_TYPES = /(\[\]|^(money|(var)?bit|bit varying|tsvector|tsquery)(\(\d+\))?|ltree)$/;

export const tree: Feature = {
  options: { relation: ['tree'] },
  declare(declarations, addMember) {
    for (const [member, options] of declarations.flatMap(optionsByMember))
      if (options.tree !== undefined && options.tree !== false) addTree(member as Relation, options.tree, addMember);
  },
  appliesTo: ({ trees }) => trees !== undefined,
  checkCatalog({ trees = [] }, catalog) {
    for (const tree of trees) {
      const { owner, near } = tree.relation;
      const table = findTable(catalog, owner.table);
      const names = near.map(({ name }) => name);
      const used = [...owner.key.map(({ name }) => name), ...names];
      const unfit = table?.columns.find(({ name, baseType }) => used.includes(name) && UNFIT_TYPES.test(baseType));
      if (unfit) throw refusal(tree.relation, `"${unfit.name}" has the type ${unfit.type}, which a tree cannot follow`);
      const serves = (columns: readonly string[]): boolean => sameSet(columns.slice(0, names.length), names);
      tree.isIndexed = table?.indexes.some(({ isGeneral, columns }) => isGeneral && serves(columns)) ?? false;
    }
  },
  observe: (unit) => new CycleCheck(unit),
};

function refusal({ owner, property }: Relation, cause: string): SetupError {
  return new SetupError(`${owner.className}.${property} has the option "tree", but ${cause}.`);
}

function addTree(relation: Relation, given: true | TreeOptions, addMember: AddMember): void {
  const { owner, target, far, when, property } = relation;
  const names = given === true ? {} : given;
  if (!isRecord(names) || Object.values(names).some((name) => name !== undefined && typeof name !== 'string'))
    throw refusal(relation, "that takes true, or names such as { ancestors: 'above', descendants: 'below' }");
  assertKnown(Object.keys(names), DIRECTIONS, `a list of the tree ${owner.className}.${property}`);
  if (target !== owner) throw refusal(relation, `it leads to ${target.className}, and not to its own entity`);
  if (when) throw refusal(relation, 'it is a polymorphic reference');
  if (owner.key.length === 0) throw refusal(relation, `${owner.className} has no key`);
  if (!owner.uniques.some((unique) => unique.every((column) => far.includes(column))))
    throw refusal(relation, 'the columns that it points at are not unique');

  const tree: WatchedTree = {
    relation,
    isIndexed: true,
    moves: { watched: owner, columns: [...owner.key], seesRawSql: 'written rows' },
    inserts: { watched: owner, columns: [...owner.key] },
  };
  rootOf(owner).trees = [...(rootOf(owner).trees ?? []), tree];
  for (const direction of DIRECTIONS) {
    const chosen = names[direction] as string | undefined;
    const description = DESCRIPTIONS[direction](relation);
    addMember(
      owner,
      { kind: 'list', name: chosen ?? direction, description, ...treeHop(tree, direction) },
      {
        claimant: `the ${direction} along ${owner.className}.${property}`,
        option: optionOf(relation, 'tree', direction),
        fallback: chosen === undefined ? `${direction}By${upperFirst(relation.name)}` : undefined,
      },
    );
  }
}

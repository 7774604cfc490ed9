// The option `rules`: conditions over a row and its lists, which must hold when an operation commits.

import { isInverse, rootOf } from '../../model/entities.js';
import type { Feature, Inverse } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import type { Declaration } from '../../orm/to-model/name-members.js';
import { groupBy } from '../../util/collections.js';
import { checkInvariants } from './check-invariants.js';
import { type InvariantWatch, watchesOf } from './watches.js';

export const invariants: Feature = {
  options: { entity: ['rules'] },
  checkOptions({ rules }, objectAt) {
    for (const [name, rule] of Object.entries(objectAt('rules', rules)))
      objectAt(`rules.${name}`, rule, ['lists', 'check']);
  },
  declare(declarations) {
    for (const [root, watches] of groupBy(declarations.flatMap(declaredWatches), ({ watched }) => rootOf(watched)))
      root.invariantWatches = watches;
  },
  appliesTo: ({ invariantWatches }) => invariantWatches !== undefined,
  observe: (unit) => ({
    watchesOn({ entity, columns, isHidden }) {
      const all = rootOf(entity).invariantWatches ?? [];
      return columns || isHidden ? all : all.filter(({ isOwn }) => !isOwn);
    },
    check: () => checkInvariants(unit),
  }),
};

function declaredWatches({ entity, options }: Declaration): InvariantWatch[] {
  const inverses = [...entity.members.values()].filter(isInverse).map(({ name }) => name);
  return Object.entries(options.rules ?? {}).flatMap(([name, { lists = [], check }]) => {
    assertKnown(lists, inverses, `a list of ${entity.className}, in its rule "${name}"`);
    return watchesOf(entity, { name, check, lists: lists.map((list) => entity.members.get(list) as Inverse) });
  });
}

// A row whose relation has `raisesVersion` is a part of its target, the owner, so a write to it is a change of the owner.

import { rootOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Feature, Relation } from '../../model/model.js';
import { optionsByMember } from '../../orm/options/member-options.js';
import { groupBy } from '../../util/collections.js';
import { OwnerVersions, type OwnerWatch } from './raise-versions.js';

declare module '../../model/model.js' {
  interface Entity {
    /** On the root of a family, its relations to owners. */
    ownerWatches?: OwnerWatch[];
  }
}

export const ownerVersions: Feature = {
  options: { relation: ['raisesVersion'] },
  declare(declarations) {
    const relations = declarations
      .flatMap(optionsByMember)
      .flatMap(([member, { raisesVersion }]) => (raisesVersion ? (member as Relation) : []));
    for (const [watched, own] of groupBy(relations, ({ owner }) => rootOf(owner)))
      watched.ownerWatches = own.map((relation) => ({ watched, relation, columns: [...relation.near] }));
    for (const relation of relations) checkOwner(relation);
  },
  appliesTo: ({ ownerWatches }) => ownerWatches !== undefined,
  observe: (unit) => new OwnerVersions(unit),
};

function checkOwner({ owner, property, target, when }: Relation): void {
  const place = `${owner.className}.${property} has raisesVersion`;
  if (when) throw new SetupError(`${place}, which a polymorphic reference cannot have; take it off.`);
  const reached = new Set([target]);
  for (const entity of reached)
    for (const { relation } of rootOf(entity).ownerWatches ?? []) reached.add(relation.target);
  if (![...reached].some(({ version }) => version))
    throw new SetupError(`${place}, but ${target.className} has no version; give it one, or take the option off.`);
}

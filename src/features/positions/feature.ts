// Inverse lists that keep an order. The core reads a list by `Relation.position`; this feature writes the positions.

import type { Feature, Relation } from '../../model/model.js';
import { optionsByMember } from '../../orm/options/member-options.js';
import { draftPlace, placeField } from './place-input.js';
import { placeRows } from './place-rows.js';
import { positionIndex } from './position-index.js';
import { declarePosition, orderedRelationOf } from './position-option.js';

export const positions: Feature = {
  options: { relation: ['position'] },
  declare(declarations) {
    for (const declaration of declarations)
      for (const [member, { position }] of optionsByMember(declaration))
        if (position !== undefined) declarePosition(declaration.entity, member as Relation, position);
  },
  appliesTo: (entity) => orderedRelationOf(entity) !== undefined,
  additions: positionIndex,
  extendSchema({ registry }, { name, members }) {
    if (members.has('place'))
      registry.newNames.note(`The generated input "place" of ${name} is left out, since a field has that name.`);
  },
  inputFields: placeField,
  draftInput: draftPlace,
  settleDrafts: placeRows,
};

// Columns that the server fills from the viewer's claims. The core knows only that no client may write them.

import { SetupError } from '../../model/errors.js';
import type { Entity, Feature, StoredMember } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import type { MemberOptions } from '../../orm/options/expose.js';
import { closeColumnsOf, optionsByMember } from '../../orm/options/member-options.js';
import { isRecord } from '../../util/collections.js';
import { applyPresets, sharedPresets } from './fill-presets.js';

export const presets: Feature = {
  options: { field: ['preset'], relation: ['preset'] },
  declare(declarations) {
    for (const declaration of declarations)
      for (const [member, options] of optionsByMember(declaration)) declarePreset(declaration.entity, member, options);
  },
  appliesTo: ({ properties }) => [...properties.values()].some(({ preset }) => preset),
  settleDraft: applyPresets,
  sharedValues: sharedPresets,
};

function declarePreset(entity: Entity, member: StoredMember, { preset, createOnly }: MemberOptions): void {
  if (preset === undefined) return;
  const place = `The preset of ${entity.className}.${member.property}`;
  const functions = Object.values<unknown>(isRecord(preset) ? preset : {}).filter((it) => it !== undefined);
  assertKnown(Object.keys(isRecord(preset) ? preset : {}), ['create', 'update'], `a part of t${place.slice(1)}`);
  if (functions.length === 0 || functions.some((it) => typeof it !== 'function'))
    throw new SetupError(`${place} takes functions, as in preset: { create: (viewer) => viewer.sub }.`);
  if (member.kind === 'embedded' || member.columns.some(({ readOnly }) => readOnly))
    throw new SetupError(`${place} cannot be stored; it needs a plain column or a relation.`);
  if (preset.update && (createOnly || member.columns.some((column) => entity.key.includes(column))))
    throw new SetupError(`${place} has "update", but a key or a createOnly value never changes; remove one of them.`);
  member.preset = preset;
  closeColumnsOf(entity, member);
}

import type { InputSpecs, Registry } from '../../graphql/types/registry.js';
import { keyInput } from '../../graphql/types/write-inputs.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Entity } from '../../model/model.js';
import type { RowDraft } from '../../write/input/draft.js';
import type { Drafts, Input } from '../../write/input/drafts.js';
import { onlyVerb } from '../../write/input/nested-input.js';
import type { Probe } from './neighbours.js';
import { orderedRelationOf } from './position-option.js';

/** A `place`, checked. `key` names the row to go beside. */
export interface Place {
  probe: Probe;
  key?: Input;
  path: InputPath;
}

export const places = new WeakMap<RowDraft, Place>();

export function placeField(registry: Registry, entity: Entity): InputSpecs {
  const owner = orderedRelationOf(entity)?.owner;
  if (!owner || entity.members.has('place')) return {};
  const ends = (): ReturnType<Registry['enum']> =>
    registry.enum(registry.newTypeName('ListEnd'), 'An end of an ordered list.', () => ({
      FIRST: { value: 'first', description: 'Before every other row.' },
      LAST: { value: 'last', description: 'After every other row.' },
    }));
  const type = registry.input(registry.newTypeName(`${owner.name}PlaceInput`), 'Give exactly one field.', () => ({
    before: { type: keyInput(registry, owner), description: 'Directly before this row of the list.' },
    after: { type: keyInput(registry, owner), description: 'Directly after this row of the list.' },
    at: { type: ends(), description: 'At this end of the list.' },
  }));
  return { place: { type, description: 'Where the row goes in its list.' } };
}

export function draftPlace(drafts: Drafts, draft: RowDraft, input: Input, path: InputPath): void {
  const place = input.place as Input | null | undefined;
  if (!place || draft.entity.members.has('place')) return;
  const verb = onlyVerb(drafts, place, ['before', 'after', 'at'], [...path, 'place']);
  if (!verb) return;
  const here = [...path, 'place', verb];
  const earlier = places.get(draft)?.path.join('.');
  if (earlier)
    drafts.fault(badInput(`One ${draft.entity.name} is given two places; the other is at ${earlier}.`, here));
  if (verb === 'at') places.set(draft, { probe: place.at as Probe, path: here });
  else places.set(draft, { probe: verb === 'after' ? 'from' : 'upTo', key: place[verb] as Input, path: here });
}

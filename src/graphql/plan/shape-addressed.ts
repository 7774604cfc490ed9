import { lookupHop } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import { selectRows } from '../../sql/select/select-rows.js';
import { groupBy } from '../../util/collections.js';
import type { Addressed } from '../field-kind.js';
import type { Selection } from '../resolve/selection.js';
import { NeedsStandardExecutor } from './fallback.js';
import { Inlining } from './inlining.js';
import type { Output } from './leaves.js';
import type { Levels } from './parts.js';
import { reuse } from './reuse.js';

/** Loads the rows that a root field's arguments name, with one statement for each type, and keeps their order. */
export function loadAddressed(levels: Levels, selection: Selection, fieldKind: Addressed, output: Output): void {
  const { reader } = levels;
  const given = fieldKind.addressesIn(levels.argumentsOf(selection));
  const places = [given].flat().map((address, index) => {
    if (address instanceof OwnsideError) throw new NeedsStandardExecutor();
    return { ...address, index };
  });
  const list = Array.isArray(given) ? places.map((): Output | null => null) : undefined;
  output[selection.key] = list ?? null;
  for (const [entity, group] of groupBy(places, (place) => place.entity)) {
    const { built, bind } = reuse(levels, selection, entity.name, (policy) =>
      selectRows(policy, lookupHop(entity), new Inlining(policy).row(entity, selection), { single: true }),
    );
    const keys = group.map(({ key }) => key);
    levels.later(reader.rows(bind(built), keys), (found) => {
      const shaped = levels.rows(selection, found.flat());
      const filled = group.filter((_, position) => found[position]?.length);
      if (list) for (const [position, { index }] of filled.entries()) list[index] = shaped[position] ?? null;
      else output[selection.key] = shaped[0] ?? null;
    });
  }
}

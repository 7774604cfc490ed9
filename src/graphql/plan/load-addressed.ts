import { lookupHop } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import { selectRows } from '../../sql/select/select-rows.js';
import { groupBy } from '../../util/collections.js';
import type { Addressed } from '../field-kind.js';
import type { Selection } from '../resolve/selection.js';
import type { LevelBuilder } from './complete-connections.js';
import { NeedsStandardExecutor } from './fallback.js';
import { Inlining } from './inlining.js';
import type { Output } from './leaves.js';
import { reuse } from './reuse.js';

/** Loads the rows that a root field's arguments name, with one statement for each type, and keeps their order. */
export function loadAddressed(builder: LevelBuilder, selection: Selection, fieldKind: Addressed, output: Output): void {
  const { reader } = builder;
  const given = fieldKind.addressesIn(builder.argumentsOf(selection));
  const places = [given].flat().map((address, index) => {
    if (address instanceof OwnsideError) throw new NeedsStandardExecutor();
    return { ...address, index };
  });
  const list = Array.isArray(given) ? places.map((): Output | null => null) : undefined;
  output[selection.key] = list ?? null;
  for (const [entity, group] of groupBy(places, (place) => place.entity)) {
    const { built, bind } = reuse(builder, selection, entity.name, (policy) =>
      selectRows(policy, lookupHop(entity), new Inlining(policy).row(entity, selection), { single: true }),
    );
    const keys = group.map(({ key }) => key);
    builder.later(reader.rows(bind(built), keys), (found) => {
      const completed = builder.rows(selection, found.flat());
      const filled = group.filter((_, position) => found[position]?.length);
      if (list) for (const [position, { index }] of filled.entries()) list[index] = completed[position] ?? null;
      else output[selection.key] = completed[0] ?? null;
    });
  }
}

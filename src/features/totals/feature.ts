// The option `total`: a column that holds a count or a sum of an inverse list. Triggers keep it, so that it is right
// whoever writes. The core knows only `Column.total` and `computedFrom`, by which a write's rule counts the list as it was.

import type { Feature } from '../../model/model.js';
import { optionsByMember } from '../../orm/options/member-options.js';
import { assertTriggersSuffice, markComputedColumns } from './check-catalog.js';
import { groupTotals } from './total-group.js';
import { assertNoCycle, assertUnfiltered, declareTotal } from './total-option.js';
import { triggersOf } from './triggers.js';

export const totals: Feature = {
  options: { field: ['total'] },
  checkOptions({ fields }, objectAt) {
    for (const [name, field] of Object.entries(objectAt('fields', fields)))
      objectAt(`fields.${name}.total`, objectAt(`fields.${name}`, field).total, ['list', 'sum', 'where']);
  },
  declare(declarations) {
    const all = declarations.flatMap((declaration) =>
      optionsByMember(declaration).flatMap(([member, { total }]) =>
        total ? [declareTotal(declaration.entity, member, total)] : [],
      ),
    );
    for (const total of all) assertNoCycle(total);
    for (const group of groupTotals(all)) group.parent.totalGroups = [...(group.parent.totalGroups ?? []), group];
  },
  appliesTo: ({ totalGroups }) => totalGroups !== undefined,
  checkCatalog(entity, catalog) {
    const all = entity.totalGroups?.flatMap((it) => it.totals) ?? [];
    markComputedColumns(
      entity,
      all.map(({ column }) => column),
      catalog,
    );
    for (const total of all) {
      assertTriggersSuffice(total, catalog);
      assertNoCycle(total);
    }
  },
  additions({ totalGroups = [] }) {
    for (const total of totalGroups.flatMap((it) => it.totals)) assertUnfiltered(total);
    return totalGroups.map(triggersOf);
  },
};

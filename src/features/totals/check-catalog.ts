// What only the database can say of a total: whether triggers see every child, and which columns are computed from it.

import { type Catalog, findTable } from '../../catalog/catalog.js';
import { storedName } from '../../catalog/stored-name.js';
import { familyOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Column, Entity } from '../../model/model.js';
import { isFormula } from '../../sql/modify/rule-reach.js';
import { sameSet } from '../../util/collections.js';
import type { Total } from './total-group.js';

export function assertTriggersSuffice({ title, relation }: Total, catalog: Catalog): void {
  const { owner, target, near, property } = relation;
  for (const { table, className } of [target, owner])
    if (findTable(catalog, table)?.isInHierarchy)
      throw new SetupError(
        `${title} cannot be kept, since the table of ${className} has partitions or uses INHERITS, and a write to one part would pass its triggers by; use the list's totalCount or aggregate instead.`,
      );
  const [child, parent] = [owner, target].map(({ table }) => findTable(catalog, table));
  const names = near.map(({ name }) => storedName(name));
  const isChecked = catalog.foreignKeys.some(
    ({ tableId, targetId, columns, deferred }) =>
      tableId === child?.id && targetId === parent?.id && sameSet(columns, names) && !deferred,
  );
  if (child && parent && !isChecked)
    throw new SetupError(
      `${title} needs a foreign key for ${owner.className}.${property} that is not deferrable, or a child would be missed when another transaction inserts its parent.`,
    );
}

const ROW = 'ownside_row';
const WHOLE_ROW = new RegExp(`\\b${ROW}\\b(?!"?\\.[^*])`);

/** Sets `computedFrom` on each formula, function and generated column that names a total, or takes the whole row. */
export function markComputedColumns(root: Entity, totals: readonly Column[], catalog: Catalog): void {
  const fields = familyOf(root).flatMap(({ members, columns }) => [
    ...columns,
    ...[...members.values()].flatMap((member) => (member.kind === 'field' ? [member.column] : [])),
  ]);
  const stored = findTable(catalog, root.table)?.columns ?? [];
  const generated = stored.filter((it) => it.generated);
  const mentions = (sql: string, name: string): boolean =>
    sql.toLowerCase().includes(storedName(name).replaceAll('"', '""').toLowerCase());
  for (const column of fields) {
    const own = (isFormula(column) && column.expression?.(ROW)) || '';
    // A formula may reach a total through a generated column, even one that no entity has.
    const used = generated.filter(({ name }) => name === storedName(column.name) || mentions(own, name));
    const sql = [own, ...used.map((it) => it.default)].join(' ');
    const sources = totals.filter(({ name }) => WHOLE_ROW.test(sql) || mentions(sql, name));
    if (sources.length > 0) column.computedFrom = sources;
  }
}

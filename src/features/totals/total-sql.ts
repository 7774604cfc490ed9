// The statements that count and repair a group's totals. `p` is a parent, `c` a child, and `d` the children's sums.

import type { Column } from '../../model/model.js';
import { doBlock, quote, tableName } from '../../model/quote.js';
import { row } from '../../sql/operators.js';
import { groupBy } from '../../util/collections.js';
import type { TotalGroup } from './total-group.js';

/** While this setting is `on`, an update may change a total. At any other time a trigger keeps the old value. */
export const MAY_WRITE = 'ownside.writes_totals';

export const listOf = (alias: string, columns: readonly Column[]): string[] =>
  columns.map(({ name }) => `${alias}.${quote(name)}`);

export const numbered = (prefix: string, items: readonly unknown[]): string[] =>
  items.map((_, index) => prefix + index);

export const totalColumns = ({ totals }: TotalGroup): Column[] => totals.map(({ column }) => column);

export const matchesParent = ({ far }: TotalGroup): string =>
  `${row(listOf('p', far))} = ${row(numbered('d.key', far))}`;

/** Rows of the child's table, and whether they add to a total or take away. */
export type Children = readonly [table: string, sign: '+' | '-'];

/** For each parent that the rows point at, its key as `key0…`, and what they add to each total as `sum0…`. */
export function selectSums({ far, totals }: TotalGroup, sources: readonly Children[]): string {
  const relations = [...groupBy(totals, ({ relation }) => relation).keys()];
  const selects = relations.flatMap((relation) =>
    sources.map(([table, sign]) => {
      const shares = totals.map((it) => (it.relation === relation ? `${sign}(${it.share})` : '0'));
      return `select ${[...listOf('c', relation.near), ...shares].join(', ')} from ${table} c`;
    }),
  );
  const [keys, shares] = [numbered('key', far), numbered('share', totals)];
  const sums = shares.map((share, index) => `sum(${share}) as sum${index}`);
  return `select ${[...keys, ...sums].join(', ')} from (${selects.join(' union all ')}) s(${[...keys, ...shares].join(', ')}) group by ${keys.join(', ')}`;
}

/** The parents that have a wrong total, with `key0…` of their own key and the right values as `sum0…`. */
export function selectWrong(group: TotalGroup): string {
  const { parent, child, totals } = group;
  const right = totals.map((_, index) => `coalesce(d.sum${index}, 0)`);
  const list = [
    ...listOf('p', parent.key).map((sql, index) => `${sql} as key${index}`),
    ...right.map((sql, index) => `${sql} as sum${index}`),
  ];
  const sums = selectSums(group, [[tableName(child.table), '+']]);
  return `select ${list.join(', ')} from ${tableName(parent.table)} p left join (${sums}) d on ${matchesParent(group)} where ${row(listOf('p', totalColumns(group)))} is distinct from ${row(right)}`;
}

export function assignments({ totals }: TotalGroup, values: readonly string[]): string {
  return totals.map(({ column }, index) => `${quote(column.name)} = ${values[index]}`).join(', ');
}

/**
 * Locks the wrong parents first, and counts in a later snapshot. A rival's child is then either committed and counted,
 * or still to be added by its own trigger. Without row security, a policy that hides rows is an error and no wrong count.
 */
export function repairSql(group: TotalGroup): string {
  const { table, key } = group.parent;
  const [parents, wrong] = [`${tableName(table)} p`, `(${selectWrong(group)}) d`];
  const isWrong = matchesParent({ ...group, far: key });
  const statements = [
    `perform set_config('row_security', 'off', true), set_config('${MAY_WRITE}', 'on', true)`,
    `perform from ${parents}, ${wrong} where ${isWrong} order by ${listOf('p', group.far).join(', ')} for no key update of p`,
    `update ${parents} set ${assignments(group, numbered('d.sum', group.totals))} from ${wrong} where ${isWrong}`,
    `perform set_config('row_security', was_secure, true), set_config('${MAY_WRITE}', '', true)`,
  ];
  return doBlock(`declare was_secure text := current_setting('row_security'); begin ${statements.join('; ')}; end`);
}

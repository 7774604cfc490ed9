import type { Column, Relation } from '../../model/model.js';
import { tableName } from '../../model/quote.js';
import { remember } from '../../util/collections.js';
import { columnOf } from '../alias.js';
import { joined } from '../operators.js';
import { whereClause } from '../statement.js';

const known = new WeakMap<Relation, readonly Column[]>();

/**
 * A foreign key as its target spells it, such as `Rust` for `rust`, so that JavaScript can tell whose child a row is.
 * There are no such columns where equal values have one spelling.
 */
export function parentSpelling(relation: Relation): readonly Column[] {
  return remember(known, relation, () => {
    const { near, far, target } = relation;
    if (![...near, ...far].some(({ type }) => type.isNonCanonical)) return [];
    return far.map((column) => ({
      ...column,
      expression(alias) {
        const values = near.map((it) => columnOf(alias, it));
        const where = whereClause(joined('parent', relation, values));
        return `(select ${columnOf('parent', column)} from ${tableName(target.table)} parent${where} limit 1)`;
      },
    }));
  });
}

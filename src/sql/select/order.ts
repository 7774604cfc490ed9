import type { Column } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import { comparedType, listAggregate } from '../aggregates.js';
import { type Alias, comparable, computedColumn } from '../alias.js';
import { isReadLeakproof } from '../filter/barrier.js';
import { DIRECTIONS, type SortKey } from '../filter/parse-order.js';
import type { Direction, OrderTerm } from '../order-term.js';
import { compilerOf, reach, reachFrom, reachToCount } from '../source.js';
import { type Scope, selectFrom } from '../statement.js';

export const COUNT_TYPE = valueType('int8');
const TEXT_TYPE = valueType('text');

export function termOf(scope: Scope, alias: Alias, key: SortKey): OrderTerm {
  switch (key.kind) {
    case 'column':
      return columnTerm(alias, key.column, key.direction);
    case 'aggregate': {
      const { hop, aggregate, where, label, direction } = key;
      const rows = reachFrom(scope, hop, alias, aggregate || where ? reach : reachToCount);
      if (where) compilerOf(scope).narrow(rows, where);
      const sql = `(${selectFrom(listAggregate(rows.alias, aggregate, true), rows)})`;
      const column = computedColumn(sql, aggregate ? comparedType(aggregate) : COUNT_TYPE);
      return {
        ...columnTerm(rows.alias.name, column, direction),
        nullable: aggregate !== undefined && aggregate.fn !== 'sum',
        label,
      };
    }
    case 'target': {
      const rows = reachFrom(scope, key.hop, alias);
      const term = termOf(scope, rows.alias, key.key);
      const sql = `(${selectFrom(term.sql, rows)})`;
      return { ...term, sql, nullable: true, label: `${key.name}.${term.label}`, isLeakproof: false };
    }
  }
}

export function columnTerm(alias: Alias, column: Column, direction: Direction = DIRECTIONS.ASC): OrderTerm {
  const type = column.type.stored ?? column.type;
  return {
    sql: comparable(alias, column),
    // Arrays may hold more than a list can say, such as bounds, so their text form goes into the cursor.
    type: type.comparedAs === 'text' || type.element ? TEXT_TYPE : type,
    nullable: column.nullable,
    label: column.name,
    isLeakproof: isReadLeakproof(column),
    ...direction,
  };
}

/** The terms, and then those of the columns that they lack. */
export function withTieBreakers(terms: readonly OrderTerm[], alias: Alias, columns: readonly Column[]): OrderTerm[] {
  const tieBreakers = columns.map((column) => columnTerm(alias, column));
  return [...terms, ...tieBreakers.filter((term) => !terms.some(({ sql }) => sql === term.sql))];
}

export function reversed(terms: readonly OrderTerm[]): OrderTerm[] {
  return terms.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}

export function orderClause(terms: readonly OrderTerm[]): string {
  const parts = terms.map((term) => {
    // A needless NULLS clause would keep PostgreSQL from using a plain index.
    const isDefault = !term.nullable || term.nullsFirst === term.descending;
    const nulls = isDefault ? '' : ` nulls ${term.nullsFirst ? 'first' : 'last'}`;
    return term.sql + (term.descending ? ' desc' : '') + nulls;
  });
  return `order by ${parts.join(', ')}`;
}

// PostgreSQL runs a WHERE clause's conditions in any order, so a client's may meet a hidden row before the rule does.
// If it fails there, or takes until the time-out, the error tells what that row holds. As under row-level security, only
// leakproof conditions stand beside the rule, where they can use indexes. All others stand behind it.
import type { Column } from '../../model/model.js';
import type { Source } from '../statement.js';

/** Whether the column's value can be read and compared on any row. A formula or a cast from `json` may fail. */
export function isReadLeakproof({ expression, isComputedOnRead, type }: Column): boolean {
  return !expression && !isComputedOnRead && !/^(text|jsonb)(\[\])?$/.test(type.comparedAs ?? '');
}

/** An expression that PostgreSQL evaluates only on visible rows, since CASE fixes the order. It is NULL on the others. */
export function behindBarrier({ visible }: Source, sql: string): string {
  return visible === undefined ? sql : `case when ${visible} then ${sql} end`;
}

/**
 * A sort key that may fail. PostgreSQL may sort a table before it joins the rule's tables, but never before the table's
 * own conditions, and a CASE cannot become a join. So on one table the key stays bare, and its index serves.
 */
export function sortKeyBehindBarrier(rows: Source, sql: string): string {
  if (rows.visible === undefined || rows.isJoin) return behindBarrier(rows, sql);
  const barrier = behindBarrier(rows, 'true');
  if (!rows.where.includes(barrier)) rows.where.push(barrier);
  return sql;
}

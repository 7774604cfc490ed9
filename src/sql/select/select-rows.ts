import type { Hop } from '../../model/model.js';
import { columnOf } from '../alias.js';
import { reachEvenDeleted } from '../source.js';
import { selectFrom } from '../statement.js';
import { type Batch, beginBatch, finishBatch, type Origin } from './batch.js';
import { type Layout, Projection, type Shape } from './projection.js';
import { filteredRows } from './select-page.js';

export interface RowsBatch extends Batch {
  layout: Layout;
}

export interface RowsOptions {
  /** Holds the rows until the transaction ends. The lock does not block inserts of their children. */
  lock?: boolean;
  /** The hop reaches at most one row. */
  single?: boolean;
  /** Also reads rows that a soft delete hides. */
  withDeleted?: boolean;
  /** Also reads rows that a soft delete, an access rule or an ORM filter hides. */
  unfiltered?: boolean;
}

/** Every row that a hop reaches, in no order unless they are locked. */
export function selectRows(origin: Origin, hop: Hop, shape: Shape, options: RowsOptions = {}): RowsBatch {
  const { scope, rows } =
    options.unfiltered || options.withDeleted
      ? beginBatch(origin, hop, options.unfiltered, reachEvenDeleted)
      : filteredRows(origin, hop, {});
  const projection = new Projection();
  const layout = projection.addOwn(scope, shape, rows.alias);
  let own = selectFrom(projection.list, rows);
  // Writers that lock in one order cannot deadlock.
  if (options.lock && !options.single)
    own += ` order by ${hop.target.key.map((it) => columnOf(rows.alias, it)).join(', ')}`;
  if (options.single) own += ' limit 1';
  else if (shape.joins.size + shape.lists.size > 0) own += ' offset 0';
  if (options.lock) own += ` for no key update of ${rows.alias}`;
  const { select } = projection.around(scope, shape, layout, rows.alias, own);
  const parentOrder = options.lock ? hop.near.map(({ type }, index) => `c${index}::${type.sql}`).join(', ') : undefined;
  return { ...finishBatch(scope, hop, select), layout, parentOrder };
}

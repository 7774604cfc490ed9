import { lookupHop } from '../model/entities.js';
import type { Action, Column, Entity, Filter, Hop, StoredMember } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import { type Batch, beginBatch, finishBatch } from './batch.js';
import { type Layout, Projection, type Shape } from './projection.js';
import { filteredRows } from './select-page.js';
import { permitted, ruleCondition, selectFrom } from './source.js';
import { allOf, columnOf, type Scope } from './statement.js';

export interface RowsBatch extends Batch {
  layout: Layout;
}

export interface RowsOptions {
  where?: Filter;
  /** Holds the rows until the transaction ends. It does not block inserts of their children. */
  lock?: boolean;
  /** The hop reaches at most one row. */
  single?: boolean;
  /** Also reads rows that an ORM filter hides. */
  unfiltered?: boolean;
}

/** Every row that a hop reaches, in no order unless they are locked. */
export function selectRows(policy: Policy, hop: Hop, shape: Shape, options: RowsOptions = {}): RowsBatch {
  const { scope, rows } = options.unfiltered ? beginBatch(policy, hop, true) : filteredRows(policy, hop, options.where);
  const projection = new Projection();
  const layout = projection.addShape(scope, shape, rows.alias);
  let select = selectFrom(projection.list, { ...rows, from: rows.from + projection.joins });
  if (options.single) select += ' limit 1';
  // Writers that lock in one order cannot deadlock.
  else if (options.lock) select += ` order by ${hop.target.key.map((it) => columnOf(rows.alias, it)).join(', ')}`;
  if (options.lock) select += ` for no key update of ${rows.alias}`;
  return { ...finishBatch(scope, hop, select), layout };
}

/** The distinct values that some columns have in the rows that a hop reaches, hidden or not. */
export function selectDistinct(policy: Policy, hop: Hop, columns: readonly Column[]): Batch {
  const { scope, rows } = beginBatch(policy, hop, true);
  return finishBatch(
    scope,
    hop,
    selectFrom(`distinct ${columns.map((it) => columnOf(rows.alias, it)).join(', ')}`, rows),
  );
}

/**
 * For each key whose row exists, whether the viewer may do `action` to it and write these members of it.
 * The rules must hold as things are, and `without` some rows too.
 */
export function selectPermitted(
  policy: Policy,
  entity: Entity,
  action: Action,
  members: readonly StoredMember[],
  without: NonNullable<Scope['without']>,
): Batch {
  const hop = lookupHop(entity);
  const { scope, rows } = beginBatch(policy, hop, true);
  const conditions = (without.size > 0 ? [scope, { ...scope, without }] : [scope]).flatMap((view) => [
    ...permitted(view, entity, rows.alias, action),
    ...members.flatMap((member) => ruleCondition(view, entity, rows.alias, policy.onField(member, 'write'))),
  ]);
  return finishBatch(scope, hop, selectFrom(allOf(conditions), rows));
}

// Under a deferred foreign key, rows outlive their parent's key until the commit. Another row that is renamed to that
// key becomes their parent, and so they move without being written.

import { referrersOf } from '../../model/entities.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Relation } from '../../model/model.js';
import { type Alias, columnOf } from '../../sql/alias.js';
import { isAmong } from '../../sql/filter/among.js';
import { narrowed, type RowSet, rowsAmong } from '../../sql/modify/row-sets.js';
import { selectColumnBatches } from '../../sql/modify/select-column-batches.js';
import { reachFrom } from '../../sql/source.js';
import { type Scope, selectFrom } from '../../sql/statement.js';
import { at } from '../../util/collections.js';
import { type Effect, overlaps } from '../changes/cascades.js';
import type { Arrival } from '../changes/change-record.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { identifying } from './write-access.js';

export class Orphans {
  /** An earlier write has deleted or renamed some row. */
  private mayExist = false;

  constructor(private readonly unit: UnitOfWork) {}

  /**
   * The rows that may grant access, and that a write which is about to be made may adopt. `renamed` gives the written
   * rows whose values in some columns are known to change, since those rows may hand their children to each other.
   */
  async before(
    { entity, columns, isInsert }: Effect,
    renamed?: (columns: Relation['far']) => TupleSet,
  ): Promise<Arrival[]> {
    if (isInsert || (columns && identifying(entity, columns).length === 0)) return [];
    const { mayExist } = this;
    this.mayExist = true;
    const found: Arrival[] = [];
    for (const relation of referrersOf(entity)) {
      const { owner, near, far, enforced, isCertain, updateRule = 'no action' } = relation;
      if (!enforced || isCertain || owner.key.length === 0 || !overlaps(far, columns ?? [])) continue;
      const leaving = updateRule === 'no action' ? renamed?.(far) : undefined;
      if (!(mayExist || (leaving?.size ?? 0) > 1) || !this.unit.access.isGranting(relation)) continue;
      const where: RowSet['where'] = (scope, alias) => [
        ...near.map((column) => `${columnOf(alias, column)} is not null`),
        `not ${hasParent(scope, relation, alias, leaving)}`,
      ];
      found.push(...(await this.list(relation, { entity: owner, isVisible: false, where })));
    }
    return found;
  }

  /** Those of the rows from `before` that have a parent now. */
  async adopted(orphans: readonly Arrival[]): Promise<Arrival[]> {
    const found: Arrival[] = [];
    for (const { relation, keys } of orphans) {
      const rows = narrowed(rowsAmong(relation.owner, keys.whole), (scope, alias) => [
        hasParent(scope, relation, alias),
      ]);
      found.push(...(await this.list(relation, rows)));
    }
    return found;
  }

  private async list(relation: Relation, rows: RowSet): Promise<Arrival[]> {
    const sql = selectColumnBatches(this.unit.policy, rows, [{ columns: relation.owner.key }]);
    const keys = at([...(await this.unit.columnBatches(sql, true)).values.values()], 0);
    return keys.size > 0 ? [{ relation, keys }] : [];
  }
}

function hasParent(scope: Scope, relation: Relation, alias: Alias, except?: TupleSet): string {
  const parent = reachFrom({ ...scope, inRule: true, withDeleted: true }, relation, alias);
  const isOther = except ? [`not (${isAmong(scope.statement, relation.target.key, parent.alias, except.whole)})`] : [];
  return `exists (${selectFrom('1', parent, isOther)})`;
}

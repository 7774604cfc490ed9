import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Column, Entity } from '../../model/model.js';
import { selectChangedSince, selectFingerprints } from '../../sql/modify/fingerprints.js';
import { at } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';

/**
 * For writes that do not say which rows they change. Each table that a rule watches is fingerprinted before the first
 * such write, and again by `settle`.
 */
export class Fingerprints {
  private readonly unit: UnitOfWork;
  private readonly taken = new Map<readonly Column[], { entity: Entity; prints: Promise<TupleSet> }>();

  constructor(unit: UnitOfWork) {
    this.unit = unit;
  }

  get count(): number {
    return this.taken.size;
  }

  /** Call it before anything may be done to these entities' rows. */
  async expectAnyChange(entities: readonly Entity[]): Promise<void> {
    const { changes, policy } = this.unit;
    if (entities.length > 0) this.unit.beforeUnrecordedWrite();
    for (const entity of entities) {
      const watches = changes.watchesOn({ entity, columns: entity.columns });
      for (const { watched, columns } of watches.filter(({ seesRawSql }) => seesRawSql)) {
        if (!this.taken.has(columns)) {
          const read = this.unit.columnBatches(selectFingerprints(policy, watched, columns), true);
          this.taken.set(columns, { entity: watched, prints: read.then(({ values }) => at([...values.values()], 0)) });
        }
        await this.taken.get(columns)?.prints;
      }
    }
  }

  async settle(): Promise<void> {
    const { changes, policy } = this.unit;
    for (const [columns, { entity, prints }] of this.taken) {
      const { values } = await this.unit.columnBatches(
        selectChangedSince(policy, entity, columns, (await prints).whole),
        true,
      );
      for (const changed of values.values()) changes.of(entity).valuesOf(columns).addAll(changed);
    }
  }
}

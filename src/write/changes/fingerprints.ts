import type { Entity } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { selectChangedSince, selectFingerprints } from '../../sql/modify/fingerprints.js';
import { rowsWrittenHere } from '../../sql/modify/row-sets.js';
import { type ColumnBatches, readColumnBatches, selectColumnBatches } from '../../sql/modify/select-column-batches.js';
import { at } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Effect, reachOf } from './cascades.js';
import type { Watch } from './observer.js';

/**
 * Finds the rows that a write changed without saying so. Before the first such write, a cursor is opened on the
 * fingerprints of each watched table. A cursor scans nothing until it is fetched, and then shows the table as it was.
 * So only the tables that PostgreSQL's write counters name are scanned.
 */
export class Fingerprints {
  /** For each watch's columns, the way to get the earlier fingerprints. */
  private readonly earlier = new Map<Watch['columns'], () => Promise<ColumnBatches>>();
  private opening: Promise<unknown> | undefined;
  private isCounting = false;

  constructor(private readonly unit: UnitOfWork) {}

  /** `recording` is a write that is under way, whose rows must not be counted on one side only. */
  async open(recording?: Promise<unknown>): Promise<void> {
    const watches = this.opening ? [] : this.watchesOn(this.unit.engine.model.entities.map(anyUpdateOf));
    if (watches.length > 0) {
      await recording;
      this.unit.writeCounters.start();
      this.isCounting = true;
      const compared = watches.filter(needsFingerprints);
      this.opening ??= Promise.all(
        compared.map((watch, index) => this.declare(watch, `ownside_fingerprints_${index}`)),
      );
    }
    this.opening ??= Promise.resolve();
    await this.opening;
  }

  private async declare({ watched, columns }: Watch, cursor: string): Promise<void> {
    const { session, policy, retryStrategy } = this.unit;
    const sql = selectFingerprints(policy, watched, columns);
    if (retryStrategy.avoidsCursors) {
      const prints = await this.unit.columnBatches(sql, true);
      this.earlier.set(columns, async () => prints);
      return;
    }
    await session.read({ ...sql, text: `declare ${cursor} no scroll cursor for ${sql.text}` }, true);
    const fetch = { text: `fetch all from ${cursor}`, params: [] };
    this.earlier.set(columns, async () => readColumnBatches(sql, (await session.read(fetch, true)).rows));
  }

  /** Tells the change record the watched values of the rows that have changed since `open`. */
  async settle(): Promise<void> {
    if (!this.isCounting) return;
    const { changes, policy } = this.unit;
    for (const { watched, columns } of this.watchesOn(await this.unrecordedEffects())) {
      const prints = await this.earlier.get(columns)?.();
      const sql = prints
        ? selectChangedSince(policy, watched, columns, at([...prints.values.values()], 0).whole)
        : selectColumnBatches(policy, rowsWrittenHere(watched), [{ columns }]);
      const { values } = await this.unit.columnBatches(sql, true);
      for (const changed of values.values()) changes.of(watched).valuesOf(columns).addAll(changed);
    }
  }

  private async unrecordedEffects(): Promise<Effect[]> {
    const written = (await this.unit.writeCounters.tables()).filter(({ unrecorded }) => unrecorded.length > 0);
    return this.unit.engine.model.entities.flatMap((entity): Effect[] => {
      const own = written.filter(({ name }) => isUncounted(entity) || entity.tables.some((it) => it.name === name));
      if (own.length === 0) return [];
      if (own.every(({ unrecorded }) => unrecorded.join() === 'delete') && !isUncounted(entity)) return [{ entity }];
      // PostgreSQL counts what foreign keys do, but not the rows that vanish with a soft delete.
      return [anyUpdateOf(entity), ...reachOf(anyUpdateOf(entity)).filter(({ isHidden }) => isHidden)];
    });
  }

  /** One watch for each list of columns. */
  private watchesOn(effects: readonly Effect[]): Watch[] {
    const all = effects.flatMap((effect) => this.unit.changes.watchesOn(effect)).filter((it) => it.seesRawSql);
    return [...new Map(all.map((watch) => [watch.columns, watch])).values()];
  }
}

function needsFingerprints({ watched, seesRawSql }: Watch): boolean {
  const { table, tables } = watched;
  return seesRawSql === true || tables.length > 1 || isUncounted(watched) || !traitsOf(table).showsVersions;
}

function anyUpdateOf(entity: Entity): Effect {
  return { entity, columns: entity.columns };
}

/** The rows of a view, or of a table with heirs, may change with a write to any other table. */
function isUncounted({ table }: Entity): boolean {
  return table.query !== undefined || traitsOf(table).isView || traitsOf(table).hasHeirs;
}

import { MAX_LISTED_ROWS } from '../../database/notify/announcement.js';
import { familyOf, referrersOf, rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import { TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Relation } from '../../model/model.js';
import { whenAt } from '../../sql/filter/when.js';
import { except, narrowed, type RowSet, rowsAmong, rowsWrittenHere } from '../../sql/modify/row-sets.js';
import { selectColumnBatches, type Wanted } from '../../sql/modify/select-column-batches.js';
import { ruleCondition } from '../../sql/source.js';
import { allOf } from '../../sql/statement.js';
import { remember } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Cascade, cascadesOf, type Effect, hides, overlaps, reachOf } from './cascades.js';
import { type Arrival, familyRelations } from './change-record.js';

/** Some rows, and what a write does to them. Only the first stop of a walk is no cascade. */
interface Stop {
  effect: Effect & Partial<Cascade>;
  rows: RowSet;
  /** The writer tells the record of these rows itself. */
  isRecorded?: boolean;
  /** Each row is about to be written, and is counted nowhere else. */
  isWritten?: boolean;
}

interface Walk {
  stops: Stop[];
  /** For each relation, the values that the visited rows of its target have. */
  targets: Map<Relation, TupleSet>;
}

/** Asks PostgreSQL which rows a write and its cascades reach, as far as anything needs to know, and tells the record. */
export class CascadeAnalysis {
  constructor(private readonly unit: UnitOfWork) {}

  /** Whether the rows of a write have to be known before it, for the sake of its cascades. */
  followsCascades(effect: Effect): boolean {
    return reachOf(effect).some((cascade) => this.isNeeded(cascade));
  }

  /** Whether an invariant or an access check needs the cascades' rows, hidden ones included. */
  guardsCascades(effect: Effect): boolean {
    return reachOf(effect).some((cascade) => this.isGuarded(cascade));
  }

  /** For a write whose rows are not known beforehand, and whose cascades nothing guards. */
  async skip(effect: Effect): Promise<void> {
    await this.expectUnseenCascades(effect);
    for (const cascade of this.unit.changes.isAnnounced ? cascadesOf(effect) : [])
      this.unit.changes.noteUnlisted(cascade);
  }

  private async expectUnseenCascades({ entity, columns }: Effect): Promise<void> {
    if (columns && !entity.uniques.some((unique) => overlaps(unique, columns))) return;
    if (familyOf(entity).some((type) => type.hasUnseenCascades)) await this.unit.beforeUnrecordedWrite();
  }

  /** Records rows that something else has written, as they are now. */
  async written(effect: Effect, keys: TupleSet, count: number): Promise<void> {
    const { changes, policy, engine } = this.unit;
    const isGuarded = changes.watchesOn(effect).length > 0;
    const wanted = isGuarded || !engine.rowSecurity ? changes.wantedOf(effect) : [];
    let found = 0;
    for (const batch of wanted.length > 0 ? keys.columnBatches : []) {
      const columnBatches = await this.unit.columnBatches(
        selectColumnBatches(policy, rowsAmong(effect.entity, batch), wanted),
        isGuarded,
      );
      changes.noteBatches(effect, wanted, columnBatches);
      found += columnBatches.count;
    }
    if (found < count && changes.isAnnounced) changes.noteUnlisted(effect);
  }

  /**
   * Locks what it finds, so that no rival can hand a row to the cascade, or move one, before the write. `beside` are
   * writes that are sent with it, and may get to the cascade's rows first. `changing` leaves out the rows that will stay.
   */
  async before(
    effect: Effect,
    keys: TupleSet,
    isRecorded: boolean,
    beside: readonly Effect[] = [],
    changing: RowSet['where'] = () => [],
  ): Promise<void> {
    await this.expectUnseenCascades(effect);
    const rows = keys.columnBatches.map((batch) => narrowed(rowsAmong(effect.entity, batch), changing));
    const starts = rows.map((it) => ({ effect, rows: it, isRecorded, isWritten: !effect.columns }));
    await this.walk(
      starts,
      true,
      beside.flatMap((it) => [it, ...reachOf(it)]),
    );
  }

  /** Gives the rows that cascades have put where they may grant access. `keys` are those of the updated rows, as they are now. */
  async after(effect: Effect, keys?: TupleSet): Promise<Arrival[]> {
    // What a restore brings back makes parents `affected`, and could not be seen before it.
    if (keys && hides(effect)) await this.before(effect, keys, true);
    const starts: Stop[] = (keys?.columnBatches ?? []).map((batch) => ({
      effect,
      rows: rowsAmong(effect.entity, batch),
      isRecorded: true,
    }));
    // A default may be any expression, so the rows that took it are found by who wrote them.
    for (const cascade of reachOf(effect).filter(({ rule }) => rule === 'set default'))
      starts.push({ effect: cascade, rows: rowsWrittenHere(cascade.entity) });
    const { stops, targets } = await this.walk(starts, false);
    const arrivals: Arrival[] = [];
    for (const { effect: cascade, rows } of stops.filter((stop) => stop.effect.relation)) {
      for (const relation of this.grantsThrough(cascade)) {
        // A row that only followed its parent's new key has not moved.
        const moved = except(rows, (targets.get(relation) ?? new TupleSet(relation.far)).whole, relation.near);
        const wanted = [{ columns: cascade.entity.key }, { columns: relation.near }];
        const { values } = await this.unit.columnBatches(selectColumnBatches(this.unit.policy, moved, wanted), true);
        const [keys, parents] = [...values.values()] as [TupleSet, TupleSet];
        if (parents.size > 0) arrivals.push({ relation, keys });
      }
    }
    return arrivals;
  }

  private grantsThrough({ entity, columns, relation, rule }: Stop['effect']): Relation[] {
    if (!columns || !relation || rule === 'set null') return [];
    const changed = familyRelations(entity).filter(
      (it) => overlaps(it.near, columns) && (it !== relation || rule === 'set default'),
    );
    return changed.filter((it) => this.unit.access.isGranting(it));
  }

  private affectedThrough(effect: Stop['effect']): Relation[] {
    const relations = this.unit.changes.affectedBy(effect);
    return effect.rule === 'set default' ? relations : relations.filter((it) => it !== effect.relation);
  }

  /** Rules and access checks need every row, hidden or not. */
  private isGuarded(effect: Stop['effect']): boolean {
    return this.unit.changes.watchesOn(effect).length > 0 || this.grantsThrough(effect).length > 0;
  }

  private isNeeded(effect: Stop['effect']): boolean {
    return this.unit.changes.isAnnounced || this.isGuarded(effect) || this.affectedThrough(effect).length > 0;
  }

  private async walk(starts: readonly Stop[], isBefore: boolean, beside: readonly Effect[] = []): Promise<Walk> {
    const leadsOn = (effect: Effect): boolean => this.isNeeded(effect) || this.followsCascades(effect);
    const stops = starts.filter(({ effect, isRecorded }) =>
      isRecorded ? this.followsCascades(effect) : leadsOn(effect),
    );
    const targets = new Map<Relation, TupleSet>();
    const followed = new Map<string, Set<string>>();
    for (const stop of stops) {
      const onward = cascadesOf(stop.effect).filter((it) => (isBefore || it.rule === 'cascade') && leadsOn(it));
      for (const [relation, values] of await this.visit(stop, onward, isBefore)) {
        if (!isBefore) remember(targets, relation, () => new TupleSet(relation.far)).addAll(values);
        const cascade = onward.find((it) => it.relation === relation);
        if (!cascade) continue;
        // Two ways to one table may find the same row.
        const others = [...beside, ...stops.map((it) => it.effect)];
        const isWritten =
          isBefore && !cascade.isHidden && !others.some((it) => rootOf(it.entity) === rootOf(cascade.entity));
        for (const batch of unfollowed(followed, cascade, values).columnBatches)
          stops.push({ effect: cascade, rows: rowsAmong(relation.owner, batch, relation.near), isWritten });
      }
    }
    return { stops, targets };
  }

  /** Gives the values that the rows have for the relations that point at them. */
  private async visit(stop: Stop, onward: readonly Cascade[], isBefore: boolean): Promise<Map<Relation, TupleSet>> {
    const { unit } = this;
    const { changes, policy, engine } = unit;
    const { effect, rows, isRecorded, isWritten = false } = stop;
    const needing = [...(isRecorded ? [] : [effect]), ...reachOf(effect)];
    const isGuarded = needing.some((it) => this.isGuarded(it));
    const isOnlyAnnounced = !isGuarded && !needing.some((it) => this.affectedThrough(it).length > 0);
    const { cannotLock } = effect.entity.table;
    // Live queries get no precision from rows that a policy may hide, or that may move before the write.
    if (changes.isAnnounced && (cannotLock || engine.rowSecurity)) changes.noteUnlisted(effect);
    if (isOnlyAnnounced && (cannotLock || engine.rowSecurity)) return new Map();

    // Live queries want every key of a few rows. To find that there are many only afterwards would cost a copy of them all.
    if (changes.isAnnounced && !isOnlyAnnounced && !isRecorded) {
      const some = await unit.columnBatches(
        selectColumnBatches(policy, rows, [], { limit: MAX_LISTED_ROWS + 1 }),
        isGuarded,
      );
      if (some.count > MAX_LISTED_ROWS) changes.noteUnlisted(effect);
    }

    const { columns } = effect;
    const pointing =
      isBefore || !columns
        ? onward.map(({ relation }) => relation)
        : referrersOf(effect.entity).filter(({ far }) => overlaps(far, columns));
    const recorded = isRecorded ? [] : changes.wantedOf(effect, isBefore && !effect.relation);
    const leading = new Map(pointing.map((relation): [Relation, Wanted] => [relation, { columns: relation.far }]));
    const locks = isBefore && !cannotLock && (isGuarded || (changes.isAnnounced && !engine.rowSecurity));
    const options = {
      lock: locks ? (columns && onward.length === 0 ? 'no key update' : 'update') : undefined,
      limit: isOnlyAnnounced ? MAX_LISTED_ROWS + 1 : undefined,
    } as const;
    const wanted = [...recorded, ...leading.values()];
    const [columnBatches] = await Promise.all([
      wanted.length > 0 || (changes.isAnnounced && !isRecorded)
        ? unit.columnBatches(selectColumnBatches(policy, rows, wanted, options), isGuarded)
        : undefined,
      isRecorded ? undefined : this.noteAffected(stop),
    ]);
    if (!columnBatches) return new Map();
    if (isOnlyAnnounced && columnBatches.count > MAX_LISTED_ROWS) {
      changes.noteUnlisted(effect);
      return new Map();
    }
    if (!isRecorded) changes.noteBatches(effect, recorded, columnBatches, isWritten);
    return new Map([...leading].map(([relation, one]) => [relation, columnBatches.values.get(one) as TupleSet]));
  }

  /** Only through rows that the viewer can see, in a list that the viewer can see them in. */
  private async noteAffected({ effect, rows }: Stop): Promise<void> {
    const { changes, policy } = this.unit;
    const relations = this.affectedThrough(effect);
    if (relations.length === 0) return;
    const { entity, relation } = effect;
    const seen = narrowed({ ...rows, isVisible: true }, (scope, alias) =>
      relation ? ruleCondition(scope, entity, alias, policy.onField(relation, 'read')) : [],
    );
    const wanted = relations.map(
      (it): Wanted => ({
        columns: it.near,
        when: it.when && ((scope, alias) => allOf(whenAt(scope.statement, it, alias))),
      }),
    );
    const values = [...(await this.unit.columnBatches(selectColumnBatches(policy, seen, wanted))).values.values()];
    for (const [index, it] of relations.entries()) changes.parentsThrough(it).addAll(values[index] as TupleSet);
  }
}

/** Rows may point at each other in a circle, so where foreign keys do, each value is followed once. */
function unfollowed(followed: Map<string, Set<string>>, cascade: Cascade, values: TupleSet): TupleSet {
  const { relation, columns } = cascade;
  if (!reachOf(cascade).some((it) => it.relation === relation)) return values;
  const name = JSON.stringify([relation.owner.name, relation.name, columns?.map((it) => it.name)]);
  return withoutSeen(followed, name, values);
}

/** The values that are not among those seen for `key`, which then have them. */
export function withoutSeen<K>(seenBy: Map<K, Set<string>>, key: K, values: TupleSet): TupleSet {
  const seen = remember(seenBy, key, () => new Set<string>());
  const fresh = new TupleSet(values.columns);
  for (const batch of values.columnBatches)
    for (const tuple of tuplesIn(batch))
      if (seen.size < seen.add(tupleKey(values.columns, tuple)).size) fresh.add(tuple);
  return fresh;
}

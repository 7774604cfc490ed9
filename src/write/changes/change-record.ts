import { MAX_LISTED_ROWS } from '../../database/notify/announcement.js';
import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import { checkpointSets, TupleSet } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Relation } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import type { ColumnBatches, Wanted } from '../../sql/modify/select-column-batches.js';
import { remember } from '../../util/collections.js';
import { type Cells, tupleIn } from '../input/draft.js';
import { type Effect, hides, overlaps, reachOf } from './cascades.js';
import { NewRows } from './new-rows.js';
import type { Watch, WriteObserver } from './observer.js';

/** What has changed in one table. */
export class TableChanges {
  /** For the key, each foreign key and the like, the values that changed rows had or have. */
  readonly values = new Map<readonly Column[], TupleSet>();
  /** The columns that updates wrote. */
  readonly columns = new Set<Column>();
  hasInserts = false;
  hasDeletes = false;
  /** Counts a row each time that it is noted. */
  rowCount = 0;
  /** No more than PostgreSQL counts for these writes. */
  readonly written = { insert: 0, update: 0, delete: 0 };

  /** Whether `values` has all that live queries need. */
  get isListed(): boolean {
    return this.rowCount <= MAX_LISTED_ROWS;
  }

  valuesOf(columns: readonly Column[]): TupleSet {
    return remember(this.values, columns, () => new TupleSet(columns));
  }

  /** Of an announced column. */
  cellsOf(column: Column): string[] {
    return (this.values.get(alone(column))?.tuples.flat() ?? []) as string[];
  }
}

const singles = new WeakMap<Column, readonly Column[]>();

function alone(column: Column): readonly Column[] {
  return remember(singles, column, () => [column]);
}

/** Rows that a statement or a cascade put under other parents, which the server knows only as column batches. */
export interface Arrival {
  relation: Relation;
  keys: TupleSet;
}

/**
 * What an operation has changed, by any route. Access checks, rules, `affected` and live queries all read it. It
 * keeps of each row only the values that one of them needs.
 */
export class ChangeRecord {
  /** By the root of each entity. */
  readonly tables = new Map<Entity, TableChanges>();
  /** The parents that gained or lost a child that the viewer can see, in the current field, if it selects `affected`. */
  affected: Map<Relation, TupleSet> | undefined;
  readonly newRows = new NewRows();
  /** Live queries will hear of the commit. */
  readonly isAnnounced: boolean;

  constructor(private readonly observers: readonly WriteObserver[]) {
    this.isAnnounced = observers.some(({ listedColumns }) => listedColumns);
  }

  /** Gives the way back to now. With `keepsValues`, rules also run for the rows that were changed since. */
  checkpoint(): (keepsValues: boolean) => void {
    const restoreNewRows = this.newRows.checkpoint();
    const restorers = new Map([...this.tables.values()].map((it) => [it, checkpointSets(it.values)]));
    return (keepsValues) => {
      restoreNewRows();
      for (const table of this.tables.values()) {
        restorers.get(table)?.(keepsValues);
        if (!restorers.has(table) && !keepsValues) table.values.clear();
      }
    };
  }

  /** Counting too few written rows is safe: the difference passes for an unrecorded write. */
  forgetWritten(): void {
    for (const { written } of this.tables.values()) Object.assign(written, { insert: 0, update: 0, delete: 0 });
  }

  of(entity: Entity): TableChanges {
    return remember(this.tables, rootOf(entity), () => new TableChanges());
  }

  watchesOn(effect: Effect, mayStay = false): Watch[] {
    return this.observers.flatMap((observer) => observer.watchesOn?.(effect, mayStay) ?? []);
  }

  listedColumns(entity: Entity): Column[] {
    return this.observers.flatMap((observer) => observer.listedColumns?.(entity) ?? []);
  }

  /** The values that the record needs of a write's rows. `mayStay`: some rows may not change, and those that do are noted again. */
  wantedOf(effect: Effect, mayStay = false): Wanted[] {
    const watched = new Set(this.watchesOn(effect, mayStay).map(({ columns }) => columns));
    const forLive = this.announced(effect.entity).map(alone);
    return [
      ...[...watched].map((columns) => ({ columns })),
      ...forLive.map((columns) => ({ columns, ifAtMost: MAX_LISTED_ROWS })),
    ];
  }

  private announced(entity: Entity): readonly Column[] {
    const isListed = this.isAnnounced && (this.tables.get(rootOf(entity))?.isListed ?? true);
    return isListed ? this.listedColumns(entity) : [];
  }

  /** The relations through which a write makes parents `affected`. */
  affectedBy(effect: Effect): Relation[] {
    if (!this.affected) return [];
    const { entity, columns } = effect;
    return familyRelations(entity).filter(
      (it) => !columns || hides(effect) || overlaps(it.near, columns) || isFiltered(it),
    );
  }

  parentsThrough(relation: Relation): TupleSet {
    return remember(this.affected ?? new Map(), relation, () => new TupleSet(relation.near));
  }

  /** Rows of one write, each as it was and as it is. `isSeen`: the viewer may know of this one. */
  noteRows(effect: Effect, rows: readonly { before?: Cells; after?: Cells; isSeen: boolean }[]): void {
    const changes = this.noteEffect(effect, rows.length, true);
    this.newRows.noteWrite(effect, rows.length);
    const wanted = this.wantedOf(effect);
    const announced = this.announced(effect.entity).filter((column) => effect.entity.columns.includes(column));
    const relations = this.affected ? familyRelations(effect.entity) : [];
    for (const { before, after, isSeen } of rows) {
      if (after && !effect.isInsert) for (const observer of this.observers) observer.onRow?.(effect, after);
      const states = [before, after].filter((cells) => cells !== undefined);
      if (states.some((cells) => announced.some((column) => !cells.has(column)))) changes.rowCount = Infinity;
      for (const { columns } of wanted)
        for (const cells of states) changes.valuesOf(columns).add(tupleIn(cells, columns));
      for (const relation of isSeen ? relations : []) {
        const parents = states.map((cells) => pointerOf(relation, (column) => cells.get(column)));
        const [first, second] = parents.map((tuple) => tupleKey(relation.near, tuple));
        if (first !== second || hides(effect) || isFiltered(relation))
          for (const it of parents) this.parentsThrough(relation).add(it);
      }
    }
  }

  /** Notes the `wanted` values that a statement gave of a set of rows. `isWritten`: each row is written once. */
  noteBatches(effect: Effect, wanted: readonly Wanted[], { count, values }: ColumnBatches, isWritten = true): void {
    if (count === 0) return;
    const changes = this.noteEffect(effect, count, isWritten);
    for (const one of wanted) changes.valuesOf(one.columns).addAll(values.get(one) as TupleSet);
  }

  /** Many rows of this table, or rows that are not known, and whatever foreign keys make of that. */
  noteUnlisted(effect: Effect): void {
    for (const reached of [effect, ...reachOf(effect)]) this.noteEffect(reached, Infinity);
  }

  private noteEffect(effect: Effect, count: number, isWritten = false): TableChanges {
    const { entity, columns, isInsert } = effect;
    const changes = this.of(entity);
    changes.rowCount += count;
    if (isWritten) changes.written[isInsert ? 'insert' : columns ? 'update' : 'delete'] += count;
    if (hides(effect)) Object.assign(changes, { hasInserts: true, hasDeletes: true });
    if (isInsert) changes.hasInserts = true;
    else if (!columns) changes.hasDeletes = true;
    else for (const column of columns) changes.columns.add(column);
    return changes;
  }

  noteCreated(entity: Entity, all: Cells): void {
    for (const observer of this.observers) observer.onRow?.({ entity, columns: [], isInsert: true }, all);
    this.newRows.add(entity, tupleIn(all, entity.key));
  }
}

export function familyRelations(entity: Entity): Relation[] {
  return [...new Set(familyOf(entity).flatMap(relationsOf))];
}

/** Whether a child can leave or join a list of its parent without moving, by any change. */
function isFiltered(relation: Relation): boolean {
  if (relation.owner.filters.length > 0) return true;
  return [...relation.target.members.values()].some((it) => 'relation' in it && it.relation === relation && it.where);
}

import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/keys/ids.js';
import { checkpointSets, TupleSet } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Model, Relation } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import type { ColumnBatches, Wanted } from '../../sql/modify/select-column-batches.js';
import { announcedColumns } from '../../features/announcements/announced-columns.js';
import { MAX_LISTED_ROWS } from '../../features/announcements/triggers.js';
import { remember } from '../../util/collections.js';
import { type Cells, tupleIn } from '../input/draft.js';
import { type Effect, hides, overlaps, reachOf } from './cascades.js';
import { NewRows } from './new-rows.js';
import { isOwnerWatch, type OwnerWatch, ownerWatchesOf, type Watch, watchesOf } from '../../features/invariants/watches.js';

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
  private readonly model: Model;
  private readonly watches: ReadonlyMap<Entity, readonly Watch[]>;
  private readonly ownerWatches: ReadonlyMap<Entity, readonly OwnerWatch[]>;
  private readonly counted = new Map<Entity, TupleSet>();

  constructor(model: Model, isAnnounced: boolean) {
    this.model = model;
    this.watches = watchesOf(model);
    this.ownerWatches = ownerWatchesOf(model);
    this.isAnnounced = isAnnounced;
  }

  /** Gives the way back to now. With `keepsValues`, rules also run for the rows that were changed since. */
  checkpoint(): (keepsValues: boolean) => void {
    const [restoreCounted, restoreNewRows] = [checkpointSets(this.counted), this.newRows.checkpoint()];
    const restorers = new Map([...this.tables.values()].map((it) => [it, checkpointSets(it.values)]));
    return (keepsValues) => {
      restoreCounted(false);
      restoreNewRows();
      for (const table of this.tables.values()) {
        restorers.get(table)?.(keepsValues);
        if (!restorers.has(table) && !keepsValues) table.values.clear();
      }
    };
  }

  of(entity: Entity): TableChanges {
    return remember(this.tables, rootOf(entity), () => new TableChanges());
  }

  watchesOn({ entity, columns, isHidden }: Effect): readonly (Watch | OwnerWatch)[] {
    const all = this.watches.get(rootOf(entity)) ?? [];
    const ofRules = columns || isHidden ? all : all.filter(({ isOwn }) => !isOwn);
    const ofOwners = !isHidden && this.ownerWatches.get(rootOf(entity));
    return ofOwners ? [...ofRules, ...ofOwners] : ofRules;
  }

  /** The values that the record needs of a write's rows. `mayStay`: some rows may not change, and those that do are noted again. */
  wantedOf(effect: Effect, mayStay = false): Wanted[] {
    const needed = this.watchesOn(effect).filter(
      (it) => !(mayStay && effect.columns && isOwnerWatch(it)) || overlaps(it.columns, effect.columns),
    );
    const watched = new Set(needed.map(({ columns }) => columns));
    const forLive = this.announced(effect.entity).map(alone);
    return [
      ...[...watched].map((columns) => ({ columns })),
      ...forLive.map((columns) => ({ columns, ifAtMost: MAX_LISTED_ROWS })),
    ];
  }

  private announced(entity: Entity): readonly Column[] {
    const isListed = this.isAnnounced && (this.tables.get(rootOf(entity))?.isListed ?? true);
    return isListed ? announcedColumns(this.model, entity) : [];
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
    const isCounted = effect.columns?.some((column) => column === effect.entity.version?.column);
    for (const { before, after, isSeen } of rows) {
      if (isCounted && after) this.noteCounted(effect.entity, after);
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

  /** Gives a relation with the owners that writes have named through it, and forgets them. */
  takeOwners(): [Relation, TupleSet] | undefined {
    for (const [root, { values }] of this.tables) {
      for (const { relation, columns } of this.ownerWatches.get(root) ?? []) {
        const owners = values.get(columns);
        values.delete(columns);
        if (owners?.size) return [relation, owners];
      }
    }
    return undefined;
  }

  /** The keys of the owners that are new in the current field, or whose versions have counted it already. */
  countedIn(entity: Entity): TupleSet {
    return remember(this.counted, rootOf(entity), () => new TupleSet(entity.key));
  }

  forgetCounted(): void {
    this.counted.clear();
  }

  private noteCounted(entity: Entity, cells: Cells): void {
    if (entity.referrers.some(({ raisesVersion }) => raisesVersion))
      this.countedIn(entity).add(tupleIn(cells, entity.key));
  }

  noteCreated(entity: Entity, all: Cells): void {
    if (entity.version) this.noteCounted(entity, all);
    this.newRows.add(entity, tupleIn(all, entity.key));
  }
}

export function familyRelations(entity: Entity): Relation[] {
  return [...new Set(familyOf(entity).flatMap(relationsOf))];
}

const structures = new WeakMap<Entity, readonly Column[]>();

/** The columns that every write reads and returns: those by which rows are found, and the version. */
export function structureOf(model: Model, entity: Entity): readonly Column[] {
  return remember(structures, entity, () => {
    const all = [
      ...entity.uniques,
      ...entity.referrers.map(({ far }) => far),
      ...relationsOf(entity).map(({ near }) => near),
      announcedColumns(model, entity),
      entity.version?.columns ?? [],
    ].flat();
    return entity.columns.filter((column) => all.includes(column));
  });
}

/** Whether a child can leave or join a list of its parent without moving, by any change. */
function isFiltered(relation: Relation): boolean {
  if (relation.owner.filters.length > 0) return true;
  return [...relation.target.members.values()].some((it) => 'relation' in it && it.relation === relation && it.where);
}

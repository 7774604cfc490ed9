import { remember } from '../../model/collections.js';
import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import { tupleKey } from '../../model/ids.js';
import type { Column, Entity, Model, Relation, Tuple } from '../../model/model.js';
import { TupleSet } from '../../model/tuple-set.js';
import type { Packs, Wanted } from '../../sql/select-packs.js';
import { type Cells, tupleIn } from '../input/draft.js';
import { type Effect, hides, overlaps, reachOf } from './cascades.js';
import { type Watch, watchesOf } from './watches.js';

/** Past this many rows of a table, live queries hear only that the table changed. */
export const MAX_LISTED_ROWS = 200;
/** A row that is not remembered as new counts as one that existed, which grants less. */
const MAX_CREATED_ROWS = 100_000;

/** What has changed in one table. */
export class TableChanges {
  /** For the key, each foreign key and the like, the values that changed rows had or have. */
  readonly values = new Map<readonly Column[], TupleSet>();
  /** The columns that updates wrote. */
  readonly columns = new Set<Column>();
  hasInserts = false;
  hasDeletes = false;
  rowCount = 0;

  /** Whether `values` has all that live queries need. */
  get isListed(): boolean {
    return this.rowCount <= MAX_LISTED_ROWS;
  }

  valuesOf(columns: readonly Column[]): TupleSet {
    return remember(this.values, columns, () => new TupleSet(columns));
  }
}

/** Rows that a statement or a cascade put under other parents, which the server knows only as packs. */
export interface Arrival {
  relation: Relation;
  keys: TupleSet;
  parents: TupleSet;
}

export interface CreatedRow {
  entity: Entity;
  cells: Cells;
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
  /** Live queries will hear of it. */
  readonly isAnnounced: boolean;
  private readonly watches: ReadonlyMap<Entity, readonly Watch[]>;
  private readonly created = new Map<Relation, Map<string, CreatedRow>>();
  private createdCount = 0;

  constructor(model: Model, isAnnounced: boolean) {
    this.watches = watchesOf(model);
    this.isAnnounced = isAnnounced;
  }

  of(entity: Entity): TableChanges {
    return remember(this.tables, rootOf(entity), () => new TableChanges());
  }

  watchesOn({ entity, columns }: Effect): readonly Watch[] {
    const watches = this.watches.get(rootOf(entity)) ?? [];
    return columns ? watches : watches.filter(({ isOwn }) => !isOwn);
  }

  /** The values that it has to be told of the rows of a write. */
  wantedOf(effect: Effect): Wanted[] {
    const forRules = new Set(this.watchesOn(effect).map(({ columns }) => columns));
    const forLive = this.isAnnounced ? identifyingColumns(effect.entity).filter((it) => !forRules.has(it)) : [];
    return [
      ...[...forRules].map((columns) => ({ columns })),
      ...forLive.map((columns) => ({ columns, ifAtMost: MAX_LISTED_ROWS })),
    ];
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
    const changes = this.noteEffect(effect, rows.length);
    const wanted = this.wantedOf(effect).filter(({ ifAtMost }) => !ifAtMost || changes.isListed);
    const relations = this.affected ? familyRelations(effect.entity) : [];
    for (const { before, after, isSeen } of rows) {
      const states = [before, after].filter((cells) => cells !== undefined);
      for (const { columns } of wanted)
        for (const cells of states) changes.valuesOf(columns).add(tupleIn(cells, columns));
      for (const relation of isSeen ? relations : []) {
        const parents = states.map((cells) => tupleIn(cells, relation.near));
        const [first, second] = parents.map((tuple) => tupleKey(relation.near, tuple));
        if (first !== second || hides(effect) || isFiltered(relation))
          for (const it of parents) this.parentsThrough(relation).add(it);
      }
    }
  }

  /** What PostgreSQL told of a set of rows, for those of its `values` that are among `wanted`. */
  notePacks(effect: Effect, wanted: readonly Wanted[], { count, values }: Packs): void {
    if (count === 0) return;
    const changes = this.noteEffect(effect, count);
    for (const one of wanted) changes.valuesOf(one.columns).addAll(values.get(one) as TupleSet);
  }

  /** Many rows of this table, or rows that are not known, and whatever foreign keys make of that. */
  noteUnlisted(effect: Effect): void {
    for (const reached of [effect, ...reachOf(effect)]) this.noteEffect(reached, Infinity);
  }

  /** Anything may have been done to this table. */
  noteUnknown(entity: Entity): void {
    const columns = familyOf(entity).flatMap((type) => type.columns);
    for (const effect of [{ entity }, { entity, columns }, { entity, isInsert: true }])
      this.noteEffect(effect, Infinity);
  }

  private noteEffect(effect: Effect, count: number): TableChanges {
    const { entity, columns, isInsert } = effect;
    const changes = this.of(entity);
    changes.rowCount += count;
    if (hides(effect)) Object.assign(changes, { hasInserts: true, hasDeletes: true });
    if (isInsert) changes.hasInserts = true;
    else if (!columns) changes.hasDeletes = true;
    else for (const column of columns) changes.columns.add(column);
    return changes;
  }

  noteCreated(entity: Entity, all: Cells): void {
    if (entity.referrers.length === 0 || this.createdCount++ >= MAX_CREATED_ROWS) return;
    const kept = [entity.key, ...relationsOf(entity).map(({ near }) => near)].flat();
    const row = { entity, cells: new Map(kept.map((column) => [column, all.get(column) ?? null])) };
    for (const relation of entity.referrers) {
      const targets = remember(this.created, relation, () => new Map<string, CreatedRow>());
      targets.set(tupleKey(relation.far, tupleIn(all, relation.far)), row);
    }
  }

  /** The row that a foreign key points at, if the operation created it. */
  createdTarget(relation: Relation, tuple: Tuple): CreatedRow | undefined {
    return this.created.get(relation)?.get(tupleKey(relation.far, tuple));
  }
}

export function familyRelations(entity: Entity): Relation[] {
  return [...new Set(familyOf(entity).flatMap(relationsOf))];
}

const identifying = new WeakMap<Entity, (readonly Column[])[]>();

/** Each set of columns by which a read can find a row: its keys, and its foreign keys. */
export function identifyingColumns(entity: Entity): (readonly Column[])[] {
  return remember(identifying, entity, () => {
    const uniques = familyOf(entity).flatMap((type) => [...type.uniques, ...type.referrers.map(({ far }) => far)]);
    const all = [...uniques, ...familyRelations(entity).map(({ near }) => near)];
    const isSame = (a: readonly Column[], b: readonly Column[]): boolean =>
      a.length === b.length && a.every((column) => b.includes(column));
    return all.filter((columns, index) => all.findIndex((other) => isSame(columns, other)) === index);
  });
}

/** Whether a child can leave or join a list of its parent without moving, by any change. */
function isFiltered(relation: Relation): boolean {
  if (relation.owner.filters.length > 0) return true;
  return [...relation.target.members.values()].some((it) => 'relation' in it && it.relation === relation && it.where);
}

import { remember } from '../../model/collections.js';
import { familyOf, referrersOf, relationsOf, reverseHop, rootOf } from '../../model/entities.js';
import { TupleSet, tupleKey } from '../../model/ids.js';
import type { Column, Entity, Model, Relation } from '../../model/model.js';
import { Policy } from '../../model/policy.js';
import type { Reader } from '../../read/reader.js';
import { selectDistinct } from '../../sql/select-rows.js';
import { type Watch, watchesOf } from '../guards/watches.js';
import { type Cells, tupleIn } from '../input/draft.js';

const follows = (relation: Relation): boolean =>
  relation.deleteRule !== 'no action' && relation.deleteRule !== 'restrict';

/** An entity, and those whose rows PostgreSQL may change when its own are written. */
export function reachOf(entity: Entity, through = follows, seen = new Set<Entity>()): Set<Entity> {
  const root = rootOf(entity);
  if (seen.has(root)) return seen;
  seen.add(root);
  for (const relation of referrersOf(root).filter(through)) reachOf(relation.owner, through, seen);
  return seen;
}

/** What an operation has changed, kept for `affected`, the rules and live queries. */
export class Ledger {
  readonly changedTables = new Set<string>();
  /** For each rule's watch, the values that changed rows had or have. */
  readonly noticed = new Map<Watch, TupleSet>();
  /** The parents that gained or lost a child in the current field, if it selects `affected`. */
  affected: Map<Relation, TupleSet> | undefined;
  private readonly watches: ReadonlyMap<Entity, readonly Watch[]>;
  private readonly reader: Reader;
  private readonly ruleReader: Reader;

  constructor(model: Model, reader: Reader, ruleReader: Reader) {
    this.ruleReader = ruleReader;
    this.watches = watchesOf(model);
    this.reader = reader;
  }

  watchesOn(entity: Entity): readonly Watch[] {
    return this.watches.get(rootOf(entity)) ?? [];
  }

  /** Whether a rule may need to know of a write to this entity. */
  isWatched(entity: Entity, mayDelete: boolean): boolean {
    if (this.watches.size === 0) return false;
    return [...(mayDelete ? reachOf(entity) : [entity])].some((it) => this.watchesOn(it).length > 0);
  }

  notice(watch: Watch): TupleSet {
    return remember(this.noticed, watch, () => new TupleSet(watch.hop.near));
  }

  /** `mayCascade`: rows were deleted or their keys changed, which foreign keys may pass on. */
  recordTables(entity: Entity, mayCascade: boolean): void {
    for (const changed of mayCascade ? reachOf(entity, () => true) : [entity])
      this.changedTables.add(changed.table.name);
  }

  record(entity: Entity, before: Cells | undefined, after: Cells | undefined): void {
    this.recordTables(entity, false);
    const differs = (columns: readonly Column[]): boolean =>
      !before || !after || tupleKey(columns, tupleIn(before, columns)) !== tupleKey(columns, tupleIn(after, columns));
    if (before && after && entity.referrers.some(({ far }) => differs(far))) this.recordTables(entity, true);
    const states = [before, after].filter((cells) => cells !== undefined);
    for (const watch of this.watchesOn(entity))
      for (const cells of states) this.notice(watch).add(tupleIn(cells, watch.hop.near));

    const { affected } = this;
    if (!affected) return;
    for (const relation of new Set(familyOf(entity).flatMap(relationsOf))) {
      if (!differs(relation.near) && !isFiltered(relation)) continue;
      const parents = remember(affected, relation, () => new TupleSet(relation.near));
      for (const cells of states) parents.add(tupleIn(cells, relation.near));
    }
  }

  /** Before rows are deleted, records what their foreign keys will do to others, if anything needs to know. */
  async recordCascades(entity: Entity, rows: readonly Cells[]): Promise<void> {
    this.recordTables(entity, true);
    if (this.affected || this.isWatched(entity, true)) await this.followCascades(entity, rows, new Map());
  }

  private async followCascades(entity: Entity, rows: readonly Cells[], seen: Map<Relation, TupleSet>): Promise<void> {
    for (const relation of referrersOf(entity).filter(follows)) {
      const child = relation.owner;
      const isDeleted = relation.deleteRule === 'cascade';
      // Only distinct values are read: for most children that is their other parents, not a row each.
      const columns = [
        ...new Set([
          ...this.watchesOn(child).flatMap((watch) => watch.hop.near),
          ...(isDeleted && this.affected
            ? familyOf(child)
                .flatMap(relationsOf)
                .filter((it) => it !== relation)
                .flatMap((it) => it.near)
            : []),
          ...(isDeleted
            ? referrersOf(child)
                .filter(follows)
                .flatMap((it) => it.far)
            : []),
        ]),
      ];
      const visited = remember(seen, relation, () => new TupleSet(relation.far));
      const parents = rows.map((cells) => tupleIn(cells, relation.far)).filter((tuple) => visited.add(tuple));
      if (columns.length === 0 || parents.length === 0) continue;
      const reader = this.isWatched(child, isDeleted) ? this.ruleReader : this.reader;
      const groups = await reader.load(selectDistinct(Policy.trusted, reverseHop(relation), columns), parents);
      const children = groups
        .flat()
        .map((cells) => new Map(columns.map((column, index) => [column, cells[index + 1] ?? null])));
      for (const cells of children) this.record(child, cells, isDeleted ? undefined : cells);
      if (isDeleted) await this.followCascades(child, children, seen);
    }
  }
}

/** Whether a child can leave or join a list of its parent without moving, as by a soft delete. */
function isFiltered(relation: Relation): boolean {
  if (relation.owner.filters.length > 0) return true;
  return [...relation.target.members.values()].some((it) => 'relation' in it && it.relation === relation && it.where);
}

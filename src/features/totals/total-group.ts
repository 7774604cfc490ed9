import { rootOf } from '../../model/entities.js';
import type { Column, Entity, Relation } from '../../model/model.js';
import { at, groupBy } from '../../util/collections.js';

declare module '../../model/model.js' {
  interface Entity {
    /** On the root of a family. */
    totalGroups?: TotalGroup[];
  }
}

export interface Total {
  /** As the subject of a sentence. */
  title: string;
  column: Column;
  relation: Relation;
  /** The entities whose rows decide what the list holds: the child, and for a many-to-many also the link's target. */
  listed: readonly Entity[];
  /** What the child at the alias `c` adds to the total, as SQL. Never NULL. */
  share: string;
}

/** The totals that one table's rows give another's. They share triggers, so that a statement locks its parents in one order. */
export interface TotalGroup {
  parent: Entity;
  child: Entity;
  /** The parent's columns that the children point at. */
  far: readonly Column[];
  totals: readonly Total[];
}

export function groupTotals(all: readonly Total[]): TotalGroup[] {
  const keyOf = ({ relation: { target, owner, far } }: Total): string =>
    JSON.stringify([rootOf(target).className, rootOf(owner).className, far.map(({ name }) => name)]);
  // The order of the options must not change the SQL, which would ask for a migration.
  const sorted = all.toSorted((a, b) => (a.column.name < b.column.name ? -1 : 1));
  return [...groupBy(sorted, keyOf).values()].map((totals) => {
    const { target, owner, far } = at(totals, 0).relation;
    return { parent: rootOf(target), child: rootOf(owner), far, totals };
  });
}

import { lookupHop } from '../../model/entities.js';
import type { Entity, Inverse, KeyHop } from '../../model/model.js';
import type { Watch } from '../../write/changes/observer.js';

export interface Invariant {
  name: string;
  lists: readonly Inverse[];
  check(row: never, context: never): unknown;
}

export interface InvariantWatch extends Watch {
  rule: Invariant;
  parent: Entity;
  /** Leads from the watched values to the rows that the rule must run on. */
  hop?: KeyHop;
  /** On a many-to-many, the far rows that the values name. A writer that changes a far row and one that links it must take turns. */
  far?: { entity: Entity; isChanged: boolean };
  /** The row is the parent itself, so its rule ends with it. */
  isOwn?: boolean;
}

declare module '../../model/model.js' {
  interface Entity {
    /** On the root of a family, the invariants' watches on its rows. */
    invariantWatches?: InvariantWatch[];
  }
}

export function watchesOf(parent: Entity, rule: Invariant): InvariantWatch[] {
  const watches: Omit<InvariantWatch, 'rule' | 'parent'>[] = [
    { watched: parent, columns: parent.key, hop: lookupHop(parent), isOwn: true },
  ];
  for (const { relation, via } of rule.lists) {
    watches.push({ watched: relation.owner, columns: relation.near, hop: relation });
    if (!via) continue;
    const hop = { target: parent, near: via.far, far: via.near, via: relation };
    watches.push(
      { watched: via.target, columns: via.far, hop, far: { entity: via.target, isChanged: true } },
      { watched: via.owner, columns: via.near, far: { entity: via.target, isChanged: false } },
    );
  }
  return watches.map((watch) => ({ ...watch, rule, parent, seesRawSql: true }));
}

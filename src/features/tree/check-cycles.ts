// Refuses an operation that leaves a row among its own ancestors. A cycle that another application stored stops only the
// writes that may have moved one of its rows, and leave that row on a cycle.

import { Policy } from '../../model/access/policy.js';
import { rootOf } from '../../model/entities.js';
import { type InputPath, OwnsideError } from '../../model/errors.js';
import type { TupleSet } from '../../model/keys/tuple-set.js';
import type { Entity, Tuple } from '../../model/model.js';
import { columnOf } from '../../sql/alias.js';
import { isAmong } from '../../sql/filter/among.js';
import { openRows, rowsAmong } from '../../sql/modify/row-sets.js';
import { reachFrom } from '../../sql/source.js';
import { type Scope, type Sql, Statement, selectFrom } from '../../sql/statement.js';
import { type Effect, overlaps } from '../../write/changes/cascades.js';
import type { Watch, WriteObserver } from '../../write/changes/observer.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { takeRuleLocks } from '../invariants/invariant-locks.js';
import { type Tree, Walk } from './walk.js';

/** A tree, with the watches that collect the keys of its moved and its new rows. */
export interface WatchedTree extends Tree {
  moves: Watch;
  inserts: Watch;
}

declare module '../../model/model.js' {
  interface Entity {
    /** On the root of a family, its relations that have the option `tree`. */
    trees?: WatchedTree[];
  }
}

export class CycleCheck implements WriteObserver {
  constructor(private readonly unit: UnitOfWork) {}

  watchesOn(effect: Effect): Watch[] {
    const { entity, columns = [], isInsert, isHidden } = effect;
    return (isHidden ? [] : (rootOf(entity).trees ?? [])).flatMap(({ relation, moves, inserts }) => {
      // Without a foreign key, a stored row may already point at the key that a new row takes.
      if (isInsert) return relation.isCertain ? inserts : moves;
      return overlaps(columns, [...relation.near, ...relation.far]) ? moves : [];
    });
  }

  /** Movers take turns, and each then sees what the one before committed. No rival can point at a new row, so inserts need not wait. */
  async check(): Promise<void> {
    const { changes, session } = this.unit;
    const keysIn = ({ watched, columns }: Watch): TupleSet[] => {
      const keys = changes.tables.get(rootOf(watched))?.values.get(columns);
      return keys?.size ? [keys] : [];
    };
    const trees = [...changes.tables.keys()].flatMap((root) => root.trees ?? []);
    const moved = trees.filter(({ moves }) => keysIn(moves).length > 0);
    const locks = moved.map(({ relation }) => ({ entity: relation.owner, isShared: false }));
    const checks = (tree: WatchedTree): Promise<void>[] =>
      [tree.moves, tree.inserts].flatMap(keysIn).map((keys) => this.refuseCycles(tree, keys));
    await Promise.all([takeRuleLocks(session, 'trees', locks), ...trees.flatMap(checks)]);
  }

  private async refuseCycles(tree: Tree, written: TupleSet): Promise<void> {
    const { owner, name } = tree.relation;
    const { rows } = await this.unit.session.read(selectPaths(tree, written), true);
    const culprits = writtenOnCycles(rows, owner.key.length);
    if (culprits.size === 0) return;
    const message = `A ${owner.name} cannot be its own ancestor; give it a "${name}" that is not below it.`;
    throw new OwnsideError('RULE_VIOLATED', message, { inputPath: this.pathOf(tree, culprits) });
  }

  private pathOf({ relation }: Tree, culprits: ReadonlySet<string>): InputPath | undefined {
    const isOfTree = (entity: Entity): boolean => rootOf(entity) === rootOf(relation.owner);
    const drafts = this.unit.attempted.filter(
      (draft) => isOfTree(draft.entity) && culprits.has(draft.tuple(relation.owner.key).join('\0')),
    );
    const paths = drafts.map(
      ({ attached, given }) => attached.get(relation)?.path ?? relation.near.map((it) => given.get(it)).find(Boolean),
    );
    return paths.findLast(Boolean);
  }
}

/** Each row above a written one, hidden or deleted softly too: whether it was written, its key, and its parent's key. */
function selectPaths(tree: Tree, written: TupleSet): Sql {
  const { relation } = tree;
  const { key } = relation.owner;
  const statement = new Statement();
  const scope: Scope = { statement, policy: Policy.trusted, inRule: true, withDeleted: true };
  const walk = new Walk(scope, tree, 'ancestors');
  const keys = written.whole;
  const starts = openRows(scope, rowsAmong(relation.owner, keys));
  const above = walk.fromEach('ownside_written');
  const parent = reachFrom(scope, relation, walk.rowAt('above'));
  const parentKey = selectFrom(key.map((column) => columnOf(parent.alias, column)).join(), parent);
  const list = `${isAmong(statement, key, walk.rowAt('above'), keys)}, ${walk.keyAt('above')}, parent.*`;
  const select = `select ${list} from (${above}) above, lateral (${parentKey} offset 0) parent`;
  return statement.finish(`with ownside_written as (${selectFrom(walk.cellsOf(starts), starts)}) ${select}`);
}

/** Follows each path once. In SQL, every written row would need a walk of its own. */
function writtenOnCycles(rows: readonly Tuple[], keyWidth: number): Set<string> {
  const keyOf = (row: Tuple, start: number): string => row.slice(start, start + keyWidth).join('\0');
  const unvisited = new Map(rows.map((row) => [keyOf(row, 1), row]));
  const culprits = new Set<string>();
  for (const start of unvisited.keys()) {
    const path: Tuple[] = [];
    let key = start;
    for (let row = unvisited.get(key); row; row = unvisited.get(key)) {
      unvisited.delete(key);
      path.push(row);
      key = keyOf(row, 1 + keyWidth);
    }
    const entry = path.findIndex((row) => keyOf(row, 1) === key);
    for (const row of entry < 0 ? [] : path.slice(entry)) if (row[0] === 't') culprits.add(keyOf(row, 1));
  }
  return culprits;
}

// `ancestors` and `descendants` as hops, from which their connections, filters, orders and access rules follow.

import { lookupHop } from '../../model/entities.js';
import { badInput, show } from '../../model/errors.js';
import type { QueryHop } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import type { Alias } from '../../sql/alias.js';
import { expectingFew } from '../../sql/filter/matching-keys.js';
import { DIRECTIONS } from '../../sql/filter/parse-order.js';
import { row } from '../../sql/operators.js';
import { queryHop } from '../../sql/source.js';
import { allOf, type Scope, type Source, selectFrom } from '../../sql/statement.js';
import { type Direction, rowsByKey, stepOf, type Tree, Walk } from './walk.js';

const BY_DEPTH = {
  type: valueType('int4'),
  nullable: false,
  label: 'tree depth',
  isLeakproof: true,
  ...DIRECTIONS.ASC,
};

export function treeHop(tree: Tree, direction: Direction, maxDepth?: number): QueryHop {
  const { owner } = tree.relation;
  const step = stepOf(tree, direction);
  const near = [...new Set([...owner.key, ...step.near])];
  return {
    ...queryHop(owner, near, [step, lookupHop(owner)], (scope, from) => listed(scope, tree, direction, from, maxDepth)),
    recursion: {
      step,
      within: (depth) => treeHop(tree, direction, checkedDepth(depth)),
      selectOwners: (scope: Scope, matches: readonly Source[]) => selectOwners(scope, tree, direction, matches),
    },
  };
}

function checkedDepth(maxDepth: number): number {
  if (maxDepth >= 0) return maxDepth;
  throw badInput(`"maxDepth" must be zero or a positive integer, but is ${show(maxDepth)}.`, ['maxDepth']);
}

/** An access rule needs no order, so its walk can stop at the first match. */
function listed(scope: Scope, tree: Tree, direction: Direction, from: Alias, maxDepth: number | undefined): Source {
  const walk = new Walk(scope, tree, direction);
  const found = scope.statement.alias();
  const select = scope.inRule ? walk.from(from) : walk.levelsFrom(from, maxDepth);
  const rows = rowsByKey(scope, tree, walk.rowAt(found));
  return {
    ...rows,
    from: `lateral (${select}) ${found}, ${rows.from}`,
    // The table has hidden rows, and only the join to the walk leaves them out.
    visible: allOf(rows.where),
    isJoin: true,
    isFenced: true,
    defaultOrder: [{ sql: `${found}.depth`, ...BY_DEPTH }],
  };
}

/** Walks the other way from the matches, which visits each row once, however many rows have it in their lists. */
function selectOwners(outer: Scope, tree: Tree, direction: Direction, matches: readonly Source[]): string {
  const scope: Scope = { ...outer, ruleKeys: 'hashed' };
  const { owner, far, near } = tree.relation;
  const forth = new Walk(scope, tree, direction);
  const back = new Walk(scope, tree, direction === 'ancestors' ? 'descendants' : 'ancestors');
  const [matched, reached, other] = [scope.statement.alias(), scope.statement.alias(), scope.statement.alias()];
  const all = matches.map((rows) => selectFrom(back.cellsOf(rows), rows)).join(' union all ');
  const starts = expectingFew(owner.key.length + far.length + near.length, all);
  const isMatch = (walk: string): string =>
    `(${row(back.keyAt(walk))} in (select ${back.keyAt(matched)} from ${matched})) is true`;
  // On a stored cycle a match reaches itself, and no row is in its own list.
  const hasOther = `exists (select from (${forth.from(back.rowAt(reached))}) ${other} where ${isMatch(other)})`;
  const isOwner = `case when ${isMatch(reached)} then ${hasOther} else true end`;
  return `with ${matched} as materialized (${starts}) select ${back.keyAt(reached)} from (${back.fromEach(matched)}) ${reached} where ${isOwner}`;
}

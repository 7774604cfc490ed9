// The recursive queries over a tree. Each row is found by `reachFrom`, so a path ends at a row that the viewer cannot see.

import { lookupHop, reverseHop } from '../../model/entities.js';
import type { KeyHop, Relation } from '../../model/model.js';
import { type Alias, columnOf, type RowExpression, rowOfValues } from '../../sql/alias.js';
import { isRecursive } from '../../sql/filter/matching-keys.js';
import { equal } from '../../sql/operators.js';
import { reach, reachFrom, readable } from '../../sql/source.js';
import { allOf, type Scope, type Source, selectFrom } from '../../sql/statement.js';

export interface Tree {
  relation: Relation;
  /** False once start-up has found no index that leads from a row to its children. */
  isIndexed: boolean;
}

export type Direction = 'ancestors' | 'descendants';

/** Past this depth, climbing from each row to test its inherited rights would cost more than listing the viewer's rows. */
const MAX_CLIMBED_DEPTH = 50;

/**
 * Always true, and makes the planner expect one row. For a recursive query it guesses thousands, and would then scan
 * the whole table to find the rows of a leaf.
 */
const expectsOneRow = (walk: string): string => `num_nulls(${walk}.c0) = 0`;

export function stepOf({ relation }: Tree, direction: Direction): KeyHop {
  return direction === 'ancestors' ? relation : reverseHop(relation);
}

/** One direction of a tree, in one statement. A walk's cells are a row's key, what its children name it by, and its foreign key. */
export class Walk {
  private readonly isUpward: boolean;

  constructor(
    private readonly scope: Scope,
    private readonly tree: Tree,
    private readonly direction: Direction,
  ) {
    this.isUpward = direction === 'ancestors';
  }

  /** The cells of some rows, as a SELECT list. */
  cellsOf({ alias, present = alias }: Source): string {
    const { owner, far, near } = this.tree.relation;
    const identity = [...owner.key, ...far].map((column) => columnOf(present, column));
    const pointer = near.map((column) => columnOf(alias, column));
    return [...identity, ...pointer].map((sql, index) => `${sql} as c${index}`).join(', ');
  }

  rowAt(walk: string): RowExpression {
    const { owner, far, near } = this.tree.relation;
    const columns = [...owner.key, ...far, ...near];
    return rowOfValues(
      columns,
      columns.map((_, index) => `${walk}.c${index}`),
    );
  }

  keyAt(walk: string, prefix = 'c'): string[] {
    return this.tree.relation.owner.key.map((_, index) => `${walk}.${prefix}${index}`);
  }

  /** Selects the cells of each row that is reached from `start`, which is not among them. UNION ends a stored cycle. */
  from(start: Alias): string {
    const isOther = (row: string): string[] => [this.differs(start, this.keyAt(row))];
    return this.closure('', this.step(this.scope, start), isOther);
  }

  /** The same, from every row of a table of cells. Those rows are visible, and may reach themselves. */
  fromEach(starts: string): string {
    return this.closure(`${starts}, `, this.nextStep(this.scope, starts), () => []);
  }

  /** Selects the key and the `depth` of each row that is reached from `start`, nearest first. */
  levelsFrom(start: Alias, maxDepth: number | undefined): string {
    const { statement } = this.scope;
    const [walk, row] = [statement.alias(), statement.alias()];
    const [key, walked] = [this.keyAt(row), this.keyAt(walk)];
    const limit = maxDepth === undefined ? undefined : `${statement.bind(String(maxDepth))}::int4`;
    const goesOn = (depth: string): string[] => [
      expectsOneRow(row),
      this.differs(start, key),
      ...(limit ? [`${depth} < ${limit}`] : []),
    ];
    // A way down can only loop through `start`. A way up may run into a cycle, which Brent's method finds with no list
    // of the rows passed: the walk notes its row at each power of two, and ends on meeting the noted row again.
    const noted = this.isUpward ? this.keyAt(walk, 'n') : [];
    const firstNotes = noted.map((_, index) => `, ${key[index]} as n${index}`);
    const notes = noted.map(
      (it, i) => `, case when ${walk}.depth & (${walk}.depth + 1) = 0 then ${key[i]} else ${it} end`,
    );
    const isNew = this.isUpward ? [this.differs(this.rowAt(row), noted)] : [];
    const first = `select ${row}.*, 1 as depth${firstNotes.join('')} from ${this.lateral([this.step(this.scope, start)], row)}`;
    const next = `select ${row}.*, ${walk}.depth + 1${notes.join('')} from ${walk}, ${this.lateral(this.stepsByDepth(walk), row)}`;
    const terms = `${first} where ${allOf(goesOn('0'))} union all ${next} where ${allOf([...goesOn(`${walk}.depth`), ...isNew])}`;
    const [depth, once] = this.isUpward ? [`min(${walk}.depth)`, ` group by ${walked}`] : [`${walk}.depth`, ''];
    const found = `select ${walked}, ${depth} as depth from ${walk} where ${expectsOneRow(walk)}${once}`;
    return `with recursive ${walk} as (${terms}) ${found} order by depth, ${walked}`;
  }

  private closure(starts: string, first: Source, keeps: (row: string) => string[]): string {
    const { statement } = this.scope;
    const [walk, row] = [statement.alias(), statement.alias()];
    const term = (from: string, rows: Source): string =>
      `select ${row}.* from ${from}${this.lateral([rows], row)} where ${allOf([expectsOneRow(row), ...keeps(row)])}`;
    const terms = `${term(starts, first)} union ${term(`${walk}, `, this.nextStep(this.scope, walk))}`;
    return `with recursive ${walk} as (${terms}) select * from ${walk} where ${expectsOneRow(walk)}`;
  }

  private differs(row: Alias, key: readonly string[]): string {
    return `(${allOf(equal(row, this.tree.relation.owner.key, key))}) is not true`;
  }

  /** `offset 0` keeps a step a lookup in an index. With no index, a join scans the table for each level and not each row. */
  private lateral(steps: readonly Source[], row: string): string {
    const fence = this.isUpward || this.tree.isIndexed ? ' offset 0' : '';
    return `lateral (${steps.map((rows) => selectFrom(this.cellsOf(rows), rows)).join(' union all ')}${fence}) ${row}`;
  }

  private stepsByDepth(walk: string): Source[] {
    const shallow = this.nextStep(this.scope, walk);
    if (!shallow.alias.conditions.some(isRecursive) || !(this.isUpward || this.tree.isIndexed)) return [shallow];
    const deep = this.nextStep({ ...this.scope, ruleKeys: 'hashed' }, walk);
    shallow.where.push(`${walk}.depth < ${MAX_CLIMBED_DEPTH}`);
    deep.where.push(`${walk}.depth >= ${MAX_CLIMBED_DEPTH}`);
    return [shallow, deep];
  }

  /** A step from a row that is known to be visible, and so to have no deleted row above it. */
  private nextStep(scope: Scope, walk: string): Source {
    const { relation } = this.tree;
    const { owner, far, near } = relation;
    const row = this.rowAt(walk);
    // A column that is in both the key and the foreign key has two cells, which differ in a write's prior state.
    const cells = near.map((_, index) => `${walk}.c${owner.key.length + far.length + index}`);
    const hop = stepOf(this.tree, this.direction);
    // Otherwise each row of a chain would climb the whole chain in search of a soft delete.
    const isKnown = owner.hiddenWith?.includes(relation) && !owner.discriminator && !scope.reachFrom;
    const hiddenWith = this.isUpward ? [] : owner.hiddenWith?.filter((it) => it !== relation);
    const lighter = isKnown ? { ...hop, target: { ...owner, hiddenWith } } : hop;
    if (!this.isUpward) return reachFrom(scope, lighter, row, reach, owner);
    return this.ifReadable(scope, row, reachFrom(scope, lighter, rowOfValues(near, cells)));
  }

  private step(scope: Scope, from: Alias): Source {
    const rows = reachFrom(scope, stepOf(this.tree, this.direction), from);
    return this.isUpward ? this.ifReadable(scope, from, rows) : rows;
  }

  /** A row whose relation the viewer may not read leads to no parent. `reach` sees to the way down. */
  private ifReadable(scope: Scope, child: Alias, parents: Source): Source {
    const { relation } = this.tree;
    if (scope.inRule || scope.policy.onField(relation, 'read') === true) return parents;
    const own = rowsByKey(scope, this.tree, child);
    parents.where.push(`exists (${selectFrom('1', own, readable(scope, relation.owner, own.alias, relation))})`);
    return parents;
  }
}

/** Looks up a row that has been found visible already. */
export function rowsByKey(scope: Scope, { relation }: Tree, row: Alias): Source {
  return reachFrom({ ...scope, inRule: true, withDeleted: true }, lookupHop(relation.owner), row);
}

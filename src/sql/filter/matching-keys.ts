// Conditions on a recursive list, for many rows at once. To walk the list of each row would read every tenant's rows,
// and once more for each such condition within another. So the walk starts at the rows that match, and goes back.

import type { Column, Entity, Hop, Recursion } from '../../model/model.js';
import { type Alias, columnOf } from '../alias.js';
import { row } from '../operators.js';
import { allOf, type Scope, type Source, selectFrom } from '../statement.js';
import { TableRead } from '../table-read.js';
import { hasArrayType } from './among.js';
import { type Condition, conjunctsOf, mayHoldForNull } from './tree.js';

export function recursionOf(hop: Hop): Recursion | undefined {
  return hop.query && hop.recursion;
}

/** Whether the rows that pass can be found from the matches of a recursive list. Those of a complement cannot. */
export function isRecursive(condition: Condition | undefined): boolean {
  if (!condition) return false;
  if ('parts' in condition) return condition.parts.some(isRecursive);
  if (condition.kind === 'target') return !mayHoldForNull(condition) && isRecursive(condition.condition);
  return condition.kind === 'some' && (recursionOf(condition.hop) !== undefined || isRecursive(condition.condition));
}

/**
 * A SELECT's rows, by way of arrays, of which the planner expects ten. It then looks the rows up by key, or hashes them
 * once. With a larger guess it would scan the table, or search the rows anew for each test.
 */
export function expectingFew(width: number, select: string): string {
  // The planner leaves out the cost of `array()` when it compares joins. Beside that cost, a table scan looks negligible.
  if (width === 1) return `select c0 from unnest(array(${select})) few(c0)`;
  const cells = Array.from({ length: width }, (_, index) => `c${index}`);
  return `select ${cells.map((cell) => `unnest(array_agg(few.${cell})) as ${cell}`)} from (${select}) few(${cells})`;
}

/** A table is joined to one set of keys at most. `is true` has any other set hashed, where a join might loop over it. */
export function hasKeyIn(alias: Alias, key: readonly Column[], select: string, mayJoin: boolean): string {
  const sql = `${row(key.map((column) => columnOf(alias, column)))} in (${expectingFew(key.length, select)})`;
  if (!mayJoin || !(alias instanceof TableRead) || alias.isJoinedToKeys) return `(${sql}) is true`;
  alias.isJoinedToKeys = true;
  return `(${sql})`;
}

/** What `MatchingKeys` needs of `source.ts`, which imports this file. */
export interface Reading {
  all(scope: Scope, entity: Entity): Source;
  rows(scope: Scope, hop: Hop, from: Alias): Source;
  /** The SQL that tests one row. */
  test(alias: Alias, condition: Condition): string;
}

/** Writes an access rule as the set of the keys that pass it. Each branch of an `or` is a SELECT, so each can use an index. */
export class MatchingKeys {
  constructor(
    private readonly scope: Scope,
    private readonly reading: Reading,
  ) {}

  condition(alias: TableRead, entity: Entity, condition: Condition, mayJoin: boolean): string {
    const { key } = entity;
    if (!isRecursive(condition) || key.length === 0 || !key.every(({ type }) => hasArrayType(type)))
      return this.reading.test(alias, condition);
    const selects = branchesOf(condition).map((branch) => `(${this.selectKeys(entity, branch)})`);
    return hasKeyIn(alias, key, selects.join(' union all '), mayJoin);
  }

  private selectKeys(entity: Entity, condition: Condition | undefined): string {
    const recursion = condition?.kind === 'some' && recursionOf(condition.hop);
    if (recursion) {
      const matches = branchesOf(condition.condition).map((branch) => this.matches(condition.hop.target, branch));
      return recursion.selectOwners(this.scope as never, matches as never);
    }
    const rows = this.matches(entity, condition);
    return selectFrom(entity.key.map((column) => columnOf(rows.alias, column)).join(', '), rows);
  }

  private matches(entity: Entity, condition: Condition | undefined): Source {
    return this.narrowed(this.reading.all(this.scope, entity), condition);
  }

  private narrowed(rows: Source, condition: Condition | undefined): Source {
    const { alias } = rows;
    const sqlOf = (part: Condition): string => {
      if ((part.kind !== 'some' && part.kind !== 'target') || part.hop.query || !isRecursive(part))
        return this.condition(alias, alias.entity, part, true);
      return `exists (${selectFrom('1', this.narrowed(this.reading.rows(this.scope, part.hop, alias), part.condition))})`;
    };
    if (condition) alias.conditions.push(condition);
    rows.where.push(allOf(conjunctsOf(condition).map(sqlOf)));
    return rows;
  }
}

function branchesOf(condition: Condition | undefined): (Condition | undefined)[] {
  return condition?.kind === 'or' && condition.parts.length > 0 ? condition.parts.flatMap(branchesOf) : [condition];
}

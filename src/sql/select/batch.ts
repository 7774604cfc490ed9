import type { Policy } from '../../model/access/policy.js';
import type { Cell, Column, Entity, Hop, Tuple } from '../../model/model.js';
import { arrayText } from '../../model/values/value-type.js';
import { reach, type Source } from '../source.js';
import { type Scope, type Sql, Statement, type TableRead } from '../statement.js';

/** A SELECT that is run once for each of many parents, in one statement. Its first cell is the parent's number. */
export interface Batch {
  /** The number of cells in a parent's tuple. */
  width: number;
  select: string;
  params: readonly Cell[];
  reads: ReadonlyMap<string, TableRead>;
  /** Its rows count towards the limit on a response's size. */
  isForResponse?: boolean;
  /** The order in which to visit the parents, for a batch that locks. */
  parentOrder?: string;
}

/** Rows that have passed their read rule in the snapshot that a batch will run in. */
export interface Parent {
  policy: Policy;
  entity: Entity;
  /** Set when the batch's SELECT is to be part of the parent's statement. */
  inline?: { statement: Statement; sqlOf(column: Column): string };
}

/** Whom a batch reads for, and what is known of its parents. */
export type Origin = Policy | Parent;

export function policyOf(origin: Origin): Policy {
  return 'policy' in origin ? origin.policy : origin;
}

/** The SQL of one cell of the parent's tuple. */
export function parentCell({ type }: Column, index: number): string {
  return `k.c${index}::${type.sql}`;
}

/** Starts a batch: the rows that the hop reaches from one parent. */
export function beginBatch(origin: Origin, hop: Hop, inRule = false, way = reach): { scope: Scope; rows: Source } {
  const { entity, inline }: Partial<Parent> = 'policy' in origin ? origin : {};
  const scope: Scope = { statement: inline?.statement ?? new Statement(), policy: policyOf(origin), inRule };
  const near = hop.near.map((column, index) => inline?.sqlOf(column) ?? parentCell(column, index));
  return { scope, rows: way(scope, hop, near, entity) };
}

export function finishBatch(scope: Scope, hop: Hop, select: string): Batch {
  return { width: hop.near.length, select, params: scope.statement.params, reads: scope.statement.reads };
}

/**
 * Nothing is joined around the lateral, so PostgreSQL can only run it as a nested loop, and each parent's rows
 * arrive in the order of its SELECT.
 */
export function batchSql(
  { width, select, params, parentOrder }: Batch,
  parents: readonly Tuple[],
  rowCap?: number,
): Sql {
  const indexes = Array.from({ length: width }, (_, index) => index);
  const placeholder = (index: number): string => `$${params.length + index + 1}`;
  const cap = rowCap === undefined ? '' : ` limit ${rowCap}`;
  const [only] = parents;
  if (only && parents.length === 1) {
    const cells = indexes.map((index) => `, ${placeholder(index)}::text as c${index}`).join('');
    return {
      text: `select k.n, r.* from (select 1 as n${cells}) k, lateral (${select}) r${cap}`,
      params: [...params, ...only],
    };
  }
  // The subselect hides each array's length, or PostgreSQL would plan the statement anew for every call.
  const arrays = indexes.map((index) => `(select ${placeholder(index)}::text[])`).join(', ');
  const keys = `unnest(${arrays}) with ordinality k(${indexes.map((index) => `c${index}, `).join('')}n)`;
  const ordered = parentOrder ? `(select * from ${keys} order by ${parentOrder}) k` : keys;
  return {
    text: `select k.n, r.* from ${ordered}, lateral (${select}) r${cap}`,
    params: [...params, ...indexes.map((index) => arrayText(parents.map((parent) => parent[index] ?? null)))],
  };
}

const newKeySetting = (index: number): string => `'ownside.new_key_${index}'`;

/** For an INSERT's RETURNING. It leaves these values, until the transaction ends, where `sqlForNewRow` finds them. */
export function notingNewKey(values: readonly string[]): string[] {
  return values.map((value, index) => `set_config(${newKeySetting(index)}, ${value}::text, true)`);
}

export function sqlForNewRow({ width, select, params }: Batch): Sql {
  const cells = Array.from(
    { length: width },
    (_, index) => `, nullif(current_setting(${newKeySetting(index)}, true), '') as c${index}`,
  );
  return { text: `select k.n, r.* from (select 1 as n${cells.join('')}) k, lateral (${select}) r`, params };
}

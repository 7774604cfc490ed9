import type { Policy } from '../../model/access/policy.js';
import { columnBatchOf } from '../../model/keys/tuple-set.js';
import type { Cell, Column, Entity, Hop, Tuple } from '../../model/model.js';
import type { Alias, RowExpression } from '../alias.js';
import { hasArrayType, isUnchecked } from '../filter/among.js';
import { reach } from '../source.js';
import { type Scope, type Source, type Sql, Statement } from '../statement.js';

/** A SELECT that is run once for each of many parents, in one statement. Its first cell is the parent's number. */
export interface Batch {
  /** The type in which each cell of a parent's tuple is sent. */
  casts: readonly string[];
  select: string;
  params: readonly Cell[];
  /** What the batch reads, and how it is to be planned. */
  statement: Statement;
  /** The batch's rows count towards the limit on a response's size. */
  isForResponse?: boolean;
  /** The order in which to visit the parents, for a batch that locks. */
  parentOrder?: string;
}

/** Rows that have passed their read rule in the snapshot that a batch will run in. */
export interface Parent {
  policy: Policy;
  entity: Entity;
  /** Set when the batch's SELECT is to be part of the parent's statement. */
  inline?: { statement: Statement; row: Alias };
}

/** Whom a batch reads for, and what is known of its parents. */
export type Origin = Policy | Parent;

export function policyOf(origin: Origin): Policy {
  return 'policy' in origin ? origin.policy : origin;
}

/** A time in a key is rounded as its column rounds it, or the key would miss the row that it made. */
function keyType({ type: { exact, sql } }: Column): string {
  return exact && /^(time|interval)/.test(exact) ? exact : sql;
}

/** The parent of a batch, whose tuple has these columns. */
export function parentRow(columns: readonly Column[]): RowExpression {
  return {
    sqlOf: (column) => `k.c${columns.indexOf(column)}::${keyType(column)}`,
    provenanceOf: (column) => ({ parentCell: columns.indexOf(column) }),
  };
}

/** Starts a batch: the rows that the hop reaches from one parent. */
export function beginBatch(origin: Origin, hop: Hop, inRule = false, way = reach): { scope: Scope; rows: Source } {
  const { entity, inline }: Partial<Parent> = 'policy' in origin ? origin : {};
  const scope: Scope = { statement: inline?.statement ?? new Statement(), policy: policyOf(origin), inRule };
  return { scope, rows: way(scope, hop, inline?.row ?? parentRow(hop.near), entity) };
}

export function finishBatch(
  { statement }: Pick<Scope, 'statement'>,
  { near }: Pick<Hop, 'near'>,
  select: string,
): Batch {
  // PostgreSQL reads a typed parameter before any row, so a malformed key fails whatever the table holds.
  const casts = near.map(({ type }) =>
    isUnchecked(type) && hasArrayType(type) && !type.isComposite ? type.sql : 'text',
  );
  return { casts, select, params: statement.params, statement };
}

/**
 * Nothing is joined around the lateral, so PostgreSQL can only run it as a nested loop, and each parent's rows
 * arrive in the order of its SELECT.
 */
function forEachParent(parents: string, select: string): string {
  return `select k.n, r.* from ${parents}, lateral (${select}) r`;
}

function oneParent(cells: readonly string[]): string {
  return `(select 1 as n${cells.map((cell, index) => `, ${cell} as c${index}`).join('')}) k`;
}

function manyParents(placeholders: readonly string[], order: string | undefined): string {
  // The subselect hides each array's length, or PostgreSQL would plan the statement anew for every call.
  const arrays = placeholders.map((typed) => `(select ${typed}[])`).join(', ');
  const keys = `unnest(${arrays}) with ordinality k(${placeholders.map((_, index) => `c${index}, `).join('')}n)`;
  return order ? `(select * from ${keys} order by ${order}) k` : keys;
}

export function batchSql(batch: Batch, parents: readonly Tuple[], rowCap?: number): Sql {
  const { casts, select, params, statement, parentOrder } = batch;
  const typed = casts.map((cast, index) => `$${params.length + index + 1}::${cast}`);
  const only = parents.length === 1 ? parents[0] : undefined;
  const cap = rowCap === undefined ? '' : ` limit ${rowCap}`;
  return {
    needsCustomPlan: statement.needsCustomPlan,
    origin: 'batch',
    text: forEachParent(only ? oneParent(typed) : manyParents(typed, parentOrder), select) + cap,
    params: [...params, ...(only ?? columnBatchOf(casts.length, parents).arrays)],
  };
}

const newKeySetting = (index: number): string => `'ownside.new_key_${index}'`;

/** For an INSERT's RETURNING. It leaves these values, until the transaction ends, where `sqlForNewRow` finds them. */
export function notingNewKey(values: readonly string[]): string[] {
  return values.map((value, index) => `set_config(${newKeySetting(index)}, ${value}::text, true)`);
}

export function sqlForNewRow({ casts, select, params }: Batch): Sql {
  const cells = casts.map((_, index) => `nullif(current_setting(${newKeySetting(index)}, true), '')`);
  return { text: forEachParent(oneParent(cells), select), params };
}

// One statement that finds the rows that an input names, judges them, and writes. The request's values are its first
// parameters, in the order of the members that describe it.

import type { Policy } from '../../model/access/policy.js';
import { lookupHop } from '../../model/entities.js';
import type { Column, Entity, Relation } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';
import { at } from '../../util/collections.js';
import { type Alias, columnOf, rowOfValues } from '../alias.js';
import { equal, wouldChange } from '../operators.js';
import { type Batch, finishBatch, notingNewKey } from '../select/batch.js';
import { permitted, reach } from '../source.js';
import { allOf, type Scope, Statement, whereClause } from '../statement.js';
import { nextVersion } from './changes.js';

export interface ConditionalInsert {
  entity: Entity;
  columns: readonly Column[];
  /** Each takes its target's key. */
  connected: readonly Relation[];
  returned: readonly Column[];
  /** The rule is to judge the new values. Its subqueries see the rows as they were before the statement. */
  isJudged: boolean;
}

export interface ConditionalUpdate extends ConditionalInsert {
  /** Set besides, on a row that changes. */
  stamps: readonly Column[];
  /** The row is found by these: its key, and perhaps its version. */
  by: readonly Column[];
  /** Wanted as they were. */
  shown: readonly Column[];
}

function typedValues({ statement }: Scope, columns: readonly Column[]): string[] {
  return columns.map(({ type }) => `${statement.bind(null)}::text::${type.sql}`);
}

/** The targets, if the viewer can see them all, and the values of the foreign keys that point at them. */
function targetsOf(
  scope: Scope,
  connected: readonly Relation[],
  keys: readonly string[][],
): { from: string[]; where: string[]; pointers: string[] } {
  const targets = connected.map(({ target }, index) =>
    reach(scope, lookupHop(target), rowOfValues(target.key, at(keys, index))),
  );
  const pointers = connected.flatMap(({ near, far }, index) =>
    near.map(({ type }, part) => `${columnOf(at(targets, index).alias, at(far, part))}::text::${type.sql}`),
  );
  return { from: targets.map(({ from }) => from), where: targets.flatMap(({ where }) => where), pointers };
}

const columnsOf = (alias: Alias, columns: readonly Column[]): string[] => columns.map((it) => columnOf(alias, it));

/** Gives no row unless the viewer can see each target. Otherwise it gives whether the rule holds, and `returned`. */
export function conditionalInsert(policy: Policy, insert: ConditionalInsert): Batch {
  const { entity, columns, connected, returned, isJudged } = insert;
  const scope: Scope = { statement: new Statement(), policy };
  const values = columns.map(() => scope.statement.bind(null));
  const keys = connected.map(({ target }) => typedValues(scope, target.key));
  const { from, where, pointers } = targetsOf(scope, connected, keys);
  const names = [...columns, ...connected.flatMap(({ near }) => near)].map(({ name }) => quote(name));
  // No constraint keeps a view's key unique.
  const rest = from.length > 0 ? ` from ${from.join(', ')}${whereClause(where)} limit 1` : '';
  const holds = allOf(isJudged ? permitted(scope, entity, 't', 'create') : []);
  const list = [`(${holds}) is true`, ...columnsOf('t', returned), ...notingNewKey(columnsOf('t', entity.key))];
  const text = `insert into ${tableName(entity.table)} as t (${names.join(', ')}) select ${[...values, ...pointers].join(', ')}${rest} returning ${list.join(', ')}`;
  return finishBatch(scope, lookupHop(entity), text);
}

/**
 * Gives no row unless the viewer may update it, and nobody else has it locked. Otherwise it locks the row, and gives
 * whether each column and foreign key would change, and `shown` as it was. Only if all would change is the row
 * written; then follow whether the rule holds, and `returned` as it is, in place of nulls.
 */
export function conditionalUpdate(policy: Policy, update: ConditionalUpdate): Batch {
  const { entity, columns, connected, stamps, by, shown, returned, isJudged } = update;
  const scope: Scope = { statement: new Statement(), policy };
  const own = typedValues(scope, columns);
  const keys = connected.map(({ target }) => typedValues(scope, target.key));
  const [stamped, sought] = [typedValues(scope, stamps), typedValues(scope, by)];
  const rows = reach(scope, lookupHop(entity, by), rowOfValues(by, sought));
  const { alias } = rows;
  const isRuleShared = policy.ask((it) => it.onRows(entity, 'update') === it.onRows(entity, 'read'));
  const allowed = isRuleShared ? [] : permitted(scope, entity, alias, 'update');
  const { from, where, pointers } = targetsOf(scope, connected, keys);
  const [written, values] = [
    [...columns, ...connected.flatMap(({ near }) => near)],
    [...own, ...pointers],
  ];

  const named = (prefix: string, list: readonly string[]): string[] =>
    list.map((it, index) => `${it} as ${prefix}${index}`);
  const changes = written.map((column, index) => wouldChange(alias, column, at(values, index)));
  const list = [
    ...named('d', changes),
    ...named('c', columnsOf(alias, shown)),
    ...named('p', pointers),
    `${alias}.ctid`,
  ];
  const conditions = whereClause([...rows.where, ...allowed, ...where]);
  const found = `select ${list.join(', ')} from ${[rows.from, ...from].join(', ')}${conditions} for no key update of ${alias} skip locked`;

  const assigned = [...own, ...pointers.map((_, index) => `found.p${index}`), ...stamped];
  const assignments = [...written, ...stamps].map(({ name }, index) => `${quote(name)} = ${assigned[index]}`);
  if (entity.version) assignments.push(nextVersion(entity.version.column, 't'));
  const allChange = written.map((_, index) => `found.d${index}`);
  // The rules were asked in this statement's snapshot. A row that has changed since has a ctid which that cannot see.
  const isSame = ['t.ctid = found.ctid', ...equal('t', entity.key, sought)];
  const holds = allOf(isJudged ? permitted(scope, entity, 't', 'update') : []);
  const write = `update ${tableName(entity.table)} t set ${assignments.join(', ')} from found${whereClause([...isSame, ...allChange])} returning (${holds}) is true, ${columnsOf('t', returned).join(', ')}`;
  const before = [...allChange, ...shown.map((_, index) => `found.c${index}`)].join(', ');
  const text = `with found as (${found}), changed as (${write}) select ${before}, changed.* from found left join changed on true`;
  return finishBatch(scope, lookupHop(entity), text);
}

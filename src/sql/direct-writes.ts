// One statement that finds the rows that an input names, judges them, and writes. The request's values are its first
// parameters, in the order in which each function lists them.
import { at } from '../model/collections.js';
import { lookupHop } from '../model/entities.js';
import type { Column, Entity, Relation } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import { quote, tableName } from '../model/quote.js';
import { type Batch, finishBatch, notingNewKey } from './batch.js';
import { nextVersion } from './changes.js';
import { equal, wouldChange } from './operators.js';
import { permitted, reach, selectFrom } from './source.js';
import { columnOf, type Scope, Statement, whereClause } from './statement.js';

export interface DirectInsert {
  entity: Entity;
  columns: readonly Column[];
  /** Each takes its target's key. */
  connected: readonly Relation[];
  returned: readonly Column[];
}

export interface DirectUpdate {
  entity: Entity;
  /** It takes the key, and the version that the row must have if this is set. */
  checksVersion: boolean;
  columns: readonly Column[];
  /** For a row that changes. */
  stamps: readonly Column[];
  returned: readonly Column[];
}

function typedValues({ statement }: Scope, columns: readonly Column[]): string[] {
  return columns.map(({ type }) => `${statement.bind(null)}::text::${type.sql}`);
}

/** Inserts nothing unless the viewer can see every target. */
export function directInsert(policy: Policy, { entity, columns, connected, returned }: DirectInsert): Batch {
  const scope: Scope = { statement: new Statement(), policy };
  const values = columns.map(() => scope.statement.bind(null));
  const keys = connected.map(({ target }) => typedValues(scope, target.key));
  const parents = connected.map(({ target }, index) => reach(scope, lookupHop(target), at(keys, index)));
  const pointers = connected.flatMap(({ near, far }, index) =>
    near.map(({ type }, part) => `${columnOf(at(parents, index).alias, at(far, part))}::text::${type.sql}`),
  );
  const names = [...columns, ...connected.flatMap(({ near }) => near)].map(({ name }) => quote(name));
  const from = parents.length > 0 ? ` from ${parents.map((it) => it.from).join(', ')}` : '';
  // No constraint keeps a view's key unique.
  const select = `select ${[...values, ...pointers].join(', ')}${from}${whereClause(parents.flatMap((it) => it.where))} limit 1`;
  const own = (some: readonly Column[]): string[] => some.map((column) => columnOf('t', column));
  const list = [...own(returned), ...notingNewKey(own(entity.key))].join(', ');
  const text = `insert into ${tableName(entity.table)} as t (${names.join(', ')}) ${select} returning ${list}`;
  return finishBatch(scope, lookupHop(entity), text);
}

/**
 * Gives no row unless the viewer may update it, and nobody else has it locked. Otherwise it locks the row and gives
 * `returned` as it was, and whether each of `columns` would change. Only if all would is it written, and `returned` given again.
 */
export function directUpdate(policy: Policy, update: DirectUpdate): Batch {
  const { entity, checksVersion, columns, stamps, returned } = update;
  const scope: Scope = { statement: new Statement(), policy };
  const version = entity.version?.columns ?? [];
  const [key, expected, values, stamped] = [entity.key, checksVersion ? version : [], columns, stamps].map((some) =>
    typedValues(scope, some),
  ) as [string[], string[], string[], string[]];
  const rows = reach(scope, lookupHop(entity), key);
  const { alias } = rows;
  if (!policy.ask((it) => it.onRows(entity, 'update') === it.onRows(entity, 'read')))
    rows.where.push(...permitted(scope, entity, alias, 'update'));
  if (checksVersion) rows.where.push(...equal(alias, version, expected));
  const before = returned.map((column, index) => `${columnOf(alias, column)} as c${index}`);
  const changes = columns.map((column, index) => `${wouldChange(alias, column, at(values, index))} as d${index}`);
  const found = `${selectFrom([`${alias}.ctid`, ...before, ...changes].join(', '), rows)} for no key update of ${alias} skip locked`;

  const assignments = [
    ...[...columns, ...stamps].map(({ name }, index) => `${quote(name)} = ${[...values, ...stamped][index]}`),
    ...version.map((column) => nextVersion(column, 't')),
  ];
  // The rules were asked in this statement's snapshot. A row that has changed since has a ctid which that cannot see.
  const isSame = [
    't.ctid = found.ctid',
    ...equal('t', entity.key, key),
    ...columns.map((_, index) => `found.d${index}`),
  ];
  const after = returned.map((column) => columnOf('t', column)).join(', ');
  const write = `update ${tableName(entity.table)} t set ${assignments.join(', ')} from found${whereClause(isSame)} returning ${after}`;
  const text = `with found as (${found}), changed as (${write}) select * from found left join changed on true`;
  return finishBatch(scope, lookupHop(entity), text);
}

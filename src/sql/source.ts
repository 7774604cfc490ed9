// Every read of a table starts here, so none can forget the viewer's rule, a subtype, a soft delete or an ORM filter.

import type { RowPredicate } from '../model/access/policy.js';
import { concreteTypesOf, neverDangles } from '../model/entities.js';
import type { InputPath } from '../model/errors.js';
import type { Action, Column, Entity, Filter, Hop, KeyHop, QueryHop, StoredMember } from '../model/model.js';
import { tableName } from '../model/quote.js';
import { at } from '../util/collections.js';
import { type Alias, columnOf } from './alias.js';
import { FilterCompiler, type Joins } from './filter/compile-filter.js';
import { impliesRule } from './filter/implication.js';
import { MatchingKeys } from './filter/matching-keys.js';
import { FilterParser } from './filter/parse-filter.js';
import { parseRule } from './filter/parse-rule.js';
import type { Condition } from './filter/tree.js';
import { whenAt } from './filter/when.js';
import { joined } from './operators.js';
import { allOf, anyOf, type Scope, type Source } from './statement.js';
import type { TableRead } from './table-read.js';

const JOINS: Joins = {
  all: source,
  rows: reachFrom,
  rowsToCount: (scope, hop, from) => reachFrom(scope, hop, from, reachToCount),
};

/** The rows of an entity that the viewer may see. */
export function source(scope: Scope, entity: Entity, isRuleImplied = false): Source {
  let rule: string[] = [];
  const { policy } = scope;
  const alias = scope.statement.read(entity);
  const conditions = perType(scope, entity, alias, (type) => {
    if (scope.inRule) return [];
    const filters = policy.filtersOf(type).flatMap((filter) => ownFilter(scope, type, alias, filter));
    const condition = parseRule(policy, type, isRuleImplied || policy.onRows(type, 'read'));
    if (condition && !entity.discriminator) alias.conditions.push(condition);
    rule = readRule(scope, type, alias, condition);
    return [...filters, ...rule];
  });
  const where = [...existing(scope, entity, alias), ...conditions];
  const visible = where.length > 0 ? allOf(where) : undefined;
  return { alias, from: `${tableName(entity.table)} ${alias}`, where, rule, visible };
}

/** The conditions under which the entity's features let the row at `alias` count, as one that is not deleted softly does. */
export function existing(scope: Scope, entity: Entity, alias: Alias): string[] {
  return entity.features.flatMap((feature) => feature.rowConditions?.(scope, entity, alias) ?? []);
}

/** Keeps the rows that pass a filter. Every filter of a client's comes through here, and so meets the barrier. */
export function narrow(scope: Scope, rows: Source, filter: Filter | undefined, path: InputPath = ['where']): void {
  const condition = filter && new FilterParser(scope).filter(rows.alias.entity, filter, path);
  compilerOf(scope).narrow(rows, condition);
}

export function compilerOf(scope: Scope): FilterCompiler {
  return new FilterCompiler(scope, JOINS);
}

/** The condition under which the viewer may do something to the row at `alias`. */
export function permitted(scope: Scope, entity: Entity, alias: Alias, action: Action): string[] {
  return perType(scope, entity, alias, (type) => ruleCondition(scope, type, alias, scope.policy.onRows(type, action)));
}

export function perType(
  scope: Scope,
  entity: Entity,
  alias: Alias,
  conditionsOf: (type: Entity) => string[],
): string[] {
  const { discriminator } = entity;
  if (!discriminator) return conditionsOf(entity);
  const types = concreteTypesOf(entity);
  const conditions = types.map(conditionsOf);
  if (!entity.base && conditions.every((list) => list.length === 0)) return [];
  const isOfType = (type: Entity): string =>
    `${columnOf(alias, discriminator)} = ${scope.statement.bind(type.discriminatorValue ?? null)}`;
  return [anyOf(types.map((type, index) => allOf([isOfType(type), ...at(conditions, index)])))];
}

/** A condition that the application wrote, which sees every row. */
function ownCondition(scope: Scope, alias: Alias, condition: Condition | undefined): string[] {
  return condition ? [compilerOf({ ...scope, inRule: true, withDeleted: false }).compile(alias, condition).sql] : [];
}

/** A read rule, or a part of one, in the form that `scope.ruleKeys` asks for. */
export function readRule(outer: Scope, entity: Entity, alias: TableRead, condition: Condition | undefined): string[] {
  if (!condition || !outer.ruleKeys) return ownCondition(outer, alias, condition);
  const scope = { ...outer, inRule: true, withDeleted: false, ruleKeys: undefined };
  const test = (row: Alias, part: Condition): string => compilerOf(scope).compile(row, part).sql;
  return [new MatchingKeys(scope, { ...JOINS, test }).condition(alias, entity, condition, outer.ruleKeys === 'joined')];
}

function ownFilter(scope: Scope, entity: Entity, alias: Alias, filter: Filter): string[] {
  return ownCondition(scope, alias, new FilterParser({ policy: scope.policy, inRule: true }).filter(entity, filter));
}

export function ruleCondition(scope: Scope, entity: Entity, alias: Alias, predicate: RowPredicate): string[] {
  return ownCondition(scope, alias, parseRule(scope.policy, entity, predicate));
}

/** The condition under which the viewer may read a member of the row at `alias`. */
export function readable(scope: Scope, entity: Entity, alias: Alias, member: StoredMember): string[] {
  return ruleCondition(scope, entity, alias, scope.policy.onField(member, 'read'));
}

/** The rows that a hop reaches from a row. `seen` is that row's entity, if the row has passed its read rule. */
export function reach(scope: Scope, hop: Hop, from: Alias, seen?: Entity): Source {
  if (hop.query) return hop.query(scope as never, from as never) as Source;
  const isRuleImplied =
    seen && !scope.inRule && !scope.withDeleted && scope.policy.ask((policy) => impliesRule(policy, seen, hop));
  const isRoot = hop.near.length === 0;
  const first = source(isRoot ? { ...scope, ruleKeys: 'joined' } : scope, hop.via?.owner ?? hop.target, isRuleImplied);
  const { alias, where } = first;
  alias.join = { hop, from };
  // A relation that is hidden on a row is hidden from its other side too.
  for (const relation of scope.inRule ? [] : [hop.relation, hop.via])
    if (relation) where.push(...readable(scope, relation.owner, alias, relation));
  const hidesRows = isRuleImplied || where.length > 0;
  const near = hop.near.map((column) => columnOf(from, column));
  where.unshift(...joined(alias, hop, near), ...whenAt(scope.statement, hop.relation, alias));
  if (hop.relation && scope.without) where.push(...scope.without(hop.relation, alias));
  if (hop.where) where.push(...ownFilter(scope, hop.target, alias, hop.where));
  // The join is part of what is visible, since it may be all that implies the rule.
  if (!hop.via) return { ...first, visible: hidesRows ? allOf(where) : undefined };
  const far = reachFrom(scope, hop.via, alias, reach, hop.via.owner);
  const both = [...where, ...far.where];
  const visible = hidesRows || far.visible !== undefined ? allOf(both) : undefined;
  return { alias: far.alias, from: `${first.from}, ${far.from}`, where: both, visible, isJoin: true, link: alias };
}

export const reachEvenDeleted: typeof reach = (scope, ...rest) => reach({ ...scope, withDeleted: true }, ...rest);

/** As many rows as `reach` gives. A many-to-many whose every link leads to a visible row has only its links read. */
export function reachToCount(scope: Scope, hop: Hop, from: Alias, seen?: Entity): Source {
  if (hop.query) return reach(scope, hop, from, seen);
  const { via } = hop;
  if (!via || !neverDangles(via) || via.access || hop.where || hop.target.base || !scope.policy.seesAll(hop.target))
    return reach(scope, hop, from, seen);
  const links = reach(scope, { ...hop, target: via.owner, via: undefined }, from, seen);
  for (const column of via.near) if (column.nullable) links.where.push(`${columnOf(links.alias, column)} is not null`);
  return links;
}

/** Like `reach`, from a row that has all of its columns, so that a polymorphic reference is tested on it. */
export function reachFrom(scope: Scope, hop: Hop, from: Alias, way = reach, seen?: Entity): Source {
  if (scope.reachFrom) return scope.reachFrom(scope, hop, from);
  const rows = way(scope, hop, from, seen);
  rows.where.push(...whenAt(scope.statement, hop, from));
  return rows;
}

/**
 * A hop whose rows a query finds. The query must take its rows from `source` or `reachFrom`, which apply the rules. For
 * an access rule to use it, each step, the last too, must be a `reachFrom` that `steps` lists.
 */
export function queryHop(
  target: Entity,
  near: readonly Column[],
  steps: readonly KeyHop[],
  query: (scope: Scope, from: Alias) => Source,
): QueryHop {
  return { target, near, steps, query };
}

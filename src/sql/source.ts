import type { RowPredicate } from '../model/access/policy.js';
import { concreteTypesOf } from '../model/entities.js';
import { OwnsideError } from '../model/errors.js';
import type { Action, Entity, Filter, Hop, Relation } from '../model/model.js';
import { tableName } from '../model/quote.js';
import { at } from '../util/collections.js';
import { compileFilter } from './filter/compile-filter.js';
import { impliesRule } from './filter/implication.js';
import { whenAt } from './filter/when.js';
import { joined } from './operators.js';
import { notDeleted } from './soft-delete.js';
import { allOf, anyOf, columnOf, type Scope, whereClause } from './statement.js';

/** Some rows of one entity, as the parts of a SELECT. */
export interface Source {
  alias: string;
  from: string;
  where: string[];
  /** Those of `where` that are the viewer's read rule. */
  rule?: readonly string[];
}

/** Every read of a table starts here, so none can forget the viewer's row rule, a subtype, a soft delete or an ORM filter. */
export function source(scope: Scope, entity: Entity, isRuleImplied = false): Source {
  let rule: string[] = [];
  const alias = scope.statement.alias();
  scope.statement.reads.set(alias, { entity, filters: [] });
  const where = perType(scope, entity, alias, (type) => {
    if (scope.inRule) return [];
    const filters = scope.policy.filtersOf(type).flatMap((filter) => ownCondition(scope, type, alias, filter));
    const predicate = isRuleImplied || scope.policy.onRows(type, 'read');
    if (predicate !== true && !entity.discriminator) scope.statement.restrict(alias, predicate || []);
    rule = ruleCondition(scope, type, alias, predicate);
    return [...filters, ...rule];
  });
  return {
    alias,
    from: `${tableName(entity.table)} ${alias}`,
    where: [...notDeleted(scope, entity, alias), ...where],
    rule,
  };
}

/** The condition under which the viewer may do something to the row at `alias`. */
export function permitted(scope: Scope, entity: Entity, alias: string, action: Action): string[] {
  return perType(scope, entity, alias, (type) => ruleCondition(scope, type, alias, scope.policy.onRows(type, action)));
}

function perType(scope: Scope, entity: Entity, alias: string, conditionsOf: (type: Entity) => string[]): string[] {
  const { discriminator } = entity;
  if (!discriminator) return conditionsOf(entity);
  const types = concreteTypesOf(entity);
  const conditions = types.map(conditionsOf);
  if (!entity.base && conditions.every((list) => list.length === 0)) return [];
  const isOfType = (type: Entity): string =>
    `${columnOf(alias, discriminator)} = ${scope.statement.bind(type.discriminatorValue ?? null)}`;
  return [anyOf(types.map((type, index) => allOf([isOfType(type), ...at(conditions, index)])))];
}

/** A filter that the application wrote, as opposed to a client. */
function ownCondition(scope: Scope, entity: Entity, alias: string, filter: Filter): string[] {
  const condition = compileFilter({ ...scope, inRule: true, withDeleted: false }, entity, alias, filter, []);
  return condition ? [condition.sql] : [];
}

export function ruleCondition(scope: Scope, entity: Entity, alias: string, predicate: RowPredicate): string[] {
  if (typeof predicate === 'boolean') return predicate ? [] : ['false'];
  const { params } = scope.statement;
  const boundAtStart = params.length;
  const branches: string[] = [];
  for (const filter of predicate) {
    const bound = params.length;
    try {
      const [branch] = ownCondition(scope, entity, alias, filter);
      if (branch === undefined) {
        scope.statement.rewind(boundAtStart);
        return [];
      }
      branches.push(branch);
    } catch (error) {
      // A claim that is no value of its column, such as `sub: "abc"` for an integer key, matches no row.
      if (!(error instanceof OwnsideError)) throw error;
      scope.statement.rewind(bound);
    }
  }
  return [anyOf(branches)];
}

/** The rows that a hop reaches from a row whose near columns have these SQL values. `seen`: that row's entity, if it has passed its read rule. */
export function reach(scope: Scope, hop: Hop, near: readonly string[], seen?: Entity): Source {
  const isRuleImplied =
    seen && !scope.inRule && !scope.withDeleted && scope.policy.ask((policy) => impliesRule(policy, seen, hop));
  const first = source(scope, hop.via?.owner ?? hop.target, isRuleImplied);
  first.where.unshift(...joined(first.alias, hop, near), ...whenAt(scope.statement, hop.relation, first.alias));
  Object.assign(scope.statement.reads.get(first.alias) ?? {}, { join: { hop, values: near } });
  // A relation that is hidden on a row is hidden from its other side too.
  const whereVisible = (relation: Relation | undefined): string[] =>
    relation && !scope.inRule
      ? ruleCondition(scope, relation.owner, first.alias, scope.policy.onField(relation, 'read'))
      : [];
  first.where.push(...whereVisible(hop.relation), ...whereVisible(hop.via));
  if (hop.relation && scope.without) first.where.push(...scope.without(hop.relation, first.alias));
  if (hop.where) first.where.push(...ownCondition(scope, hop.target, first.alias, hop.where));
  if (!hop.via) return first;
  const far = reachFrom(scope, hop.via, first.alias, reach, hop.via.owner);
  return { alias: far.alias, from: `${first.from}, ${far.from}`, where: [...first.where, ...far.where] };
}

export const reachEvenDeleted: typeof reach = (scope, ...rest) => reach({ ...scope, withDeleted: true }, ...rest);

/** As many rows as `reach` gives. A many-to-many whose every link leads to a visible row has only its links read. */
export function reachToCount(scope: Scope, hop: Hop, near: readonly string[], seen?: Entity): Source {
  const { via } = hop;
  if (!via?.enforced || via.access || hop.where || hop.target.base || !scope.policy.seesAll(hop.target))
    return reach(scope, hop, near, seen);
  const links = reach(scope, { ...hop, target: via.owner, via: undefined }, near, seen);
  for (const column of via.near) if (column.nullable) links.where.push(`${columnOf(links.alias, column)} is not null`);
  return links;
}

export function reachFrom(scope: Scope, hop: Hop, alias: string, way = reach, seen?: Entity): Source {
  const near = hop.near.map((column) => columnOf(alias, column));
  const rows = way(scope, hop, near, seen);
  rows.where.push(...whenAt(scope.statement, hop, alias));
  return rows;
}

export function selectFrom(list: string, rows: Source, more: readonly string[] = []): string {
  return `select ${list} from ${rows.from}${whereClause([...rows.where, ...more])}`;
}

import { isRecord } from '../model/collections.js';
import { isStored } from '../model/entities.js';
import { badInput, type InputPath, show } from '../model/errors.js';
import type { Embedded, Entity, Hop, Member } from '../model/model.js';
import { type Condition, compareColumn, compareId } from './comparison.js';
import { reachFrom, selectFrom } from './source.js';
import { allOf, anyOf, type Scope } from './statement.js';

type Owner = Entity | Embedded;

/** Gives undefined for a filter that has no condition left, such as one whose variables were all omitted. */
export function compileFilter(
  scope: Scope,
  owner: Owner,
  alias: string,
  filter: unknown,
  path: InputPath,
): Condition | undefined {
  return eachEntry(filter, path, (name, operand, here) => {
    if (name === 'not') return negate(compileFilter(scope, owner, alias, operand, here));
    if (name !== 'and' && name !== 'or') return memberCondition(scope, owner, alias, name, operand, here);
    const branches = Array.isArray(operand) ? operand : [operand];
    if (name === 'or' && branches.length === 0) return { sql: 'false', holdsForNull: false };
    return combine(
      name,
      branches.map((branch, index) => compileFilter(scope, owner, alias, branch, [...here, index])),
    );
  });
}

export function memberNamed(scope: Scope, owner: Owner, name: string, path: InputPath): Member {
  const member: Member | undefined = owner.members.get(name);
  // GraphQL has validated what clients send, so this is a mistake in the application's own code.
  if (!member) throw new Error(`${owner.name} has no field "${name}" to filter or order by.`);
  if (isStored(member) && !scope.inRule) scope.policy.assertSearchable(member, path);
  return member;
}

function memberCondition(
  scope: Scope,
  owner: Owner,
  alias: string,
  name: string,
  operand: unknown,
  path: InputPath,
): Condition | undefined {
  const member = memberNamed(scope, owner, name, path);
  // A client's omitted variable leaves no key. In code, `{ eq: viewer?.sub }` must not come to mean every row.
  if (
    (member.kind === 'id' || member.kind === 'field') &&
    isRecord(operand) &&
    Object.values(operand).includes(undefined)
  )
    throw badInput(`The filter on "${name}" has an undefined operand; leave the condition out to match every row.`);
  switch (member.kind) {
    case 'id':
      return eachEntry(operand, path, (operator, value, here) =>
        compareId(scope.statement, owner as Entity, alias, operator, value, here),
      );
    case 'field':
      return eachEntry(operand, path, (operator, value, here) =>
        compareColumn(scope.statement, member.column, alias, operator, value, here),
      );
    case 'embedded':
      return compileFilter(scope, member, alias, operand, path);
    case 'list':
      return eachEntry(operand, path, (quantifier, filter, here) =>
        quantify(scope, member, alias, quantifier, filter, here),
      );
    default:
      return toOneCondition(scope, member, alias, operand, path);
  }
}

/** A missing target counts as a row of NULLs, as in a left join, but EXISTS lets the planner start from either side. */
function toOneCondition(
  scope: Scope,
  hop: Hop,
  alias: string,
  filter: unknown,
  path: InputPath,
): Condition | undefined {
  const bound = scope.statement.params.length;
  const target = reachFrom(scope, hop, alias);
  const inner = compileFilter(scope, hop.target, target.alias, filter, path);
  if (!inner) {
    scope.statement.params.length = bound;
    return undefined;
  }
  const sql = inner.holdsForNull
    ? `not exists (${selectFrom('1', target, [`(${inner.sql}) is not true`])})`
    : `exists (${selectFrom('1', target, [inner.sql])})`;
  return { sql, holdsForNull: inner.holdsForNull };
}

function quantify(
  scope: Scope,
  hop: Hop,
  alias: string,
  quantifier: string,
  filter: unknown,
  path: InputPath,
): Condition {
  if (!['some', 'every', 'none'].includes(quantifier)) {
    throw new Error(`A list's filter takes some, every or none, not "${quantifier}".`);
  }
  const rows = reachFrom(scope, hop, alias);
  const inner = compileFilter(scope, hop.target, rows.alias, filter, path)?.sql ?? 'true';
  const exists = `exists (${selectFrom('1', rows, [quantifier === 'every' ? `(${inner}) is not true` : inner])})`;
  return quantifier === 'some' ? { sql: exists, holdsForNull: false } : { sql: `not ${exists}`, holdsForNull: true };
}

function eachEntry(
  object: unknown,
  path: InputPath,
  compile: (name: string, operand: unknown, path: InputPath) => Condition | undefined,
): Condition | undefined {
  if (!isRecord(object))
    throw new Error(`Expected a filter such as { eq: … } at ${path.join('.')}, but got ${show(object)}.`);
  const conditions = Object.entries(object).map(([name, operand]) => {
    if (operand === null) throw badInput(`"${name}" cannot be null; use isNull to match NULL.`, [...path, name]);
    return operand === undefined ? undefined : compile(name, operand, [...path, name]);
  });
  return combine('and', conditions);
}

function combine(operator: 'and' | 'or', all: readonly (Condition | undefined)[]): Condition | undefined {
  const conditions = all.filter((condition) => condition !== undefined);
  if (conditions.length <= 1) return conditions[0];
  const texts = conditions.map(({ sql }) => sql);
  return operator === 'and'
    ? { sql: allOf(texts), holdsForNull: conditions.every((it) => it.holdsForNull) }
    : { sql: anyOf(texts), holdsForNull: conditions.some((it) => it.holdsForNull) };
}

/** A true complement: SQL's NOT would drop the rows for which the condition is NULL. */
function negate(condition: Condition | undefined): Condition | undefined {
  return condition && { sql: `(${condition.sql}) is not true`, holdsForNull: !condition.holdsForNull };
}

import { PLAN_EACH_TIME } from '../../database/pool/connection.js';
import { isStored, type Owner } from '../../model/entities.js';
import type { InputPath } from '../../model/errors.js';
import type { Column, Entity, Hop, Member } from '../../model/model.js';
import { withOperand } from '../cache/recording.js';
import { reachFrom, selectFrom } from '../source.js';
import type { Scope } from '../statement.js';
import { type Condition, compareColumn, compareId } from './comparison.js';
import { countCondition } from './count-filter.js';
import { targetWithoutJoin } from './join-elimination.js';
import { compareJson, isJsonOperator } from './json-operators.js';
import { combine, eachEntry, eachOperator, negate } from './parse-filter.js';
import { matchText } from './text-search.js';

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
  switch (member.kind) {
    case 'id':
      return eachOperator(operand, path, (operator, _, here) =>
        withOperand(scope, operand, operator, (statement, value) =>
          compareId(statement, owner as Entity, alias, operator, value, here),
        ),
      );
    case 'field':
      return columnCondition(scope, owner, member.column, alias, operand, path);
    case 'embedded':
      return compileFilter(scope, member, alias, operand, path);
    case 'list':
      return eachEntry(operand, path, (quantifier, filter, here) =>
        quantifier === 'count'
          ? countCondition(scope, member, alias, filter, here)
          : quantify(scope, member, alias, quantifier, filter, here),
      );
    default:
      return toOneCondition(scope, member, alias, operand, path);
  }
}

export function columnCondition(
  scope: Scope,
  owner: Owner,
  column: Column,
  alias: string,
  operators: unknown,
  path: InputPath,
): Condition | undefined {
  const { inRule } = scope;
  const language = 'typeName' in owner ? undefined : owner.search?.language;
  return eachOperator(operators, path, (operator, _, here) =>
    withOperand(scope, operators, operator, (statement, operand) => {
      if (operator === 'matches')
        return plannedByValue(inRule, matchText(statement, column, alias, language, operand, here));
      if (!isJsonOperator(column, operator)) return compareColumn(statement, column, alias, operator, operand, here);
      return plannedByValue(inRule, compareJson(statement, column, alias, operator, operand, here));
    }),
  );
}

/** Only its operand tells whether a GIN index beats the list's order. A rule is in every statement, so it goes without. */
function plannedByValue(inRule: boolean | undefined, condition: Condition | undefined): Condition | undefined {
  return condition && !inRule ? { ...condition, sql: `${condition.sql} ${PLAN_EACH_TIME}` } : condition;
}

/** A missing target counts as a row of NULLs, as in a left join, but EXISTS lets the planner start from either side. */
function toOneCondition(
  scope: Scope,
  hop: Hop,
  alias: string,
  filter: unknown,
  path: InputPath,
): Condition | undefined {
  const unjoined = targetWithoutJoin(scope, hop, filter);
  if (unjoined) return compileFilter(scope, unjoined, alias, filter, path);
  const bound = scope.statement.params.length;
  const target = reachFrom(scope, hop, alias);
  const inner = compileFilter(scope, hop.target, target.alias, filter, path);
  if (!inner) {
    scope.statement.rewind(bound);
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
    throw new Error(`A list's filter takes some, every, none or count, not "${quantifier}".`);
  }
  const rows = reachFrom(scope, hop, alias);
  if (quantifier !== 'every') scope.statement.restrict(rows.alias, [filter]);
  const inner = compileFilter(scope, hop.target, rows.alias, filter, path)?.sql ?? 'true';
  const exists = `exists (${selectFrom('1', rows, [quantifier === 'every' ? `(${inner}) is not true` : inner])})`;
  return quantifier === 'some' ? { sql: exists, holdsForNull: false } : { sql: `not ${exists}`, holdsForNull: true };
}

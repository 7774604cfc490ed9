// The one reader of the `where` language, for clients' filters and the application's alike.
import type { Policy } from '../../model/access/policy.js';
import { isStored, type Owner } from '../../model/entities.js';
import { atPath, badInput, type InputPath, OwnsideError, show } from '../../model/errors.js';
import type { Column, Entity, Hop, Member } from '../../model/model.js';
import { at, isRecord } from '../../util/collections.js';
import { AGGREGATE_FUNCTIONS, type Aggregate, aggregateType, comparedType } from '../aggregates.js';
import { computedColumn } from '../alias.js';
import { readOperand } from '../cache/recording.js';
import { familyOfType, type Operand, type Operator, type Subject } from './operator.js';
import { operatorNamed } from './operator-table.js';
import { COUNT, type Condition, NO_ROW } from './tree.js';

type Entries = Record<string, unknown>;

/** For each use of a recursive list, PostgreSQL may hold the keys of a whole table in memory. */
const MAX_RECURSIVE_LISTS = 16;

/** Each method gives undefined for what has no condition left, such as a filter whose variables were all omitted. */
export class FilterParser {
  private recursiveLists = 0;

  /** `inRule` is for an access rule or an ORM filter, which may name any field. */
  constructor(private readonly scope: { policy: Policy; inRule?: boolean }) {}

  filter(owner: Owner, filter: unknown, path: InputPath = []): Condition | undefined {
    return this.entries(filter, path, (name, operand, here) => {
      if (name === 'not') return complement(this.filter(owner, operand, here));
      if (name !== 'and' && name !== 'or')
        return this.member(owner, this.memberNamed(owner, name, here), operand, here);
      const branches = [operand].flat().map((branch, index) => this.filter(owner, branch, [...here, index]));
      return name === 'or' && branches.length === 0 ? NO_ROW : combine(name, branches);
    });
  }

  memberNamed(owner: Owner, name: string, path: InputPath): Member {
    const member: Member | undefined = owner.members.get(name);
    // GraphQL has validated what clients send, so this is a mistake in the application's own code.
    if (!member) throw new Error(`${owner.name} has no field "${name}" to filter or order by.`);
    if (isStored(member) && !this.scope.inRule) this.scope.policy.assertSearchable(member, path);
    if (member.kind === 'list' && member.query && !this.scope.inRule && ++this.recursiveLists > MAX_RECURSIVE_LISTS) {
      const message = `A filter or an order may use lists such as "${name}" at most ${MAX_RECURSIVE_LISTS} times.`;
      throw new OwnsideError('LIMIT_EXCEEDED', message, { inputPath: path });
    }
    return member;
  }

  aggregateNamed(entity: Entity, fnName: string, fieldName: string, path: InputPath): Aggregate {
    const fn = AGGREGATE_FUNCTIONS.find((it) => it === fnName);
    const field = entity.members.get(fieldName);
    if (!fn || field?.kind !== 'field' || !aggregateType({ fn, field }))
      throw this.mistake(`${entity.name} has no ${fnName} of "${fieldName}".`, path);
    this.memberNamed(entity, fieldName, path);
    return { fn, field };
  }

  /** In a rule, bad input would pass for a malformed claim, and deny in silence. */
  private mistake(message: string, path: InputPath): Error {
    return this.scope.inRule ? new Error(message) : badInput(message, path);
  }

  /** The conditions of an object's entries, all of which must hold. */
  entries(
    object: unknown,
    path: InputPath,
    parse: (name: string, value: unknown, path: InputPath) => Condition | undefined,
  ): Condition | undefined {
    if (!isRecord(object))
      throw new Error(`Expected a filter such as { eq: … } at ${path.join('.')}, but got ${show(object)}.`);
    const parts = Object.entries(object).map(([name, value]) => {
      if (value === null) throw badInput(`"${name}" cannot be null; use isNull to match NULL.`, [...path, name]);
      return value === undefined ? undefined : parse(name, value, [...path, name]);
    });
    return combine('and', parts);
  }

  column(owner: Owner, column: Column, operators: unknown, path: InputPath): Condition | undefined {
    const language = 'typeName' in owner ? undefined : owner.search?.language;
    return this.comparisons({ columns: [column], language }, operators, path);
  }

  protected member(owner: Owner, member: Member, operand: unknown, path: InputPath): Condition | undefined {
    switch (member.kind) {
      case 'id':
        return this.comparisons({ columns: (owner as Entity).key, idOf: owner as Entity }, operand, path);
      case 'field':
        return this.column(owner, member.column, operand, path);
      case 'embedded':
        return this.filter(member, operand, path);
      case 'list':
        return this.listFilter(member, operand, path);
      case 'relation':
      case 'one': {
        const condition = this.filter(member.target, operand, path);
        return condition && { kind: 'target', hop: member, condition };
      }
    }
  }

  private listFilter(hop: Hop, filter: unknown, path: InputPath): Condition | undefined {
    const { target } = hop;
    const narrowing = (): Condition | undefined => {
      const { where } = filter as Entries;
      return where === undefined ? undefined : this.filter(target, where, [...path, 'where']);
    };
    const aggregates = new Map<Column, Aggregate | undefined>();
    const compare = (fn: string, operand: unknown, start: InputPath): Condition | undefined => {
      if (fn === 'count') {
        aggregates.set(at(COUNT.columns, 0), undefined);
        return this.comparisons(COUNT, operand, start);
      }
      return this.entries(operand, start, (name, operators, here) => {
        const aggregate = this.aggregateNamed(target, fn, name, here);
        const column = computedColumn(`${fn}.${name}`, comparedType(aggregate));
        aggregates.set(column, aggregate);
        return this.column(target, column, operators, here);
      });
    };
    const tests: (Condition | undefined)[] = [];
    const quantified = this.entries(filter, path, (name, operand, here) => {
      if (name === 'count' || AGGREGATE_FUNCTIONS.some((fn) => fn === name)) tests.push(compare(name, operand, here));
      else if (name !== 'where') return this.list(hop, name, operand, here, narrowing());
      else if (Object.keys(filter as Entries).length === 1)
        throw this.mistake('"where" only narrows a list; give some, every, none or an aggregate beside it.', path);
      return undefined;
    });
    const where = tests.length > 0 ? narrowing() : undefined;
    const condition = combine('and', tests);
    return combine('and', [quantified, condition && { kind: 'aggregate', hop, where, aggregates, condition }]);
  }

  protected list(
    hop: Hop,
    quantifier: string,
    filter: unknown,
    path: InputPath,
    where?: Condition,
  ): Condition | undefined {
    if (!['some', 'every', 'none'].includes(quantifier))
      throw new Error(
        `A list's filter takes some, every, none, count, sum, avg, min, max or where, not "${quantifier}".`,
      );
    const given = this.filter(hop.target, filter, path);
    const condition = combine('and', [where, quantifier === 'every' ? (complement(given) ?? NO_ROW) : given]);
    const some: Condition = { kind: 'some', hop, condition };
    return quantifier === 'some' ? some : complement(some);
  }

  protected comparisons(subject: Subject, operators: unknown, path: InputPath): Condition | undefined {
    // A client's omitted variable leaves no key. In code, `{ eq: viewer?.sub }` must not come to mean every row.
    if (isRecord(operators) && Object.values(operators).includes(undefined))
      throw badInput(
        `The filter on "${path.at(-1)}" has an undefined operand; leave the condition out to match every row.`,
      );
    const family = subject.idOf ? 'id' : familyOfType(at(subject.columns, 0).type);
    return this.entries(operators, path, (name, _, here) => {
      const operator = operatorNamed(name, family);
      if (subject === COUNT && !operator?.holdsForZero)
        throw new Error(`"${name}" is not an operator of a list's count.`);
      if (!operator) throw new Error(`"${name}" is not a filter operator.`);
      const operand = this.operand(subject, operator, operators as Entries, here);
      const comparison: Condition | undefined = operand && { kind: 'comparison', subject, operator, operand };
      return operator.isComplement ? complement(comparison) : comparison;
    });
  }

  protected operand(subject: Subject, operator: Operator, operators: Entries, path: InputPath): Operand | undefined {
    const parse = operandParser(subject, operator);
    return atPath(path, () => readOperand(this.scope.policy, operators, operator.name, parse));
  }
}

/** A cached statement keeps this function, so it must hold nothing of the request. */
function operandParser(subject: Subject, operator: Operator): (value: unknown) => Operand | undefined {
  return (value) => {
    const operand = operator.parse(value, subject);
    if (!operand || subject !== COUNT) return operand;
    return { ...operand, shape: { ...operand.shape, holdsForNull: operator.holdsForZero?.(value) } };
  };
}

export function combine(kind: 'and' | 'or', all: readonly (Condition | undefined)[]): Condition | undefined {
  const parts = all.filter((part) => part !== undefined);
  return parts.length > 1 ? { kind, parts } : parts[0];
}

function complement(part: Condition | undefined): Condition | undefined {
  return part && { kind: 'not', part };
}

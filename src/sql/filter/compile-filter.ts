import type { Column, Entity, Hop, Recursion } from '../../model/model.js';
import { listAggregate, ofNoRows } from '../aggregates.js';
import { type Alias, columnOf, provenanceOf, rowOfValues } from '../alias.js';
import { allOf, anyOf, type Scope, type Source, selectFrom } from '../statement.js';
import { TableRead } from '../table-read.js';
import { behindBarrier, isReadLeakproof } from './barrier.js';
import { targetWithoutJoin } from './join-elimination.js';
import { hasKeyIn, recursionOf } from './matching-keys.js';
import {
  type Comparison,
  type Condition,
  comparesSum,
  conjunctsOf,
  holdsForNull,
  type ListAggregates,
} from './tree.js';

interface Compiled {
  sql: string;
  /** About how many other rows the SQL reads for one row, or Infinity if it may fail. */
  cost: number;
}

/** The ways to a hop's visible rows. They are handed in, since rules are filters too, and so call back here. */
export interface Joins {
  all(scope: Scope, entity: Entity): Source;
  rows(scope: Scope, hop: Hop, from: Alias): Source;
  rowsToCount(scope: Scope, hop: Hop, from: Alias): Source;
}

const ROWS_IN_A_LIST = 10;
/** Enough for a list within a list. More could run into the time-out on a hidden row, and not on another. */
const MAX_LEAKPROOF_COST = 200;

/** Writes the SQL of conditions. */
export class FilterCompiler {
  constructor(
    private readonly scope: Scope,
    private readonly joins: Joins,
  ) {}

  /** Keeps the rows that pass, and gives the cost. What is not leakproof in a client's condition goes behind the barrier. */
  narrow(rows: Source, condition: Condition | undefined): number {
    if (condition) rows.alias.conditions.push(condition);
    const parts = conjunctsOf(condition).map((part) => this.compile(rows.alias, part));
    const held: string[] = [];
    let costBeside = 0;
    for (const { sql, cost } of parts) {
      const isLeakproof = costBeside + cost <= MAX_LEAKPROOF_COST;
      if (isLeakproof) costBeside += cost;
      ((isLeakproof || this.scope.inRule) && !rows.isFenced ? rows.where : held).push(sql);
    }
    if (held.length > 0) rows.where.push(behindBarrier(rows, allOf(held)));
    return totalCost(parts);
  }

  compile(alias: Alias, condition: Condition): Compiled {
    switch (condition.kind) {
      case 'and':
      case 'or': {
        const parts = condition.parts.map((part) => this.compile(alias, part));
        const join = condition.kind === 'and' ? allOf : anyOf;
        return { sql: join(parts.map(({ sql }) => sql)), cost: totalCost(parts) };
      }
      case 'not': {
        const { sql, cost } = this.compile(alias, condition.part);
        // EXISTS is never NULL, and only NOT EXISTS becomes an anti-join.
        return { sql: condition.part.kind === 'some' ? `not ${sql}` : `(${sql}) is not true`, cost };
      }
      case 'comparison':
        return this.comparison(alias, condition);
      case 'target':
        return this.target(alias, condition.hop, condition.condition);
      case 'some':
        return this.exists(alias, condition.hop, condition.condition, ROWS_IN_A_LIST);
      case 'aggregate':
        return this.aggregates(alias, condition);
    }
  }

  private comparison(alias: Alias, { subject, operator, operand }: Comparison): Compiled {
    const { statement, inRule } = this.scope;
    const { shape = {} } = operand;
    // A rule is in every statement, which would then never be prepared.
    if (operator.needsCustomPlan && !inRule) statement.needsCustomPlan = true;
    const sql = operator.sql({ subject, alias: this.recounted(alias), params: statement.bindOperand(operand), shape });
    const isLeakproof = subject.columns.every(isReadLeakproof) && operator.isLeakproof?.(subject, shape);
    return { sql, cost: isLeakproof ? 0 : Infinity };
  }

  /** In the prior state, a total is counted from its list: the stored one includes writes that have yet to pass their rules. */
  private recounted(alias: Alias): Alias {
    if (!this.scope.reachFrom || !this.scope.inRule) return alias;
    const sqlOf = (column: Column): string => {
      if (column.computedFrom)
        throw new Error(
          `A write's rule tests "${column.name}", which may be computed from the total "${column.computedFrom[0]?.name}" that the write changes; test the total itself, or a write could vouch for itself.`,
        );
      if (!column.total) return columnOf(alias, column);
      const { list, sum } = column.total;
      const rows = this.joins.rows(this.scope, list, alias);
      return `(${selectFrom(sum ? `coalesce(sum(${columnOf(this.recounted(rows.alias), sum)}), 0)` : 'count(*)', rows)})`;
    };
    return { sqlOf, provenanceOf: (column) => provenanceOf(alias, column) };
  }

  /** As EXISTS and not as a left join, so that the planner may start from either side. */
  private target(alias: Alias, hop: Hop, condition: Condition): Compiled {
    const unjoined = targetWithoutJoin(this.scope, hop, alias, condition);
    if (unjoined) return this.compile(unjoined, condition);
    if (comparesSum(condition)) {
      const matches = this.exists(alias, hop, condition, 1).sql;
      const isMissing = `not ${this.exists(alias, hop, undefined, 1).sql}`;
      return { sql: anyOf([matches, allOf([this.ofMissingRow(condition), isMissing])]), cost: Infinity };
    }
    if (!holdsForNull(condition)) return this.exists(alias, hop, condition, 1);
    const { sql, cost } = this.exists(alias, hop, { kind: 'not', part: condition }, 1);
    return { sql: `not ${sql}`, cost };
  }

  private exists(alias: Alias, hop: Hop, condition: Condition | undefined, rowCount: number): Compiled {
    const recursion = recursionOf(hop);
    if (recursion && !this.scope.inRule) return this.fromMatches(alias, hop.target, recursion, condition);
    const rows = this.joins.rows(this.scope, hop, alias);
    // A hidden row decides which visible rows are reached from it, so a failure on those tells of the hidden row too.
    const cost = rowCount * (1 + this.narrow(rows, condition));
    return { sql: `exists (${selectFrom('1', rows)})`, cost };
  }

  /** A client's condition on a recursive list is answered once for all rows, however deep the conditions are nested. */
  private fromMatches(alias: Alias, entity: Entity, recursion: Recursion, condition: Condition | undefined): Compiled {
    const matches = this.joins.all({ ...this.scope, ruleKeys: 'joined' }, entity);
    const cost = ROWS_IN_A_LIST * (1 + this.narrow(matches, condition));
    const isReadOnce = alias instanceof TableRead && !alias.join?.hop.near.length && !alias.isFromCall;
    const owners = recursion.selectOwners(this.scope as never, [matches] as never);
    return { sql: hasKeyIn(alias, entity.key, owners, isReadOnce), cost };
  }

  /** The SQL of a condition on a row whose columns are all NULL, and whose lists are empty. */
  private ofMissingRow(condition: Condition): string {
    if (!comparesSum(condition)) return String(holdsForNull(condition));
    if ('parts' in condition)
      return (condition.kind === 'and' ? allOf : anyOf)(condition.parts.map((part) => this.ofMissingRow(part)));
    if (condition.kind === 'not') return `(${this.ofMissingRow(condition.part)}) is not true`;
    if (condition.kind === 'target') return this.ofMissingRow(condition.condition);
    const { aggregates, condition: test } = condition as ListAggregates;
    return this.compile(rowOfValues([...aggregates.keys()], [...aggregates.values()].map(ofNoRows)), test).sql;
  }

  /** Reads the list once for all of its aggregates. Any but the count may fail, as a sum does when it overflows. */
  private aggregates(alias: Alias, { hop, where, aggregates, condition }: ListAggregates): Compiled {
    const isCount = ![...aggregates.values()].some(Boolean);
    const rows = this.joins[isCount && !where ? 'rowsToCount' : 'rows'](this.scope, hop, alias);
    const cost = ROWS_IN_A_LIST * (1 + this.narrow(rows, where));
    const name = this.scope.statement.alias();
    const list = [...aggregates.values()].map(
      (it, index) => `${listAggregate(this.recounted(rows.alias), it)} as c${index}`,
    );
    const cells = list.map((_, index) => `${name}.c${index}`);
    const { sql } = this.compile(rowOfValues([...aggregates.keys()], cells), condition);
    return {
      sql: `(select ${sql} from (${selectFrom(list.join(', '), rows)}) ${name})`,
      cost: isCount && !hop.query ? cost : Infinity,
    };
  }
}

function totalCost(parts: readonly Compiled[]): number {
  return parts.reduce((sum, { cost }) => sum + cost, 0);
}

import type { Policy } from '../../model/access/policy.js';
import { badInput, type InputPath } from '../../model/errors.js';
import type { Column, Entity, Field, Hop } from '../../model/model.js';
import { valueType } from '../../model/values/value-type.js';
import { at } from '../../util/collections.js';
import { type Aggregate, comparedType } from '../aggregates.js';
import { type Alias, computedColumn } from '../alias.js';
import { FilterParser } from '../filter/parse-filter.js';
import { onlyEntry, parseDirection, parseSortKeys } from '../filter/parse-order.js';
import type { Condition } from '../filter/tree.js';
import type { OrderTerm } from '../order-term.js';
import { compilerOf } from '../source.js';
import { type Scope, selectFrom, whereClause } from '../statement.js';
import { finishBatch } from './batch.js';
import { addGroupKeys, type GroupKey } from './group-keys.js';
import { columnTerm, orderClause, termOf } from './order.js';
import { Projection } from './projection.js';
import { filteredRows, type RowFilter } from './select-page.js';
import { addAggregate, aggregateName, type TotalsBatch } from './select-totals.js';

/** The arguments of `groups`. */
export interface GroupRequest {
  by: unknown;
  timeZone?: unknown;
  having?: unknown;
  orderBy?: unknown;
  /** Undefined for every group. */
  size?: number;
  offset: number;
}

export interface GroupsBatch extends TotalsBatch {
  keys: ReadonlyMap<string, GroupKey>;
}

const COUNT = { ...computedColumn('g.c1', valueType('int4')), nullable: false };

/** For each parent, a row for each group of its list, and one more than `size` if there are more. */
export function selectGroups(
  policy: Policy,
  hop: Hop,
  filter: RowFilter,
  request: GroupRequest,
  aggregates: readonly Aggregate[],
): GroupsBatch {
  const { scope, rows } = filteredRows(policy, hop, filter);
  const projection = new Projection();
  projection.add('count(*)');
  const keys = addGroupKeys(scope, rows, projection, request);
  const cells = new Map(aggregates.map((it) => [aggregateName(it), addAggregate(policy, projection, rows.alias, it)]));

  const groups = new GroupedRows(scope, hop.target, rows.alias, projection, keys);
  const condition = groups.condition(request.having ?? {});
  const having = condition ? [compilerOf(scope).compile('g', condition).sql] : [];
  const order = orderClause(groups.order(request.orderBy));
  const groupBy = [...keys.values()].flatMap((key) => key.groupedBy ?? key.cells).join(', ');
  const grouped = `${selectFrom(projection.list, { ...rows, from: rows.from + projection.joins })} group by ${groupBy}`;
  const limit = request.size === undefined ? '' : ` limit ${request.size + 1}`;
  const skip = request.offset > 0 ? ` offset ${scope.statement.bind(String(request.offset))}` : '';
  const select = `select * from (${grouped}) g${whereClause(having)} ${order}${limit}${skip}`;
  return { ...finishBatch(scope, hop, select), cells, keys };
}

/** Filters and orders groups as the rows of a table `g`. An aggregate that only `having` or `orderBy` names is added to `g`. */
class GroupedRows {
  constructor(
    private readonly scope: Scope,
    private readonly entity: Entity,
    private readonly alias: Alias,
    private readonly projection: Projection,
    private readonly keys: ReadonlyMap<string, GroupKey>,
  ) {}

  condition(having: unknown): Condition | undefined {
    const parser = new FilterParser(this.scope);
    const compare = (column: Column, operators: unknown, path: InputPath): Condition | undefined =>
      parser.column(this.entity, column, operators, path);
    return parser.entries(having, ['having'], (fn, operand, path) =>
      fn === 'count'
        ? compare(COUNT, operand, path)
        : parser.entries(operand, path, (name, tests, here) => compare(this.aggregate(fn, name, here), tests, here)),
    );
  }

  /** The requested terms, then the key to break ties. */
  order(orderBy: unknown): OrderTerm[] {
    const requested = [orderBy ?? []].flat().flatMap((entry, index) => this.terms(entry, ['orderBy', index]));
    const columns = [...this.keys.values()].flatMap(keyColumns);
    return [...requested, ...columns.map((column) => columnTerm('g', column))];
  }

  private terms(entry: unknown, start: InputPath): OrderTerm[] {
    const [part, inner] = onlyEntry(entry, start) ?? [];
    if (part === undefined) return [];
    if (part === 'count') return [columnTerm('g', COUNT, parseDirection(inner, [...start, part]))];
    const [name, value] = onlyEntry(inner, [...start, part]) ?? [];
    if (name === undefined) return [];
    const path = [...start, part, name];
    if (part !== 'key') return [columnTerm('g', this.aggregate(part, name, path), parseDirection(value, path))];
    const key = this.keys.get(name);
    if (!key) throw badInput(`Groups can be ordered by "${name}" only if it is in "by".`, path);
    const near = keyColumns(key);
    if (!key.hop) return near.map((column) => columnTerm('g', column, parseDirection(value, path)));
    const hop = { ...key.hop, near };
    const keys = parseSortKeys(new FilterParser(this.scope), hop.target, value, path);
    return keys.map((inner) => termOf(this.scope, 'g', { kind: 'target', name, hop, key: inner }));
  }

  private aggregate(fnName: string, fieldName: string, path: InputPath): Column {
    const aggregate = new FilterParser(this.scope).aggregateNamed(this.entity, fnName, fieldName, path);
    const cell = `g.c${addAggregate(this.scope.policy, this.projection, this.alias, aggregate)}`;
    const type = comparedType(aggregate);
    return computedColumn(type.sql === 'numeric' ? `${cell}::numeric` : cell, type);
  }
}

function keyColumns({ member, cells, hop }: GroupKey): Column[] {
  const columns = hop?.far ?? (member as Field).columns;
  return cells.map((cell, index) => computedColumn(`g.c${cell}`, at(columns, index).type));
}

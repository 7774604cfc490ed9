import type { Policy } from '../model/access/policy.js';
import { type Limits, limitExceeded } from '../model/limits.js';
import type { Field, Filter, Hop, Tuple } from '../model/model.js';
import type { Aggregate } from '../sql/aggregates.js';
import type { Batch } from '../sql/select/batch.js';
import type { Groupable, GroupKey } from '../sql/select/group-keys.js';
import { type GroupsBatch, selectGroups } from '../sql/select/select-groups.js';
import type { RowFilter } from '../sql/select/select-page.js';
import { aggregateValue } from '../sql/select/select-totals.js';
import { pageRequest } from './page-request.js';
import type { Reader } from './reader.js';

/** How a list's rows are grouped, in the form that a client gives it. */
export interface Grouping {
  /** Such as `[{ assignee: 'VALUE' }, { createdAt: 'MONTH' }]`. */
  by: readonly Filter[] | Filter;
  /** Where a day, a month and so on begin; UTC by default. */
  timeZone?: string | null;
  having?: Filter | null;
  orderBy?: readonly Filter[] | Filter | null;
  first?: number | null;
  offset?: number | null;
}

/** The rows of a list that share a key. */
export class Group {
  constructor(
    private readonly batch: GroupsBatch,
    private readonly cells: Tuple,
  ) {}

  get count(): number {
    return Number(this.cells[1]);
  }

  get keys(): ReadonlyMap<string, GroupKey> {
    return this.batch.keys;
  }

  aggregate(aggregate: Aggregate): unknown {
    return aggregateValue(this.batch, this.cells, aggregate);
  }

  /** A member that is not in `by` is null. */
  tuple({ name }: Groupable): Tuple {
    return this.keys.get(name)?.cells.map((cell) => this.cells[cell] ?? null) ?? [null];
  }

  value(field: Field): unknown {
    const [cell = null] = this.tuple(field);
    return cell === null ? null : field.column.type.fromText(cell);
  }
}

/** The one statement behind a list's `groups`. Without `limits`, as for the application's own code, all are read. */
export class GroupQuery {
  private readonly batch: GroupsBatch;
  private readonly size: number | undefined;
  /** Set when no number of groups was asked for, so that leaving some out would be a wrong answer. */
  private readonly cap: Limits | undefined;

  constructor(
    policy: Policy,
    hop: Hop,
    filter: RowFilter,
    args: Grouping,
    aggregates: readonly Aggregate[],
    limits?: Limits,
  ) {
    const { size, offset } = pageRequest({ first: args.first ?? limits?.maxPageSize, offset: args.offset }, limits);
    this.size = size;
    this.cap = typeof args.first === 'number' ? undefined : limits;
    const request = { ...args, timeZone: args.timeZone ?? undefined, size, offset };
    this.batch = { ...selectGroups(policy, hop, filter, request, aggregates), isForResponse: limits !== undefined };
  }

  async load(reader: Reader, parents: readonly Tuple[], bind = (batch: Batch) => batch): Promise<Group[][]> {
    const { batch, size = Infinity, cap } = this;
    return (await reader.load(bind(batch), parents)).map((rows) => {
      if (cap && rows.length > size)
        throw limitExceeded('There are too many groups to give without "first"', cap, 'maxPageSize');
      return rows.slice(0, size).map((cells) => new Group(batch, cells));
    });
  }
}

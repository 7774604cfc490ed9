import { badInput } from '../model/errors.js';
import { type Limits, limitExceeded } from '../model/limits.js';
import type { Filter } from '../model/model.js';
import type { PageRequest } from '../sql/select/select-page.js';

/**
 * A list's arguments, as `ctx.find` and `ctx.inverse` take them.
 *
 * @example { where: { rating: { gte: 4 } }, orderBy: [{ createdAt: 'DESC' }], first: 10 }
 */
export interface ListArguments<Where = Filter, Order = Filter> {
  where?: Where | null;
  /** For an entity with the `search` option. */
  search?: string | null;
  orderBy?: readonly Order[] | Order | null;
  first?: number | null;
  after?: string | null;
  last?: number | null;
  before?: string | null;
  offset?: number | null;
}

/** Without `limits`, as for the application's own code, a list with no `first` or `last` is read whole. */
export function pageRequest(args: ListArguments & { maxDepth?: number | null }, limits?: Limits): PageRequest {
  const [first, last, offset] = (['first', 'last', 'offset'] as const).map((name) => {
    const value = args[name] ?? undefined;
    if (value === undefined || (Number.isSafeInteger(value) && value >= 0)) return value;
    throw badInput(`"${name}" must be zero or a positive integer, but is ${value}.`, [name]);
  });
  if (first !== undefined && last !== undefined) throw badInput('Give "first" or "last", not both.', ['last']);
  const size = first ?? last ?? (limits && Math.min(limits.defaultPageSize, limits.maxPageSize));
  if (limits && size && size > limits.maxPageSize)
    throw limitExceeded(`A page of ${size} is too large`, limits, 'maxPageSize');
  const after = args.after ?? undefined;
  const before = args.before ?? undefined;
  return {
    where: args.where ?? undefined,
    search: args.search ?? undefined,
    maxDepth: args.maxDepth ?? undefined,
    orderBy: args.orderBy,
    after,
    before,
    backward: last !== undefined || (first === undefined && before !== undefined && after === undefined),
    size,
    offset: offset ?? 0,
  };
}

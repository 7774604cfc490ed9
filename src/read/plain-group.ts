// Groups as the application's own code sees them.
import type { Entity, Filter } from '../model/model.js';
import { assertKnown } from '../model/suggest.js';
import { AGGREGATE_FUNCTIONS, type Aggregate, type AggregateFunction, aggregateType } from '../sql/aggregates.js';
import type { Group, Grouping } from './group-query.js';

/** The arguments of `groups`, with those of its list that choose the rows. */
export interface GroupArguments<Where = Filter> extends Grouping {
  where?: Where | null;
  search?: string | null;
  /** The fields to aggregate, as in `{ sum: ['points'] }`. */
  aggregate?: { [Fn in AggregateFunction]?: readonly string[] };
}

/** One group. Values are as in a `Row`: times and big numbers are strings, and a relation is its target's key. */
export interface RowGroup {
  /** The value of each entry of `by`. */
  readonly key: Readonly<Record<string, unknown>>;
  readonly count: number;
  readonly aggregate: { readonly [Fn in AggregateFunction]: Readonly<Record<string, string | number | null>> };
}

export function aggregatesNamed(entity: Entity, wanted: GroupArguments['aggregate'] = {}): Aggregate[] {
  assertKnown(Object.keys(wanted), AGGREGATE_FUNCTIONS, 'an aggregate');
  return AGGREGATE_FUNCTIONS.flatMap((fn) =>
    (wanted[fn] ?? []).map((name) => {
      const field = entity.members.get(name);
      if (field?.kind === 'field' && aggregateType({ fn, field })) return { fn, field };
      throw new TypeError(`${entity.name} has no ${fn} of "${name}".`);
    }),
  );
}

export function plainGroup(group: Group, aggregates: readonly Aggregate[]): RowGroup {
  const key = [...group.keys].map(([name, { member, hop }]) => {
    if (member.kind === 'field') return [name, group.value(member)];
    const tuple = group.tuple(member);
    if (tuple.includes(null)) return [name, null];
    const values = hop?.far.map(({ type }, index) => type.fromText(tuple[index] as string)) ?? [];
    return [name, values.length === 1 ? values[0] : values];
  });
  const aggregate = AGGREGATE_FUNCTIONS.map((fn) => [
    fn,
    Object.fromEntries(aggregates.filter((it) => it.fn === fn).map((it) => [it.field.name, group.aggregate(it)])),
  ]);
  return { key: Object.fromEntries(key), count: group.count, aggregate: Object.fromEntries(aggregate) };
}

import { lookupHop, reverseHop } from '../model/entities.js';
import { throwInner } from '../model/errors.js';
import type { Entity, Filter, KeyHop, Relation, Tuple, Viewer } from '../model/model.js';
import type { TypesOf } from '../orm/options/entity-types.js';
import type { EntityDefinition } from '../orm/options/expose.js';
import type { OrmModel } from '../orm/to-model/build-model.js';
import { aggregateType } from '../sql/aggregates.js';
import { selectRows } from '../sql/select/select-rows.js';
import { at, includesAll, withoutUndefined } from '../util/collections.js';
import { isPlainObject } from '../util/plain-data.js';
import { GroupQuery } from './group-query.js';
import { type ListNeeds, ListQuery, type Page } from './list-query.js';
import { type ListArguments, pageRequest } from './page-request.js';
import { aggregatesNamed, type GroupArguments, plainGroup, type RowGroup } from './plain-group.js';
import { keyOf, plainRow } from './plain-row.js';
import type { Reader } from './reader.js';
import type { NumberName, RelationName, Row, RowReference, Target } from './row-types.js';
import { shapeOf, wholeShape } from './shapes.js';

type WhereOf<Entity, Name> = TypesOf<Entity, Name>['filter'];
type Query<T> = { load(reader: Reader, parents: readonly Tuple[]): Promise<T[]> };

/** The rows that point at a parent. Calls made together share one statement. */
export interface InverseList<Child, Parent, Where = Filter, Order = Filter> {
  /** All of the parent's rows, unless `first` or `last` is given. */
  load(parent: RowReference<Parent>, args?: ListArguments<Where, Order>): Promise<Row<Child>[]>;
  count(parent: RowReference<Parent>, args?: { where?: Where; search?: string }): Promise<number>;
  /** Exact, as a decimal string; "0" when there are no rows. */
  sum(
    parent: RowReference<Parent>,
    property: NumberName<Child>,
    args?: { where?: Where; search?: string },
  ): Promise<string>;
  /** As a list's `groups`: all of them, unless `first` is given. */
  groups(parent: RowReference<Parent>, args: GroupArguments<Where>): Promise<RowGroup[]>;
}

/** What a rule gets, and the part of a resolver's context that only reads. */
export interface ReadContext {
  /** Null when nobody is signed in. */
  readonly viewer: Viewer | null;
  /** The rows whose `property` points at a parent, as in `ctx.inverse(Review, 'book').count(book)`. */
  inverse<Child, Name extends RelationName<Child>, ChildName = unknown>(
    child: EntityDefinition<Child, ChildName>,
    property: Name,
  ): InverseList<Child, Target<Child[Name]>, WhereOf<Child, ChildName>, TypesOf<Child, ChildName>['order']>;
  /** The rows of an entity that the viewer may see: all of them, unless `first` or `last` is given. */
  find<Entity, Name = unknown>(
    entity: EntityDefinition<Entity, Name>,
    args?: NoInfer<ListArguments<WhereOf<Entity, Name>, TypesOf<Entity, Name>['order']>>,
  ): Promise<Row<Entity>[]>;
  /** The same rows, grouped, as in `findGroups(Ticket, { by: [{ state: 'VALUE' }], aggregate: { sum: ['points'] } })`. */
  findGroups<Entity, Name = unknown>(
    entity: EntityDefinition<Entity, Name>,
    args: NoInfer<GroupArguments<WhereOf<Entity, Name>>>,
  ): Promise<RowGroup[]>;
}

/** Reads for the application's own code. `flush` writes its pending changes first. */
export class ApplicationReads {
  constructor(
    private readonly model: OrmModel,
    private readonly reader: Reader,
    private readonly flush: () => Promise<void>,
  ) {}

  context(viewer: Viewer | null): ReadContext {
    return {
      viewer,
      inverse: (child, property) => this.inverse(this.model.entityOf(child as EntityDefinition), property) as never,
      find: async (definition, args = {}) => {
        await this.flush();
        return (await this.rows(lookupHop(this.model.entityOf(definition as EntityDefinition), []), [], args)) as never;
      },
      findGroups: async (definition, args) => {
        await this.flush();
        return this.groups(lookupHop(this.model.entityOf(definition as EntityDefinition), []), [], args);
      },
    };
  }

  private inverse(child: Entity, property: string): InverseList<Record<string, number>, unknown> {
    const relation = child.properties.get(property);
    if (relation?.kind !== 'relation')
      throw new TypeError(`${child.className}.${property} is not a ManyToOne or an owning OneToOne.`);
    const hop = { ...reverseHop(relation), target: child };
    const totals = async (parent: unknown, args: ListArguments, name: string, needs: ListNeeds): Promise<Page> =>
      this.page(hop, await this.parentTuple(relation, parent), args, name, () => needs);
    return {
      load: async (parent, args = {}) =>
        (await this.rows(hop, await this.parentTuple(relation, parent), args)) as never,
      count: async (parent, args = {}) => (await totals(parent, args, 'count', { aggregates: [] })).totalCount,
      sum: async (parent, name, args = {}) => {
        const field = child.properties.get(name);
        const aggregate = field?.kind === 'field' ? { fn: 'sum' as const, field } : undefined;
        if (!aggregate || !aggregateType(aggregate)) throw new TypeError(`${child.className}.${name} is not a number.`);
        const page = await totals(parent, args, `sum ${name}`, { aggregates: [aggregate] });
        return String(page.aggregate(aggregate) ?? 0);
      },
      groups: async (parent, args) => this.groups(hop, await this.parentTuple(relation, parent), args),
    };
  }

  private async parentTuple({ target, far }: Relation, parent: unknown): Promise<Tuple> {
    // A new entity has no key until it is flushed.
    await this.flush();
    const key = keyOf(target, parent);
    if (includesAll(target.key, far)) return far.map((column) => key[target.key.indexOf(column)] ?? null);
    const batch = this.reader.memo(far, () => selectRows(this.reader.policy, lookupHop(target), shapeOf(target, far)));
    const [row] = at(await this.reader.rows(batch, [key]), 0);
    return row?.tuple(far) ?? far.map(() => null);
  }

  private async rows(hop: KeyHop, parent: Tuple, args: ListArguments): Promise<object[]> {
    const { policy } = this.reader;
    const page = await this.page(hop, parent, args, 'rows', () => ({ shape: wholeShape(hop.target, policy) }));
    return page.rows.map((row) => plainRow(row, policy));
  }

  private async groups(hop: KeyHop, parent: Tuple, args: GroupArguments): Promise<RowGroup[]> {
    const aggregates = aggregatesNamed(hop.target, args.aggregate);
    const groups = await this.load(hop, parent, args, 'groups', () => {
      const filter = pageRequest({ where: args.where, search: args.search });
      return new GroupQuery(this.reader.policy, hop, filter, args, aggregates);
    });
    return groups.map((group) => plainGroup(group, aggregates));
  }

  private page(hop: KeyHop, parent: Tuple, args: ListArguments, part: string, needs: () => ListNeeds): Promise<Page> {
    const build = (): ListQuery => new ListQuery(this.reader.policy, hop, pageRequest(args), needs(), false);
    return this.load(hop, parent, args, part, build);
  }

  /** Calls that ask for the same part with equal arguments share one query, and so its statement. */
  private async load<T>(hop: KeyHop, parent: Tuple, args: object, part: string, build: () => Query<T>): Promise<T> {
    const { reader } = this;
    refuseBareFilter(hop.target, args);
    try {
      return at(await reader.memo(argumentsKey(hop, part, args), build).load(reader, [parent]), 0);
    } catch (error) {
      return throwInner(error);
    }
  }
}

const ARGUMENTS = /^(where|orderBy|search|first|last|after|before|offset|by|having|aggregate|timeZone)$/;

/** A filter outside `where` would give every row. Other unknown arguments pass, since a resolver may hand on its own. */
function refuseBareFilter({ name, members }: Entity, args: object): void {
  for (const [key, value] of Object.entries(args)) {
    const isCondition = /^(and|or|not)$/.test(key)
      ? typeof value === 'object' && value
      : members.has(key) && isPlainObject(value);
    if (isCondition && !ARGUMENTS.test(key))
      throw new TypeError(`A filter of ${name} goes under "where", as in { where: { ${key}: … } }.`);
  }
}

/** An undefined operand is refused, so it must not share the statement of a filter that lacks it. */
function argumentsKey({ target, relation }: KeyHop, part: string, args: object): string {
  return JSON.stringify([target.name, relation?.property, part, withoutUndefined(args)], (_key, value: unknown) =>
    typeof value === 'bigint' ? String(value) : value === undefined ? '\0' : value,
  );
}

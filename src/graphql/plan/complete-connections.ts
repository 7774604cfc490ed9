// The wrapper objects of a response, which are not rows: connections, edges, groups and aggregates.

import { getNamedType } from 'graphql';
import type { Hop, Tuple } from '../../model/model.js';
import { stringifyJson } from '../../model/values/json.js';
import type { Group, Grouping } from '../../read/group-query.js';
import { GroupQuery } from '../../read/group-query.js';
import type { Page } from '../../read/list-query.js';
import type { Reader } from '../../read/reader.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { AggregateFunction } from '../../sql/aggregates.js';
import type { Groupable } from '../../sql/select/group-keys.js';
import type { Aggregated } from '../../sql/select/select-totals.js';
import { at } from '../../util/collections.js';
import { selectedAggregates } from '../resolve/needs.js';
import type { Selection } from '../resolve/selection.js';
import { NeedsStandardExecutor } from './fallback.js';
import { leafCompleter, type Output, plainKey } from './leaves.js';
import type { PlanInputs } from './reuse.js';
import { requestIn, reuse } from './reuse.js';

/** The part of ResponseBuilder that wrappers use to complete the rows inside them. */
export interface LevelBuilder extends PlanInputs {
  readonly reader: Reader;
  argumentsOf(selection: Selection): Record<string, unknown>;
  /** The response waits for the load, and for any load that `then` starts. */
  later<T>(load: Promise<T>, then: (value: T) => void): void;
  rows(selection: Selection, rows: readonly StoredRow[]): Output[];
  /** Later, gives each output the row that the hop reaches from its tuple. */
  loadOne(selection: Selection, hop: Hop, tuples: readonly Tuple[], outputs: Output[]): void;
}

/** Gives a field's value for each source. */
type FieldValues<Source> = (
  child: Selection,
  sources: readonly Source[],
  outputs: Output[],
) => readonly unknown[] | undefined;

const pageInfo: FieldValues<Page> = ({ name }, pages) => {
  if (name === 'hasNextPage' || name === 'hasPreviousPage') return pages.map((page) => page[name]);
  return pages.map((page) => page.cursorOf(page.rows.at(name === 'startCursor' ? 0 : -1)));
};

/** Completes all pages of one level together, so that each field of their rows costs one load. */
export function completeConnections(builder: LevelBuilder, connection: Selection, pages: readonly Page[]): Output[] {
  const { reader } = builder;
  const sizes = pages.map(({ rows }) => rows.length);
  const edge: FieldValues<[Page, StoredRow]> = (child, edges) =>
    child.name === 'node' ? builder.rows(child, rowsOf(pages)) : edges.map(([page, row]) => page.cursorOf(row));

  return completeWrappers(reader, connection, pages, (child, _, outputs) => {
    switch (child.name) {
      case 'nodes':
        return perParent(sizes, builder.rows(child, rowsOf(pages)));
      case 'edges': {
        const edges = pages.flatMap((page) => page.rows.map((row): [Page, StoredRow] => [page, row]));
        return perParent(sizes, completeWrappers(reader, child, edges, edge));
      }
      case 'totalCount':
        return pages.map((page) => page.totalCount).map(leafCompleter(child));
      case 'pageInfo':
        return completeWrappers(reader, child, pages, pageInfo);
      case 'groups':
        loadGroups(builder, connection, child, pages, outputs);
        return pages.map(() => null);
      default:
        return completeAggregates(reader, child, pages);
    }
  });
}

function rowsOf(pages: readonly Page[]): StoredRow[] {
  const all: StoredRow[] = [];
  for (const { rows } of pages) for (const row of rows) all.push(row);
  return all;
}

/** Loads the groups of all pages of one level, and later sets the groups on the pages' outputs. */
function loadGroups(
  builder: LevelBuilder,
  connection: Selection,
  selection: Selection,
  pages: readonly Page[],
  outputs: Output[],
): void {
  const { reader } = builder;
  const args = builder.argumentsOf(selection);
  const { built, bind } = reuse(builder, selection, stringifyJson(args), (policy) => {
    const [{ hop }, given] = [at(pages, 0).query, args as unknown as Grouping];
    const filter = requestIn(policy, connection);
    return new GroupQuery(policy, hop, filter, given, selectedAggregates(selection), reader.limits);
  });
  const parents = pages.map(({ parent }) => parent);
  builder.later(built.load(reader, parents, bind), (lists) => {
    const sizes = lists.map(({ length }) => length);
    const completed = perParent(sizes, completeGroups(builder, selection, lists.flat()));
    for (const [index, output] of outputs.entries()) output[selection.key] = completed[index];
  });
}

function completeGroups(builder: LevelBuilder, selection: Selection, groups: readonly Group[]): Output[] {
  const { reader } = builder;
  const keyValues: FieldValues<Group> = (child, _, outputs) => {
    const member = child.fieldKind as Groupable;
    if (member.kind === 'field') return groups.map((group) => group.value(member)).map(leafCompleter(child));
    const hop = groups[0]?.keys.get(member.name)?.hop;
    const tuples = groups.map((group) => group.tuple(member));
    if (hop) builder.loadOne(child, hop, tuples, outputs);
    return groups.map(() => null);
  };
  return completeWrappers(reader, selection, groups, (child) => {
    if (child.name === 'count') return groups.map(({ count }) => count).map(leafCompleter(child));
    return child.name === 'key'
      ? completeWrappers(reader, child, groups, keyValues)
      : completeAggregates(reader, child, groups);
  });
}

function completeWrappers<Source>(
  reader: Reader,
  selection: Selection,
  sources: readonly Source[],
  valuesOf: FieldValues<Source>,
): Output[] {
  selection.countObjects(reader, sources.length);
  const outputs = sources.map((): Output => ({}));
  for (const child of selection.children) {
    const key = plainKey(child);
    const { name } = getNamedType(selection.field.type);
    const values =
      child.name === '__typename' ? sources.map(() => name) : child.fieldKind && valuesOf(child, sources, outputs);
    if (!values) throw new NeedsStandardExecutor();
    for (let index = 0; index < outputs.length; index++) (outputs[index] as Output)[key] = values[index];
  }
  return outputs;
}

function completeAggregates(reader: Reader, aggregate: Selection, sources: readonly Aggregated[]): Output[] {
  return completeWrappers(reader, aggregate, sources, (fn) =>
    completeWrappers(reader, fn, sources, (value) => {
      const [complete, field] = [leafCompleter(value), value.fieldKind];
      return field?.kind === 'field'
        ? sources.map((source) => complete(source.aggregate({ fn: fn.name as AggregateFunction, field })))
        : undefined;
    }),
  );
}

/** Cuts a level's outputs back into one list for each parent. */
function perParent(sizes: readonly number[], all: Output[]): Output[][] {
  let start = 0;
  return sizes.map((size) => {
    start += size;
    return all.slice(start - size, start);
  });
}

import { stringifyJson } from '../../model/values/json.js';
import { type Group, type Grouping, GroupQuery } from '../../read/group-query.js';
import type { Page } from '../../read/list-query.js';
import type { Groupable } from '../../sql/select/group-keys.js';
import { at } from '../../util/collections.js';
import { selectedAggregates } from '../resolve/needs.js';
import type { Selection } from '../resolve/selection.js';
import { leafCompleter, type Output } from './leaves.js';
import { requestIn, reuse } from './reuse.js';
import { completeAggregates, completeWrappers, type FieldValues, type LevelBuilder, perParent } from './wrappers.js';

/** Loads the groups of all pages of one level, and later sets the groups on the pages' outputs. */
export function loadGroups(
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
    if (hop) builder.loadOne(child, hop, tuples, child.key, outputs);
    return groups.map(() => null);
  };
  return completeWrappers(reader, selection, groups, (child) => {
    if (child.name === 'count') return groups.map(({ count }) => count).map(leafCompleter(child));
    return child.name === 'key'
      ? completeWrappers(reader, child, groups, keyValues)
      : completeAggregates(reader, child, groups);
  });
}

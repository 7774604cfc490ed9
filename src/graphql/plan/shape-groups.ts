import { stringifyJson } from '../../model/values/json.js';
import { type Group, type Grouping, GroupQuery } from '../../read/group-query.js';
import type { Page } from '../../read/list-query.js';
import type { Groupable } from '../../sql/select/group-keys.js';
import { at } from '../../util/collections.js';
import { selectedAggregates } from '../resolve/needs.js';
import type { Selection } from '../resolve/selection.js';
import { leafCompleter, type Output } from './leaves.js';
import { type Levels, type Parts, perParent, shapeAggregates, shapeParts } from './parts.js';
import { requestIn, reuse } from './reuse.js';

/** Loads the groups of all pages of one level, and then gives them to the pages' outputs. */
export function loadGroups(
  levels: Levels,
  connection: Selection,
  selection: Selection,
  pages: readonly Page[],
  outputs: Output[],
): void {
  const { reader } = levels;
  const args = levels.argumentsOf(selection);
  const { built, bind } = reuse(levels, selection, stringifyJson(args), (policy) => {
    const [{ hop }, given] = [at(pages, 0).query, args as unknown as Grouping];
    const filter = requestIn(policy, connection);
    return new GroupQuery(policy, hop, filter, given, selectedAggregates(selection), reader.limits);
  });
  const parents = pages.map(({ parent }) => parent);
  levels.later(built.load(reader, parents, bind), (lists) => {
    const sizes = lists.map(({ length }) => length);
    const shaped = perParent(sizes, shapeGroups(levels, selection, lists.flat()));
    for (const [index, output] of outputs.entries()) output[selection.key] = shaped[index];
  });
}

function shapeGroups(levels: Levels, selection: Selection, groups: readonly Group[]): Output[] {
  const { reader } = levels;
  const keyPart: Parts<Group> = (child, _, outputs) => {
    const member = child.fieldKind as Groupable;
    if (member.kind === 'field') return groups.map((group) => group.value(member)).map(leafCompleter(child));
    const hop = groups[0]?.keys.get(member.name)?.hop;
    const tuples = groups.map((group) => group.tuple(member));
    if (hop) levels.loadOne(child, hop, tuples, child.key, outputs);
    return groups.map(() => null);
  };
  return shapeParts(reader, selection, groups, (child) => {
    if (child.name === 'count') return groups.map(({ count }) => count).map(leafCompleter(child));
    return child.name === 'key' ? shapeParts(reader, child, groups, keyPart) : shapeAggregates(reader, child, groups);
  });
}

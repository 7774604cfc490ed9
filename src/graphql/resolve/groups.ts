import type { Inverse, Relation } from '../../model/model.js';
import { Operation } from '../../operation/operation.js';
import { type Group, type Grouping, GroupQuery } from '../../read/group-query.js';
import type { Page } from '../../read/list-query.js';
import { at } from '../../util/collections.js';
import { selectedAggregates } from './needs.js';
import { buildOnce, counted, loadRows, type Resolver } from './resolvers.js';
import { Selection } from './selection.js';

export const resolveGroups: Resolver<Page> = counted(async (page, args, context, info) => {
  const { reader } = Operation.of(context);
  const selection = Selection.of(reader, info);
  // One statement serves every page of the list.
  const query = buildOnce(reader, selection, () => {
    const [{ hop, request }, given] = [page.query, args as unknown as Grouping];
    return new GroupQuery(reader.policy, hop, request, given, selectedAggregates(selection), reader.limits);
  });
  return at(await query.load(reader, [page.parent]), 0);
});

export function resolveGroupTarget(member: Relation | Inverse): Resolver<Group> {
  return counted(async (group, _args, context, info) => {
    const hop = group.keys.get(member.name)?.hop;
    return hop ? (await loadRows(Operation.of(context).reader, info, hop, [group.tuple(member)]))[0] : null;
  });
}

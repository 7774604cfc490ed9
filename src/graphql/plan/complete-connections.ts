import type { Page } from '../../read/list-query.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { Selection } from '../resolve/selection.js';
import { leafCompleter, type Output } from './leaves.js';
import { loadGroups } from './load-groups.js';
import { completeAggregates, completeWrappers, type FieldValues, type LevelBuilder, perParent } from './wrappers.js';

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

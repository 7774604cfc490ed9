import { getNamedType } from 'graphql';
import type { Page } from '../../read/list-query.js';
import type { Reader } from '../../read/reader.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { AggregateFunction } from '../../sql/select-totals.js';
import type { Selection } from '../resolve/selection.js';
import { leafCompleter, type Output, plainKey, Unshapeable } from './leaves.js';

/** Gives a field's value for each source. */
type Parts<Source> = (child: Selection, sources: readonly Source[]) => readonly unknown[] | undefined;

/** Shapes all pages of one level. `shapeRows` gets the rows of all of them together. */
export function shapeConnections(
  reader: Reader,
  connection: Selection,
  allPages: readonly Page[],
  shapeRows: (selection: Selection, rows: readonly StoredRow[]) => Output[],
): Output[] {
  const objects = <Source>(selection: Selection, sources: readonly Source[], parts: Parts<Source>): Output[] => {
    reader.countObjects(sources.length * selection.weight);
    const outputs = sources.map((): Output => ({}));
    for (const child of selection.children) {
      const key = plainKey(child);
      const { name } = getNamedType(selection.field.type);
      const values = child.name === '__typename' ? sources.map(() => name) : child.role && parts(child, sources);
      if (!values) throw new Unshapeable();
      for (let index = 0; index < outputs.length; index++) (outputs[index] as Output)[key] = values[index];
    }
    return outputs;
  };
  const perPage = (pages: readonly Page[], all: Output[]): Output[][] => {
    let start = 0;
    return pages.map(({ rows }) => {
      start += rows.length;
      return all.slice(start - rows.length, start);
    });
  };

  const edge: Parts<[Page, StoredRow]> = (child, edges) =>
    child.name === 'node'
      ? shapeRows(
          child,
          edges.map(([, row]) => row),
        )
      : edges.map(([page, row]) => page.cursorOf(row));
  const pageInfo: Parts<Page> = ({ name }, pages) => {
    if (name === 'hasNextPage' || name === 'hasPreviousPage') return pages.map((page) => page[name]);
    return pages.map((page) => page.cursorOf(page.rows.at(name === 'startCursor' ? 0 : -1)));
  };
  const aggregate: Parts<Page> = (fn, pages) =>
    objects(fn, pages, (value) => {
      const [complete, field] = [leafCompleter(value), value.role];
      return field?.kind === 'field'
        ? pages.map((page) => complete(page.aggregate({ fn: fn.name as AggregateFunction, field })))
        : undefined;
    });

  return objects(connection, allPages, (child, pages) => {
    switch (child.name) {
      case 'nodes':
        return perPage(pages, shapeRows(child, rowsOf(pages)));
      case 'edges':
        return perPage(
          pages,
          objects(
            child,
            pages.flatMap((page) => page.rows.map((row): [Page, StoredRow] => [page, row])),
            edge,
          ),
        );
      case 'totalCount':
        return pages.map((page) => page.totalCount).map(leafCompleter(child));
      default:
        return objects(child, pages, child.name === 'pageInfo' ? pageInfo : aggregate);
    }
  });
}

function rowsOf(pages: readonly Page[]): StoredRow[] {
  const all: StoredRow[] = [];
  for (const { rows } of pages) for (const row of rows) all.push(row);
  return all;
}

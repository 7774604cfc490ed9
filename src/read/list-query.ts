import type { Hop, Tuple } from '../model/model.js';
import type { Aggregate } from '../sql/aggregates.js';
import { type Batch, type Origin, policyOf } from '../sql/select/batch.js';
import { inlinedRows } from '../sql/select/inline-rows.js';
import { emptyShape, type InlineList, type Shape } from '../sql/select/projection.js';
import { type PageBatch, type PageRequest, selectBehind, selectPage } from '../sql/select/select-page.js';
import { aggregateValue, selectTotals, type TotalsBatch } from '../sql/select/select-totals.js';
import type { Reader } from './reader.js';
import { StoredRow } from './stored-row.js';

/** Which parts of a connection are wanted. Each costs a statement. */
export interface ListNeeds {
  shape?: Shape;
  cursors?: boolean;
  hasNextPage?: boolean;
  hasPreviousPage?: boolean;
  /** Empty for the count alone. */
  aggregates?: readonly Aggregate[];
}

/** One parent's part of a list. */
export class Page {
  rows: StoredRow[] = [];
  hasNextPage = false;
  hasPreviousPage = false;
  totals: Tuple = [];

  constructor(
    readonly query: ListQuery,
    readonly parent: Tuple,
  ) {}

  get totalCount(): number {
    return Number(this.totals[1]);
  }

  aggregate(aggregate: Aggregate): unknown {
    return aggregateValue(this.query.totals, this.totals, aggregate);
  }

  cursorOf(row: StoredRow | undefined): string | null {
    const { page } = this.query;
    return row && page ? page.cursors.encode(page.cursorCells.map((cell) => row.cells[cell] ?? null)) : null;
  }
}

/** The statements behind a root, inverse or many-to-many list. */
export class ListQuery implements InlineList {
  readonly page: PageBatch | undefined;
  readonly totals: TotalsBatch | undefined;
  /** The page, the totals, a look for rows on the side that the page starts from, and one past the cursor that it stops at. */
  readonly batches: readonly (Batch | undefined)[];

  constructor(
    origin: Origin,
    readonly hop: Hop,
    readonly request: PageRequest,
    needs: ListNeeds,
    isForResponse: boolean,
  ) {
    const [start, end] = request.backward ? (['before', 'after'] as const) : (['after', 'before'] as const);
    const [wantsBehind, wantsAhead] = request.backward
      ? [needs.hasNextPage, needs.hasPreviousPage]
      : [needs.hasPreviousPage, needs.hasNextPage];
    const wantsPage = needs.shape || wantsAhead;
    // Built even when only totals are wanted, so that a bad cursor or order is refused all the same.
    const shape = needs.shape ?? emptyShape(hop.target);
    const page = selectPage(wantsPage ? origin : policyOf(origin), hop, request, shape, needs.cursors === true);
    page.isForResponse = isForResponse;
    if (wantsPage) this.page = page;
    if (needs.aggregates) this.totals = selectTotals(origin, hop, request, needs.aggregates);
    const isSkipping = request.offset > 0;
    const behind =
      wantsBehind && (isSkipping || request[start] !== undefined)
        ? selectBehind(origin, hop, isSkipping ? { ...request, [start]: undefined } : request, start)
        : undefined;
    const beyond = wantsAhead && request[end] !== undefined ? selectBehind(origin, hop, request, end) : undefined;
    this.batches = [this.page, this.totals, behind, beyond];
  }

  get statementCount(): number {
    return this.batches.filter(Boolean).length;
  }

  async load(reader: Reader, parents: readonly Tuple[], bind = (batch: Batch) => batch): Promise<Page[]> {
    const results = await Promise.all(this.batches.map((batch) => batch && reader.load(bind(batch), parents)));
    return parents.map((parent, index) =>
      this.pageOf(
        parent,
        results.map((groups) => groups?.[index]),
      ),
    );
  }

  /** One parent's page, from the rows that each batch gave that parent. */
  pageOf(parent: Tuple, [fetched = [], totals, behind, beyond]: readonly (readonly Tuple[] | undefined)[]): Page {
    const { size = Infinity, backward } = this.request;
    const layout = this.page?.layout;
    const page = new Page(this, parent);
    if (layout)
      page.rows = (fetched.length > size ? fetched.slice(0, size) : fetched).map((it) => new StoredRow(layout, it));
    if (backward) page.rows.reverse();
    const hasAhead = fetched.length > size || Boolean(beyond?.length);
    const hasBehind = Boolean(behind?.length);
    page.hasNextPage = backward ? hasBehind : hasAhead;
    page.hasPreviousPage = backward ? hasAhead : hasBehind;
    page.totals = totals?.[0] ?? [null, '0'];
    return page;
  }
}

/** The pages of a list that was read in the same statement as these rows, which share a layout. */
export function inlinePages(rows: readonly StoredRow[], key: object): Page[] | undefined {
  const inline = rows[0]?.layout.lists?.get(key);
  if (!inline) return undefined;
  const query = inline.list as ListQuery;
  return rows.map((row) =>
    query.pageOf(
      row.tuple(query.hop.near),
      inline.cells.map((cell) => (cell === undefined ? undefined : inlinedRows(row.cells[cell] ?? null))),
    ),
  );
}

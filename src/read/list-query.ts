import type { Hop, Tuple } from '../model/model.js';
import type { Policy } from '../model/policy.js';
import type { Batch } from '../sql/batch.js';
import { emptyShape, type Shape } from '../sql/projection.js';
import { type PageBatch, type PageRequest, selectBehind, selectPage } from '../sql/select-page.js';
import { type Aggregate, aggregateValue, selectTotals, type TotalsBatch } from '../sql/select-totals.js';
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
  readonly query: ListQuery;
  readonly parent: Tuple;

  constructor(query: ListQuery, parent: Tuple) {
    this.query = query;
    this.parent = parent;
  }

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
export class ListQuery {
  readonly page: PageBatch | undefined;
  readonly totals: TotalsBatch | undefined;
  readonly hop: Hop;
  readonly request: PageRequest;
  /** Looks for rows on the side that the page starts from. */
  private readonly behind: Batch | undefined;
  /** Looks for rows past the cursor that the page stops at. */
  private readonly beyond: Batch | undefined;

  constructor(policy: Policy, hop: Hop, request: PageRequest, needs: ListNeeds, isForResponse: boolean) {
    this.hop = hop;
    this.request = request;
    const [start, end] = request.backward ? (['before', 'after'] as const) : (['after', 'before'] as const);
    const [wantsBehind, wantsAhead] = request.backward
      ? [needs.hasNextPage, needs.hasPreviousPage]
      : [needs.hasPreviousPage, needs.hasNextPage];
    // Built even when only totals are wanted, so that a bad cursor or order is refused all the same.
    const page = selectPage(policy, hop, request, needs.shape ?? emptyShape(hop.target), needs.cursors === true);
    page.isForResponse = isForResponse;
    if (needs.shape || wantsAhead) this.page = page;
    if (needs.aggregates) this.totals = selectTotals(policy, hop, request, needs.aggregates);
    if (wantsBehind && request.offset > 0)
      this.behind = selectBehind(policy, hop, { ...request, [start]: undefined }, start);
    else if (wantsBehind && request[start] !== undefined) this.behind = selectBehind(policy, hop, request, start);
    if (wantsAhead && request[end] !== undefined) this.beyond = selectBehind(policy, hop, request, end);
  }

  get statementCount(): number {
    return [this.page, this.totals, this.behind, this.beyond].filter(Boolean).length;
  }

  async load(reader: Reader, parents: readonly Tuple[]): Promise<Page[]> {
    const batches = [this.page, this.totals, this.behind, this.beyond];
    const [rows, totals, behind, beyond] = await Promise.all(
      batches.map((batch) => batch && reader.load(batch, parents)),
    );
    const { size = Infinity, backward } = this.request;
    const layout = this.page?.layout;
    return parents.map((parent, index) => {
      const page = new Page(this, parent);
      const fetched = rows?.[index] ?? [];
      if (layout)
        page.rows = (fetched.length > size ? fetched.slice(0, size) : fetched).map((it) => new StoredRow(layout, it));
      if (backward) page.rows.reverse();
      const hasAhead = fetched.length > size || Boolean(beyond?.[index]?.length);
      const hasBehind = Boolean(behind?.[index]?.length);
      page.hasNextPage = backward ? hasBehind : hasAhead;
      page.hasPreviousPage = backward ? hasAhead : hasBehind;
      page.totals = totals?.[index]?.[0] ?? [null, '0'];
      return page;
    });
  }
}

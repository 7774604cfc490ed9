// Reads relations and lists in their parents' statement, as far as that is cheaper than a statement of their own.

import type { Entity, Hop, Inverse, Relation } from '../../model/model.js';
import { type ListNeeds, ListQuery } from '../../read/list-query.js';
import type { Shape } from '../../sql/select/projection.js';
import type { PageRequest } from '../../sql/select/select-page.js';
import { groupBy } from '../../util/collections.js';
import { isAnsweredByKey, listNeeds, nodeSelections, objectTypeOf, shapeFor } from '../resolve/needs.js';
import type { Selection } from '../resolve/selection.js';
import { type RecordingPolicy, requestIn } from './reuse.js';

/** With more joins and lists than this, one statement takes PostgreSQL longer to plan than several do to run. */
const MAX_INLINED = 8;
/** For more rows than this a separate statement is better: it reads a repeated row once, and streams its rows. */
const MAX_INLINED_ROWS = 250;
/** PostgreSQL selects at most 1,664 values in a statement. The rest are left for cursors and inlined lists. */
const MAX_CELLS = 1400;

interface Level {
  /** The most rows that the level can have, where that is known and small. */
  rows?: number;
  /** The level's rows are packed inside a cell of their parent already. */
  isInline?: boolean;
  /** The level may have one row many times, and an inlined list would be read for each repeat. */
  repeats?: boolean;
}

export class Inlining {
  /** No selected field needs another statement. */
  isComplete = true;
  hasInlineRows = false;
  private inlinesLeft = MAX_INLINED;
  private rowsLeft = MAX_INLINED_ROWS;
  private cellsLeft = MAX_CELLS;

  constructor(private readonly policy: RecordingPolicy) {}

  /** For rows that are found one by one. Their lists are inlined too if `count` gives the number of rows. */
  row(entity: Entity, selection: Selection, count?: number): Shape {
    return this.inlineChildren(shapeFor(this.policy, entity, [selection]), [selection], { rows: count });
  }

  /** For a list's pages. Nothing is inlined unless `size` gives the number of rows. */
  page(entity: Entity, connection: Selection, size: number | undefined, level: Level = {}): ListNeeds {
    const needs = listNeeds(this.policy, entity, connection);
    if (hasGroups(connection)) this.isComplete = false;
    if (size === undefined || size > MAX_INLINED_ROWS) this.inlinesLeft = 0;
    if (needs.shape)
      this.inlineChildren(needs.shape, nodeSelections(connection), { ...level, rows: Math.max(size ?? 0, 1) });
    return needs;
  }

  private inlineChildren(shape: Shape, parents: readonly Selection[], level: Level): Shape {
    this.cellsLeft -= widthOf(shape);
    if (shape.entity.subtypes.length > 0) {
      this.isComplete = false;
      return shape;
    }
    const children = parents.flatMap((parent) => parent.on(objectTypeOf(parent, shape.entity)));
    if (children.some(({ isDeferred }) => isDeferred)) this.isComplete = false;
    const hops = children.filter(({ fieldKind }) => fieldKind?.kind === 'relation' || fieldKind?.kind === 'one');
    for (const [hop, group] of groupBy(hops, ({ fieldKind }) => fieldKind as Relation | Inverse))
      if (!this.join(shape, hop, group, level)) this.isComplete = false;
    for (const child of children)
      if (child.fieldKind?.kind === 'list' && !this.inline(shape, child.fieldKind, child, level))
        this.isComplete = false;
    return shape;
  }

  private join(shape: Shape, hop: Relation | Inverse, selections: readonly Selection[], level: Level): boolean {
    const { policy } = this;
    const target = shapeFor(policy, hop.target, selections);
    if (isAnsweredByKey(policy, hop, target) && selections.every((it) => isLeaf(it, hop.target))) return true;
    if (hop.kind === 'relation' && policy.onField(hop, 'read') !== true) return false;
    const repeats = level.repeats || (hop.kind === 'relation' && !hop.unique && (level.rows ?? 1) > 1);
    if (widthOf(target) > this.cellsLeft) return false;
    // A view may be costly to read, even by its key.
    if ((repeats && hop.target.table.query) || this.inlinesLeft-- <= 0) return false;
    shape.joins.set(hop, this.inlineChildren(target, selections, { ...level, repeats }));
    return true;
  }

  private inline(shape: Shape, hop: Hop, connection: Selection, { rows, isInline, repeats }: Level): boolean {
    if (rows === undefined || repeats || this.inlinesLeft <= 0 || hasGroups(connection)) return false;
    const hasRows = connection.children.some(({ name }) => !['totalCount', 'aggregate', '__typename'].includes(name));
    // Each level of cells within cells would double the quotes in a text.
    if (hasRows && isInline) return false;
    const request: PageRequest = requestIn(this.policy, connection);
    const size = hasRows ? rows * (request.size ?? Infinity) : 0;
    if (size > this.rowsLeft) return false;
    this.rowsLeft -= size;
    this.inlinesLeft--;
    this.hasInlineRows ||= hasRows;
    const needs = this.page(hop.target, connection, size, {
      isInline: true,
      repeats: Boolean(hop.query ?? hop.via) && rows > 1,
    });
    shape.lists.set(connection, (parent) => new ListQuery(parent, hop, request, needs, true));
    return true;
  }
}

function widthOf({ columns, guards }: Shape): number {
  return columns.size + guards.size;
}

function hasGroups(connection: Selection): boolean {
  return connection.children.some(({ name }) => name === 'groups');
}

function isLeaf(selection: Selection, entity: Entity): boolean {
  return selection
    .on(objectTypeOf(selection, entity))
    .every(({ fieldKind, name }) => name === '__typename' || fieldKind?.kind === 'id' || fieldKind?.kind === 'field');
}

import { setImmediate } from 'node:timers/promises';
import { type FieldNode, type GraphQLObjectType, getArgumentValues, getNamedType, isNonNullType } from 'graphql';
import type { Policy } from '../../model/access/policy.js';
import { encodeId } from '../../model/keys/ids.js';
import { encodeNodeId } from '../../model/keys/node-ids.js';
import type { Entity, Field, Hop, Inverse, Relation, Tuple } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import { inlinePages, ListQuery, type Page } from '../../read/list-query.js';
import { pageRequest } from '../../read/page-request.js';
import type { Reader } from '../../read/reader.js';
import { StoredRow } from '../../read/stored-row.js';
import type { Origin } from '../../sql/select/batch.js';
import type { PageRequest } from '../../sql/select/select-page.js';
import { type RowsBatch, selectRows } from '../../sql/select/select-rows.js';
import { at, groupBy, remember } from '../../util/collections.js';
import { isAnsweredByKey, objectTypeOf, shapeFor } from '../resolve/needs.js';
import { embeddedOf, keyLayout, lookupOf } from '../resolve/resolvers.js';
import type { Selection } from '../resolve/selection.js';
import type { LevelBuilder } from './complete-connections.js';
import { completeConnections } from './complete-connections.js';
import type { DeferredFields } from './deferred-fields.js';
import { convertValue, type Running } from './fallback.js';
import { Inlining } from './inlining.js';
import { leafCompleter, nullCompleter, type Output, plainKey } from './leaves.js';
import { loadAddressed } from './load-addressed.js';
import type { Plan } from './plans.js';
import { requestIn, reuse } from './reuse.js';

const MANY_LOADS = 50;
const SLICE_MS = 50;

interface RowBatch {
  batch: RowsBatch;
  isComplete: boolean;
}

/** Builds one response a level at a time: one load and one promise for each field, however many rows the level has. */
export class ResponseBuilder implements LevelBuilder {
  readonly deferred: DeferredFields[] = [];
  readonly reader: Reader;
  readonly policy: Policy;
  private readonly loads: Promise<void>[] = [];
  private readonly requests = new Map<Selection, PageRequest>();
  private readonly subjects = new Map<Selection, RowBatch>();
  private isLoneRoot = false;
  /** After a failure, the other loads must not go on to count objects, send statements or grow the cached plan. */
  private hasEnded = false;
  private sliceEnd = 0;
  private nextSlice: Promise<void> | undefined;

  constructor(private readonly running: Running) {
    this.reader = running.operation.reader;
    this.policy = this.reader.policy;
  }

  completeRoot({ rootType, roots }: Plan): Promise<Output> {
    return this.build(() => {
      this.isLoneRoot = roots.filter(({ name }) => name !== '__typename').length === 1;
      const outputs = this.objects(rootType, roots, [{}], (root, outputs) => this.root(root, outputs));
      this.isLoneRoot = false;
      return at(outputs, 0);
    });
  }

  private root(selection: Selection, outputs: Output[]): void {
    const { fieldKind } = selection;
    if (fieldKind?.kind === 'root list') this.list(selection, fieldKind.hop, undefined, outputs);
    else if (fieldKind?.kind === 'addressed') loadAddressed(this, selection, fieldKind, at(outputs, 0));
    else {
      const { hop, from } = lookupOf(this.policy, (fieldKind as { hop: Hop }).hop.target, this.argumentsOf(selection));
      this.loadOne(selection, hop, [from], outputs, 'root');
    }
  }

  /** Starts the first level, and waits for all that follow from it. */
  async build<T>(start: () => T): Promise<T> {
    try {
      const started = start();
      // Each load may add those of the next level, so the list grows as it is walked.
      for (const load of this.loads) await load;
      return started;
    } finally {
      this.hasEnded = true;
    }
  }

  argumentsOf({ field, nodes }: Selection): Record<string, unknown> {
    return getArgumentValues(field, at(nodes, 0), this.running.variables);
  }

  requestOf(connection: Selection): PageRequest {
    return remember(this.requests, connection, () => pageRequest(this.argumentsOf(connection), this.reader.limits));
  }

  get isLive(): boolean {
    return this.reader.watcher !== undefined;
  }

  later<T>(load: Promise<T>, then: (value: T) => void): void {
    const done = load.then((value) => {
      if (this.loads.length > MANY_LOADS) return this.inSlice(() => then(value));
      if (!this.hasEnded) then(value);
    });
    // Only the first failure is awaited, and an unhandled rejection of another would end the process.
    done.catch(() => {});
    this.loads.push(done);
  }

  /** The rows of thousands of loads can arrive together, and building the next level of all would stall other requests. */
  private async inSlice(work: () => void): Promise<void> {
    while (performance.now() > this.sliceEnd) {
      this.nextSlice ??= setImmediate().then(() => {
        this.sliceEnd = performance.now() + SLICE_MS;
        this.nextSlice = undefined;
      });
      await this.nextSlice;
    }
    if (!this.hasEnded) work();
  }

  /** Sets each key at once, if only to null, or a value that is loaded later would come out of the query's order. */
  private objects(
    type: GraphQLObjectType,
    children: readonly Selection[],
    sources: readonly object[],
    fill: (child: Selection, outputs: Output[]) => void,
  ): Output[] {
    const outputs = sources.map((): Output => ({}));
    const selections: FieldNode[] = [];
    for (const child of children) {
      const key = plainKey(child);
      const isTypeName = child.name === '__typename';
      if (child.fieldKind?.kind !== 'field' && child.fieldKind?.kind !== 'id')
        for (const output of outputs) output[key] = isTypeName ? type.name : null;
      if (child.isDeferred) selections.push(...child.nodes);
      else if (!isTypeName) fill(child, outputs);
    }
    if (selections.length > 0) this.deferred.push({ type, selections, sources, outputs });
    return outputs;
  }

  rows(selection: Selection, rows: readonly StoredRow[]): Output[] {
    const entity = rows[0]?.layout.entity;
    if (!entity) return [];
    selection.countObjects(this.reader, rows.length);
    if (entity.subtypes.length === 0) return this.members(selection, objectTypeOf(selection, entity), rows);
    const outputs = new Array<Output>(rows.length);
    for (const [type, indexes] of groupBy(rows.keys(), (index) => at(rows, index).entity)) {
      const group = indexes.map((index) => at(rows, index));
      const completed = this.members(selection, objectTypeOf(selection, type), group);
      for (const [position, index] of indexes.entries()) outputs[index] = at(completed, position);
    }
    return outputs;
  }

  /** The rows share one layout. */
  private members(selection: Selection, type: GraphQLObjectType, rows: readonly StoredRow[]): Output[] {
    return this.objects(type, selection.on(type), rows, (child, outputs) => {
      const member = child.fieldKind;
      switch (member?.kind) {
        case 'id':
          return member.name === 'id' ? this.ids(child, rows, outputs) : nodeIds(child, rows, outputs);
        case 'field':
          return this.values(child, member, rows, outputs);
        case 'embedded': {
          const holders = rows.map((row) => embeddedOf(row, member, this.reader.policy));
          return this.place(child, holders, outputs, (present) => {
            child.countObjects(this.reader, present.length);
            return this.members(child, getNamedType(child.field.type) as GraphQLObjectType, present);
          });
        }
        case 'list':
          return this.list(child, member, rows, outputs);
        default:
          return this.toOne(child, member as Relation | Inverse, rows, outputs);
      }
    });
  }

  private ids({ key }: Selection, rows: readonly StoredRow[], outputs: Output[]): void {
    const { layout } = at(rows, 0);
    const columns = layout.entity.key;
    const first = at(columns, 0);
    const cell = layout.cells.get(first) as number;
    const isOwnText =
      columns.length === 1 &&
      !first.type.element &&
      !first.type.stored &&
      /^(Int|BigInt|UUID|String)$/.test(first.type.scalar);
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] as StoredRow;
      (outputs[index] as Output)[key] = (isOwnText && row.cells[cell]) || encodeId(columns, row.tuple(columns));
    }
  }

  private values(selection: Selection, field: Field, rows: readonly StoredRow[], outputs: Output[]): void {
    const { key } = selection;
    const complete = leafCompleter(selection);
    const { fromText } = field.column.type;
    const cell = at(rows, 0).layout.cells.get(field.column) as number;
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index] as StoredRow;
      const text = field.access && !row.shows(field, this.reader.policy) ? null : (row.cells[cell] ?? null);
      this.reader.countCell(text);
      (outputs[index] as Output)[key] = complete(text === null ? null : convertValue(fromText, text));
    }
  }

  /** A parent's access rule need not be tested again in a query. A mutation has no snapshot, so the parent may have changed. */
  private beneath(policy: Policy, entity: Entity | undefined): Origin {
    return entity && this.running.definition.operation === 'query' ? { policy, entity } : policy;
  }

  /** A root list has no `rows`. */
  private list(selection: Selection, hop: Hop, rows: readonly StoredRow[] | undefined, outputs: Output[]): void {
    const { key } = selection;
    const place = (pages: readonly Page[]): void => {
      const connections = completeConnections(this, selection, pages);
      for (let index = 0; index < outputs.length; index++) (outputs[index] as Output)[key] = connections[index];
    };
    const inline = rows && inlinePages(rows, selection);
    if (inline) return void place(inline);
    const { built, bind } = reuse(this, selection, '', (policy) => {
      const [request, inlining] = [requestIn(policy, selection), new Inlining(policy)];
      const needs = inlining.page(hop.target, selection, rows || this.isLive ? undefined : request.size);
      const query = new ListQuery(this.beneath(policy, rows?.[0]?.layout.entity), hop, request, needs, true);
      return { query, isComplete: inlining.isComplete && query.statementCount === 1 };
    });
    if (this.isLoneRoot && built.isComplete) this.reader.session.expectOneStatement();
    this.later(built.query.load(this.reader, rows?.map((row) => row.tuple(hop.near)) ?? [[]], bind), place);
  }

  private toOne(selection: Selection, hop: Relation | Inverse, rows: readonly StoredRow[], outputs: Output[]): void {
    const { policy } = this.reader;
    const isGuarded = hop.kind === 'relation' && hop.access !== undefined;
    const tuples = (): Tuple[] =>
      rows.map((row) => (isGuarded && !row.shows(hop, policy) ? [null] : pointerOf(hop, (it) => row.cell(it))));
    if (at(rows, 0).layout.joins.has(hop)) {
      const joined = rows.map((row) => row.joined(hop));
      this.place(selection, joined, outputs);
    } else if (isAnsweredByKey(policy, hop, shapeFor(policy, hop.target, [selection]))) {
      const layout = keyLayout(hop);
      const fromKeys = tuples().map((tuple) => (tuple.includes(null) ? null : new StoredRow(layout, tuple)));
      this.place(selection, fromKeys, outputs);
    } else this.loadOne(selection, hop, tuples(), outputs, at(rows, 0).layout.entity);
  }

  /** The batch that `loadOne` will use for the row of a mutation's payload. */
  subjectBatch(selection: Selection, hop: Hop): RowsBatch {
    return remember(this.subjects, selection, () => this.rowBatch(selection, hop, 'root')).batch;
  }

  /** `from` is the parent rows' entity, or `root` for a lookup of a single row. */
  private rowBatch(selection: Selection, hop: Hop, from?: Entity | 'root'): RowBatch {
    // Which key a lookup goes by depends on the variables that are given.
    const columns = (hop.query ? [] : hop.far).map(({ name }) => name).join('\0');
    const { built, bind } = reuse(this, selection, columns, (policy) => {
      const inlining = new Inlining(policy);
      const shape = inlining.row(hop.target, selection, from === 'root' && !this.isLive ? 1 : undefined);
      const batch = selectRows(this.beneath(policy, from === 'root' ? undefined : from), hop, shape, { single: true });
      return { batch: { ...batch, isForResponse: inlining.hasInlineRows }, isComplete: inlining.isComplete };
    });
    return { batch: bind(built.batch), isComplete: built.isComplete };
  }

  loadOne(selection: Selection, hop: Hop, tuples: readonly Tuple[], outputs: Output[], from?: Entity | 'root'): void {
    const { reader } = this;
    const { batch, isComplete } = this.subjects.get(selection) ?? this.rowBatch(selection, hop, from);
    if (this.isLoneRoot && isComplete) reader.session.expectOneStatement();
    this.later(reader.load(batch, tuples), (groups) => {
      const targets = groups.map(([cells]) => cells && new StoredRow(batch.layout, cells));
      this.place(selection, targets, outputs);
    });
  }

  /** Gives each output its one row, or null. */
  private place(
    selection: Selection,
    targets: readonly (StoredRow | null | undefined)[],
    outputs: Output[],
    complete = (present: StoredRow[]): Output[] => this.rows(selection, present),
  ): void {
    const present = targets.filter((row) => row !== null && row !== undefined);
    const completed = present.length > 0 ? complete(present) : [];
    const whenNull = nullCompleter(isNonNullType(selection.field.type));
    let next = 0;
    for (let index = 0; index < outputs.length; index++)
      (outputs[index] as Output)[selection.key] = targets[index] ? completed[next++] : whenNull();
  }
}

function nodeIds({ key }: Selection, rows: readonly StoredRow[], outputs: Output[]): void {
  for (const [index, row] of rows.entries()) at(outputs, index)[key] = encodeNodeId(row.layout.entity, row.id);
}

import { hashOf } from '../database/notify/announcement.js';
import type { Result, Sql } from '../database/sql.js';
import { hasOneSpelling } from '../features/announcements/announced-columns.js';
import type { Column, Tuple } from '../model/model.js';
import type { Engine } from '../operation/engine.js';
import type { RunWatcher } from '../read/reader.js';
import { type Alias, columnOf, provenanceOf, type RowExpression } from '../sql/alias.js';
import type { Batch } from '../sql/select/batch.js';
import type { TableRead } from '../sql/table-read.js';
import { at, remember } from '../util/collections.js';
import { deriveValues, withInputs } from './derive-values.js';
import {
  ANY_ROW,
  both,
  InvalidationKeys,
  isWhole,
  type KeyedRows,
  type Keys,
  type Values,
} from './invalidation-keys.js';
import type { TableGraph } from './table-graph.js';

/** A result may change when a row of this table changes that had or has such values. */
export interface Dependency {
  table: string;
  /** For each of some columns, the hashes of its values. With no column, any row. */
  hashes: readonly (readonly [column: string, hashes: readonly number[]])[];
  /** An update matters only if it changes one of these columns. Undefined for any column. */
  columns: readonly string[] | undefined;
}

/** Undefined when a change to any table may matter. */
export type Dependencies = readonly Dependency[] | undefined;

interface Need {
  rows: KeyedRows;
  columns: Set<string> | undefined;
}

/** Hears what one run of a query reads, and says what its result depends on. */
export class RunReads implements RunWatcher {
  /** The application's code looked at the request, so the result is that subscriber's alone. */
  isPersonal = false;
  private readonly batches = new Map<Batch, (readonly Tuple[])[]>();
  private readonly statements = new Set<string>();
  private readonly keys: InvalidationKeys;
  private readonly needs = new Map<string, Need>();
  private readonly wholeTables = new Set<string>();
  private readsAnything = false;

  constructor(
    engine: Engine,
    private readonly graph: TableGraph,
  ) {
    this.keys = new InvalidationKeys(engine.model);
  }

  onBatch(batch: Batch, parents: readonly Tuple[]): void {
    remember(this.batches, batch, (): (readonly Tuple[])[] => []).push(parents);
  }

  onStatement({ text, origin }: Sql): void {
    if (origin === undefined) this.statements.add(text);
  }

  /**
   * `read` may see a later snapshot than the run did. No change is missed for that: a commit between the two is
   * announced, and matches the dependency from which the changed values were derived.
   */
  async dependencies(read: (sql: Sql) => Promise<Result>): Promise<Dependencies> {
    for (const [batch, parents] of this.batches) this.addBatch(batch, parents.flat());
    for (const text of this.statements) this.addNamed(text);
    if (this.readsAnything) return undefined;

    const derived = [
      ...withInputs([...this.needs.values()].flatMap(({ rows }) => rows.keys.flatMap((key) => [...key.values()]))),
    ];
    for (const { rows, column } of derived) this.need(rows, [column.name]);
    const found = await deriveValues(derived, read);
    // Different relations often lead to the same rows.
    const distinct = new Map<string, Dependency>();
    for (const table of this.wholeTables) distinct.set(table, { table, hashes: [], columns: undefined });
    for (const { rows, columns } of this.needs.values()) {
      const table = rows.entity.table.name;
      for (const key of this.wholeTables.has(table) ? [] : rows.keys) {
        const hashes = [...key].flatMap(([{ name }, values]) => {
          const cells = 'cells' in values ? values.cells : found.get(values);
          return cells ? [[name, cells.map(hashOf)] as const] : [];
        });
        if (hashes.some(([, list]) => list.length === 0)) continue;
        const name = JSON.stringify([table, hashes]);
        const others = distinct.has(name) ? distinct.get(name)?.columns : [];
        distinct.set(name, { table, hashes, columns: columns && others && [...new Set([...columns, ...others])] });
      }
    }
    return [...distinct.values()];
  }

  /** For SQL that the application wrote. */
  private addNamed(sql: string): void {
    const tables = this.graph.tablesIn(sql);
    if (!tables) this.readsAnything = true;
    for (const table of tables ?? []) this.wholeTables.add(table);
  }

  private need(rows: KeyedRows, columns: readonly string[] | undefined): void {
    const keyed = rows.keys.flatMap((key) => [...key.keys()].map(({ name }) => name));
    const need = remember(this.needs, this.keys.nameOf(rows), (): Need => ({ rows, columns: new Set(keyed) }));
    if (!columns || [...keyed, ...columns].some((it) => this.graph.isGenerated(rows.entity.table.name, it)))
      need.columns = undefined;
    for (const column of columns ?? []) need.columns?.add(column);
  }

  private addBatch({ statement }: Batch, parents: readonly Tuple[]): void {
    this.readsAnything ||= statement.readsAnyTable;
    const keyed = new Map<RowExpression, KeyedRows>();
    for (const read of statement.reads) {
      const { entity } = read;
      // What a view or a row-level policy reads is not known.
      if (entity.table.query !== undefined || entity.rowSecurity || this.graph.isView(entity.table.name))
        this.readsAnything = true;
      const rows = { entity, keys: this.keysOf(read, keyed, parents) };
      keyed.set(read, rows);
      const columns = [...read.columns];
      const computed = columns.filter(({ expression }) => expression);
      for (const column of computed.filter(isFormula)) this.statements.add(columnOf('t', column));
      this.need(rows, read.isReadWhole || computed.length > 0 ? undefined : columns.map(({ name }) => name));
    }
  }

  private keysOf(read: TableRead, keyed: ReadonlyMap<RowExpression, KeyedRows>, parents: readonly Tuple[]): Keys {
    const { entity, join, conditions } = read;
    const { keys } = this;
    const valuesOf = (from: Alias, near: Column): Values | undefined => {
      const origin = provenanceOf(from, near);
      if (origin && 'parentCell' in origin)
        return hasOneSpelling(near) ? keys.known(parents.map((it) => it[origin.parentCell] ?? null)) : undefined;
      const rows = origin && keyed.get(origin.table);
      return rows && keys.valuesIn(rows, origin.column);
    };
    const joined = join
      ? keys.keyOn(entity, join.hop.far, (index) => valuesOf(join.from, at(join.hop.near, index)))
      : ANY_ROW;
    return conditions.reduce((all, it) => both(all, keys.ofCondition(entity, it, isWhole(joined))), joined);
  }
}

/** The other computed columns are a subtype's, in its own table. */
function isFormula({ name, readOnly }: Column): boolean {
  return readOnly && name !== '';
}
